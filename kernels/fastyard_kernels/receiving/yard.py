"""Monte Carlo of a receiving yard. Each lane is one replication.

For each block of trains it draws the random times, generates the arrivals, serves the trains and
accumulates the statistics.

Source: [R] in docs/departures.md, an article on a yard's receiving park.
"""

from typing import Any, TypeAlias

import numpy as np

from ..core.arrays import LANES, Floats, Integers, Records
from ..core.compiling import helper, kernel, routine
from ..core.draws import fill_normals, to_gamma
from ..core.lanes import add_to_row, row, set_row, where
from ..core.tally import add_replication
from .arrival_blocks import feed_block, start_feed
from .history import IN_YARD, ON_LINE, History, is_kept, may_still_hold, record_history, tally_stays
from .percentiles import SECTIONS, Tails, bin_dwells, take_dwell_p95, take_tracks_p95
from .records import BLOCK_TRAINS, DAY_MIN, Calendar, Yard
from .service import empty_yard, has_counted_trains, serve_block
from .statistics import (
    DWELL,
    FIGURES,
    HOLD,
    INSPECTION_QUEUE,
    PEAK,
    PROFILES,
    TRACKS,
    TRAINS,
    tally_block,
    tally_profiles,
    tally_tracks,
)
from .streams import GAP_STREAM, HUMP_STREAM, INSPECTION_STREAM

Runs: TypeAlias = Any  # a bundle of buffers, from fastyard/models/receiving/yard_simulation.py

POOLED = np.dtype(
    [
        (name, "f8")
        for name in (
            *("dwell_p95_min", "dwell_p95_min_se", "tracks_p95", "tracks_p95_se"),
            "dwell_with_hold_min_se",
        )
    ]
)
# The key of a slot in the cache of draws: the group and block that its normals belong to, and the
# coefficients of variation of its gamma variates.
CACHE_KEY = np.dtype([("group", "i8"), ("block", "i8"), ("cvs", "f8", 3)])
_FIGURES, _PROFILES = len(FIGURES), len(PROFILES)


@helper
def _draw_times(point: Records, runs: Runs, group: int, block: int) -> int:
    """Make sure that a block's gamma variates are in the cache, and return their slot.

    All points reuse the normals. The variates are reused while consecutive points have the same
    coefficient of variation. Blocks that don't fit in the cache share its last slot.
    """
    groups = (len(runs.totals) + LANES - 1) // LANES
    slot = min(block * groups + group, len(runs.cached) - 1)
    cached = runs.cached[slot]
    cvs = (point.arrival_cv, point.inspection_cv, point.hump_cv)
    fresh = cached.group != group or cached.block != block
    cached.group, cached.block = group, block
    for stream in range(3):
        normals = runs.normals[slot, stream]
        if fresh:
            fill_normals(point.seed, stream, group, block * BLOCK_TRAINS, normals)
        if fresh or cached.cvs[stream] != cvs[stream]:
            to_gamma(normals, point.laws[stream], runs.times[slot, stream])
            cached.cvs[stream] = cvs[stream]
    return int(slot)


