"""Monte Carlo of one whole yard, which is fed by the line."""

from ...core.arrays import Records
from ...core.compiling import helper, kernel, routine
from ...core.status import NOISE_MIN
from ...receiving.records import Calendar
from ...receiving.two_lines import next_arrivals, open_lines
from ..primitives import is_counted, new_train
from ..records import World
from ..statistics import end_replication
from .replications import next_boundary, note_boundary, start_replication
from .rules import advance, arrive

_TOLD_AHEAD = 8  # trains that the yard is told of at once; more would crowd the processor's cache


@helper
def _tell_of(world: World, yard: Records, arrival: Records) -> None:
    number = new_train(world)
    train = world.trains[number]
    train.planned = arrival.train % len(world.plan) if len(world.plan) > 1 else 0
    train.wagons = world.plan[train.planned].wagons
    train.counted = train.wagons * is_counted(world, arrival.arrived)
    yard.line_hold_min += train.counted * (arrival.arrived - arrival.due)
    arrive(world, yard, number, arrival.arrived)


@routine
def _replicate(world: World, point: Records, calendar: Calendar, replication: int) -> None:
    start_replication(world, replication)
    open_lines(point, calendar, world.lines)
    run, yard, arrivals = world.run, world.yards[0], world.arrivals
    time, taken = run.start_min, len(arrivals)
    note_boundary(world, time)
    while time < run.stop_min and not run.full:
        if time >= run.end_min and yard.left.counted == yard.arrived.counted:
            break
        time = next_boundary(world, time)
        for told in range(_TOLD_AHEAD + 1):
            if taken == len(arrivals):
                next_arrivals(point, calendar, replication, world.lines, arrivals)
                taken = 0
            arrival = arrivals[taken]
            if told == _TOLD_AHEAD or arrival.arrived >= time - NOISE_MIN or run.full:
                time = time if arrival.arrived >= time - NOISE_MIN else arrival.arrived
                break
            _tell_of(world, yard, arrival)
            taken += 1
        advance(world, yard, time)
        note_boundary(world, time)
    end_replication(world, time)


@kernel
def station(world: World, point: Records, calendar: Calendar) -> None:
    for replication in range(len(world.outcomes)):
        _replicate(world, point, calendar, replication)
        if not world.outcomes[replication].complete:
            return
