"""The primitives of random sampling in a whole yard: service times, cuts and initial stocks.

Times and cuts are generated in blocks, and buffered in the yard's `DRAWS` record.
"""

from typing import Any

import numpy as np

from ..core.arrays import Records
from ..core.compiling import helper, routine
from ..core.draws import fill_cuts, fill_lane_times, uniform
from ..receiving.records import BLOCK_TRAINS
from ..receiving.streams import CUT_STREAM, STOCK_STREAM, stream_of_yard
from .records import U32, U64
from .world import World


@routine
def _refill_times(world: World, yard: int, stream: int) -> None:
    run = world.run
    draws = world.draws[yard]
    law = world.laws[yard, stream]
    own_stream = stream_of_yard(yard, stream)
    fill_lane_times(
        run.seed, own_stream, run.replication, draws.used[stream], law, draws.times[stream]
    )


@helper
def next_time(world: World, yard: Records, stream: int) -> float:
    """Return the stream's next time, which is gamma distributed with mean 1."""
    draws = world.draws[yard.number]
    offset = draws.used[stream] & (BLOCK_TRAINS - 1)
    if not offset:
        _refill_times(world, np.int64(yard.number), np.int64(stream))
    draws.used[stream] += 1
    return np.float64(draws.times[stream, offset])


@helper
def pick_leg(world: World, first: int, stop: int, word: int) -> int:
    """Pick a leg from the alias table `world.picks[first:stop]`, with a random 32-bit word.

    The word is multiplied by the table's size. The high half of the product chooses a cell, and
    the low half chooses one of the cell's two legs.
    """
    scaled = U64(word) * U64(stop - first)
    pick = world.picks[U64(first) + (scaled >> U64(32))]
    leg, other_leg = pick.leg, pick.other_leg  # both are read, so that no branch is needed
    return leg if U32(scaled) < pick.below else other_leg


@routine
def _refill_cuts(world: World, yard: Records, first: int) -> None:
    run = world.run
    draws = world.draws[yard.number]
    draws.cuts_from = first
    stream = stream_of_yard(np.int64(yard.number), CUT_STREAM)
    fill_cuts(run.seed, stream, run.replication, first, run.per_wagon, run.joined, draws.cuts)
    first_pick, stop_pick = yard.first_pick, yard.stop_pick
    for i in range(BLOCK_TRAINS):
        draws.cuts.legs[i] = pick_leg(world, first_pick, stop_pick, draws.cuts.picks[i])


@helper
def cut_draws(world: World, yard: Records, position: int) -> tuple[Any, Any, Any]:
    """Return the gap, the wagons and the first leg of the cut at a position of the yard's stream.

    The gap is exponential with mean 1, and is drawn only in a network. The number of wagons is
    geometric.
    """
    draws = world.draws[yard.number]
    offset = position & (BLOCK_TRAINS - 1)
    if draws.cuts_from != position - offset:
        _refill_cuts(world, yard, position - offset)
    cuts = draws.cuts
    return np.float64(cuts.gaps[offset]), np.int64(cuts.sizes[offset]), cuts.legs[offset]


@helper
def initial_stock(world: World, yard: Records, track: int) -> int:
    """Draw the number of wagons that a track starts the replication with."""
    run = world.run
    stream = stream_of_yard(np.int64(yard.number), STOCK_STREAM)
    stock = world.stocks[track]
    if stock.known_wagons:
        return int(stock.known_wagons)
    if stock.period_wagons:
        # All the tracks stand as they would after the same number of repetitions of the plan.
        repetitions = np.int64(2.0**32 * uniform(run.seed, stream, run.replication, 0))
        return int(repetitions % stock.below * stock.period_wagons % stock.below)
    fraction = uniform(run.seed, stream, run.replication, np.int64(track) - yard.first_track)
    return int(stock.below * fraction)
