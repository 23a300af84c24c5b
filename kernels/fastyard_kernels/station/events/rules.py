"""The discrete-event simulation of one whole yard. `advance` is its event loop.

Source: the stages are those that Shmulevich and Starikov (2015, 2016) time, and the exchange of
groups is Negrey and Doroshko's (2008). The rules are ours.

A yard has only seven kinds of event, and knows the next time of each. The loop takes the minimum
of those times, so it needs no heap. In this file `number` is the index of a train or a cut.
"""

import numpy as np

from ...core.arrays import Records
from ...core.compiling import helper, routine
from ...core.status import NOISE_MIN
from ...receiving.streams import (
    DEPARTURE_STREAM,
    EXCHANGE_STREAM,
    HUMP_STREAM,
    INSPECTION_STREAM,
    MAKEUP_STREAM,
)
from ..inbound_cuts import choose_cuts
from ..pools import free_train
from ..primitives import next_time
from ..queues import dequeue, enqueue, first_at, occupy, when_open
from ..records import APPROACH, ENGINE, LEAVING, MAKING, NOT_ASKED, ON_LINE, READY, RELEASED
from ..statistics import (
    is_counted,
    mark,
    note_bowl,
    note_breakup,
    note_departures,
    take_off,
    unblock,
)
from ..tracing import (
    BLOCKED,
    BREAKUP_START,
    CHECK_START,
    CHECKED,
    ENGINE_START,
    ENTERED,
    HUMPED,
    INSPECTED,
    INSPECTION_START,
    LEFT,
    MADE_UP,
    TOOK_TRACK,
    UNBLOCKED,
    trace,
)
from ..world import World
from .classification import (
    release_fullest,
    schedule_engine,
    take_oldest,
)
from .clock import run_timer
from .line import ask_on_line, may_leave, set_off
from .wagons import end_stays, land_carried_cuts, land_entries, land_own_cuts

# `advance` stops this far before its target time. Rounding could otherwise divide the events that
# fall on that time between two calls, and so change their order.
_EDGE_MIN = 1e-5


@routine
def _admit(world: World, yard: Records, until: float) -> None:
    """Give free tracks and teams to the trains that arrive by `until`, and schedule the hump.

    Trains take both in order of arrival, so no other train can take them first. They can therefore
    be assigned ahead of time, and an arrival or an inspection needs no event of its own.
    """
    while yard.free_tracks and first_at(world, yard, APPROACH) <= until:
        number = dequeue(world, yard, APPROACH)
        yard.free_tracks -= 1
        arrived = world.trains[number].at
        entered = max(arrived, yard.now)
        counted = is_counted(world, arrived)
        yard.inbound_trains += counted
        yard.held_trains += counted & (entered > arrived + NOISE_MIN)
        if arrived <= yard.recovered_at < entered:  # the queue from the closure is not yet gone
            yard.recovered_at = entered
        start = when_open(world, yard.teams_closed, max(entered, world.servers[yard.first_team]))
        ready = start + yard.inspection_min * next_time(world, yard, INSPECTION_STREAM)
        occupy(world, yard.first_team, yard.teams, ready)
        trace(world, yard, world.trains[number], ENTERED, entered, 0)
        trace(world, yard, world.trains[number], INSPECTION_START, start, 0)
        trace(world, yard, world.trains[number], INSPECTED, ready, 0)
        enqueue(world, yard, READY, number, ready)
    if not yard.humping and yard.blocked_since == np.inf:
        start = when_open(world, yard.hump_closed, max(first_at(world, yard, READY), yard.now))
        if yard.closed_from <= start + NOISE_MIN < yard.closed_until:
            start = when_open(world, yard.hump_closed, yard.closed_until)
        yard.hump_at = start


@helper
def _start_breakup(world: World, yard: Records) -> None:
    """Start to break up the first inspected train, or block the hump if the bowl has no room."""
    train = world.trains[world.trains[yard.queues + READY].next]
    yard.hump_at = np.inf
    if yard.bowl and yard.bowl + train.wagons > yard.bowl_wagons:
        yard.blocked_since = yard.now
        trace(world, yard, train, BLOCKED, yard.now, 0)
        if not yard.standing_trains:
            release_fullest(world, yard)
        return
    yard.humping = dequeue(world, yard, READY)
    mean_min = yard.hump_wagon_min * train.wagons
    if not world.run.joined:
        choose_cuts(world, yard, train)
    if not mean_min:
        mean_min = world.breakups[yard.breakup_table, train.wagons, train.breakup_cuts]
    mean_min *= yard.hump_factor
    yard.humped_at = yard.now + mean_min * next_time(world, yard, HUMP_STREAM)
    train.breakup_min = mean_min
    trace(world, yard, train, BREAKUP_START, yard.now, 0)


@routine
def _end_breakup(world: World, yard: Records) -> None:
    """Land the cuts of the humped train, and free the hump and the track."""
    train = world.trains[yard.humping]
    now = yard.now
    ended = ended_counted = 0
    if world.run.joined:
        ended, ended_counted = land_carried_cuts(world, yard, train)
        mark(world, yard.ended, ended, ended_counted, now)
    else:
        note_bowl(world, yard)
        land_entries(world, yard, train)
    mark(world, yard.humped, train.wagons, train.counted, now)
    mark(world, yard.landed, train.wagons - ended, train.counted - ended_counted, now)
    yard.bowl += train.wagons - ended
    note_breakup(world, yard, train)
    trace(world, yard, train, HUMPED, now, 0)
    free_train(world, yard.humping)
    yard.humping = 0
    yard.humped_at = np.inf
    yard.free_tracks += 1


