"""Runs the replications of one whole yard that stands alone."""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats, Records
from fastyard_kernels.station import records

from ..receiving.kernel_inputs import Traffic, lane_yard
from . import vectorised
from .kernel_state import build_world
from .track_layout import Sidings
from .traffic import Sorting

_SCRATCH_ENTRIES = 1024  # for a train that isn't kept
_KEPT_ENTRIES = 2**23  # 32 MB for each thread
_NO_POOLS = {"cuts": np.empty(0, records.CUT), "trains": np.empty(0, records.TRAIN)}


@dataclass(frozen=True)
class Setting:
    point: Mapping[str, float]
    sorting: Sorting
    weekly: Mapping[str, Floats] = field(default_factory=dict)  # closures, by what they close
    weights: Floats = field(default_factory=lambda: np.ones(24))
    times_min: Floats = field(default_factory=lambda: np.empty(0))  # unless arrivals are drawn
    timetable_min: float = 0

    @cached_property
    def traffic(self) -> Traffic:
        # The break-ups' times come with their means already in them.
        inputs = {**self.point, "hump_min": 1, "timetable_stop": self.times_min.size}
        inputs["timetable_min"] = self.timetable_min
        return Traffic(inputs, self.weights[None], self.weekly, self.times_min)


class Runs(NamedTuple):
    yards: Records  # each replication's, as it ended
    outcomes: Records
    hours: Floats  # [replication, hour]: wagon-minutes on the classification tracks
    percentiles: Floats  # [section, and last all; dwell | stock | tracks | departure tracks]


class _Kept(threading.local):
    key: Any = None
    arrays: dict[str, Any]
    layout_key: Any = None
    layout: tuple[Sidings, dict[str, Any], Records]


_kept = _Kept()


def simulate(setting: Setting) -> Runs:
    point, sorting, traffic = setting.point, setting.sorting, setting.traffic
    line = traffic.points[0], traffic.calendar
    if steps := vectorised.steps_needed(point, sorting):
        from fastyard_kernels.station.vectorised.full_trains import full_trains as kernel

        receiving, sorts = lane_yard(traffic.points), vectorised.kept_sorts(point, sorting, steps)
        for skips in (True, False):
            built = _prepare(setting, _plan_of(sorting) | _NO_POOLS)
            log = vectorised.new_log(point, sorting, steps, skips)
            if not kernel(built, *line, receiving, sorts, log):
                break
            # A percentile is right if no stay in its bin was skipped.
            if not (built.percentiles[:, 0] < 1.01 * log.reach["least_min"]).any():
                return _runs(built)
    from fastyard_kernels.station.events.single_yard import station

    trains = _drawn_trains(setting) if sorting.cuts is None else _planned_trains(sorting)
    built = _prepare(setting, trains)
    station(built, *line)
    return _runs(built)


def _runs(built: Any) -> Runs:
    return Runs(built.results[:, 0], built.outcomes, built.hours_by_replication, built.percentiles)


def _prepare(setting: Setting, trains: Mapping[str, Any]) -> Any:
    point, sorting = setting.point, setting.sorting
    sidings, place, departures = _kept_layout(setting)
    legs = np.zeros(sorting.shares.size + 1, records.LEG)
    legs["track"] = np.arange(legs.size)
    run = {
        "cutoff_min": point["cutoff_min"],
        "connection_min": 60 * point["connection_h"],
        "timetable_min": sorting.period_min,
    }
    lengths = tuple(np.unique(sorting.train_wagons).tolist())
    arrays = {
        "legs": legs,
        "departures": departures,
        "wagons_by_leg": np.zeros(legs.size, np.int64),
    }
    return build_world(
        point, [point], [place], sidings, lengths, setting.weekly, run, **arrays, **trains
    )


def _kept_layout(setting: Setting) -> tuple[Sidings, dict[str, Any], Records]:
    """Reuse the previous point's layout if it can be the same. Other rules may depend on more."""
    point, sorting = setting.point, setting.sorting
    if not vectorised.uses_only_supported_rules(point, sorting):
        return _lay_out(setting)
    key = (
        sorting.shares.tobytes(),
        sorting.outbound_wagons.tobytes(),
        point["cut_wagons"],
    )
    if _kept.layout_key != key:
        _kept.layout_key, _kept.layout = key, _lay_out(setting)
    return _kept.layout


