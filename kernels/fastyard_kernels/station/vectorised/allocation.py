"""Allocates the wagons of each break-up to outbound trains, in a yard that sends only full trains.

The result is a list of pieces and a list of trains, which `buffers.py` describes. Each track's
pieces are stored together, the oldest first, and end with a sentinel whose step is NEVER.
A track, its leg and its service all have the same index here, and the track's `quiet_below` is the
length of its trains.
"""

import numpy as np

from ...core.arrays import Records
from ...core.compiling import helper, routine
from ..inbound_cuts import draw_train
from ..primitives import initial_stock
from ..records import ENTRY_WAGONS, U32, U64
from ..statistics import reset
from ..world import World
from .buffers import NEVER, SortingCache


@routine
def _draw_trains(world: World, sorts: SortingCache, slot: int) -> None:
    """Draw the inbound trains into `sorts.entries`, one after another.

    Each track's `cuts` field is used to count its entries, and `counted` to count their wagons.
    """
    entries = sorts.entries
    start = U64(0)
    for step in range(sorts.cuts.shape[1]):
        draw_train(world, world.yards[0], world.plan[0].wagons, entries, start)
        sorts.cuts[slot, step] = entries[start + U64(1)]
        first = start + U64(2)
        start = first + U64(entries[start])
        for i in range(first, start):
            track = world.tracks[entries[i] // U32(ENTRY_WAGONS)]
            track.cuts += 1
            track.counted += entries[i] % U32(ENTRY_WAGONS)


@helper
def _add_piece(pieces: Records, track: Records, step: int, wagons: int) -> None:
    """A track's `tail` is used for where its next piece goes."""
    piece = pieces[track.tail]
    track.tail += 1
    track.stock += wagons
    piece.step, piece.wagons = step, wagons


@routine
def _list_pieces(world: World, sorts: SortingCache, slot: int) -> int:
    """Place each entry's pieces, list a train whenever a track is full, and return the trains."""
    entries, pieces, trains = sorts.entries, sorts.pieces[slot], sorts.trains[slot]
    turns = start = U64(0)
    for step in range(sorts.cuts.shape[1]):
        first = start + U64(2)
        start = first + U64(entries[start])
        for i in range(first, start):
            number = U32(entries[i] // U32(ENTRY_WAGONS))
            wagons = np.int64(entries[i] % U32(ENTRY_WAGONS))
            track = world.tracks[number]
            while track.stock + wagons >= track.quiet_below:
                lacking = track.quiet_below - track.stock
                _add_piece(pieces, track, step, lacking)
                wagons -= lacking
                train = trains[turns]
                train.first_piece, train.stock = (
                    sorts.first_pieces[number],
                    sorts.stocks_left[number],
                )
                train.track, train.wagons = number, track.stock
                train.first_step, train.last_step = pieces[train.first_piece].step, step
                sorts.next_pieces[turns] = sorts.first_pieces[number] = track.tail
                sorts.stocks_left[number] = track.stock = 0
                turns += U64(1)
            if wagons:
                _add_piece(pieces, track, step, wagons)
    trains[turns].last_step = NEVER
    return int(turns)


@routine
def sort_trains(world: World, sorts: SortingCache, slot: int, replication: int) -> None:
    """Fill one slot of the cache with a replication's initial stocks, pieces and outbound trains.

    The pieces are grouped by track with a counting sort.
    """
    reset(world, replication)
    yard = world.yards[0]
    _draw_trains(world, sorts, slot)

    # A track needs a piece for each entry, at most one more for each train, and a sentinel.
    start = 0
    for number in range(1, len(world.tracks)):
        track = world.tracks[number]
        sorts.first_pieces[number] = track.tail = start
        track.stock = initial_stock(world, yard, number)
        sorts.stocks_left[number] = sorts.stocks[slot, number] = track.stock
        start += track.cuts + (track.stock + track.counted) // track.quiet_below + 1
    turns = _list_pieces(world, sorts, slot)
    for number in range(1, len(world.tracks)):
        _add_piece(sorts.pieces[slot], world.tracks[number], NEVER, 0)
    _find_spill_steps(world, sorts, slot, turns)


@routine
def _find_spill_steps(world: World, sorts: SortingCache, slot: int, turns: int) -> None:
    """Find the step at which each train's track would overflow.

    The search goes on from where it stopped for the track's previous train. `tail` is used for its
    next piece, `stock` for the wagons standing before that piece, and `cuts` for the last step.
    """
    pieces, trains = sorts.pieces[slot], sorts.trains[slot]
    track_wagons = world.yards[0].track_wagons
    for turn in range(turns - 1, -1, -1):
        track = world.tracks[trains[turn].track]
        track.tail, track.stock, track.cuts = trains[turn].first_piece, trains[turn].stock, 0
    for turn in range(turns):
        train = trains[turn]
        track = world.tracks[train.track]
        piece, standing, step = U64(track.tail), track.stock, track.cuts
        if train.wagons <= track_wagons and piece < sorts.next_pieces[turn]:
            piece, standing = U64(sorts.next_pieces[turn]), np.int64(train.wagons)
        while standing <= track_wagons and step != NEVER:
            standing += pieces[piece].wagons
            step = pieces[piece].step
            piece += U64(1)
        train.spill_step = track.cuts = step
        track.tail, track.stock = piece, standing - train.wagons