@helper
def _start_engine(world: World, yard: Records) -> None:
    """Start the next exchange or make-up. A make-up pulls the train's wagons off their tracks."""
    number = dequeue(world, yard, ENGINE)
    train = world.trains[number]
    trace(world, yard, train, ENGINE_START, yard.now, 0)
    if train.exchanging:
        ends = yard.now + yard.exchange_min * next_time(world, yard, EXCHANGE_STREAM)
    else:
        mean_min = world.makeups[yard.makeup_table, train.wagons]
        ends = yard.now + mean_min * next_time(world, yard, MAKEUP_STREAM)
        note_bowl(world, yard)
        yard.standing_trains -= 1
        group = train
        while group.group:
            group = world.trains[group.group]
            take_off(yard, world.tracks[world.members[group.member].track], group.wagons)
    occupy(world, yard.first_engine, yard.engines, ends)
    enqueue(world, yard, MAKING, number, ends)
    schedule_engine(world, yard)


@helper
def _end_makeup(world: World, yard: Records, number: int) -> None:
    """Give a train that is made up to a departure team, and schedule its departure."""
    train = world.trains[number]
    mark(world, yard.made, train.wagons, train.counted, yard.now)
    earliest = max(yard.now, world.servers[yard.first_departure_team])
    start = when_open(world, yard.teams_closed, earliest)
    ready = start + yard.departure_min * next_time(world, yard, DEPARTURE_STREAM)
    occupy(world, yard.first_departure_team, yard.departure_teams, ready)
    trace(world, yard, train, MADE_UP, yard.now, 0)
    trace(world, yard, train, CHECK_START, start, 0)
    trace(world, yard, train, CHECKED, ready, 0)
    enqueue(world, yard, LEAVING, number, max(ready + yard.departure_wait_min, train.due))


@routine
def _end_exchange(world: World, yard: Records, number: int) -> None:
    """Fill a group train up from the tracks for its later stops, and send it on."""
    train = world.trains[number]
    wagons, counted = train.wagons, train.counted
    filling = world.members[train.member].filling
    mark(world, yard.exchanged, wagons, counted, yard.now)
    # The added wagons leave their tracks at once. Taking each track's stock off before, and
    # putting what remains back after, frees exactly their room.
    members = range(world.services[filling].first_member, world.services[filling].stop_member)
    for member in members:
        track = world.tracks[world.members[member].track]
        take_off(yard, track, track.stock)
    take_oldest(world, yard, train, filling, world.services[train.service].most_wagons - wagons)
    for member in members:
        track = world.tracks[world.members[member].track]
        take_off(yard, track, -track.stock)
    for passing in (yard.released, yard.made, yard.left):
        mark(world, passing, train.wagons - wagons, train.counted - counted, yard.now)
    yard.exchanges += is_counted(world, yard.now)
    trace(world, yard, train, MADE_UP, yard.now, 0)
    trace(world, yard, train, LEFT, yard.now, 0)
    set_off(world, yard, number)


@helper
def _depart(world: World, yard: Records) -> None:
    """Send the next train off, and give its departure track to a train that waits for one.

    Where lines are limited, the train may be held instead, or may be one that only passes by.
    """
    number = dequeue(world, yard, LEAVING)
    train = world.trains[number]
    if train.line_state >= ON_LINE:
        ask_on_line(world, yard, number)
        return
    if train.line_state == NOT_ASKED:
        mark(world, yard.left, train.wagons, train.counted, yard.now)
    if len(world.hops) and not may_leave(world, yard, number):
        return
    if train.tallied and train.due > -np.inf:
        yard.left_trains += 1
        yard.late_min = yard.late_min + yard.now - train.due
    trace(world, yard, train, LEFT, yard.now, 0)
    note_departures(world, yard)
    yard.departing -= 1
    if yard.departing >= yard.departure_tracks:
        waiting = dequeue(world, yard, RELEASED)
        trace(world, yard, world.trains[waiting], TOOK_TRACK, yard.now, 0)
        enqueue(world, yard, ENGINE, waiting, yard.now)
        schedule_engine(world, yard)
    if world.run.joined:
        set_off(world, yard, number)
    else:
        end_stays(world, yard, number)


@routine
def advance(world: World, yard: Records, until: float) -> None:
    """Handle a yard's events before the time `until`.

    Every train that arrives before that time must already have been passed to `arrive`.
    """
    _admit(world, yard, until)
    edge = until - _EDGE_MIN
    while not world.run.full:
        leaves_at = first_at(world, yard, LEAVING)
        made_at = first_at(world, yard, MAKING)
        soonest = min(min(leaves_at, made_at), min(yard.humped_at, yard.timer_at))
        soonest = min(soonest, min(yard.engine_at, yard.hump_at))
        if land_own_cuts(world, yard, min(soonest, edge)):
            continue
        if soonest >= edge:
            return
        now = yard.now = max(yard.now, soonest)
        # Among simultaneous events, those that free a resource come before those that need it.
        tied = now + NOISE_MIN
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
            run_timer(world, yard)
        elif yard.engine_at <= tied:
            _start_engine(world, yard)
        else:
            _start_breakup(world, yard)
            continue
        # The events that get here may have made room in the bowl, so a blocked hump tries again.
        if yard.blocked_since < np.inf:
            trace(
                world, yard, world.trains[world.trains[yard.queues + READY].next], UNBLOCKED, now, 0
            )
            unblock(world, yard)
            _admit(world, yard, until)
