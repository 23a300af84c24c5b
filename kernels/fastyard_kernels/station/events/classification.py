"""The classification tracks: how cuts land on them, and how outbound trains are released.

A release assigns wagons to an outbound train. They still stand on their tracks until an engine
pulls them out. In this file `number` is the index of a cut, a train or a track, and a `due` time
of −∞ means that the train may leave as soon as it is ready.
"""

import numpy as np

from ...core.arrays import Records
from ...core.compiling import helper, routine
from ...core.status import NOISE_MIN
from ..pools import new_train, split_cut
from ..queues import enqueue, first_at, when_open
from ..records import ENGINE, NONE, NOT_ASKED, RELEASED, U32
from ..statistics import is_counted, mark, note_departures, put_on
from ..tracing import TOOK_TRACK, TRAIN_RELEASED, trace, trace_cut, trace_new_train
from ..world import SERVICE_TRAINS, SERVICE_WAGONS, World


@helper
def schedule_engine(world: World, yard: Records) -> None:
    """Work out when an engine next starts. Call this after the engines or their queue change."""
    earliest = max(first_at(world, yard, ENGINE), world.servers[yard.first_engine])
    yard.engine_at = when_open(world, yard.engines_closed, earliest)


@helper
def _append(world: World, yard: Records, track: Records, number: int, since: float) -> None:
    """Add a cut to the end of a track's list."""
    cut = world.cuts[number]
    wagons, counted = cut.wagons, cut.counted
    cut.since = since
    world.cuts[track.tail].next = number
    track.tail = number
    track.stock += wagons
    track.counted += counted
    track.cuts += 1
    put_on(yard, track, wagons)


@helper
def land(world: World, yard: Records, track_number: int, number: int, since: float) -> bool:
    """Put a cut on a track. Return whether that may have scheduled an earlier event."""
    track = world.tracks[track_number]
    quiet_below = track.timed_from if track.stock < track.timed_from else track.quiet_below
    if track.stock + world.cuts[number].wagons < quiet_below:
        _append(world, yard, track, number, since)
        return False
    _land_and_release(world, yard, track, U32(number), since)
    return True


@routine
def _land_and_release(
    world: World, yard: Records, track: Records, number: int, since: float
) -> None:
    """Put a cut on a track, release each train that it fills, and update the timer.

    A cut is split where a train becomes full.
    """
    while number:
        fullest, room = NONE, 2**31  # the service that lacks the fewest wagons, and how many
        for i in range(track.first_service, track.stop_service):
            service = world.track_services[i]
            lacking = world.services[service].most_wagons - stock_of(world, service)
            if lacking < room:
                fullest, room = service, lacking
        wagons = world.cuts[number].wagons
        rest = split_cut(world, number, room) if wagons > room else NONE
        _append(world, yard, track, number, since)
        if wagons >= room:
            release(world, yard, fullest, -np.inf, NONE)
        number = rest
    if yard.max_wait_min < np.inf:
        for i in range(track.first_service, track.stop_service):
            deadline = deadline_of(world, yard, world.track_services[i])
            yard.deadline_at = min(yard.deadline_at, deadline)
    yard.local_at = min(yard.local_at, since + track.leaves_after_min)
    yard.timer_at = min(yard.timer_at, min(yard.deadline_at, yard.local_at))


@helper
def stock_of(world: World, service: int) -> int:
    """Return the number of unreleased wagons on all the tracks of a service."""
    stock = 0
    for member in range(world.services[service].first_member, world.services[service].stop_member):
        stock += world.tracks[world.members[member].track].stock
    return stock


@helper
def oldest_since(world: World, track: int) -> float:
    """Return when a track's oldest unreleased cut landed, or ∞ if it has none."""
    if not world.tracks[track].stock:
        return np.inf
    return world.cuts[world.cuts[track].next].since


@helper
def deadline_of(world: World, yard: Records, service: int) -> float:
    """Return when a service's short train is due for release, or ∞ if it has too few wagons."""
    since = np.inf
    if stock_of(world, service) >= yard.min_wagons:
        for i in range(world.services[service].first_member, world.services[service].stop_member):
            since = min(since, oldest_since(world, world.members[i].track))
    return float(since + yard.max_wait_min)


@helper
def _couple(world: World, group: Records, head: int, tail: int) -> None:
    """Add a linked list of cuts to the end of a group."""
    if group.cuts:
        world.cuts[group.tail].next = head
    else:
        group.head = head
    group.tail = tail


@helper
def _move_counts(
    track: Records, group: Records, train: Records, wagons: int, counted: int, cuts: int
) -> None:
    """Move the counts of some wagons from a track to a group and its train."""
    track.stock -= wagons
    track.counted -= counted
    track.cuts -= cuts
    group.wagons += wagons
    group.counted += counted
    group.cuts += cuts
    train.wagons += wagons
    train.counted += counted


@helper
def _take_all(world: World, train: Records, group: Records, track_number: int) -> None:
    """Move a track's whole stock into a group, in constant time."""
    track = world.tracks[track_number]
    if track.stock:
        _couple(world, group, world.cuts[track_number].next, track.tail)
        _move_counts(track, group, train, track.stock, track.counted, track.cuts)
        track.tail = track_number


