"""The rules of a whole yard, event by event. Every model of whole yards runs on `advance`.

Source: the stages are those that Shmulevich and Starikov (2015, 2016) time, and the exchange of
groups is Negrey and Doroshko's (2008). The rules are ours.

A yard has only a few next events, so it takes the least of them and needs no heap. A track's
wagons are a chain of cuts, so a whole train is released by moving its two ends.
"""

import numpy as np

from ...core.arrays import Records
from ...core.compiling import helper, routine
from ...core.percentiles import COARSE, FINE, add_time
from ...core.status import NOISE_MIN
from ...receiving.streams import (
    DEPARTURE_STREAM,
    EXCHANGE_STREAM,
    HUMP_STREAM,
    INSPECTION_STREAM,
    MAKEUP_STREAM,
)
from ..inbound_cuts import load_cuts
from ..primitives import (
    cut_draws,
    dequeue,
    enqueue,
    first_at,
    free_cuts,
    free_train,
    is_counted,
    mark,
    new_cut,
    next_time,
    occupy,
    when_open,
)
from ..records import APPROACH, ENGINE, LEAVING, MAKING, READY, RELEASED, World
from ..statistics import note_bowl, note_breakup, note_departures, take_off, unblock
from .classification import (
    land,
    plan_engine,
    release_fullest,
    release_overdue,
    release_timetabled,
    take_oldest,
)

_EDGE_MIN = 1e-5  # a run stops this short of a round time, so as not to part events that tie on it


@routine
def arrive(world: World, yard: Records, number: int, time: float) -> None:
    train = world.trains[number]
    train.arrived = time
    mark(world, yard.arrived, train.wagons, train.counted, time)
    enqueue(world, yard, APPROACH, number, time)


@routine
def _admit(world: World, yard: Records, until: float) -> None:
    """Give tracks and teams to the trains that arrive by then, and tell when the hump next starts.

    Nothing that happens before a train comes can take its track or its team.
    """
    while yard.free_tracks and first_at(world, yard, APPROACH) <= until:
        number, yard.free_tracks = dequeue(world, yard, APPROACH), yard.free_tracks - 1
        arrived = world.trains[number].at
        entered, counted = max(arrived, yard.now), is_counted(world, arrived)
        yard.inbound_trains += counted
        yard.held_trains += counted & (entered > arrived + NOISE_MIN)
        if arrived <= yard.recovered_at < entered:
            yard.recovered_at = entered
        start = when_open(world, yard.teams_closed, max(entered, world.servers[yard.first_team]))
        ready = start + yard.inspection_min * next_time(world, yard, INSPECTION_STREAM)
        occupy(world, yard.first_team, yard.teams, ready)
        enqueue(world, yard, READY, number, ready)
    if not yard.humping and yard.blocked_since == np.inf:
        start = when_open(world, yard.hump_closed, max(first_at(world, yard, READY), yard.now))
        if yard.closed_from <= start + NOISE_MIN < yard.closed_until:
            start = when_open(world, yard.hump_closed, yard.closed_until)
        yard.hump_at = start


@helper
def _start_breakup(world: World, yard: Records) -> None:
    train = world.trains[world.trains[yard.queues + READY].next]
    yard.hump_at = np.inf
    if yard.bowl and yard.bowl + train.wagons > yard.bowl_wagons:
        yard.blocked_since = yard.now
        if not yard.standing_trains and not len(world.departures):
            release_fullest(world, yard)
        return
    yard.humping, mean_min = dequeue(world, yard, READY), yard.hump_wagon_min * train.wagons
    if not world.run.joined:
        load_cuts(world, yard, train)
    if not mean_min:
        mean_min = world.breakups[yard.breakup_table, train.wagons, train.breakup_cuts]
    mean_min *= yard.hump_factor
    yard.humped_at = yard.now + mean_min * next_time(world, yard, HUMP_STREAM)
    train.breakup_min = mean_min


@helper
def _end_trip(world: World, cut: Records, now: float) -> None:
    add_time(world.times, FINE, now - cut.born, cut.counted)
    if world.run.by_flow:
        flow = world.legs[cut.leg].flow
        add_time(world.flow_times[flow], COARSE, now - cut.born, cut.counted)
        world.flow_sums[world.run.replication, flow, 0] += cut.counted
        world.flow_sums[world.run.replication, flow, 1] += cut.counted * (now - cut.born)


