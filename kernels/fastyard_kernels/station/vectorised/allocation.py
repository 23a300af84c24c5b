"""Allocates the wagons of each break-up to outbound trains, in a yard that sends only full trains.

The result is a list of pieces and a list of trains, which `buffers.py` describes. Each track's
pieces are stored together, the oldest first, and end with a sentinel whose step is NEVER.
A track, its leg and its service all have the same index here.
"""

import numpy as np

from ...core.compiling import routine
from ..inbound_cuts import draw_train
from ..primitives import initial_stock
from ..records import ENTRY_WAGONS, U32, U64
from ..statistics import reset
from ..world import World
from .buffers import NEVER, SortingCache


@routine
def _list_pieces(world: World, sorts: SortingCache, slot: int) -> int:
    """Draw the inbound trains, list their pieces in `sorts.landed`, and return how many there are.

    Each track's `cuts` field is used to count its pieces.
    """
    yard = world.yards[0]
    entries, landed = world.entries, sorts.landed
    count = U64(0)
    turns = 0
    for step in range(sorts.cuts.shape[1]):
        draw_train(world, yard, world.plan[0].wagons, np.int64(0))
        sorts.cuts[slot, step] = entries[1]
        for i in range(U64(2), U64(2 + entries[0])):
            number = U32(entries[i] // U32(ENTRY_WAGONS))
            wagons = np.int64(entries[i] % U32(ENTRY_WAGONS))
            track = world.tracks[number]
            full_wagons = world.services[number].most_wagons
            while wagons:
                taken = min(wagons, full_wagons - track.stock)
                stock = track.stock + taken
                track.stock = stock * (stock < full_wagons)
                track.cuts += 1
                landed[count].track, landed[count].step, landed[count].wagons = number, step, taken
                count += U64(1)
                wagons -= taken
                turns += stock == full_wagons
    sorts.trains[slot, turns].last_step = NEVER
    return count


@routine
def sort_trains(world: World, sorts: SortingCache, slot: int, replication: int) -> None:
    """Fill one slot of the cache with a replication's initial stocks, pieces and outbound trains.

    The pieces are grouped by track with a counting sort.
    """
    reset(world, replication)
    yard = world.yards[0]
    pieces = sorts.pieces[slot]
    trains = sorts.trains[slot]
    for number in range(1, len(world.tracks)):
        world.tracks[number].stock = sorts.stocks[slot, number] = initial_stock(world, yard, number)
    count = _list_pieces(world, sorts, slot)

    # Reserve a range of pieces for each track. Its `tail` is where its next piece goes.
    first_pieces = sorts.first_pieces
    stocks_left = sorts.stocks_left
    start = 0
    for number in range(1, len(world.tracks)):
        track = world.tracks[number]
        first_pieces[number] = track.tail = start
        stocks_left[number] = track.stock = sorts.stocks[slot, number]
        start += track.cuts + 1
        pieces[start - 1].step, pieces[start - 1].wagons = NEVER, 0

    # Place the pieces, and record a train whenever a track has enough wagons for one.
    turns = 0
    for i in range(count):
        landed = sorts.landed[i]
        number, step, wagons = landed.track, landed.step, landed.wagons
        track = world.tracks[number]
        piece, stock = pieces[track.tail], track.stock + wagons
        track.tail += 1
        track.stock = stock
        piece.step, piece.wagons = step, wagons
        if stock == world.services[number].most_wagons:
            train = trains[turns]
            sorts.next_pieces[turns] = track.tail
            turns += 1
            train.first_piece = first_pieces[number]
            train.stock = stocks_left[number]
            train.track = number
            train.wagons = track.stock
            train.first_step, train.last_step = pieces[train.first_piece].step, step
            first_pieces[number] = track.tail
            stocks_left[number] = track.stock = 0

    # Find the step at which each train's track would overflow.
    for turn in range(turns):
        train = trains[turn]
        standing, at = np.int64(train.wagons), U64(sorts.next_pieces[turn])
        if standing > yard.track_wagons:  # its own wagons are already too many
            standing, at = np.int64(train.stock), U64(train.first_piece)
        step = 0
        while standing <= yard.track_wagons and step != NEVER:
            standing += pieces[at].wagons
            step = pieces[at].step
            at += U64(1)
        train.spill_step = step
