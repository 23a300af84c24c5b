"""Starts a replication of whole yards, and handles the boundaries between its phases.

A replication has three phases: the warm-up, the counted days, and the run-out, which lasts until
the counted wagons have left.
"""

import numpy as np

from ...core.arrays import Records
from ...core.compiling import helper, routine
from ...core.draws import uniform
from ...receiving.service import LONG_AGO
from ...receiving.streams import STOCK_STREAM, stream_of_yard
from ..pools import new_cut
from ..primitives import initial_stock, pick_leg
from ..records import QUEUES, U32
from ..statistics import mark, reset
from ..world import World
from .classification import land
from .clock import schedule_timetable
from .sources import start_source

# In the run-out a pool may grow by this factor, and by so many records more. A yard that needs
# more will never catch up, and so its replication is stopped.
_RUNOUT_GROWTH = 2
_RUNOUT_CUTS = 20_000
_RUNOUT_TRAINS = 2000
# The stock's stream gives each track's number of wagons first, and their legs from here on.
_FIRST_LEG_POSITION = 2**20


@routine
def start_replication(world: World, replication: int) -> None:
    """Empty the pools and the queues, schedule each yard's first events, and stock its tracks."""
    run = world.run
    reset(world, replication)
    run.full = run.free_cut = run.free_train = 0
    # Each pool starts with its sentinels.
    run.fresh_cut = len(world.tracks)
    run.fresh_train = 1 + QUEUES * len(world.yards)
    run.cut_limit, run.train_limit = run.most_cuts, run.most_trains
    for number in range(1, run.fresh_train):
        sentinel = world.trains[number]
        sentinel.at = np.inf
        sentinel.next = sentinel.previous = number
    for i in range(len(world.links)):
        world.links[i].free_at = LONG_AGO
    for i in range(len(world.servers)):
        world.servers[i] = LONG_AGO
    for i in range(len(world.yards)):
        yard = world.yards[i]
        if yard.source_gap_min:
            start_source(world, yard)
        if yard.departure_count:
            schedule_timetable(world, yard)
        _stock_tracks(world, yard)


@helper
def _stock_tracks(world: World, yard: Records) -> None:
    """Give each track a stock drawn from its steady state, which saves most of the warm-up."""
    run = world.run
    stream = stream_of_yard(np.int64(yard.number), STOCK_STREAM)
    position = _FIRST_LEG_POSITION
    for track in range(yard.first_track, yard.stop_track):
        stock = world.stocks[track]
        wagons = initial_stock(world, yard, track)
        while wagons and not run.full:
            word = U32(2.0**32 * uniform(run.seed, stream, run.replication, position))
            leg = pick_leg(world, stock.first_pick, stock.stop_pick, word)
            size = min(wagons, stock.cut_wagons)
            number = new_cut(world, LONG_AGO, size, 0, leg + 1)
            if len(world.inbound_trains):
                world.inbound_trains[number] = 0
            mark(world, yard.landed, size, 0, run.start_min)
            since = run.start_min - stock.wagon_min * wagons
            land(world, yard, world.legs[leg].track, number, since)
            wagons -= size
            yard.bowl += size
            position += 1


@routine
def note_boundary(world: World, time: float) -> None:
    """If the counted days end at this time, mark the replication as complete.

    Every yard must have reached the time. The limits of the pools are then lowered for the run-out.
    """
    run = world.run
    if time == run.end_min and not run.full:
        run.cut_limit = min(run.cut_limit, _RUNOUT_GROWTH * run.fresh_cut + _RUNOUT_CUTS)
        run.train_limit = min(run.train_limit, _RUNOUT_GROWTH * run.fresh_train + _RUNOUT_TRAINS)
        world.outcomes[run.replication].complete = 1


@helper
def next_boundary(world: World, time: float) -> float:
    """Return the end of the phase that a time falls in."""
    run = world.run
    return 0.0 if time < 0 else run.end_min if time < run.end_min else run.stop_min
