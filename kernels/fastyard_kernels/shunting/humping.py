"""The times to hump a train and to make one up, in minutes.

Source: Austniyazova's formulas, with the half-runs of Shmulevich and Starikov (2015).
"""

from typing import NamedTuple

from ..core.arrays import LANES, Floats
from ..core.compiling import helper, kernel
from ..core.lanes import Lanes, maximum, read, splat, store
from .half_run import corrected_time_s

ALPHA, BETA, WAGON_M = 0.76, 0.13, 14


class Hump(NamedTuple):
    """The constants of one hump that `humping_min` needs."""

    approach_m: Lanes
    speed_kmh: Lanes
    fixed_min: Lanes  # the light engine's run, and pushing to the crest
    wagon_min: Lanes  # the time for one wagon to pass the crest


@helper
def hump_of(
    approach_m: Lanes, speed_kmh: Lanes, push_m: Lanes, push_kmh: Lanes, humping_kmh: Lanes
) -> Hump:
    fixed_min = corrected_time_s(approach_m, splat(ALPHA), speed_kmh) * (1 / 60)
    fixed_min += 0.06 * push_m / push_kmh
    return Hump(approach_m, speed_kmh, fixed_min, 0.06 * WAGON_M / humping_kmh)


@helper
def humping_min(hump: Hump, wagons: Lanes, cuts: Lanes) -> Lanes:
    """Return the time to fetch a train, pull it out, push it to the crest and hump it."""
    pull_s = corrected_time_s(
        hump.approach_m + WAGON_M * wagons, ALPHA + BETA * wagons, hump.speed_kmh
    )
    return (
        hump.fixed_min + pull_s * (1 / 60) + hump.wagon_min * wagons * (1 - 0.5 / maximum(cuts, 1))
    )


class Inputs(NamedTuple):
    wagons: Floats
    cuts: Floats
    speed_kmh: Floats
    push_m: Floats
    push_speed_kmh: Floats
    main_approach_m: Floats
    main_speed_kmh: Floats
    pull_m: Floats


class Outputs(NamedTuple):
    breakup_min: Floats
    makeup_min: Floats


@kernel
def yard_times(given: Inputs, out: Outputs) -> None:
    """Compute the times to break up a train and to make one up. Each lane is one point.

    Breaking up is humping the train and then pushing its wagons together. Making up is finishing
    the train, pulling it out, and the engine's return.
    """
    for i in range(0, out.breakup_min.size, LANES):
        wagons = read(given.wagons, i)
        speed_kmh = read(given.speed_kmh, i)
        pull_m = read(given.pull_m, i)
        push_m, push_kmh = read(given.push_m, i), read(given.push_speed_kmh, i)
        approach_m, humping_kmh = read(given.main_approach_m, i), read(given.main_speed_kmh, i)
        hump = hump_of(approach_m, speed_kmh, push_m, push_kmh, humping_kmh)
        store(out.breakup_min, i, humping_min(hump, wagons, read(given.cuts, i)) + 0.06 * wagons)
        moves_s = corrected_time_s(pull_m, ALPHA + BETA * wagons, speed_kmh)
        moves_s += corrected_time_s(pull_m, splat(ALPHA), speed_kmh)
        store(out.makeup_min, i, 1.6 + 0.18 * wagons + moves_s / 60)
