"""Tells where a whole yard can go the quick way, and gives that kernel its room."""

import dataclasses
import math
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import LANES
from fastyard_kernels.core.bundle import Bundle
from fastyard_kernels.receiving.records import BLOCK_TRAINS
from fastyard_kernels.receiving.streams import DEPARTURE_STREAM
from fastyard_kernels.station.vectorised.allocation import OUTBOUND, PIECE

from ...memory import lane_tables
from ..common import WEIGHTS
from .inputs import INPUTS
from .traffic import Sorting

# The inputs that the vectorised kernel implements, or that have no effect where it applies. Any
# other input sends a point to the event kernel unless it is at its default.
SUPPORTED_INPUTS = frozenset(
    (
        *("trains_per_day", "arrival_cv", "residual_cv", *WEIGHTS, "train_wagons", "cut_wagons"),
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
_SUPPORTED_FIELDS = ("shares", "outbound_wagons", "train_wagons", "period_min")
_OTHER_DEFAULTS = {
    item.name: item.encode(item.default, "") for item in INPUTS if item.name not in SUPPORTED_INPUTS
}
_OTHER_FIELDS = [f.name for f in dataclasses.fields(Sorting) if f.name not in _SUPPORTED_FIELDS]

_MOST_TRAINS = 2**15  # in a replication, inbound or outbound. A longer run goes event by event
_KEPT_BYTES = 2**26  # of sortings, for each thread
_STREAMS = DEPARTURE_STREAM + 1
_REACH = np.dtype(
    [(name, "i8") for name in ("more_steps", "skips", "steps", "turns", "departure_levels")]
    + [("least_min", "f8")]
)
# The log's tables, each with its length from the steps and the turns.
_LOGGED: dict[str, Any] = {
    **dict.fromkeys(("means", "arrived", "humped", "earliest"), lambda steps, _: steps),
    **dict.fromkeys(("released", "makeup_means", "pulled", "made", "left"), lambda _, turns: turns),
    # In the order in which engines and teams finish, each with its train's turn.
    **dict.fromkeys(
        ("makeups", "makeup_turns", "departures", "departure_turns"), lambda _, turns: turns
    ),
    **dict.fromkeys(("wagons", "counted"), max),
}


class _Kept(threading.local):
    key: Any = None
    sorts: Any = None
    rows: Any = None  # fresh memory costs a fault for each page


_kept = _Kept()


def uses_only_supported_rules(point: Mapping[str, float], sorting: Sorting) -> bool:
    for name, default in _OTHER_DEFAULTS.items():
        value = point.get(name, default)
        if value != default and not (math.isnan(value) and math.isnan(default)):
            return False
    given = (getattr(sorting, name) for name in _OTHER_FIELDS)
    return all(field is None or not len(field) for field in given)


def steps_needed(point: Mapping[str, float], sorting: Sorting) -> int:
    """The break-ups after which every counted wagon has all but surely left, or 0 for no quick way.

    It depends on the point alone, as must the choice between two ways that round differently.
    """
    servers = point["engines"] + point["departure_teams"]
    if (
        not uses_only_supported_rules(point, sorting)
        or np.ptp(sorting.train_wagons)
        or point["departure_tracks"] < servers
    ):
        return 0
    trains = point["trains_per_day"] * (point["warmup_days"] + point["days"])
    steps = trains + 6 * point["arrival_cv"] * math.sqrt(trains) + _more_steps(point, sorting)
    steps = math.ceil(steps / BLOCK_TRAINS) * BLOCK_TRAINS
    pieces, turns = _sizes(sorting, steps)
    return int(steps) if max(steps, turns, pieces // 32) <= _MOST_TRAINS else 0


def _more_steps(point: Mapping[str, float], sorting: Sorting) -> int:
    """After the last counted train: to fill every track, and to push its train through."""
    servers, wagons = point["engines"] + point["departure_teams"], sorting.train_wagons[0]
    filling = (2 * sorting.outbound_wagons + 30 * point["cut_wagons"]) / (wagons * sorting.shares)
    flushing = point["teams"] + (servers + 30) * sorting.outbound_wagons.max() / wagons
    return int(min(filling.max() + flushing, 2 * _MOST_TRAINS))


def _sizes(sorting: Sorting, steps: int) -> tuple[int, int]:
    """The most pieces and outbound trains that so many break-ups make."""
    wagons, tracks = int(sorting.train_wagons[0]), sorting.shares.size
    turns = steps * wagons // int(sorting.outbound_wagons.min()) + tracks + 1
    return steps * min(wagons, tracks) + turns + tracks, turns


def kept_sorts(point: Mapping[str, float], sorting: Sorting, steps: int) -> Any:
    """The last point's if they will do. A test of capacity, with its one track, displaces none."""
    shared = (sorting.train_wagons[:1], sorting.shares, sorting.outbound_wagons)
    inputs = ("seed", "cut_wagons", "replications", "track_wagons")
    key = *map(point.get, inputs), *(part.tobytes() for part in shared)
    if _kept.key == key and _kept.sorts.cuts.shape[1] >= steps:
        return _kept.sorts
    steps += steps // 2 * (_kept.key == key)  # a sweep's traffic will likely grow further
    (pieces, turns), tracks = _sizes(sorting, steps), sorting.shares.size + 1
    drawn = math.ceil(max(steps, turns) / BLOCK_TRAINS) * BLOCK_TRAINS
    fitting = _KEPT_BYTES // (LANES * 4 * (pieces + 4 * turns + steps + _STREAMS * drawn))
    groups = max(min(math.ceil(point["replications"] / LANES), fitting), 1)
    slots = LANES * groups
    sorts = Bundle(
        held=np.full(groups, -1),
        normals=np.empty((groups, _STREAMS, drawn * LANES), np.float32),
        stocks=np.empty((slots, tracks), np.int64),
        cuts=np.empty((slots, steps), np.uint16),
        pieces=np.empty((slots, pieces), PIECE),
        trains=np.empty((slots, turns), OUTBOUND),
        landed=np.empty((pieces, 3), np.uint16),
        opened=np.empty(tracks, np.int64),
        first_stocks=np.empty(tracks, np.int64),
    )
    if tracks > 2 or _kept.key is None:
        _kept.key, _kept.sorts = key, sorts
    return sorts


def new_log(point: Mapping[str, float], sorting: Sorting, steps: int, skips: bool) -> Any:
    """With `skips`, stays far below the first replication's 95th percentile are not timed."""
    turns, block = _sizes(sorting, steps)[1], BLOCK_TRAINS * LANES
    engines, teams = int(point["engines"]), int(point["departure_teams"])
    if _kept.rows is None or len(_kept.rows["wagons"]) < max(steps, turns):
        _kept.rows = lane_tables(**dict.fromkeys(_LOGGED, max(steps, turns) * 5 // 4))
    small = lane_tables(
        **dict.fromkeys(("engine_free", "engine_turns"), engines),
        **dict.fromkeys(("team_free", "team_turns"), teams),
        inspections=1 << engines.bit_length(),
        work=4,
        # Every step from the first up to the second is counted, and none before the third.
        counted_steps=3,
        departing=int(point["departure_tracks"]),
        track_waits=1,
    )
    return Bundle(
        reach=np.array((_more_steps(point, sorting), skips, 0, 0, 0, 0), _REACH),
        drawn=np.empty((_STREAMS, block), np.float32),
        humpings=np.empty(block),
        marks=np.empty((5, 6, LANES)),
        spills=np.empty(steps + turns + 1, np.int32),  # by step, and then by turn
        last_turns=np.empty(sorting.shares.size + 1, np.int64),
        **small,
        **{name: rows[: _LOGGED[name](steps, turns)] for name, rows in _kept.rows.items()},
    )
