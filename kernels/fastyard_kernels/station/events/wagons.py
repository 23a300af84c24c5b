"""The loops over single cuts: landing those of a train or a source, and tallying their stays.

They run some twenty times for each train, so every test that is the same for a whole train is made
outside them. In this file `number` is the index of a cut or a train.
"""

import numpy as np

from ...core.arrays import Records
from ...core.compiling import helper, routine
from ...core.percentiles import COARSE, FINE, add_time
from ...core.status import NOISE_MIN
from ..comparison import compare_stay
from ..pools import free_cuts, free_train, new_cut
from ..records import ENTRY_WAGONS, NONE, U32, U64
from ..statistics import is_counted, mark
from ..tracing import trace_cut
from ..world import FLOW_MINUTES, FLOW_ON_TIME, FLOW_WAGONS, World
from .classification import land
from .sources import take_next_cut


@helper
def land_entries(world: World, yard: Records, train: Records) -> None:
    """Land a single yard's train, with one cut for each of its entries."""
    now, arrived = yard.now, train.arrived
    counts = is_counted(world, arrived)
    has_notes = len(world.bookings) + len(world.inbound_trains)
    first = U64(train.first_entry)
    for i in range(first, first + U64(train.cuts)):
        entry = world.entries[i]
        leg, wagons = U32(entry // U32(ENTRY_WAGONS)), np.int64(entry % U32(ENTRY_WAGONS))
        number = new_cut(world, arrived, wagons, wagons * counts, leg + U32(1))
        if has_notes:
            if len(world.bookings):
                world.bookings[number] = train.due + world.entry_bookings[i]
            if len(world.inbound_trains):
                world.inbound_trains[number] = train.trace_number
        land(world, yard, world.legs[leg].track, number, now)


@helper
def land_carried_cuts(world: World, yard: Records, train: Records) -> tuple[int, int]:
    """Land each cut of a network's train, or end its trip.

    Return the wagons whose trips end, and the counted wagons among them.
    """
    now = yard.now
    ended = ended_counted = 0
    following = train.head
    for _ in range(train.cuts):
        number = following
        cut = world.cuts[number]
        following = cut.next
        track = world.legs[cut.leg].track
        if len(world.inbound_trains):
            world.inbound_trains[number] = train.trace_number
        if track:
            cut.leg += 1
            land(world, yard, track, number, now)
        else:
            ended += cut.wagons
            ended_counted += cut.counted
            _end_trip(world, cut, now)
            trace_cut(world, yard, number, NONE, np.nan)
            free_cuts(world, number, number)
    return ended, ended_counted


@helper
def _end_trip(world: World, cut: Records, now: float) -> None:
    """Tally the trip of a cut that has reached its destination in a network."""
    add_time(world.times, FINE, now - cut.born, cut.counted)
    if len(world.due_min):
        own = world.legs[cut.leg].flow
        world.on_time[own, FLOW_WAGONS] += cut.counted
        world.on_time[own, FLOW_ON_TIME] += cut.counted * (now - cut.born <= world.due_min[own])
    if len(world.flow_times):
        flow = world.legs[cut.leg].flow
        add_time(world.flow_times[flow], COARSE, now - cut.born, cut.counted)
        world.flow_sums[world.run.replication, flow, FLOW_WAGONS] += cut.counted
        world.flow_sums[world.run.replication, flow, FLOW_MINUTES] += cut.counted * (now - cut.born)


@helper
def land_own_cuts(world: World, yard: Records, until: float) -> bool:
    """Land the cuts that start their trips at this yard before `until`.

    This stops early, and returns True, after a cut that may have scheduled an earlier event.
    """
    while yard.source_at < until:
        now = yard.now = max(yard.now, yard.source_at)
        wagons, leg = take_next_cut(world, yard)
        counted = wagons * is_counted(world, now)
        yard.bowl += wagons
        number = new_cut(world, now, wagons, counted, leg + U32(1))
        if len(world.inbound_trains):
            world.inbound_trains[number] = 0
        mark(world, yard.born, wagons, counted, now)
        if land(world, yard, world.legs[leg].track, number, now) or world.run.full:
            return True
    return False


@helper
def end_stays(world: World, yard: Records, number: int) -> None:
    """Tally the dwells of a train that leaves a single yard, and free it."""
    now = yard.now
    following = world.trains[number].group
    free_train(world, number)
    while following:
        group = world.trains[following]
        next_cut = group.head
        for _ in range(group.cuts):
            cut = world.cuts[next_cut]
            next_cut = cut.next
            add_time(world.times, FINE, now - cut.born, cut.counted)
        if group.previous_due > -np.inf or len(world.day_periods):
            _judge_stays(world, yard, group)
        if group.cuts:
            free_cuts(world, group.head, group.tail)
        free_train(world, following)
        following = group.group


@routine
def _judge_stays(world: World, yard: Records, group: Records) -> None:
    """Tally a departing group's missed connections, and compare its stays with any records."""
    # A wagon that had arrived by this time should have caught the previous train. A booked one
    # should have, if that train was due at or after its booked time.
    latest_born = group.previous_due - world.run.connection_min + NOISE_MIN
    number = group.head
    missed = 0
    for _ in range(group.cuts):
        cut = world.cuts[number]
        compare_stay(world, cut, yard.now)
        is_missed = cut.born <= latest_born
        if len(world.bookings) and world.bookings[number] > -np.inf:
            is_missed = world.bookings[number] <= group.previous_due + NOISE_MIN
        missed += cut.counted * is_missed
        number = cut.next
    yard.missed_wagons += missed
