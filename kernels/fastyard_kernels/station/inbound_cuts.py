"""The cuts of the trains that come to a yard alone: from a real plan, or drawn.

The n-th break-up takes the n-th drawn train. Drawing one takes longer than sorting it, so they are
kept for the next point, each as its number of entries, its cuts, and an entry for each destination.
"""

import numpy as np

from ..core.arrays import Records
from ..core.compiling import helper, routine
from .primitives import U64, cut_draws, new_cut
from .records import ENTRY_WAGONS, World


@routine
def draw_train(world: World, yard: Records, wagons: int, start: int) -> None:
    entries, by_leg, cuts, count = world.entries, world.wagons_by_leg, 0, 0
    while wagons:
        _, size, leg = cut_draws(world, yard, yard.source_position)
        by_leg[leg] += min(size, wagons)
        wagons, cuts, yard.source_position = (
            max(wagons - size, 0),
            cuts + 1,
            yard.source_position + 1,
        )
    for leg in range(len(by_leg)):
        entries[start + 2 + count] = leg * ENTRY_WAGONS + by_leg[leg]
        count, by_leg[leg] = count + (by_leg[leg] > 0), 0
    entries[start], entries[start + 1] = count, cuts


@helper
def _entries_of(world: World, yard: Records, plan: Records) -> int:
    """Where the entries of the next train to be broken up are, drawing them if need be."""
    if plan.start:
        return plan.start
    kept = world.kept[world.run.replication]
    start = kept.start + yard.kept_at
    if yard.breakups == kept.trains:
        yard.source_position = kept.source_position
    if yard.breakups >= kept.trains:
        keeps = yard.breakups == kept.trains and start + 3 + plan.wagons <= kept.stop
        draw_train(world, yard, plan.wagons, start * keeps)
        if not keeps:
            return 0
        kept.trains, kept.source_position = kept.trains + 1, yard.source_position
    yard.kept_at += 2 + world.entries[start]
    return start


@routine
def load_cuts(world: World, yard: Records, train: Records) -> None:
    entries, start = world.entries, _entries_of(world, yard, world.plan[train.planned])
    train.cuts, train.breakup_cuts = entries[start], entries[start + 1]
    for i in range(start + 1 + train.cuts, start + 1, -1):
        leg, wagons = divmod(np.int64(entries[U64(i)]), ENTRY_WAGONS)
        number = new_cut(world, train.arrived, wagons, leg)
        world.cuts[number].next, train.head = train.head, number
