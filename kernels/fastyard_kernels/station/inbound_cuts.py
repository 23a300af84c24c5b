"""The cuts of a single yard's inbound trains, which come from a real plan or are drawn.

In `world.entries` a train is stored as the number of its entries, the number of its cuts, and then
one entry for each destination that it has wagons for. An entry is leg × ENTRY_WAGONS + wagons.
In a real plan, a destination has an entry for each time that its wagons are booked for.
A recorded train has an entry for each cut, in the order of the records.

The n-th break-up takes the n-th drawn train, whatever the times are. Drawing a train takes longer
than sorting it, so drawn trains are cached for the next point. A train that is not cached is drawn
into the scratch space at index 0.
"""

import numpy as np

from ..core.arrays import Records
from ..core.compiling import helper, routine
from .pools import new_cut
from .primitives import cut_draws
from .records import ENTRY_WAGONS, U64
from .world import World


@routine
def draw_train(world: World, yard: Records, wagons: int, start: int) -> None:
    """Draw cuts until the train has its wagons, and store it at `world.entries[start]`."""
    entries = world.entries
    by_leg = world.wagons_by_leg
    cuts = 0
    while wagons:
        _, size, leg = cut_draws(world, yard, yard.source_position)
        by_leg[leg] += min(size, wagons)
        wagons = max(wagons - size, 0)
        cuts += 1
        yard.source_position += 1
    count = 0
    for leg in range(len(by_leg)):
        # To avoid a branch every leg is written, and one without wagons is then overwritten.
        entries[start + 2 + count] = leg * ENTRY_WAGONS + by_leg[leg]
        count += by_leg[leg] > 0
        by_leg[leg] = 0
    entries[start], entries[start + 1] = count, cuts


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
        draw_train(world, yard, plan.wagons, start * is_cached)
        if not is_cached:
            return 0
        cache.trains += 1
        cache.source_position = yard.source_position
    yard.kept_at += 2 + world.entries[start]
    return start


@routine
def load_cuts(world: World, yard: Records, train: Records) -> None:
    """Give an inbound train its list of cuts, with one cut for each of its destinations."""
    entries = world.entries
    start = _next_train_start(world, yard, world.plan[train.planned])
    train.cuts, train.breakup_cuts = entries[start], entries[start + 1]
    for i in range(start + 1 + train.cuts, start + 1, -1):  # backwards, since each goes in front
        leg, wagons = divmod(np.int64(entries[U64(i)]), ENTRY_WAGONS)
        number = new_cut(world, train.arrived, wagons, leg)
        if len(world.bookings):
            world.bookings[number] = train.due + world.entry_bookings[i]
        world.cuts[number].next = train.head
        train.head = number
