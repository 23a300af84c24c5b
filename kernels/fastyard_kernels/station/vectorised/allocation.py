"""Which break-up gives which wagons to which outbound train, where only full trains leave.

A piece is the wagons that one break-up gives one train. Each track's pieces lie together, the
oldest first, and end with one from a step that never comes.
"""

import numpy as np

from ...core.compiling import routine
from ..inbound_cuts import draw_train
from ..records import ENTRY_WAGONS, World
from ..statistics import first_stock, reset

# `first_piece` follows any wagons that the track started with. `spill_step` is when the track first
# holds over track_wagons if the train is still on it.
OUTBOUND = np.dtype(
    [("first_piece", "u4")]
    + [
        (name, "u2")
        for name in ("track", "wagons", "stock", "first_step", "last_step", "spill_step")
    ]
)
PIECE = np.dtype([("step", "u2"), ("wagons", "u2")])
NEVER = 2**16 - 1


@routine
def _list_pieces(world: World, sorts: World, slot: int) -> int:
    """List the pieces in the order of landing, and count each track's. Gives their number."""
    yard, entries, count, turns = world.yards[0], world.entries, 0, 0
    for step in range(sorts.cuts.shape[1]):
        draw_train(world, yard, world.plan[0].wagons, np.int64(0))
        sorts.cuts[slot, step] = entries[1]
        for i in range(2, 2 + entries[0]):
            number, wagons = divmod(np.int64(entries[i]), ENTRY_WAGONS)
            track, most = world.tracks[number], world.services[number].most_wagons
            while wagons:
                taken = min(wagons, most - track.stock)
                sorts.landed[count, 0], sorts.landed[count, 1], sorts.landed[count, 2] = (
                    number,
                    step,
                    taken,
                )
                count, wagons, track.cuts = count + 1, wagons - taken, track.cuts + 1
                track.stock = (track.stock + taken) % most
                turns += track.stock == 0
    sorts.trains[slot, turns].last_step = NEVER
    return count


@routine
def sort_trains(world: World, sorts: World, slot: int, replication: int) -> None:
    reset(world, replication)
    yard, pieces, trains = world.yards[0], sorts.pieces[slot], sorts.trains[slot]
    for number in range(1, len(world.tracks)):
        world.tracks[number].stock = sorts.stocks[slot, number] = first_stock(world, yard, number)
    count, start, turn = _list_pieces(world, sorts, slot), 0, 0
    # `opened` is where each track's present train starts, and `tail` where its next piece goes.
    opened, stocks = sorts.opened, sorts.first_stocks
    for number in range(1, len(world.tracks)):
        track = world.tracks[number]
        opened[number] = track.tail = start
        stocks[number] = track.stock = sorts.stocks[slot, number]
        start += track.cuts + 1
        pieces[start - 1].step, pieces[start - 1].wagons = NEVER, 0
    for i in range(count):
        number, step, wagons = sorts.landed[i, 0], sorts.landed[i, 1], sorts.landed[i, 2]
        track = world.tracks[number]
        pieces[track.tail].step, pieces[track.tail].wagons = step, wagons
        track.tail, track.stock = track.tail + 1, track.stock + wagons
        if track.stock == world.services[number].most_wagons:
            train, turn = trains[turn], turn + 1
            train.first_piece, train.stock, train.track = opened[number], stocks[number], number
            train.wagons = track.stock
            train.first_step, train.last_step = pieces[train.first_piece].step, step
            opened[number], stocks[number], track.stock = track.tail, 0, 0
    for i in range(turn):
        standing, piece, step = np.int64(trains[i].stock), np.int64(trains[i].first_piece), 0
        while standing <= yard.track_wagons and step != NEVER:
            standing, step, piece = standing + pieces[piece].wagons, pieces[piece].step, piece + 1
        trains[i].spill_step = step
