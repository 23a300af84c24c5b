"""Builds the `World` that the kernels of whole yards work on, for one point."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from fastyard_kernels.core.arrays import Floats, Records
from fastyard_kernels.core.bundle import Bundle
from fastyard_kernels.core.draws import gamma_laws
from fastyard_kernels.core.percentiles import COARSE, DOUBLINGS, FINE, LEVEL_BINS
from fastyard_kernels.receiving import streams
from fastyard_kernels.receiving.records import BLOCK_TRAINS
from fastyard_kernels.receiving.two_lines import ARRIVAL, LINE
from fastyard_kernels.station import records
from fastyard_kernels.station.tracing import CUT_STAY, MOMENT
from fastyard_kernels.station.world import LEVEL_COUNT, P95_FIRST_FLOW, World

from ... import limits
from ..receiving.open_times import Closures, as_records, server_closures
from .equipment import breakup_table, makeup_table
from .history import HistoryBins
from .track_layout import Sidings, as_record_array

# The limits of the pools. They take up to 190 and 45 MB, but only the pages in use are touched.
MOST_CUTS = 6_000_000
MOST_TRAINS = 400_000
SECTIONS = 16  # the replications are divided into so many, for the standard errors of percentiles
# The most cuts or trains that one event allocates, apart from a few for each service.
_EVENT_ITEMS = 8000
# For each stream of gamma times, the input that gives its coefficient of variation.
_CV_OF_STREAM = {
    streams.GAP_STREAM: "arrival_cv",
    streams.INSPECTION_STREAM: "inspection_cv",
    streams.HUMP_STREAM: "hump_cv",
    streams.MAKEUP_STREAM: "makeup_cv",
    streams.DEPARTURE_STREAM: "departure_cv",
    streams.EXCHANGE_STREAM: "makeup_cv",
}
# These inputs are fields of the yard's record under the same names.
_COPIED_INPUTS = (
    *("inspection_min", "departure_min", "departure_wait_min", "min_wagons"),
    *("departure_tracks", "teams", "engines", "departure_teams"),
)
# These times of the yard's record start as ∞, since nothing is scheduled or blocked yet.
_UNSET_TIMES = (
    *("hump_at", "humped_at", "engine_at", "source_at", "blocked_since"),
    *("timer_at", "deadline_at", "timetable_at", "local_at"),
)


def build_world(
    point: Mapping[str, float],
    yards: Sequence[Mapping[str, float]],
    yard_fields: Sequence[Mapping[str, Any]],
    sidings: Sidings,
    lengths: tuple[int, ...],
    weekly: Sequence[Mapping[str, Floats]],
    run: Mapping[str, float],
    bins: HistoryBins | None,
    traced: int | None = None,
    link_closures: Sequence[Closures] = (),
    **arrays: Any,
) -> World:
    """Allocate the world's arrays, and fill in its tables.

    `yards` gives each yard's inputs, and `yard_fields` further fields of its record. `lengths` are
    the lengths that an inbound train can have, and `weekly` each yard's closures. `run` gives
    further fields of the RUN record. Without `bins` no history is kept. With `traced`, only that
    replication is run, and it is logged.

    Each of `arrays` replaces the world's default array of that name. The exception is `by_flow`,
    which is the number of flows to tally separately.
    """
    replications = int(point["replications"]) if traced is None else traced + 1
    log_rows = 0 if traced is None else limits.TRACE_ROWS
    start_min = -1440.0 * point["warmup_days"]
    fresh = as_record_array(
        records.YARD,
        [
            {name: yard[name] for name in _COPIED_INPUTS} | dict(fields)
            for yard, fields in zip(yards, yard_fields, strict=True)
        ],
    )
    _set_equipment(fresh, yards, start_min)
    history = bins.allocate(fresh, replications) if bins else np.empty((0, 0, 0))
    most_wagons = max(service.get("most_wagons", 0) for service in sidings.services)
    # A pool has spare records for its sentinels, and for the event that passes its limit.
    spare = (
        _EVENT_ITEMS + 4 * len(sidings.members) + len(sidings.stocks) + records.QUEUES * len(yards)
    )
    settings = {
        "start_min": start_min,
        "end_min": 1440.0 * point["days"],
        "stop_min": 1440.0 * (point["days"] + point["runout_days"]),
        "per_wagon": np.float32(
            -1 / math.log1p(-1 / point["cut_wagons"]) if point["cut_wagons"] > 1 else 0
        ),
        "seed": int(point["seed"]),
        "first_replication": traced or 0,
        "stop_replication": replications,
        "most_cuts": MOST_CUTS,
        "most_trains": MOST_TRAINS,
    }
    settings |= bins.run_fields() if bins else {}
    flows = arrays.pop("by_flow", 0)
    links = arrays.get("links", np.empty(0, records.LINK))
    due_flows = len(arrays.get("due_min", ()))
    # The kernel only reads these.
    tables: dict[str, Any] = sidings.arrays | {
        "spans": _set_closures(fresh, yards, weekly, links, link_closures),
        "hops": np.empty(0, records.HOP),
        "due_min": np.empty(0),
        "breakups": _set_breakups(fresh, yards, lengths),
        "makeups": np.array([makeup_table(yard, most_wagons) for yard in yards]),
        "fresh_yards": fresh,
        "blank_train": np.zeros(1, records.TRAIN),
        "laws": _gamma_laws(yards),
        "legs": np.empty(0, records.LEG),
        "entry_bookings": np.empty(0),
        "plan": np.empty(0, records.PLANNED),
        "day_periods": np.empty(0, np.int64),
        "compared_durations": np.empty(0, np.int64),
    }
    tables["fresh_tracks"] = tables["fresh_tracks"].copy()
    tables["fresh_tracks"]["room"] = fresh["track_wagons"][0]
    # These describe the replication that is under way.
    state = {
        "run": as_record_array(records.RUN, [settings | dict(run)]).reshape(()),
        "yards": fresh.copy(),
        "tracks": tables["fresh_tracks"].copy(),
        "servers": np.empty(int(fresh["first_departure_team"][-1] + fresh["departure_teams"][-1])),
        "links": links,
        "swings": np.empty(0, records.SWING),
        "on_time": np.zeros((due_flows, 2), np.int64),
        "draws": np.zeros(len(yards), records.DRAWS),
        "cuts": np.empty((MOST_CUTS + spare) * ("cuts" not in arrays), records.CUT),
        "trains": np.empty((MOST_TRAINS + spare) * ("trains" not in arrays), records.TRAIN),
        "inbound_trains": np.empty((MOST_CUTS + spare) * bool(log_rows), np.uint32),
        # Only a single yard uses the rest.
        "lines": np.empty(2, LINE),
        "arrivals": np.empty(BLOCK_TRAINS, ARRIVAL),
        "entries": np.empty(0, np.uint32),
        "bookings": np.empty((MOST_CUTS + spare) * ("entry_bookings" in arrays)),
        "kept": np.empty(0, records.KEPT),
        "wagons_by_leg": np.empty(0, np.int64),
        "hours": np.zeros(24),
    }
    # These collect the results of all the replications.
    results: dict[str, Any] = {
        "results": np.zeros((replications, len(yards)), records.YARD),
        "outcomes": np.zeros(replications, records.OUTCOME),
        "hours_by_replication": np.zeros((replications, 24)),
        "percentiles": np.full((min(SECTIONS, replications) + 1, P95_FIRST_FLOW + flows), np.nan),
        "history": history,
        "history_cells": history.reshape(-1),
        # A row of a trace has up to two moments. Only the pages in use are touched.
        "moments": np.empty(2 * log_rows, MOMENT),
        "cut_stays": np.empty(log_rows, CUT_STAY),
        "on_time_by_replication": np.zeros((replications, due_flows, 2), np.int64),
        "service_sums": np.zeros((len(sidings.services), 2), np.int64),
        "flow_sums": np.zeros((replications, flows, 2)),
        "stay_times": np.empty((0, 0, 0), np.int64),
        "day_wagons": np.empty((0, 0, 0)),
        "day_minutes": np.empty((0, 0, 0)),
    }
    for prefix in ("", "all_"):
        results[f"{prefix}times"] = np.zeros(DOUBLINGS << FINE, np.int64)
        results[f"{prefix}levels"] = np.zeros((LEVEL_COUNT, LEVEL_BINS))
        results[f"{prefix}flow_times"] = np.zeros((flows, DOUBLINGS << COARSE), np.int64)
    hints = {"shortcuts": np.zeros((1 + records.QUEUES * len(yards), records.SHORTCUTS), np.uint32)}
    world: Any = Bundle(**tables | state | results | hints | arrays)
    # A snapshot copies these. Any array that is not a table, a result or a hint counts as state.
    world.state_names = [name for name in world.names if name not in tables | results | hints]
    return cast(World, world)


def _gamma_laws(yards: Sequence[Mapping[str, float]]) -> Any:
    """Return the coefficients of each gamma law, as [yard, stream, coefficient]."""
    cvs = np.zeros((len(yards), streams.STREAM_COUNT))
    for stream, name in _CV_OF_STREAM.items():
        cvs[:, stream] = [yard.get(name, 0.0) for yard in yards]
    return gamma_laws(cvs.ravel()).reshape(*cvs.shape, -1)


def _set_equipment(fresh: Records, yards: Sequence[Mapping[str, float]], start_min: float) -> None:
    """Fill in the fields of the yards' records that are derived from their inputs."""

    def column(name: str, otherwise: float = np.nan) -> Floats:
        values = (yard.get(name, np.nan) for yard in yards)
        return np.array([otherwise if math.isnan(value) else value for value in values])

    fresh["number"] = fresh["makeup_table"] = np.arange(len(yards))
    fresh["queues"] = 1 + records.QUEUES * fresh["number"]
    fresh["free_tracks"] = column("tracks")
    fresh["bowl_wagons"] = column("bowl_wagons", 2**62)
    fresh["approach_trains"] = column("approach_trains", 2**62)
    fresh["hump_wagon_min"] = column("hump_min", 0) / column("train_wagons")
    fresh["hump_factor"] = column("hump_factor", 1)
    fresh["max_wait_min"] = 60 * column("max_wait_h", np.inf)
    fresh["track_wagons"] = column("track_wagons", 2**30)
    fresh["exchange_min"] = column("exchange_min", 0)
    fresh["tracks_used"] = fresh["stop_track"] - fresh["first_track"]
    fresh["now"] = fresh["last_humped_at"] = start_min
    fresh["hour_ends_at"] = 60
    for name in _UNSET_TIMES:
        fresh[name] = np.inf
    # `World.servers` holds each yard's teams, engines and departure teams, yard after yard.
    counts = np.stack([fresh[name] for name in ("teams", "engines", "departure_teams")], 1)
    firsts = (counts.cumsum() - counts.ravel()).reshape(-1, 3).T
    fresh["first_team"], fresh["first_engine"], fresh["first_departure_team"] = firsts


