"""Checks whether the vectorised kernel applies to a point, and allocates its buffers.

The kernel's `buffers.py` describes those buffers, and defines steps, turns and pieces.
"""

import dataclasses
import math
import threading
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from fastyard_kernels.core.arrays import LANES
from fastyard_kernels.core.bundle import Bundle
from fastyard_kernels.receiving.records import BLOCK_TRAINS
from fastyard_kernels.receiving.streams import DEPARTURE_STREAM
from fastyard_kernels.station.vectorised import buffers
from fastyard_kernels.station.vectorised.buffers import SortingCache, TimeLog

from ...memory import lane_tables
from ..common import WEEKDAY_WEIGHTS, WEIGHTS
from ..receiving import weekdays
from .inputs import INPUTS
from .traffic.sorting import Sorting

# The inputs that the vectorised kernel implements, or that have no effect where it applies. Any
# other input sends a point to the event kernel unless it is at its default.
SUPPORTED_INPUTS = frozenset(
    (
        *("trains_per_day", "arrival_cv", "residual_cv", *WEIGHTS, "train_wagons", "cut_wagons"),
        *WEEKDAY_WEIGHTS,
        *("window_start_h", "window_h", "window_share", "headway_min"),
        *("tracks", "teams", "inspection_min", "inspection_cv"),
        *("hump_min", "hump_cv", "hump_break_start_h", "hump_break_h", "breakup"),
        *("speed_kmh", "push_m", "push_speed_kmh", "main_approach_m", "main_speed_kmh"),
        *("approach_m", "throat_m", "wagon_length_m", "alpha", "beta"),
        *("destinations", "destination_skew", "outbound_wagons", "track_wagons"),
        *("engines", "makeup_min", "makeup_cv", "pull_m"),
        *("departure_tracks", "departure_teams", "departure_min", "departure_cv"),
        *("departure_wait_min", "transit_min", "min_wagons", "cutoff_min", "connection_h"),
        *("days", "warmup_days", "runout_days", "replications", "seed", "profile"),
    )
)
# Likewise for what the study's tables give: any other field of `Sorting` must be None or empty.
_SUPPORTED_FIELDS = ("shares", "outbound_wagons", "train_wagons", "period_min", "names")
_OTHER_DEFAULTS = {
    item.name: item.encode(item.default, "") for item in INPUTS if item.name not in SUPPORTED_INPUTS
}
_OTHER_FIELDS = [f.name for f in dataclasses.fields(Sorting) if f.name not in _SUPPORTED_FIELDS]

# The most inbound or outbound trains in a replication. A longer run takes the event kernel.
_MOST_TRAINS = 2**15
_CACHE_BYTES = 2**26  # the size that each thread's sorting cache aims to stay within
_STREAMS = DEPARTURE_STREAM + 1
# The long tables of the log. The last two are used first by turn and then by step.
_TABLES_BY_STEP = ("breakup_means", "arrived", "humped", "earliest")
_TABLES_BY_TURN = (
    *("released", "makeup_means", "pulled", "made", "left"),
    *("makeups", "makeup_turns", "departures", "departure_turns"),
)
_TABLES_BY_BOTH = ("wagons", "counted")


class _ThreadCache(threading.local):
    """What a thread keeps from one point for the next."""

    key: Any = None  # the inputs that `sorts` was made for
    sorts: Any = None
    tables: Any = None  # the log's memory is reused, since each fresh page costs a page fault


_cache = _ThreadCache()


def uses_only_supported_rules(point: Mapping[str, float], sorting: Sorting) -> bool:
    for name, default in _OTHER_DEFAULTS.items():
        value = point.get(name, default)
        if value != default and not (math.isnan(value) and math.isnan(default)):
            return False
    given = (getattr(sorting, name) for name in _OTHER_FIELDS)
    return all(field is None or not len(field) for field in given)


