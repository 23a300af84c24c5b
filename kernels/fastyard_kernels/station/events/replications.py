"""The start of one replication of whole yards, and the ends of its counted days."""

import numpy as np

from ...core.arrays import Records
from ...core.compiling import helper, routine
from ...core.draws import uniform
from ...receiving.service import LONG_AGO
from ...receiving.streams import STOCK_STREAM, stream_of_yard
from ..primitives import U32, cut_draws, mark, new_cut, pick_leg
from ..records import QUEUES, World
from ..statistics import first_stock, reset
from .classification import land, next_due

# A pool that grows this far in the run-out belongs to a yard that will never catch up.
_RUNOUT_GROWTH, _RUNOUT_CUTS, _RUNOUT_TRAINS = 2, 20_000, 2000


@routine
def start_replication(world: World, replication: int) -> None:
    run = world.run
    reset(world, replication)
    run.full = run.free_cut = run.free_train = 0
    run.fresh_cut, run.fresh_train = len(world.tracks), 1 + QUEUES * len(world.yards)
    run.cut_limit, run.train_limit = run.most_cuts, run.most_trains
    for number in range(1, run.fresh_train):
        ring = world.trains[number]
        ring.at, ring.next, ring.previous = np.inf, number, number
    for i in range(len(world.servers)):
        world.servers[i] = LONG_AGO
    for i in range(len(world.yards)):
        yard = world.yards[i]
        if yard.source_gap_min:
            yard.source_at = run.start_min + yard.source_gap_min * cut_draws(world, yard, 0)[0]
            yard.source_position = 1
        if len(world.departures):
            yard.timer_at = next_due(world, yard) - run.cutoff_min
        _stock_tracks(world, yard)


@helper
def _stock_tracks(world: World, yard: Records) -> None:
    """Start each track as it would stand in the long run, which saves most of the warm-up."""
    run, stream, position = world.run, stream_of_yard(np.int64(yard.number), STOCK_STREAM), 2**20
    for track in range(yard.first_track, yard.stop_track):
        stock = world.stocks[track]
        wagons = first_stock(world, yard, track)
        while wagons and not run.full:
            word = U32(2.0**32 * uniform(run.seed, stream, run.replication, position))
            leg, size = (
                pick_leg(world, stock.first_pick, stock.stop_pick, word),
                min(wagons, stock.cut_wagons),
            )
            number = new_cut(world, LONG_AGO, size, leg + 1)
            mark(world, yard.landed, size, 0, run.start_min)
            land(
                world, yard, world.legs[leg].track, number, run.start_min - stock.wagon_min * wagons
            )
            wagons, yard.bowl, position = wagons - size, yard.bowl + size, position + 1


@helper
def _backlog(world: World, yard: Records) -> int:
    """The wagons that wait for something whose capacity may fall short."""
    waiting = (
        yard.arrived.wagons - yard.humped.wagons + yard.exchanging.wagons - yard.exchanged.wagons
    )
    before = yard.landed if len(world.departures) else yard.released
    return int(waiting + before.wagons - yard.left.wagons)


@routine
def note_boundary(world: World, time: float) -> None:
    """To be called when every yard has reached this time, at least at both ends of the counted
    days.
    """
    run = world.run
    for i in range(len(world.yards)):
        yard = world.yards[i]
        if time == 0:
            yard.backlog_first = _backlog(world, yard)
        if time == run.end_min:
            yard.backlog_last = _backlog(world, yard)
    if time == run.end_min and not run.full:
        run.cut_limit = min(run.cut_limit, _RUNOUT_GROWTH * run.fresh_cut + _RUNOUT_CUTS)
        run.train_limit = min(run.train_limit, _RUNOUT_GROWTH * run.fresh_train + _RUNOUT_TRAINS)
        world.outcomes[run.replication].complete = 1


@helper
def next_boundary(world: World, time: float) -> float:
    run = world.run
    return 0.0 if time < 0 else run.end_min if time < run.end_min else run.stop_min