@routine
def _replicate(
    point: Records,
    calendar: Calendar,
    yard: Yard,
    runs: Runs,
    tails: Tails,
    history: History,
    group: int,
) -> None:
    """Run one group of LANES replications, and leave their sums in `yard` and `runs`."""
    empty_yard(point, yard)
    start_feed(point, calendar, yard)
    for figure in range(_FIGURES):
        set_row(yard.sums, figure, 0)
    for tracks in range(point.tracks):
        set_row(runs.more_than, tracks, 0)
    first = 0
    end_min = point.days * DAY_MIN
    while has_counted_trains(point, yard, end_min):
        times = runs.times[_draw_times(point, runs, group, first // BLOCK_TRAINS)]
        feed_block(point, calendar, yard, group, first, times[GAP_STREAM])
        serve_block(point, calendar, yard, first, times[INSPECTION_STREAM], times[HUMP_STREAM])
        tally_block(yard, first, end_min)
        tally_tracks(point, yard, first, end_min, runs.more_than)
        bin_dwells(yard.dwells, point.replications - group * LANES, group, tails)
        if point.profile:
            tally_profiles(point, yard, first, end_min, runs.hours)
        if is_kept(history):
            tally_stays(history, ON_LINE, yard.due, yard.arrived, first)
            tally_stays(history, IN_YARD, yard.humped_arrived, yard.departures, first)
        first += BLOCK_TRAINS
    # A train that is held past the end is not counted, but it is part of the stock on the line.
    while is_kept(history) and may_still_hold(point, yard, end_min):
        times = runs.times[_draw_times(point, runs, group, first // BLOCK_TRAINS)]
        feed_block(point, calendar, yard, group, first, times[GAP_STREAM])
        tally_stays(history, ON_LINE, yard.due, yard.arrived, first)
        first += BLOCK_TRAINS
    for tracks in range(point.tracks):
        add_to_row(yard.sums, TRACKS, row(runs.more_than, tracks))
        add_to_row(yard.sums, PEAK, where(row(runs.more_than, tracks) > 0, 1, 0))


@routine
def _record_shares(point: Records, runs: Runs, p: int, number: int) -> None:
    """Add replication `number`'s share of the time with exactly k tracks in use, for each k."""
    counted_min = point.days * DAY_MIN
    at_least_min = counted_min
    for k in range(point.tracks + 1):
        more_min = runs.more_than[k, number % LANES] if k < point.tracks else 0.0
        share = max(at_least_min - more_min, 0.0) / counted_min  # rounding can go below 0
        add_replication(runs.shares[runs.share_starts[p] + k], number, share)
        at_least_min = more_min


@routine
def _record_replication(
    point: Records, yard: Yard, runs: Runs, tails: Tails, p: int, number: int
) -> None:
    """Add replication `number`, from the group just run, to the results of point `p`."""
    lane = number % LANES
    section = number % SECTIONS
    tails.minutes[section] += point.days * DAY_MIN
    for tracks in range(point.tracks):
        tails.more_than[tracks, section] += runs.more_than[tracks, lane]
    for figure in range(_FIGURES):
        runs.totals[number, figure] = yard.sums[figure, lane]
    for kind in range(_PROFILES if point.profile else 0):
        for hour in range(24):
            mean = runs.hours[lane, kind, hour] / (60 * point.days)
            add_replication(runs.profiles[p, kind * 24 + hour], number, mean)
    if point.profile:
        _record_shares(point, runs, p, number)


@routine
def _estimate(point: Records, totals: Floats, figure: int) -> tuple[float, float]:
    """Return a figure's mean and standard error, from totals[replication, figure].

    A mean per train is a ratio of two sums over all replications, with its error by the delta
    method.
    """
    count = point.replications
    per_train = figure < INSPECTION_QUEUE
    fixed = point.days * DAY_MIN if figure < PEAK else 1.0
    total, denominator, squares = 0.0, 0.0, 0.0
    for i in range(count):
        total += totals[i, figure]
        denominator += totals[i, TRAINS] if per_train else fixed
    for i in range(count):
        deviation = totals[i, figure] - total / denominator * (
            totals[i, TRAINS] if per_train else fixed
        )
        squares += deviation * deviation
    return total / denominator, np.sqrt(squares * count / (count - 1)) / denominator


@routine
def _simulate(
    point: Records,
    calendar: Calendar,
    yard: Yard,
    runs: Runs,
    tails: Tails,
    history: History,
    p: int,
) -> None:
    """Run all the replications of point `p`, and write its results to `runs`."""
    for done in range(0, point.replications, LANES):
        for i in range(runs.hours.size // LANES if point.profile else 0):
            set_row(runs.hours, i, 0)
        _replicate(point, calendar, yard, runs, tails, history, done // LANES)
        for number in range(done, min(done + LANES, point.replications)):
            _record_replication(point, yard, runs, tails, p, number)
            record_history(history, number)
    for figure in range(_FIGURES):
        runs.means[p, figure], runs.errors[p, figure] = _estimate(point, runs.totals, figure)
    pooled = runs.pooled[p]
    sections = min(point.replications, SECTIONS)
    pooled.dwell_p95_min, pooled.dwell_p95_min_se = take_dwell_p95(tails, sections)
    pooled.tracks_p95, pooled.tracks_p95_se = take_tracks_p95(tails, point.tracks, sections)
    for i in range(point.replications):
        runs.totals[i, DWELL] += runs.totals[i, HOLD]
    pooled.dwell_with_hold_min_se = _estimate(point, runs.totals, DWELL)[1]


@kernel
def yard(
    points: Records,
    calendar: Calendar,
    yard: Yard,
    runs: Runs,
    tails: Tails,
    history: History,
    chosen: Integers,
) -> None:
    """Simulate the chosen points. All must have the same seed, because they share cached draws.

    The results are runs.means[point, figure], runs.errors[point, figure], runs.pooled[point] and
    runs.profiles[point, profile·24 + hour, mean | sum of squared deviations]. A point with
    `profile` also fills runs.shares[runs.share_starts[point] + tracks in use] in that way.

    A history that is kept must be new, and serves only one point.
    """
    for p in chosen:
        _simulate(points[p], calendar, yard, runs, tails, history, p)
