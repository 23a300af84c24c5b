"""Runs the replications of a single whole yard, with whichever of the two kernels applies."""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers, Records
from fastyard_kernels.station import records
from fastyard_kernels.station.world import P95_TIME, World

from ..receiving import periods
from ..receiving.kernel_inputs import Traffic, lane_yard
from . import vectorised
from .history import HistoryBins
from .kernel_state import build_world
from .records.figures import Tallies
from .records.replay import empty_tallies, recorded_trains
from .replications import run_replications
from .track_layout import Sidings, TimetabledTrain
from .traffic.sorting import Sorting

# `World.entries` has scratch space for one drawn train, and then a cache of 32 MB for each thread.
_SCRATCH_ENTRIES = 1024
_CACHED_ENTRIES = 2**23
_TRAIN_S = 3e-7  # a rough time for an inbound train
# The vectorised kernel needs no pools.
_NO_POOLS = {"cuts": np.empty(0, records.CUT), "trains": np.empty(0, records.TRAIN)}


@dataclass(frozen=True)
class Setting:
    """Everything that the simulation of a single yard depends on."""

    point: Mapping[str, float]
    sorting: Sorting
    weekly: Mapping[str, Floats] = field(default_factory=dict)  # closures, by what they close
    weights: Floats = field(default_factory=lambda: np.ones(24))  # relative arrival rate, by hour
    # The timetable of arrivals, and the period after which it repeats. Without one they are drawn.
    times_min: Floats = field(default_factory=lambda: np.empty(0))
    timetable_min: float = 0
    dated_days: int = 0  # the span of that timetable, if it has dates
    day_periods: Integers | None = None  # as in `World`, if the run is compared with records

    @cached_property
    def traffic(self) -> Traffic:
        """The arrivals and the receiving yard, in the form that its kernels take."""
        # hump_min is 1 because the vectorised kernel multiplies each break-up by its own mean.
        inputs = {**self.point, "hump_min": 1, "timetable_stop": self.times_min.size}
        inputs["timetable_min"] = self.timetable_min
        return Traffic(inputs, self.weights[None], self.weekly, self.times_min)

    @property
    def period_days(self) -> int:
        """The days after which the closures, the weekday weights and both timetables all repeat."""
        weekly = any(len(spans) for spans in self.weekly.values())
        weekly |= bool(self.traffic.has_weekly_rhythm[0])
        periods_min = self.timetable_min, self.sorting.period_min, 7 * 1440 * weekly
        return math.lcm(*(max(1, round(minutes / 1440)) for minutes in periods_min))

    @property
    def is_replay(self) -> bool:
        """Whether the run replays the dates of a timetable, and needs no steady state."""
        return bool(
            self.dated_days and periods.is_replay(self.point, self.dated_days, self.period_days)
        )

    @cached_property
    def bins(self) -> HistoryBins:
        return HistoryBins.of(self.point, self.period_days)


class Runs(NamedTuple):
    """The results of a single yard's replications."""

    yards: Records  # [replication]: the yard as it ended
    outcomes: Records  # [replication]
    hours: Floats  # [replication, hour of the day]: wagon-minutes on the classification tracks
    percentiles: Floats  # as `World.percentiles`
    history: Floats  # as `World.history`
    compared: Tallies


class _Layout(NamedTuple):
    sidings: Sidings
    yard_fields: dict[str, Any]  # the fields of the yard's record that refer to the layout


class _ThreadCache(threading.local):
    """What a thread keeps from one point for the next, each with the inputs that it depends on."""

    trains_key: Any = None
    kept: Records
    entries: Any = None  # reused for any inputs, since each fresh page costs a page fault
    layout_key: Any = None
    layout: _Layout


_cache = _ThreadCache()


def simulate(setting: Setting) -> Runs:
    """Run the vectorised kernel if it applies and its results are valid, or else the event kernel.

    Each kernel is imported only when it is needed.
    """
    point, sorting = setting.point, setting.sorting
    trains = (
        point["trains_per_day"] * (point["warmup_days"] + point["days"]) * point["replications"]
    )
    if steps := vectorised.steps_needed(point, sorting, not setting.times_min.size):
        for skips_short_dwells in (True, False):
            run = partial(_run_vectorised, setting, steps, skips_short_dwells)
            build = partial(_world_of_lanes, setting)
            world, timed_from_min = run_replications(build, run, trains * _TRAIN_S)
            if np.isnan(timed_from_min).any():
                break
            # A percentile is right only if its bin lies above all the dwells that were skipped.
            if not (world.percentiles[:, P95_TIME] < 1.01 * max(timed_from_min)).any():
                return _runs(world)
    build, run_share = partial(_world_of_events, setting), partial(_run_events, setting)
    return _runs(run_replications(build, run_share, trains * _TRAIN_S)[0])


def trace_station(setting: Setting, replication: int) -> World:
    """Run one replication, and return the world with its logs."""
    world = _world_of_events(setting, replication)
    _run_events(setting, world)
    return world


