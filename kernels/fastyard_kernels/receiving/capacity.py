"""Measures a receiving yard's capacity: its throughput when a train is always waiting to enter."""

import numpy as np

from ..core.arrays import LANES, Floats, Records, Singles
from ..core.compiling import kernel, routine
from ..core.draws import fill_normals, to_gamma
from ..core.lanes import any_lane, floor, load, ring_row, set_row, splat, store, total_of, where
from .closures import ever_closes
from .records import BLOCK_TRAINS, DAY_MIN, Calendar, Yard
from .service import empty_yard, serve_block, working_teams
from .streams import HUMP_STREAM, INSPECTION_STREAM

DRAWN_TRAINS = 32 * BLOCK_TRAINS
_SEED = 2**53  # fixed, so that the capacity doesn't depend on the study's seed
_WARMUP_TRAINS = 128


@routine
def _balance_times(normals: Singles, law: Singles, times: Singles) -> None:
    """Fill `times` with gamma variates, rescaled so that each lane's mean is exactly 1.

    The rescaling removes most of the sampling error.
    """
    to_gamma(normals, law, times)
    total = splat(0)
    for i in range(0, times.size, LANES):
        total += load(times, i)
    factor = DRAWN_TRAINS / total
    for i in range(0, times.size, LANES):
        store(times, i, load(times, i) * factor)


@routine
def _capacity_per_day(
    point: Records, calendar: Calendar, yard: Yard, inspections: Singles, humpings: Singles
) -> float:
    """Simulate the saturated yard, and return its throughput in trains a day.

    Each lane is measured after a warm-up, over whole periods of the closures. The result is capped
    by the rates of the teams and of the hump.
    """
    empty_yard(point, yard)
    for i in range(BLOCK_TRAINS):
        set_row(yard.arrived, i, 0)
    teams = working_teams(point)
    warmup = _WARMUP_TRAINS + 4 * teams
    least_trains = max(DRAWN_TRAINS, 64 * teams)
    first_step = first_min = splat(0)  # where the measurement starts; 0 until it has started
    trains = minutes = splat(0)  # what it covers; 0 until it has ended
    period = splat(0)
    first = 0
    longest = point.teams_closed if ever_closes(point.teams_closed) else point.hump_closed
    while any_lane(trains == 0):
        at = first % DRAWN_TRAINS * LANES
        serve_block(point, calendar, yard, first, inspections[at:], humpings[at:])
        for step in range(first, first + BLOCK_TRAINS):
            departed = ring_row(yard.departures, step)
            before, period = period, floor(departed * (1 / longest.period_min))
            boundary = (period > before) | (not ever_closes(longest))
            ends = boundary & (first_step > 0) & (trains == 0) & (step - first_step >= least_trains)
            starts = boundary & (first_step == 0) & (step >= warmup)
            if any_lane(starts | ends):
                trains = where(ends, step - first_step, trains)
                minutes = where(ends, departed - first_min, minutes)
                first_step = where(starts, step, first_step)
                first_min = where(starts, departed, first_min)
        first += BLOCK_TRAINS
    ceiling = min(teams / point.inspection_min, 1 / point.hump_min)
    return float(DAY_MIN * min(total_of(trains) / total_of(minutes), ceiling))


@kernel
def capacities(
    points: Records, calendar: Calendar, yard: Yard, draws: Singles, out: Floats
) -> None:
    """Fill out[point] with each point's capacity in trains a day.

    `draws` is a buffer of shape [4, DRAWN_TRAINS·LANES]. It holds the normals for inspection and
    for humping, and then the gamma variates for each.
    """
    for stream in range(2):
        fill_normals(_SEED, stream, 0, 0, draws[stream])
    inspection_cv = hump_cv = np.nan
    for p in range(len(points)):
        point = points[p]
        if point.inspection_cv != inspection_cv:
            _balance_times(draws[0], point.laws[INSPECTION_STREAM], draws[2])
        if point.hump_cv != hump_cv:
            _balance_times(draws[1], point.laws[HUMP_STREAM], draws[3])
        inspection_cv, hump_cv = point.inspection_cv, point.hump_cv
        out[p] = _capacity_per_day(point, calendar, yard, draws[2], draws[3])
