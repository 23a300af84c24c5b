"""Monte Carlo of a single whole yard, event by event. Its trains arrive from the line."""

from ...core.arrays import Records
from ...core.compiling import helper, kernel, routine
from ...core.status import NOISE_MIN
from ...receiving.records import Calendar
from ...receiving.two_lines import next_arrivals, open_lines
from ..pools import new_train
from ..statistics import end_replication, is_counted, note_line_hold
from ..tracing import DUE_IN, trace, trace_new_train
from ..world import World
from .line import arrive
from .replications import next_boundary, note_boundary, start_replication
from .rules import advance

# The most trains that are put on the approach at once. More would crowd the processor's cache.
_BATCH_TRAINS = 8


@helper
def _add_inbound_train(world: World, yard: Records, arrival: Records) -> None:
    """Put a new train on the approach. Its cuts are chosen only when its break-up starts."""
    number = new_train(world)
    train = world.trains[number]
    train.planned = arrival.train % len(world.plan) if len(world.plan) > 1 else 0
    train.due = arrival.due
    train.wagons = world.plan[train.planned].wagons
    train.counted = train.wagons * is_counted(world, arrival.arrived)
    yard.line_hold_min += train.counted * (arrival.arrived - arrival.due)
    if arrival.arrived > arrival.due:
        hold = train.wagons * (arrival.arrived - arrival.due)
        note_line_hold(world, world.run.replication, hold, arrival.arrived)
    trace_new_train(world, train)
    trace(world, yard, train, DUE_IN, arrival.due, train.planned)
    arrive(world, yard, number, arrival.arrived, 0)


@routine
def _replicate(world: World, point: Records, calendar: Calendar, replication: int) -> None:
    """Run one replication.

    Each round adds a batch of arrivals. It then advances the yard to the next arrival or to the
    end of the phase, whichever comes first.
    """
    start_replication(world, replication)
    open_lines(point, calendar, world.lines)
    run = world.run
    yard = world.yards[0]
    arrivals = world.arrivals
    taken = len(arrivals)  # the buffer starts with no arrivals left in it
    time = run.start_min
    while time < run.stop_min and not run.full:
        if time >= run.end_min and yard.left.counted == yard.arrived.counted:
            break
        time = next_boundary(world, time)
        for added in range(_BATCH_TRAINS + 1):
            if taken == len(arrivals):
                next_arrivals(point, calendar, replication, world.lines, arrivals)
                taken = 0
            arrival = arrivals[taken]
            if added == _BATCH_TRAINS or arrival.arrived >= time - NOISE_MIN or run.full:
                time = time if arrival.arrived >= time - NOISE_MIN else arrival.arrived
                break
            _add_inbound_train(world, yard, arrival)
            taken += 1
        advance(world, yard, time)
        note_boundary(world, time)
    end_replication(world, time)


@kernel
def station(world: World, point: Records, calendar: Calendar) -> None:
    """Run the replications by discrete-event simulation, and write their results into `world`.

    `point` is the receiving yard's POINT record, which describes the arrivals together with
    `calendar`. The kernel stops after the first replication that is not complete.
    """
    for replication in range(world.run.first_replication, world.run.stop_replication):
        _replicate(world, point, calendar, replication)
        if not world.outcomes[replication].complete:
            return
