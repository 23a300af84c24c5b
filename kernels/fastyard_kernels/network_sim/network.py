"""Monte Carlo of whole yards that send their trains to each other.

No train reaches its next stop in less than the network's shortest running time. Within a window of
that length the yards can't affect each other, so they advance one by one and need no common event
queue. This is conservative synchronisation with lookahead (Chandy and Misra, 1979).
Bars change only at whole hours, so with them a window also ends at each whole hour.
"""

import numpy as np

from ..core.compiling import helper, kernel
from ..station.events.line import review_bars
from ..station.events.replications import next_boundary, note_boundary, start_replication
from ..station.events.rules import advance
from ..station.statistics import end_replication
from ..station.world import World


@helper
def _counted_under_way(world: World) -> int:
    """Return the number of counted wagons that have started their trips and not ended them."""
    wagons = 0
    for i in range(len(world.yards)):
        wagons += world.yards[i].born.counted - world.yards[i].ended.counted
    return wagons


@kernel
def network(
    world: World, replication: int, starts: bool, pause_min: float, look_min: float
) -> None:
    """Run a replication from its start, or from where it stands, to its end or to a pause.

    It pauses exactly at `pause_min`, or at the end of the first window that reaches `look_min`,
    which doesn't change the order of any sum. If both are ∞ it runs to its end. During a pause the
    caller may save or restore the state, and may close a hump. A link's closure must be set before
    any entry is booked that falls in it.
    """
    run = world.run
    if starts:
        start_replication(world, replication)
        run.time = run.start_min
    until = min(pause_min, run.stop_min)
    while run.time < min(until, look_min) and not run.full:
        if run.time >= run.end_min and not _counted_under_way(world):
            break
        next_hour = 60 * (run.time // 60 + 1) if run.has_bars else until
        stop = min(next_boundary(world, run.time), min(until, next_hour))
        run.time = min(run.time + run.window_min, stop)
        for i in range(len(world.yards)):
            advance(world, world.yards[i], run.time)
        if run.has_bars and run.time == next_hour:
            review_bars(world, run.time)
        note_boundary(world, run.time)
    if min(pause_min, look_min) == np.inf:
        end_replication(world, run.time)