def _run_vectorised(
    setting: Setting, steps: int, skips_short_dwells: bool, world: World, *_: object
) -> float:
    """Return the dwell from which all were timed, or NaN if the results must be discarded."""
    from fastyard_kernels.station.vectorised.full_trains import full_trains

    point, sorting, traffic = setting.point, setting.sorting, setting.traffic
    sorts = vectorised.sorting_cache(point, sorting, steps)
    log = vectorised.new_log(point, sorting, steps, skips_short_dwells)
    arrivals = traffic.points[0], traffic.calendar
    if not full_trains(world, *arrivals, lane_yard(traffic.points), sorts, log):
        return math.nan
    return float(np.nan_to_num(log.header["timed_from_min"]))


def _run_events(setting: Setting, world: World, *_: object) -> None:
    from fastyard_kernels.station.events.single_yard import station

    station(world, setting.traffic.points[0], setting.traffic.calendar)


def _world_of_lanes(setting: Setting) -> World:
    return _world_of(setting, _uncached_trains(setting.sorting) | _NO_POOLS)


def _world_of_events(setting: Setting, traced: int | None = None) -> World:
    sorting = setting.sorting
    if sorting.compared_durations is not None:
        trains = recorded_trains(sorting, setting.point["cut_wagons"])
    else:
        trains = _drawn_trains(setting) if sorting.cuts is None else _planned_trains(sorting)
    if setting.day_periods is not None:
        trains |= empty_tallies(setting.day_periods, int(setting.point["replications"]))
    return _world_of(setting, trains, traced)


def _runs(world: World) -> Runs:
    return Runs(
        world.results[:, 0],
        world.outcomes,
        world.hours_by_replication,
        world.percentiles,
        world.history,
        Tallies(world.stay_times, world.day_wagons, world.day_minutes),
    )


def _world_of(setting: Setting, trains: Mapping[str, Any], traced: int | None = None) -> World:
    """Build a single yard's world. `trains` holds the arrays that describe its inbound trains."""
    point, sorting = setting.point, setting.sorting
    sidings, yard_fields = layout_of(setting)
    legs = np.zeros(sorting.shares.size + 1, records.LEG)
    legs["track"] = np.arange(legs.size)
    run = {"connection_min": 60 * point["connection_h"]}
    lengths = tuple(np.unique(sorting.train_wagons).tolist())
    arrays: dict[str, Any] = {
        "legs": legs,
        "wagons_by_leg": np.zeros(legs.size, np.int64),
    }
    return build_world(
        point,
        [point],
        [yard_fields],
        sidings,
        lengths,
        [setting.weekly],
        run,
        setting.bins,
        traced,
        **{**arrays, **trains},
    )


def layout_of(setting: Setting) -> _Layout:
    """Reuse the previous point's layout if its inputs match.

    The key is complete only under the rules that the vectorised kernel supports. Under any others
    the layout is made afresh.
    """
    point, sorting = setting.point, setting.sorting
    if not vectorised.uses_only_supported_rules(point, sorting):
        return _lay_out(setting)
    key = sorting.shares.tobytes(), sorting.outbound_wagons.tobytes(), point["cut_wagons"]
    if _cache.layout_key != key:
        _cache.layout_key, _cache.layout = key, _lay_out(setting)
    return _cache.layout


def _lay_out(setting: Setting) -> _Layout:
    """Make a track for each destination, and a service for each kind of outbound train."""
    point, sorting = setting.point, setting.sorting
    sidings = Sidings()
    stays_h = sorting.leaves_after_h
    tracks = [
        sidings.add_track(np.nan if stays_h is None else stays_h[i])
        for i in range(sorting.shares.size)
    ]
    yard_fields: dict[str, Any] = {"first_track": 1, "stop_track": len(tracks) + 1}
    yard_fields |= sidings.add_picks(tracks, sorting.shares.tolist())
    # A kind of train is the destinations that it takes, and its length.
    if sorting.departures:
        kinds = [(train.destinations, train.most_wagons) for train in sorting.departures]
    else:
        kinds = [
            ((i,), sorting.outbound_wagons[i]) for i in np.flatnonzero(sorting.by_train).tolist()
        ]
    services = {
        kind: sidings.add_service([{"track": tracks[i]} for i in kind[0]], kind[1])
        for kind in dict.fromkeys(kinds)
    }
    yard_fields |= {"first_service": 1, "stop_service": len(services) + 1}
    if sorting.departures:
        trains = [
            TimetabledTrain(train.time_min, train.cutoff_min, services[kind], train.number)
            for train, kind in zip(sorting.departures, kinds, strict=True)
        ]
        yard_fields |= sidings.add_timetable(trains, sorting.period_min, point)
    else:
        for ((destination,), _), service in services.items():
            sidings.release_when_full(service, point)
            _stock_track(setting, sidings, tracks[destination], destination)
    return _Layout(sidings, yard_fields)


