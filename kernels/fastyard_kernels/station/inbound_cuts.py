"""The cuts of a single yard's inbound trains, which come from a real plan or are drawn.

In `world.entries` a train is stored as the number of its entries, the number of its cuts, and then
one entry for each destination that it has wagons for. An entry is leg × ENTRY_WAGONS + wagons.
In a real plan, a destination has an entry for each time that its wagons are booked for.
A recorded train has an entry for each cut, in the order of the records.

The n-th break-up takes the n-th drawn train, whatever the times are. Drawing a train takes longer
than sorting it, so drawn trains are cached for the next point. A train that is not cached is drawn
into the scratch space at index 0.
"""

from typing import Any

from ..core.arrays import Records
from ..core.compiling import helper, routine
from .primitives import cut_draws
from .records import ENTRY_WAGONS, U64
from .world import World


@routine
def draw_train(world: World, yard: Records, wagons: int, entries: Any, start: Any) -> None:
    """Draw cuts until the train has its wagons, and store it at `entries[start]`."""
    by_leg = world.wagons_by_leg
    position = yard.source_position
    while wagons > 0:
        _, size, leg = cut_draws(world, yard, position)
        by_leg[leg] += min(size, wagons)
        wagons -= size
        position += 1
    first = at = start + U64(2)
    for leg in range(U64(len(by_leg))):
        # To avoid a branch every leg is written, and one without wagons is then overwritten.
        own = U64(by_leg[leg])
        by_leg[leg] = 0
        entries[at] = leg * U64(ENTRY_WAGONS) + own
        at += U64(own > 0)
    entries[start], entries[start + U64(1)] = at - first, position - yard.source_position
    yard.source_position = position


@helper
def _next_train_start(world: World, yard: Records, plan: Records) -> int:
    """Return where the next train to be broken up is stored. Draw it if it is not cached."""
    if plan.start:
        return plan.start
    cache = world.kept[world.run.replication]
    start = cache.start + yard.kept_at
    if yard.breakups == cache.trains:  # the stream goes on from the last cached train
        yard.source_position = cache.source_position
    if yard.breakups >= cache.trains:
        is_cached = yard.breakups == cache.trains and start + 3 + plan.wagons <= cache.stop
        draw_train(world, yard, plan.wagons, world.entries, U64(start * is_cached))
        if not is_cached:
            return 0
        cache.trains += 1
        cache.source_position = yard.source_position
    yard.kept_at += 2 + world.entries[start]
    return start


@helper
def choose_cuts(world: World, yard: Records, train: Records) -> None:
    """Give an inbound train its entries. They stay in place until its break-up ends."""
    start = _next_train_start(world, yard, world.plan[train.planned])
    train.cuts, train.breakup_cuts = world.entries[start], world.entries[start + 1]
    train.first_entry = start + 2
