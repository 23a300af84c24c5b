"""Monte Carlo of whole yards that send their trains to each other.

No train reaches its next stop in less than the network's shortest running time. Within a window of
that length the yards can't affect each other, so they advance one by one and need no common event
queue. This is conservative synchronisation with lookahead (Chandy and Misra, 1979).
"""

from ..core.compiling import helper, kernel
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
def network(world: World, replication: int, pause_min: float, resume: bool) -> None:
    """Run a replication from its start to `pause_min`, or with `resume` from there to its end.

    Between the two calls, the caller may save or restore the state, and may close a hump.
    """
    run = world.run
    if not resume:
        start_replication(world, replication)
        run.time = run.start_min
    until = run.stop_min if resume else pause_min
    while run.time < until and not run.full:
        if run.time >= run.end_min and not _counted_under_way(world):
            break
        run.time = min(run.time + run.window_min, min(next_boundary(world, run.time), until))
        for i in range(len(world.yards)):
            advance(world, world.yards[i], run.time)
        note_boundary(world, run.time)
    if resume:
        end_replication(world, run.time)
