"""Monte Carlo of whole yards that send their trains to each other.

No train reaches its next stop in less than the shortest run. So for that long each yard can go its
own way, and the network needs no common list of events (Chandy and Misra's lookahead, 1979).
"""

from ..core.compiling import helper, kernel
from ..station.events.replications import next_boundary, note_boundary, start_replication
from ..station.events.rules import advance
from ..station.records import World
from ..station.statistics import end_replication


@helper
def _counted_under_way(world: World) -> int:
    wagons = 0
    for i in range(len(world.yards)):
        wagons += world.yards[i].born.counted - world.yards[i].ended.counted
    return wagons


@kernel
def network(world: World, replication: int, pause_min: float, resume: bool) -> None:
    """Run a replication up to a pause in its counted days, or from there to its end."""
    run = world.run
    if not resume:
        start_replication(world, replication)
        run.time = run.start_min
        note_boundary(world, run.time)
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
