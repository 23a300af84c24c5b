"""Tracks, teams and the hump as a recursion over trains. A lane is a replication.

Trains take tracks and teams in the order of arrival. When a train takes the first free team, the
train that this team last inspected is the next for the hump, since no other can be ready sooner.
So each step admits one train and humps another, in every lane alike.
"""

from ..core.arrays import LANES, Floats, Records, Singles
from ..core.compiling import helper, routine
from ..core.lanes import (
    Lanes,
    Mask,
    any_lane,
    fma,
    maximum,
    ring_row,
    row,
    set_ring_row,
    set_row,
    splat,
    where,
)
from ..core.status import NOISE_MIN
from .closures import next_open, read_closures
from .records import BLOCK_TRAINS, Calendar, Yard

BLOCK = BLOCK_TRAINS * LANES
LONG_AGO = -1e15


@helper
def working_teams(point: Records) -> int:
    """Teams beyond the tracks can never work."""
    return int(point.teams if point.teams < point.tracks else point.tracks)


@routine
def empty_yard(point: Records, yard: Yard) -> None:
    """The teams and the tracks hold trains that left long ago."""
    for team in range(working_teams(point)):
        set_row(yard.team_ready, team, LONG_AGO)
        set_row(yard.team_arrived, team, LONG_AGO)
    for step in range(-point.tracks, 0):
        set_ring_row(yard.departures, step, LONG_AGO)
        set_ring_row(yard.humpings, step, 0)
        set_ring_row(yard.entries, step, 0)


@helper
def _swap_unless(kept: Mask, one: Lanes, other: Lanes) -> tuple[Lanes, Lanes]:
    return where(kept, one, other), where(kept, other, one)


@helper
def take_first(
    free_at: Floats, trains: Floats, servers: int, until: Lanes, train: Lanes
) -> tuple[Lanes, Lanes]:
    """Give a train to the first free server, and keep the servers and their trains in order.

    The new first is given back and not stored, since the next step would wait to load it.
    """
    if servers == 1:
        return until, train
    placed = until < row(free_at, 1) - NOISE_MIN  # on a tie the earlier train stays ahead
    first_until, until = _swap_unless(placed, until, row(free_at, 1))
    first_train, train = _swap_unless(placed, train, row(trains, 1))
    server = 1
    while server < servers - 1:
        placed |= until < row(free_at, server + 1) - NOISE_MIN
        sooner_until, until = _swap_unless(placed, until, row(free_at, server + 1))
        sooner_train, train = _swap_unless(placed, train, row(trains, server + 1))
        set_row(free_at, server, sooner_until)
        set_row(trains, server, sooner_train)
        server += 1
    set_row(free_at, server, until)
    set_row(trains, server, train)
    return first_until, first_train


@routine
def serve_block(
    point: Records,
    calendar: Calendar,
    yard: Yard,
    first: int,
    inspections: Singles,
    humpings: Singles,
) -> None:
    """Serve the trains whose arrivals are logged, from step `first` on, and log the rest."""
    teams, spans, departures = working_teams(point), calendar.spans, yard.departures
    hump_closed = read_closures(spans, point.hump_closed)
    teams_closed = read_closures(spans, point.teams_closed)
    inspection_min, hump_min = splat(point.inspection_min), splat(point.hump_min)
    spare_tracks, left = point.tracks - teams, ring_row(departures, first - 1)
    free, inspected = row(yard.team_ready, 0), row(yard.team_arrived, 0)
    for i in range(BLOCK_TRAINS):
        step = first + i
        humped_from = next_open(spans, hump_closed, maximum(free, left))
        set_ring_row(yard.humpings, step, row(humpings, i))
        left = fma(ring_row(yard.humpings, step - teams), hump_min, humped_from)
        set_ring_row(departures, step, left)
        set_row(yard.humped_arrived, i, inspected)
        set_row(yard.ready, i, free)
        set_row(yard.humped_from, i, humped_from)

        arrived = row(yard.arrived, i)
        entered = maximum(arrived, ring_row(departures, step - spare_tracks))
        inspected_from = next_open(spans, teams_closed, maximum(entered, free))
        set_row(yard.entered, i, entered)
        set_row(yard.inspected_from, i, inspected_from)

        ready = fma(row(inspections, i), inspection_min, inspected_from)
        free, inspected = take_first(yard.team_ready, yard.team_arrived, teams, ready, arrived)
    set_row(yard.team_ready, 0, free)
    set_row(yard.team_arrived, 0, inspected)


@helper
def has_counted_trains(point: Records, yard: Yard, end_min: float) -> bool:
    for team in range(working_teams(point)):
        if any_lane(row(yard.team_arrived, team) < end_min - NOISE_MIN):
            return True
    return False