@routine
def _end_breakup(world: World, yard: Records) -> None:
    train, now, ended, ended_counted = world.trains[yard.humping], yard.now, 0, 0
    note_bowl(world, yard)
    following = train.head
    for _ in range(train.cuts):
        number, cut = following, world.cuts[following]
        following, track = cut.next, world.legs[cut.leg].track
        if track:
            cut.leg += 1
            land(world, yard, track, number, now)
        else:
            ended, ended_counted = ended + cut.wagons, ended_counted + cut.counted
            _end_trip(world, cut, now)
            free_cuts(world, number, number)
    mark(world, yard.humped, train.wagons, train.counted, now)
    mark(world, yard.landed, train.wagons - ended, train.counted - ended_counted, now)
    mark(world, yard.ended, ended, ended_counted, now)
    yard.bowl += train.wagons - ended
    note_breakup(world, yard, train)
    free_train(world, yard.humping)
    yard.humping, yard.humped_at, yard.free_tracks = 0, np.inf, yard.free_tracks + 1


@routine
def _land_own_cuts(world: World, yard: Records, until: float) -> None:
    """Land the cuts that start here, up to one that may have brought an event nearer."""
    while yard.source_at < until:
        gap, wagons, leg = cut_draws(world, yard, yard.source_position)
        now = yard.now = max(yard.now, yard.source_at)
        yard.source_at += gap * yard.source_gap_min
        yard.source_position, yard.bowl = yard.source_position + 1, yard.bowl + wagons
        number = new_cut(world, now, wagons, leg + 1)
        mark(world, yard.born, wagons, world.cuts[number].counted, now)
        if land(world, yard, world.legs[leg].track, number, now) or world.run.full:
            return


@helper
def _start_engine(world: World, yard: Records) -> None:
    number = dequeue(world, yard, ENGINE)
    train = world.trains[number]
    if train.exchanging:
        ends = yard.now + yard.exchange_min * next_time(world, yard, EXCHANGE_STREAM)
    else:
        mean_min = world.makeups[yard.makeup_table, train.wagons]
        ends = yard.now + mean_min * next_time(world, yard, MAKEUP_STREAM)
        note_bowl(world, yard)
        mark(world, yard.pulled, train.wagons, train.counted, yard.now)
        yard.standing_trains, group = yard.standing_trains - 1, train
        while group.group:
            group = world.trains[group.group]
            take_off(yard, world.tracks[world.members[group.member].track], group.wagons)
    occupy(world, yard.first_engine, yard.engines, ends)
    enqueue(world, yard, MAKING, number, ends)
    plan_engine(world, yard)


@helper
def _end_makeup(world: World, yard: Records, number: int) -> None:
    train = world.trains[number]
    mark(world, yard.made, train.wagons, train.counted, yard.now)
    start = when_open(
        world, yard.teams_closed, max(yard.now, world.servers[yard.first_departure_team])
    )
    ready = start + yard.departure_min * next_time(world, yard, DEPARTURE_STREAM)
    occupy(world, yard.first_departure_team, yard.departure_teams, ready)
    enqueue(world, yard, LEAVING, number, max(ready + yard.departure_wait_min, train.due))


@routine
def _end_exchange(world: World, yard: Records, number: int) -> None:
    """Fill a group train up from the tracks for its later stops, and send it on."""
    train = world.trains[number]
    wagons, counted, filling = train.wagons, train.counted, world.members[train.member].filling
    mark(world, yard.exchanged, wagons, counted, yard.now)
    members = range(world.services[filling].first_member, world.services[filling].stop_member)
    for member in members:  # what is gone from the stock below is then gone from the track
        track = world.tracks[world.members[member].track]
        take_off(yard, track, track.stock)
    take_oldest(world, train, filling, world.services[train.service].most_wagons - wagons)
    for member in members:
        track = world.tracks[world.members[member].track]
        take_off(yard, track, -track.stock)
    for passing in (yard.released, yard.pulled, yard.made, yard.left):
        mark(world, passing, train.wagons - wagons, train.counted - counted, yard.now)
    yard.exchanges += is_counted(world, yard.now)
    _run_to_next_stop(world, yard, number)