def _stock_track(setting: Setting, sidings: Sidings, track: int, destination: int) -> None:
    """Give a track that no timetable serves its initial stock, where its steady state is known."""
    point, sorting = setting.point, setting.sorting
    most = sorting.outbound_wagons[destination]
    if sorting.first_departed_wagons is not None:
        # No warm-up would remove an offset in when the recorded wagons fill their trains.
        if math.isnan(point["max_wait_h"]):
            sidings.stock_exactly(track, -sorting.first_departed_wagons[destination] % most)
    elif sorting.cuts is not None:
        starts_empty = setting.is_replay or not point["warmup_days"]
        if np.isnan([point["max_wait_h"], point["bowl_wagons"]]).all() and not starts_empty:
            period_wagons = sorting.cuts[sorting.cuts[:, 1] == destination, 2].sum()
            sidings.stock_from_plan(track, period_wagons, most)
    # A single track gets fixed numbers of wagons, and would never forget a uniform initial stock.
    elif sorting.shares.size > 1:
        # Without a limit bowl_wagons is NaN, and `min` then returns its first argument.
        most = min(most, 2 * point["bowl_wagons"] / sorting.shares.size)
        wagons_per_day = point["trains_per_day"] * sorting.train_wagons.mean()
        picks = sidings.add_picks([track], [1.0])
        sidings.stock(track, picks, wagons_per_day * sorting.shares[destination], most, point)


def _uncached_trains(sorting: Sorting) -> dict[str, Any]:
    """Return the world's arrays for inbound trains whose cuts are drawn each time."""
    plan = np.zeros(sorting.train_wagons.size, records.PLANNED)
    plan["wagons"] = sorting.train_wagons
    return {"plan": plan, "entries": np.empty(_SCRATCH_ENTRIES, np.uint32)}


def _drawn_trains(setting: Setting) -> dict[str, Any]:
    """Return the world's arrays for drawn inbound trains, with this thread's cache if it helps."""
    point, sorting = setting.point, setting.sorting
    lengths = sorting.train_wagons
    replications = int(point["replications"])
    kept = np.zeros(replications, records.KEPT)
    kept["start"] = _SCRATCH_ENTRIES
    # If the trains differ in length, the n-th break-up differs between points. A train of one
    # wagon is drawn as fast as it is read from the cache.
    if np.ptp(lengths) or lengths[0] == 1:
        return _uncached_trains(sorting) | {"kept": kept}
    key = point["seed"], point["cut_wagons"], replications, lengths[0], sorting.shares.tobytes()
    if _cache.trains_key != key:
        kept["start"] += _CACHED_ENTRIES // replications * np.arange(replications)
        kept["stop"] = kept["start"] + _CACHED_ENTRIES // replications
        _cache.trains_key, _cache.kept = key, kept
    if _cache.entries is None:
        _cache.entries = np.empty(_SCRATCH_ENTRIES + _CACHED_ENTRIES, np.uint32)
    return _uncached_trains(sorting) | {"kept": _cache.kept, "entries": _cache.entries}


def _planned_trains(sorting: Sorting) -> dict[str, Any]:
    """Return the world's arrays for the trains of a real plan.

    Each train's cuts are added up by destination and booked time, and stored as
    `inbound_cuts.py` describes.
    """
    assert sorting.cuts is not None
    trains, destinations, wagons = sorting.cuts.T
    # There is one entry for each distinct train, leg and booked time, in that order.
    booked_min = np.zeros(trains.size) if sorting.booked_min is None else sorting.booked_min
    times, time_of_cut = np.unique(booked_min, return_inverse=True)
    keys = (trains * records.ENTRY_WAGONS + destinations + 1) * times.size + time_of_cut
    distinct, entry_of_cut = np.unique(keys, return_inverse=True)
    pairs, time_of_entry = np.divmod(distinct, times.size)
    train_of_pair, legs = np.divmod(pairs, records.ENTRY_WAGONS)
    entry_counts = np.bincount(train_of_pair)
    plan = np.zeros(sorting.train_wagons.size, records.PLANNED)
    plan["wagons"] = sorting.train_wagons
    # Index 0 is not used, and each train has two counts before its entries.
    plan["start"] = 1 + np.cumsum(entry_counts + 2) - entry_counts - 2
    entries = np.zeros(1 + pairs.size + 2 * plan.size, np.uint32)
    entries[plan["start"]] = entry_counts
    entries[plan["start"] + 1] = np.bincount(trains)
    positions = np.arange(pairs.size) + 2 * train_of_pair + 3
    entries[positions] = legs * records.ENTRY_WAGONS + np.bincount(entry_of_cut, wagons)
    arrays: dict[str, Any] = {"plan": plan, "entries": entries}
    if sorting.booked_min is not None:
        arrays["entry_bookings"] = np.zeros(entries.size)
        arrays["entry_bookings"][positions] = times[time_of_entry]
    return arrays
