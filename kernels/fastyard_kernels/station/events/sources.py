"""When the cuts that start their trips at a yard appear, and which flow each belongs to.

They form a Poisson stream. With swinging flows its rate changes at each midnight. A drawn gap is
then an amount of expected cuts, which is used up at each day's rate in turn.
"""

import math
from typing import Any

import numpy as np

from ...core.arrays import Records
from ...core.compiling import helper, routine
from ...core.draws import F32, gamma_time, normal_pair
from ...receiving.records import BLOCK_TRAINS, DAY_MIN
from ...receiving.streams import COMMON_SWING_STREAM, SWING_STREAM, stream_of_yard
from ..primitives import cut_draws
from ..world import World


@helper
def _draw_next_day(world: World, yard: Records) -> None:
    """Draw the next day's rate of each flow that starts at this yard."""
    run = world.run
    day = yard.rates_day
    common = normal_pair(run.seed, stream_of_yard(0, COMMON_SWING_STREAM), run.replication, day)[0]
    total = 0.0
    for flow in range(yard.first_swing, yard.stop_swing):
        swing = world.swings[flow]
        own, forecast = normal_pair(
            run.seed, stream_of_yard(np.int64(flow), SWING_STREAM), run.replication, day
        )
        shock = swing.from_common * common + swing.from_own * own
        if day:
            shock = swing.memory * swing.normal + math.sqrt(1 - swing.memory**2) * shock
        else:
            swing.mean_rate = swing.planned_rate * gamma_time(forecast, swing.forecast_law)
        swing.normal = shock
        total += swing.mean_rate * gamma_time(F32(shock), swing.law)
        swing.rate_so_far = total
    yard.rates_day += 1
    yard.rates_until = run.start_min + DAY_MIN * yard.rates_day


@routine
def _schedule_at_daily_rates(world: World, yard: Records, gap: float) -> None:
    time = yard.source_at
    while time <= world.run.stop_min:
        if yard.rates_day:
            rate = world.swings[yard.stop_swing - 1].rate_so_far
            if gap < (yard.rates_until - time) * rate:
                yard.source_at = time + gap / rate
                return
            gap -= (yard.rates_until - time) * rate
            time = yard.rates_until
        _draw_next_day(world, yard)
    yard.source_at = np.inf


@routine
def _leg_at_daily_rates(world: World, yard: Records, position: int) -> int:
    """Pick a flow in proportion to today's rates, by bisection, and return its first leg."""
    word = world.draws[yard.number].cuts.picks[position & BLOCK_TRAINS - 1]
    low, high = np.int64(yard.first_swing), np.int64(yard.stop_swing) - 1
    target = word * 2.0**-32 * world.swings[high].rate_so_far
    while low < high:
        middle = (low + high) // 2
        low, high = (
            (low, middle) if target < world.swings[middle].rate_so_far else (middle + 1, high)
        )
    return world.swings[low].leg


@helper
def take_next_cut(world: World, yard: Records) -> tuple[Any, Any]:
    """Return the wagons and the first leg of the cut that is due, and schedule the next cut."""
    gap, wagons, leg = cut_draws(world, yard, yard.source_position)
    if len(world.swings):
        leg = _leg_at_daily_rates(world, yard, yard.source_position)
        _schedule_at_daily_rates(world, yard, gap)
    else:
        yard.source_at += gap * yard.source_gap_min
    yard.source_position += 1
    return wagons, leg


@helper
def start_source(world: World, yard: Records) -> None:
    """Schedule the first cut. The first draw gives only its gap."""
    yard.source_at = world.run.start_min
    take_next_cut(world, yard)
