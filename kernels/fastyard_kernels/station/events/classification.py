"""The classification tracks: wagons land on them, gather, are released and are pulled out."""

import numpy as np

from ...core.arrays import Records
from ...core.compiling import helper, routine
from ...core.status import NOISE_MIN
from ..primitives import (
    NONE,
    U32,
    enqueue,
    first_at,
    is_counted,
    mark,
    new_train,
    split_cut,
    when_open,
)
from ..records import ENGINE, RELEASED, World
from ..statistics import note_departures, put_on


@helper
def plan_engine(world: World, yard: Records) -> None:
    asked = max(first_at(world, yard, ENGINE), world.servers[yard.first_engine])
    yard.engine_at = when_open(world, yard.engines_closed, asked)


@helper
def _append(world: World, yard: Records, track: Records, number: int, since: float) -> None:
    cut = world.cuts[number]
    cut.since, world.cuts[track.tail].next, track.tail = since, number, number
    track.stock += cut.wagons
    track.counted += cut.counted
    track.cuts += 1
    put_on(yard, track, cut.wagons)


@helper
def land(world: World, yard: Records, track_number: int, number: int, since: float) -> bool:
    """Put a cut on a track. Tells whether that may have brought an event nearer."""
    track = world.tracks[track_number]
    if track.stock + world.cuts[number].wagons < track.quiet_below:
        _append(world, yard, track, number, since)
        return False
    _land_by_the_rules(world, yard, track, U32(number), since)
    return True


@routine
def _land_by_the_rules(
    world: World, yard: Records, track: Records, number: int, since: float
) -> None:
    while number:
        fullest, room = NONE, 2**31
        for i in range(track.first_service, track.stop_service):
            service = world.track_services[i]
            left = world.services[service].most_wagons - stock_of(world, service)
            if left < room:
                fullest, room = service, left
        wagons = world.cuts[number].wagons
        rest = split_cut(world, number, room) if wagons > room else NONE
        _append(world, yard, track, number, since)
        if wagons >= room:
            release(world, yard, fullest, -np.inf)
        number = rest
    if yard.max_wait_min < np.inf:
        for i in range(track.first_service, track.stop_service):
            yard.timer_at = min(yard.timer_at, _deadline(world, yard, world.track_services[i]))


@helper
def stock_of(world: World, service: int) -> int:
    stock = 0
    for member in range(world.services[service].first_member, world.services[service].stop_member):
        stock += world.tracks[world.members[member].track].stock
    return stock


@helper
def _oldest_since(world: World, track: int) -> float:
    if not world.tracks[track].stock:
        return np.inf
    return world.cuts[world.cuts[track].next].since


@helper
def _deadline(world: World, yard: Records, service: int) -> float:
    """When a short train is to be released, as things stand."""
    since = np.inf
    if stock_of(world, service) >= yard.min_wagons:
        for i in range(world.services[service].first_member, world.services[service].stop_member):
            since = min(since, _oldest_since(world, world.members[i].track))
    return float(since + yard.max_wait_min)


@helper
def _couple(world: World, group: Records, head: int, tail: int) -> None:
    if group.cuts:
        world.cuts[group.tail].next = head
    else:
        group.head = head
    group.tail = tail


@helper
def _hand_over(
    track: Records, group: Records, train: Records, wagons: int, counted: int, cuts: int
) -> None:
    track.stock, track.counted = track.stock - wagons, track.counted - counted
    group.wagons, group.counted = group.wagons + wagons, group.counted + counted
    train.wagons, train.counted = train.wagons + wagons, train.counted + counted
    track.cuts, group.cuts = track.cuts - cuts, group.cuts + cuts


@helper
def _take_all(world: World, train: Records, group: Records, number: int) -> None:
    track = world.tracks[number]
    if track.stock:
        _couple(world, group, world.cuts[number].next, track.tail)
        _hand_over(track, group, train, track.stock, track.counted, track.cuts)
        track.tail = number