@helper
def _is_booked_later(world: World, cut: int, due: float) -> bool:
    return bool(len(world.bookings) > 0 and world.bookings[cut] > due + NOISE_MIN)


@routine
def takeable_stock(world: World, service: int, due: float) -> int:
    """Return the wagons of a service that a train due at this time may take."""
    if not len(world.bookings):
        return stock_of(world, service)
    stock = 0
    for member in range(world.services[service].first_member, world.services[service].stop_member):
        cut = world.members[member].track  # the sentinel
        for _ in range(world.tracks[cut].cuts):
            cut = world.cuts[cut].next
            stock += world.cuts[cut].wagons * (not _is_booked_later(world, cut, due))
    return stock


@helper
def _next_takeable_since(world: World, track: Records, due: float) -> float:
    """Move a track's cursor past cuts that are booked later, and return when the next landed."""
    while track.cursor != track.tail:
        following = world.cuts[track.cursor].next
        if not _is_booked_later(world, following, due):
            return world.cuts[following].since
        track.cursor = following
    return np.inf


@routine
def take_oldest(world: World, yard: Records, train: Records, service: int, room: int) -> None:
    """Add up to `room` wagons to a train from a service's tracks, the oldest first.

    The wagons of the service's n-th track join the train's n-th group. If the oldest cuts of two
    tracks landed together, the earlier track goes first. Cuts that are booked later stay.
    """
    members = range(world.services[service].first_member, world.services[service].stop_member)
    for i in members:
        world.tracks[world.members[i].track].cursor = world.members[i].track
    while room:
        track_number = taker = NONE  # the track with the oldest cut, and its group
        since = np.inf
        group = train.group
        for i in members:
            oldest = _next_takeable_since(world, world.tracks[world.members[i].track], train.due)
            if oldest < since:
                track_number, taker, since = world.members[i].track, group, oldest
            group = world.trains[group].group
        if not track_number:
            return
        track = world.tracks[track_number]
        first = world.cuts[track.cursor].next
        cut = world.cuts[first]
        if cut.wagons > room:
            rest = split_cut(world, first, room)
            world.cuts[rest].since = since
            world.cuts[rest].next = cut.next
            cut.next = rest
            track.cuts += 1
            track.tail = rest if track.tail == first else track.tail
        world.cuts[track.cursor].next = cut.next
        track.tail = track.cursor if track.tail == first else track.tail
        _couple(world, world.trains[taker], first, first)
        _move_counts(track, world.trains[taker], train, cut.wagons, cut.counted, 1)
        trace_cut(world, yard, first, train.trace_number, yard.now)
        room -= cut.wagons


@routine
def release(
    world: World, yard: Records, service_number: int, due: float, first_headway: int
) -> int:
    """Form a train from a service's oldest wagons, and queue it for a departure track or engine.

    A timetabled train will not leave before the time `due`, and has its members' headways from
    `first_headway` on. Return the train's index.
    """
    service = world.services[service_number]
    number = new_train(world)
    train = world.trains[number]
    trace_new_train(world, train)
    # Bookings and a trace need to look at each cut.
    all_fit = stock_of(world, service_number) <= service.most_wagons
    all_fit &= not len(world.bookings) and not len(world.moments)
    train.service = service_number
    train.due = due
    train.line_state = NOT_ASKED
    last = train  # the end of the list of groups, which starts at the train
    for member in range(service.first_member, service.stop_member):
        last.group = new_train(world)
        last = world.trains[last.group]
        track = world.members[member].track
        last.member = member
        last.previous_due = -np.inf
        if service.timetabled:
            last.previous_due = due - world.headways[first_headway + member - service.first_member]
        if all_fit:
            _take_all(world, train, last, track)
    if not all_fit:
        take_oldest(world, yard, train, service_number, service.most_wagons)
    mark(world, yard.released, train.wagons, train.counted, yard.now)
    waits_for_track = yard.departing >= yard.departure_tracks
    trace(world, yard, train, TRAIN_RELEASED, yard.now, service_number)
    if not waits_for_track:
        trace(world, yard, train, TOOK_TRACK, yard.now, 0)
    train.tallied = is_counted(world, yard.now)
    if train.tallied:
        yard.outbound_trains += 1
        yard.outbound_wagons += train.wagons
        yard.short_trains += train.wagons < service.most_wagons
        yard.makeup_min += world.makeups[yard.makeup_table, train.wagons]
        world.service_sums[service_number, SERVICE_TRAINS] += 1
        world.service_sums[service_number, SERVICE_WAGONS] += train.wagons
        yard.track_waits += waits_for_track
    note_departures(world, yard)
    yard.departing += 1
    yard.standing_trains += 1
    enqueue(world, yard, RELEASED if waits_for_track else ENGINE, number, yard.now)
    schedule_engine(world, yard)
    return number


@routine
def release_fullest(world: World, yard: Records) -> None:
    """Release the service with the most wagons, to make room for a blocked hump.

    A timetabled train is never released early.
    """
    fullest, most = NONE, 0
    for service in range(yard.first_service, yard.stop_service):
        stock = stock_of(world, U32(service))
        if stock > most and not world.services[service].timetabled:
            fullest, most = U32(service), stock
    if fullest:
        release(world, yard, fullest, -np.inf, NONE)
