"""Trains between yards: bars, links, runs and arrivals.

A link's entry belongs to the station at its start, where all trains ask for it. So each yard can
still advance on its own. In this file `number` is the index of a train.
"""

import numpy as np

from ...core.arrays import Records
from ...core.compiling import helper, routine
from ...core.status import NOISE_MIN
from ..pools import free_train
from ..queues import dequeue, enqueue, first_at, when_open
from ..records import (
    APPROACH,
    BARRED,
    BARRED_OUT,
    ENGINE,
    HAS_LINK,
    LEAVING,
    NOT_ASKED,
    ON_LINE,
    U32,
    WAITS_ON_LINE,
)
from ..statistics import clamp_to_counted, is_counted, mark, note_holding
from ..tracing import (
    ARRIVED,
    ASKED,
    BAR_MET,
    EXCHANGE_ARRIVED,
    LINK_ENTERED,
    REACHED,
    trace,
    trace_new_train,
)
from ..world import World
from .classification import schedule_engine


@routine
def arrive(world: World, yard: Records, number: int, time: float, came_with: int) -> None:
    """Put an inbound train on the approach. Its time of arrival may still lie ahead.

    In a network, `came_with` is the trace number of the train that it was a group of.
    """
    train = world.trains[number]
    train.arrived = time
    mark(world, yard.arrived, train.wagons, train.counted, time)
    trace(world, yard, train, ARRIVED, time, came_with)
    enqueue(world, yard, APPROACH, number, time)


@helper
def _next_member(world: World, train: Records) -> Records:
    """Return the member for an outbound train's next stop."""
    return world.members[world.trains[train.group].member]


@routine
def _book_link(world: World, yard: Records, train: Records) -> float:
    """Ask for the link of the train's hop, and return when the train enters it.

    Trains enter in the order of asking, so the entry can be booked at once.
    """
    link = world.links[world.hops[train.hop].link]
    enters = when_open(world, link.closed, max(yard.now, link.free_at))
    if link.closed_from <= enters + NOISE_MIN < link.closed_until:
        enters = when_open(world, link.closed, link.closed_until)
    if yard.now <= link.recovered_at < enters:  # the queue from the closure is not yet gone
        link.recovered_at = enters
    link.free_at = enters + link.gap_min
    trace(world, yard, train, ASKED, yard.now, world.hops[train.hop].link)
    trace(world, yard, train, LINK_ENTERED, enters, 0)
    return enters


@helper
def _enters_at_once(world: World, yard: Records, enters: float) -> bool:
    """Not if another train is due to move at this very time, since that may have asked earlier."""
    return bool(enters <= yard.now + NOISE_MIN < first_at(world, yard, LEAVING))


@routine
def may_leave(world: World, yard: Records, number: int) -> bool:
    """Return whether a train leaves its departure track now. If not, queue it for later."""
    train = world.trains[number]
    was_held = train.line_state != NOT_ASKED
    member = _next_member(world, train)
    if not was_held:
        mark(world, yard.asked, train.wagons, train.counted, yard.now)
    leaves = train.line_state == HAS_LINK
    if not leaves and world.yards[member.yard].barred:
        train.line_state = BARRED_OUT
        trace(world, yard, train, BAR_MET, yard.now, member.yard)
        enqueue(world, yard, BARRED, number, yard.now)
    elif not leaves:
        train.hop = member.first_hop
        train.line_state = HAS_LINK
        enters = _book_link(world, yard, train)
        leaves = _enters_at_once(world, yard, enters)
        if not leaves:
            enqueue(world, yard, LEAVING, number, enters)
    if was_held and leaves:
        yard.held_departures -= 1
        if not yard.held_departures:
            note_holding(world, yard)
    elif not was_held and not leaves:
        if not yard.held_departures:
            yard.holding_since = yard.now
        yard.held_departures += 1
    return bool(leaves)