def _lay_out(setting: Setting) -> tuple[Sidings, dict[str, Any], Records]:
    point, sorting, sidings = setting.point, setting.sorting, Sidings()
    tracks = [sidings.add_track() for _ in sorting.shares]
    place = sidings.add_picks(tracks, sorting.shares.tolist()) | {
        "first_track": 1,
        "stop_track": len(tracks) + 1,
    }
    kinds = dict.fromkeys(taken for _, taken in sorting.departures) or [
        (i,) for i in range(len(tracks))
    ]
    services = {
        taken: sidings.add_service(
            [{"track": tracks[i]} for i in taken], min(sorting.outbound_wagons[i] for i in taken)
        )
        for taken in kinds
    }
    place |= {"first_service": 1, "stop_service": len(services) + 1}
    departures = [(time, services[taken]) for time, taken in sorting.departures]
    if departures:
        periods, into = divmod(-1440 * point["warmup_days"], sorting.period_min)
        place["next_departure"] = int(periods) * len(departures) + sum(
            time < into for time, _ in departures
        )
        return sidings, place, np.array(departures, records.DEPARTURE)
    wagons_per_day = point["trains_per_day"] * sorting.train_wagons.mean()
    for (i,), service in services.items():
        sidings.release_when_full(service, not math.isnan(point["max_wait_h"]))
        # A track that no random number reaches would keep its first stock for ever.
        if sorting.cuts is None and len(tracks) > 1:
            most = min(
                sorting.outbound_wagons[i], 2 * point["bowl_wagons"] / len(tracks)
            )  # NaN is no less
            picks = sidings.add_picks([tracks[i]], [1.0])
            sidings.stock(tracks[i], picks, wagons_per_day * sorting.shares[i], most, point)
    return sidings, place, np.empty(0, records.DEPARTURE)


def _plan_of(sorting: Sorting) -> dict[str, Any]:
    """For trains that are drawn, and not kept."""
    plan = np.zeros(sorting.train_wagons.size, records.PLANNED)
    plan["wagons"] = sorting.train_wagons
    return {"plan": plan, "entries": np.empty(_SCRATCH_ENTRIES, np.uint32)}


def _drawn_trains(setting: Setting) -> dict[str, Any]:
    point, lengths = setting.point, setting.sorting.train_wagons
    replications = int(point["replications"])
    kept = np.zeros(replications, records.KEPT)
    kept["start"] = _SCRATCH_ENTRIES
    # With several lengths the n-th break-up differs between points, and single wagons are as
    # quickly drawn.
    if np.ptp(lengths) or lengths[0] == 1:
        return _plan_of(setting.sorting) | {"kept": kept}
    key = (
        point["seed"],
        point["cut_wagons"],
        replications,
        lengths[0],
        setting.sorting.shares.tobytes(),
    )
    if _kept.key != key:
        kept["start"] += _KEPT_ENTRIES // replications * np.arange(replications)
        kept["stop"] = kept["start"] + _KEPT_ENTRIES // replications
        entries = np.empty(_SCRATCH_ENTRIES + _KEPT_ENTRIES, np.uint32)
        _kept.key, _kept.arrays = key, {"kept": kept, "entries": entries}
    return _plan_of(setting.sorting) | _kept.arrays


def _planned_trains(sorting: Sorting) -> dict[str, Any]:
    """Each train's cuts, added up by destination."""
    assert sorting.cuts is not None
    trains, destinations, wagons = sorting.cuts.T
    pairs, which = np.unique(trains * records.ENTRY_WAGONS + destinations + 1, return_inverse=True)
    owners, legs = np.divmod(pairs, records.ENTRY_WAGONS)
    counts, plan = np.bincount(owners), np.zeros(sorting.train_wagons.size, records.PLANNED)
    plan["wagons"] = sorting.train_wagons
    plan["start"] = 1 + np.cumsum(counts + 2) - counts - 2
    entries = np.zeros(1 + pairs.size + 2 * plan.size, np.uint32)
    entries[plan["start"]], entries[plan["start"] + 1] = counts, np.bincount(trains)
    entries[np.arange(pairs.size) + 2 * owners + 3] = legs * records.ENTRY_WAGONS + np.bincount(
        which, wagons
    )
    return {"plan": plan, "entries": entries}