@routine
def take_oldest(world: World, train: Records, service: int, room: int) -> None:
    """Fill a train from a service's tracks, each into its group.

    A tie goes to the earlier track.
    """
    while room:
        number, taker, since, group = NONE, NONE, np.inf, train.group
        for i in range(world.services[service].first_member, world.services[service].stop_member):
            oldest = _oldest_since(world, world.members[i].track)
            if oldest < since:
                number, taker, since = world.members[i].track, group, oldest
            group = world.trains[group].group
        if not number:
            return
        track, first = world.tracks[number], world.cuts[number].next
        cut = world.cuts[first]
        if cut.wagons > room:
            rest = split_cut(world, first, room)
            world.cuts[rest].since, world.cuts[rest].next, cut.next = since, cut.next, rest
            track.cuts, track.tail = track.cuts + 1, rest if track.tail == first else track.tail
        world.cuts[number].next = cut.next
        track.tail = number if track.tail == first else track.tail
        _couple(world, world.trains[taker], first, first)
        _hand_over(track, world.trains[taker], train, cut.wagons, cut.counted, 1)
        room -= cut.wagons


@routine
def release(world: World, yard: Records, service_number: int, due: float) -> None:
    """Make a train of a service's oldest wagons, which is not to leave before it is due."""
    service, number = world.services[service_number], new_train(world)
    train, fits = world.trains[number], stock_of(world, service_number) <= service.most_wagons
    train.service, train.due, ahead = service_number, due, train
    for member in range(service.first_member, service.stop_member):
        ahead.group = new_train(world)
        ahead, track = world.trains[ahead.group], world.members[member].track
        ahead.member, ahead.previous_due = member, world.tracks[track].missed_before
        if fits:
            _take_all(world, train, ahead, track)
    if not fits:
        take_oldest(world, train, service_number, service.most_wagons)
    mark(world, yard.released, train.wagons, train.counted, yard.now)
    train.tallied, waits = is_counted(world, yard.now), yard.departing >= yard.departure_tracks
    if train.tallied:
        yard.outbound_trains += 1
        yard.outbound_wagons += train.wagons
        yard.short_trains += train.wagons < service.most_wagons
        yard.makeup_min += world.makeups[yard.makeup_table, train.wagons]
        yard.track_waits += waits
    note_departures(world, yard)
    yard.departing, yard.standing_trains = yard.departing + 1, yard.standing_trains + 1
    enqueue(world, yard, RELEASED if waits else ENGINE, number, yard.now)
    plan_engine(world, yard)


@routine
def release_fullest(world: World, yard: Records) -> None:
    fullest, most = NONE, 0
    for service in range(yard.first_service, yard.stop_service):
        stock = stock_of(world, U32(service))
        if stock > most:
            fullest, most = U32(service), stock
    release(world, yard, fullest, -np.inf)


@routine
def release_overdue(world: World, yard: Records) -> None:
    for service in range(yard.first_service, yard.stop_service):
        if _deadline(world, yard, U32(service)) <= yard.now + NOISE_MIN:
            release(world, yard, U32(service), -np.inf)
    yard.timer_at = np.inf
    for service in range(yard.first_service, yard.stop_service):
        yard.timer_at = min(yard.timer_at, _deadline(world, yard, U32(service)))


@helper
def next_due(world: World, yard: Records) -> float:
    period, entry = divmod(yard.next_departure, len(world.departures))
    return float(world.departures[entry].due + period * world.run.timetable_min)


@routine
def release_timetabled(world: World, yard: Records) -> None:
    due = next_due(world, yard)
    service = world.departures[yard.next_departure % len(world.departures)].service
    for member in range(world.services[service].first_member, world.services[service].stop_member):
        track = world.tracks[world.members[member].track]
        if due > track.last_due:
            track.missed_before, track.last_due = track.last_due, due
    if stock_of(world, service) >= yard.min_wagons:
        release(world, yard, service, due)
    else:
        yard.cancelled_trains += is_counted(world, yard.now)
    yard.next_departure += 1
    yard.timer_at = next_due(world, yard) - world.run.cutoff_min
