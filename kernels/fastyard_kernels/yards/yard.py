"""Monte Carlo of a receiving yard: draws, arrivals, service and tallies, block by block.

Source: [R] in docs/departures.md, an article on a yard's receiving park.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import LANES, Counts, Floats, Integers, Records, Singles
from ..core.compiling import helper, kernel, routine
from ..core.draws import LAW_SIZE, fill_normals, fit_gamma_law, to_gamma
from ..core.tally import add_replication
from .arrivals import (
    hourly_stretch,
)
from .closures import DAY_MIN, YardClosures, line_capacity_per_day, yard_closures
from .feeding import feed_block, new_feed
from .layout import BLOCK_TRAINS, GAP_STREAM, HUMP_STREAM, INSPECTION_STREAM, Calendar
from .lines import Traffic
from .service import (
    BLOCK,
    capacity_normals,
    capacity_per_day,
    empty_yard,
    has_counted_trains,
    serve_block,
)
from .tails import DWELL_BINS, SECTIONS, WIDE_BINS, bin_dwells, dwell_p95, tracks_p95
from .tally import (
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

POOLED = (
    *("dwell_p95_min", "dwell_p95_min_se", "tracks_p95", "tracks_p95_se"),
    *("dwell_with_hold_min_se", "capacity_trains_per_day", "line_capacity"),
)
_KEPT_BLOCKS = 4096  # 25 MB of normals, drawn once for all the points of a call
_FIGURES, _PROFILES = len(FIGURES), len(PROFILES)


class Results(NamedTuple):
    figures: Floats  # [point, figure, mean | standard error]
    pooled: Floats  # [point, figure]; all stay as given where the line or the hump never opens
    profiles: Floats  # [point, profile, hour, tally], for the points that ask for them


class Draws(NamedTuple):
    seed: int
    normals: Singles  # [slot, stream, train and lane]
    held: Integers  # [slot, group | block]: whose normals a slot has
    groups: int


class Point(NamedTuple):
    """One point as prepared, with the tallies that all its replications share."""

    given: Records
    closed: YardClosures
    stretch: Floats
    laws: Singles
    dwell_bins: Floats
    section_bins: Counts  # [group of lanes, wide bin and lane]


@helper
def _draw_times(draws: Draws, laws: Singles, group: int, block: int, times: Singles) -> None:
    slot = min(block * draws.groups + group, len(draws.held) - 1)
    if draws.held[slot, 0] != group or draws.held[slot, 1] != block:
        draws.held[slot, 0], draws.held[slot, 1] = group, block
        for stream in range(3):
            fill_normals(
                draws.seed, stream, group, block * BLOCK_TRAINS, draws.normals[slot, stream]
            )
    for stream in range(3):
        to_gamma(draws.normals[slot, stream], laws[stream], times[stream])


@routine
def _replicate(
    point: Point, calendar: Calendar, draws: Draws, group: int, sums: Floats, profiles: Floats
) -> Floats:
    """Run LANES replications into `sums` and `profiles`, and give their time by tracks in use."""
    given, end_min = point.given, point.given.days * DAY_MIN
    yard = empty_yard(given)
    entries, at_least = np.zeros(yard.departures.shape), np.zeros((given.tracks, LANES))
    times, dwells = np.empty((3, BLOCK), np.float32), np.empty(BLOCK)
    traffic = Traffic(
        given, calendar, point.closed, point.stretch, point.laws[GAP_STREAM], draws.seed
    )
    feed = new_feed(traffic)
    block, by_lane = 0, point.section_bins[group % len(point.section_bins)]
    while has_counted_trains(yard, end_min):
        first = block * BLOCK_TRAINS
        _draw_times(draws, point.laws, group, block, times)
        feed_block(traffic, feed, group, first, times[GAP_STREAM], yard.admitted)
        serve_block(given, yard, point.closed, first, times[INSPECTION_STREAM], times[HUMP_STREAM])
        tally_block(yard.admitted, yard.humped, end_min, sums, dwells)
        tally_tracks(yard, first, end_min, entries, at_least)
        bin_dwells(dwells, given.replications - group * LANES, point.dwell_bins, by_lane)
        if given.profile:
            tally_profiles(yard, first, end_min, entries, profiles)
        block += 1
    return at_least


@routine
def _estimate(totals: Floats, end_min: float, figures: Floats) -> None:
    """Means over all replications together. A figure for each train is a ratio of two sums."""
    count = len(totals)
    for figure in range(_FIGURES):
        per_train, fixed = figure < INSPECTION_QUEUE, end_min if figure < PEAK else 1.0
        total, base, squares = 0.0, 0.0, 0.0
        for sums in totals:
            total, base = total + sums[figure], base + (sums[TRAINS] if per_train else fixed)
        for sums in totals:
            squares += (sums[figure] - total / base * (sums[TRAINS] if per_train else fixed)) ** 2
        figures[figure, 0] = total / base
        figures[figure, 1] = np.sqrt(squares * count / (count - 1)) / base


@routine
def _simulate(point: Point, calendar: Calendar, draws: Draws, p: int, out: Results) -> None:
    given = point.given
    totals, sections = np.empty((given.replications, _FIGURES)), min(given.replications, SECTIONS)
    more_than, minutes = np.zeros((given.tracks, sections)), np.zeros(sections)
    for done in range(0, given.replications, LANES):
        sums, profiles = np.zeros((_FIGURES, LANES)), np.zeros((LANES, _PROFILES, 24))
        at_least = _replicate(point, calendar, draws, done // LANES, sums, profiles)
        for lane in range(min(LANES, given.replications - done)):
            minutes[(done + lane) % SECTIONS] += given.days * DAY_MIN
            for tracks in range(given.tracks):
                more_than[tracks, (done + lane) % SECTIONS] += at_least[tracks, lane]
                sums[TRACKS, lane] += at_least[tracks, lane]
                sums[PEAK, lane] += at_least[tracks, lane] > 0
            for figure in range(_FIGURES):
                totals[done + lane, figure] = sums[figure, lane]
            for kind in range(_PROFILES if given.profile else 0):
                for hour in range(24):
                    mean = profiles[lane, kind, hour] / (60 * given.days)
                    add_replication(out.profiles[p, kind, hour], done + lane, mean)
    _estimate(totals, given.days * DAY_MIN, out.figures[p])
    out.pooled[p, 0], out.pooled[p, 1] = dwell_p95(point.dwell_bins, point.section_bins, sections)
    out.pooled[p, 2], out.pooled[p, 3] = tracks_p95(more_than, minutes)
    for sums in totals:
        sums[DWELL] += sums[HOLD]
    with_hold = np.empty((_FIGURES, 2))
    _estimate(totals, given.days * DAY_MIN, with_hold)
    out.pooled[p, 4] = with_hold[DWELL, 1]


@kernel
def yard(seed: int, points: Records, weights: Floats, calendar: Calendar, out: Results) -> None:
    groups = 1
    for given in points:
        groups = max(groups, (given.replications + LANES - 1) // LANES)
    slots = _KEPT_BLOCKS if len(points) > 1 else 1
    draws = Draws(seed, np.empty((slots, 3, BLOCK), np.float32), np.full((slots, 2), -1), groups)
    saturating = capacity_normals()
    laws, dwell_bins = np.empty((3, LAW_SIZE), np.float32), np.empty((DWELL_BINS, 2))
    section_bins = np.empty((SECTIONS // LANES, WIDE_BINS * LANES), np.uint32)
    for p in range(len(points)):
        given = points[p]
        closed, opens = yard_closures(given, calendar)
        if not opens:
            continue
        fit_gamma_law(given.arrival_cv, laws[GAP_STREAM])
        fit_gamma_law(given.inspection_cv, laws[INSPECTION_STREAM])
        fit_gamma_law(given.hump_cv, laws[HUMP_STREAM])
        dwell_bins.fill(0)
        section_bins.fill(0)
        point = Point(given, closed, hourly_stretch(weights[p]), laws, dwell_bins, section_bins)
        _simulate(point, calendar, draws, p, out)
        out.pooled[p, 5] = capacity_per_day(given, closed, saturating)
        out.pooled[p, 6] = line_capacity_per_day(given, closed)