def steps_needed(point: Mapping[str, float], sorting: Sorting, drawn: bool = True) -> int:
    """Return the number of break-ups to simulate, or 0 if the vectorised kernel doesn't apply.

    After that many break-ups, every counted wagon has almost certainly left. The two kernels round
    differently, so the choice between them must depend on this point alone. `drawn` is false if
    the arrivals are a timetable.
    """
    servers = point["engines"] + point["departure_teams"]
    if (
        not uses_only_supported_rules(point, sorting)
        or np.ptp(sorting.train_wagons)
        or point["departure_tracks"] < servers
    ):
        return 0
    days = point["warmup_days"] + point["days"]
    if drawn and weekdays.are_uneven(point):
        days = weekdays.mean_days_in(weekdays.weights_of(point), -point["warmup_days"], days)
    trains = point["trains_per_day"] * days
    # The margin is six standard deviations of the number of arrivals.
    steps = trains + 6 * point["arrival_cv"] * math.sqrt(trains) + _runout_steps(point, sorting)
    steps = math.ceil(steps / BLOCK_TRAINS) * BLOCK_TRAINS
    pieces, turns = _most_pieces_and_turns(sorting, steps)
    return int(steps) if max(steps, turns, pieces // 32) <= _MOST_TRAINS else 0


def _runout_steps(point: Mapping[str, float], sorting: Sorting) -> int:
    """Estimate generously how many break-ups must follow the last counted train.

    They must fill the slowest track, and then push its train through the engines and teams.
    """
    servers = point["engines"] + point["departure_teams"]
    wagons = sorting.train_wagons[0]
    filling = (2 * sorting.outbound_wagons + 30 * point["cut_wagons"]) / (wagons * sorting.shares)
    flushing = point["teams"] + (servers + 30) * sorting.outbound_wagons.max() / wagons
    return int(min(filling.max() + flushing, 2 * _MOST_TRAINS))


def _most_pieces_and_turns(sorting: Sorting, steps: int) -> tuple[int, int]:
    """Return upper bounds on the pieces and the outbound trains that `steps` break-ups make."""
    wagons = int(sorting.train_wagons[0])
    tracks = sorting.shares.size
    turns = steps * wagons // int(sorting.outbound_wagons.min()) + tracks + 1
    return steps * min(wagons, tracks) + turns + tracks, turns


def sorting_cache(point: Mapping[str, float], sorting: Sorting, steps: int) -> SortingCache:
    """Reuse the previous point's sorting cache if its inputs match, or allocate an empty one."""
    shared = (sorting.train_wagons[:1], sorting.shares, sorting.outbound_wagons)
    inputs = ("seed", "cut_wagons", "replications", "track_wagons")
    key = *map(point.get, inputs), *(part.tobytes() for part in shared)
    if _cache.key == key:
        if _cache.sorts.cuts.shape[1] >= steps:
            return cast(SortingCache, _cache.sorts)
        steps += steps // 2  # the sweep's traffic is likely to grow further
    pieces, turns = _most_pieces_and_turns(sorting, steps)
    tracks = sorting.shares.size + 1
    draws = math.ceil(max(steps, turns) / BLOCK_TRAINS) * BLOCK_TRAINS
    place_bytes = LANES * 4 * (pieces + 4 * turns + steps + _STREAMS * draws)
    places = max(min(math.ceil(point["replications"] / LANES), _CACHE_BYTES // place_bytes), 1)
    slots = LANES * places
    sorts = Bundle(
        held=np.full(places, -1),
        normals=np.empty((places, _STREAMS, draws * LANES), np.float32),
        stocks=np.empty((slots, tracks), np.int64),
        cuts=np.empty((slots, steps), np.uint16),
        pieces=np.empty((slots, pieces), buffers.PIECE),
        trains=np.empty((slots, turns), buffers.OUTBOUND),
        entries=np.empty(pieces + 2 * steps + 1, np.uint32),
        next_pieces=np.empty(turns, np.int64),
        first_pieces=np.empty(tracks, np.int64),
        stocks_left=np.empty(tracks, np.int64),
    )
    # A capacity test has only one destination. It must not evict the cache of the sweep.
    if sorting.shares.size > 1 or _cache.key is None:
        _cache.key, _cache.sorts = key, sorts
    return cast(SortingCache, sorts)


def new_log(
    point: Mapping[str, float], sorting: Sorting, steps: int, skips_short_dwells: bool
) -> TimeLog:
    """Allocate the log for `steps` break-ups. It shares memory with this thread's previous log.

    With `skips_short_dwells`, the kernel need not time the dwells that are below the first
    replication's 90th percentile.
    """
    turns = _most_pieces_and_turns(sorting, steps)[1]
    longest = max(steps, turns)
    rows = (
        dict.fromkeys(_TABLES_BY_STEP, steps)
        | dict.fromkeys(_TABLES_BY_TURN, turns)
        | dict.fromkeys(_TABLES_BY_BOTH, longest)
    )
    if _cache.tables is None or len(_cache.tables["wagons"]) < longest:
        _cache.tables = lane_tables(**dict.fromkeys(rows, longest * 5 // 4))
    engines = int(point["engines"])
    short_tables = lane_tables(
        **dict.fromkeys(("engine_free", "engine_turns"), engines),
        **dict.fromkeys(("team_free", "team_turns"), int(point["departure_teams"])),
        inspections=1 << engines.bit_length(),
        work=buffers.WORK_ROWS,
        counted_steps=buffers.COUNTED_STEP_ROWS,
        departing=int(point["departure_tracks"]),
        track_waits=1,
    )
    header = np.zeros((), buffers.LOG_HEADER)
    header["runout_steps"] = _runout_steps(point, sorting)
    header["skips_short_dwells"] = skips_short_dwells
    log = Bundle(
        header=header,
        drawn=np.empty((_STREAMS, BLOCK_TRAINS * LANES), np.float32),
        humpings=np.empty(BLOCK_TRAINS * LANES),
        marks=np.empty((buffers.CHECKPOINTS, buffers.MARK_SUMS, LANES)),
        spills=np.empty(steps + turns + 1, np.int32),
        last_turns=np.empty(sorting.shares.size + 1, np.int64),
        **short_tables,
        **{name: table[: rows[name]] for name, table in _cache.tables.items()},
    )
    return cast(TimeLog, log)
