"""Allocates cuts and trains from their pools, each of which has a free list.

An allocation never fails. When a pool passes its limit, `run.full` is set and the replication ends
after the present event. The pools have enough spare records to finish that event.
"""

from typing import Any

from ..core.compiling import helper
from .records import U32, U64
from .world import World


@helper
def new_cut(world: World, born: float, wagons: int, counted: int, leg: int) -> Any:
    """Allocate a cut whose wagons entered the model at the time `born`, and return its index."""
    run = world.run
    number = U64(run.free_cut)
    if number:
        run.free_cut = world.cuts[number].next
    else:
        number = U64(run.fresh_cut)
        run.full |= run.fresh_cut > run.cut_limit
        run.fresh_cut += 1
    cut = world.cuts[number]
    cut.born = born
    cut.wagons = wagons
    cut.leg = leg
    cut.counted = counted
    return U32(number)


@helper
def free_cuts(world: World, head: int, tail: int) -> None:
    """Put a whole linked list of cuts on the free list."""
    world.cuts[tail].next = world.run.free_cut
    world.run.free_cut = head


@helper
def split_cut(world: World, number: int, wagons: int) -> int:
    """Leave `wagons` in a cut, and return a new, unlinked cut that holds the rest."""
    cut = world.cuts[number]
    rest = new_cut(world, cut.born, cut.wagons - wagons, max(cut.counted - wagons, 0), cut.leg)
    if len(world.inbound_trains):
        world.inbound_trains[rest] = world.inbound_trains[number]
    if len(world.bookings):
        world.bookings[rest] = world.bookings[number]
    cut.wagons = wagons
    cut.counted = min(cut.counted, wagons)
    return rest


@helper
def new_train(world: World) -> Any:
    """Allocate a train or a group with every field 0, and return its index."""
    run = world.run
    number = U64(run.free_train)
    if number:
        run.free_train = world.trains[number].next
    else:
        number = U64(run.fresh_train)
        run.full |= run.fresh_train > run.train_limit
        run.fresh_train += 1
    world.trains[number] = world.blank_train[0]
    return U32(number)


@helper
def free_train(world: World, number: int) -> None:
    world.trains[number].next = world.run.free_train
    world.run.free_train = number