@routine
def set_off(world: World, yard: Records, number: int) -> None:
    """Send a train from its origin, or from an exchange, toward its next stop."""
    train = world.trains[number]
    member = _next_member(world, train)
    train.left_yard = yard.number
    if is_counted(world, yard.now):
        yard.train_km += member.run_km
        yard.wagon_km += member.run_km * train.wagons
    if not len(world.hops):
        _reach_stop(world, number, yard.now + member.run_min)
    elif train.line_state == HAS_LINK:
        _run_hop(world, yard, number)
    else:  # after an exchange it waits for its link without a track
        train.hop = member.first_hop
        ask_on_line(world, yard, number)


@routine
def ask_on_line(world: World, yard: Records, number: int) -> None:
    """Let a train that holds no track ask for its next link, and run on when it may.

    It waits in the same queue as the trains that start here. Those that enter together, as when a
    link reopens, then keep the order in which they asked.
    """
    train = world.trains[number]
    if train.line_state != WAITS_ON_LINE:
        mark(world, yard.asked, train.wagons, train.counted, yard.now)
        enters = _book_link(world, yard, train)
        if not _enters_at_once(world, yard, enters):
            train.line_state = WAITS_ON_LINE
            enqueue(world, yard, LEAVING, number, enters)
            return
    _run_hop(world, yard, number)


@routine
def _run_hop(world: World, yard: Records, number: int) -> None:
    train = world.trains[number]
    mark(world, yard.entered, train.wagons, train.counted, yard.now)
    ends = yard.now + world.hops[train.hop].run_min
    train.line_state = ON_LINE
    train.hop += 1
    if train.hop == _next_member(world, train).stop_hop:
        _reach_stop(world, number, ends)
    else:
        enqueue(world, world.yards[world.hops[train.hop].yard], LEAVING, number, ends)


@routine
def _reach_stop(world: World, number: int, arrives: float) -> None:
    """The train's first group arrives as an inbound train. Any others queue for an engine."""
    train = world.trains[number]
    group_number = train.group
    group = world.trains[group_number]
    stop = world.yards[world.members[group.member].yard]
    trace(world, world.yards[train.left_yard], train, REACHED, arrives, stop.number)
    train.group, group.group = group.group, 0
    train.member = group.member
    train.exchanging = 1
    train.wagons -= group.wagons
    train.counted -= group.counted
    if group.wagons:
        group.breakup_cuts = group.cuts
        trace_new_train(world, group)
        arrive(world, stop, group_number, arrives, np.int64(train.trace_number))
    else:
        free_train(world, group_number)
    if train.group:
        mark(world, stop.exchanging, train.wagons, train.counted, arrives)
        trace(world, stop, train, EXCHANGE_ARRIVED, arrives, 0)
        enqueue(world, stop, ENGINE, number, arrives)
        schedule_engine(world, stop)
    else:
        free_train(world, number)


@helper
def _is_crowded(world: World, yard: Records, time: float) -> bool:
    """Return whether more than `approach_trains` have arrived and still wait for a track."""
    sentinel = U32(yard.queues + APPROACH)
    number = world.trains[sentinel].next
    waiting = 0
    while number != sentinel and world.trains[number].at < time - NOISE_MIN:
        waiting += 1
        if waiting > yard.approach_trains:
            return True
        number = world.trains[number].next
    return False


@routine
def review_bars(world: World, time: float) -> None:
    """At a whole hour, bar each crowded yard, and let the trains for all the others ask again."""
    for i in range(len(world.yards)):
        yard = world.yards[i]
        yard.barred = _is_crowded(world, yard, time)
        hour_min = clamp_to_counted(world, time + 60) - clamp_to_counted(world, time)
        yard.barred_min += yard.barred * hour_min
    for i in range(len(world.yards)):
        yard = world.yards[i]
        while first_at(world, yard, BARRED) < time:
            number = dequeue(world, yard, BARRED)
            if world.yards[_next_member(world, world.trains[number]).yard].barred:
                enqueue(world, yard, BARRED, number, time)
            else:  # it asks on the hour, but ahead of the trains that then ask for the first time
                yard.now = time
                enqueue(world, yard, LEAVING, number, time - 2 * NOISE_MIN)