def _set_closures(
    fresh: Records,
    yards: Sequence[Mapping[str, float]],
    weekly: Sequence[Mapping[str, Floats]],
    links: Records,
    link_closures: Sequence[Closures],
) -> Floats:
    """Fill in the periodic closures of the yards and the links, and return their table of spans."""
    by_yard = list(map(server_closures, yards, weekly))
    of_yards = [each for servers in by_yard for each in servers.values()]
    closed, spans = as_records([*of_yards, *link_closures])
    for i, what in enumerate(by_yard[0]):
        fresh[f"{what}_closed"] = closed[i : len(of_yards) : len(by_yard[0])]
    links["closed"] = closed[len(of_yards) :]
    return spans


def _set_breakups(
    fresh: Records, yards: Sequence[Mapping[str, float]], lengths: tuple[int, ...]
) -> Floats:
    """Fill in each yard's `breakup_table`, and return the tables as [table, wagons, cuts].

    A yard with `hump_min` needs no table, and yards with the same times share one.
    """
    tables: dict[bytes, Floats] = {}
    for i, yard in enumerate(yards):
        if np.isnan(yard["hump_min"]):
            table = breakup_table(yard, lengths)
            key = table[-1].tobytes() + table[min(lengths)].tobytes()
            tables.setdefault(key, table)
            fresh["breakup_table"][i] = list(tables).index(key)
    return np.array(list(tables.values())) if tables else np.empty((0, 0, 0))