@routine
def _run_to_next_stop(world: World, yard: Records, number: int) -> None:
    train = world.trains[number]
    group_number, group = train.group, world.trains[train.group]
    member = world.members[group.member]
    stop, arrives = world.yards[member.yard], yard.now + member.run_min
    if is_counted(world, yard.now):
        yard.train_km += member.run_km
        yard.wagon_km += member.run_km * train.wagons
    train.group, train.member, train.exchanging = group.group, group.member, 1
    train.wagons, train.counted = train.wagons - group.wagons, train.counted - group.counted
    if group.wagons:
        group.breakup_cuts = group.cuts
        arrive(world, stop, group_number, arrives)
    else:
        free_train(world, group_number)
    if train.group:
        mark(world, stop.exchanging, train.wagons, train.counted, arrives)
        enqueue(world, stop, ENGINE, number, arrives)
        plan_engine(world, stop)
    else:
        free_train(world, number)


@helper
def _end_stays(world: World, yard: Records, number: int) -> None:
    """A train leaves a yard that stands alone."""
    train, now, cuts = world.trains[number], yard.now, world.cuts
    if train.tallied and train.due > -np.inf:
        yard.left_trains, yard.late_min = yard.left_trains + 1, yard.late_min + now - train.due
    following = train.group
    free_train(world, number)
    while following:
        group = world.trains[following]
        at, missed, latest_born = (
            group.head,
            0,
            group.previous_due - world.run.connection_min + NOISE_MIN,
        )
        for _ in range(group.cuts):
            add_time(world.times, FINE, now - cuts[at].born, cuts[at].counted)
            missed, at = missed + cuts[at].counted * (cuts[at].born <= latest_born), cuts[at].next
        yard.missed_wagons += missed
        if group.cuts:
            free_cuts(world, group.head, group.tail)
        free_train(world, following)
        following = group.group


@helper
def _depart(world: World, yard: Records) -> None:
    number = dequeue(world, yard, LEAVING)
    mark(world, yard.left, world.trains[number].wagons, world.trains[number].counted, yard.now)
    note_departures(world, yard)
    yard.departing -= 1
    if yard.departing >= yard.departure_tracks:
        enqueue(world, yard, ENGINE, dequeue(world, yard, RELEASED), yard.now)
        plan_engine(world, yard)
    if world.run.joined:
        _run_to_next_stop(world, yard, number)
    else:
        _end_stays(world, yard, number)


@routine
def advance(world: World, yard: Records, until: float) -> None:
    """Run a yard up to a time, before which no train that it hasn't been told of can arrive."""
    _admit(world, yard, until)
    edge = until - _EDGE_MIN
    while not world.run.full:
        leaves_at, made_at = first_at(world, yard, LEAVING), first_at(world, yard, MAKING)
        soonest = min(min(leaves_at, made_at), min(yard.humped_at, yard.timer_at))
        soonest = min(soonest, min(yard.engine_at, yard.hump_at))
        if yard.source_at < min(soonest, edge):
            _land_own_cuts(world, yard, min(soonest, edge))
            continue
        if soonest >= edge:
            return
        # Of events that tie, those that free something come before those that need it.
        yard.now, tied = max(yard.now, soonest), max(yard.now, soonest) + NOISE_MIN
        if leaves_at <= tied:
            _depart(world, yard)
            continue
        if made_at <= tied:
            number = dequeue(world, yard, MAKING)
            if not world.trains[number].exchanging:
                _end_makeup(world, yard, number)
                continue
            _end_exchange(world, yard, number)
        elif yard.humped_at <= tied:
            _end_breakup(world, yard)
            _admit(world, yard, until)
            continue
        elif yard.timer_at <= tied:
            if len(world.departures):
                release_timetabled(world, yard)
            else:
                release_overdue(world, yard)
        elif yard.engine_at <= tied:
            _start_engine(world, yard)
        else:
            _start_breakup(world, yard)
            continue
        if yard.blocked_since < np.inf:  # there may be room now
            unblock(world, yard)
            _admit(world, yard, until)
