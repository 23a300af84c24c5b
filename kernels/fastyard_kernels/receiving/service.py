"""Simulates tracks, inspection teams and the hump by a recursion over trains, with no event queue.

Each lane is one replication. Trains take tracks and teams in order of arrival. When a train takes
the first free team, the train that this team inspected last is the next to be humped, because no
other can be ready sooner. So each step humps one train and admits another, and all lanes run the
same instructions.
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
    """Return the number of teams that can work at once, which is at most one per track."""
    return int(point.teams if point.teams < point.tracks else point.tracks)


@routine
def empty_yard(point: Records, yard: Yard) -> None:
    """Reset the yard to empty, by giving every team and track a dummy train that left long ago."""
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
    """Give a train to the first free server, which is then busy until `until`.

    free_at[server, lane] is kept in ascending order by an insertion sort, and trains[server, lane]
    moves with it. The new row 0 of both is returned instead of stored, because the next step would
    stall on loading it.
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
    """Run one block of steps from step `first` on, for the trains in `yard.arrived`.

    The time at which each train reaches each stage is logged in `yard`. `inspections` and
    `humpings` are blocks of service times with mean 1.
    """
    teams = working_teams(point)
    spans = calendar.spans
    departures = yard.departures
    hump_closed = read_closures(spans, point.hump_closed)
    teams_closed = read_closures(spans, point.teams_closed)
    inspection_min, hump_min = splat(point.inspection_min), splat(point.hump_min)
    spare_tracks = point.tracks - teams
    departed = ring_row(departures, first - 1)
    # When the first team is free, and when the train that it is inspecting arrived.
    team_free, inspected_arrival = row(yard.team_ready, 0), row(yard.team_arrived, 0)
    for i in range(BLOCK_TRAINS):
        step = first + i
        humped_from = next_open(spans, hump_closed, maximum(team_free, departed))
        set_ring_row(yard.humpings, step, row(humpings, i))
        departed = fma(ring_row(yard.humpings, step - teams), hump_min, humped_from)
        set_ring_row(departures, step, departed)
        set_row(yard.humped_arrived, i, inspected_arrival)
        set_row(yard.ready, i, team_free)
        set_row(yard.humped_from, i, humped_from)

        arrived = row(yard.arrived, i)
        entered = maximum(arrived, ring_row(departures, step - spare_tracks))
        inspected_from = next_open(spans, teams_closed, maximum(entered, team_free))
        set_row(yard.entered, i, entered)
        set_row(yard.inspected_from, i, inspected_from)

        ready = fma(row(inspections, i), inspection_min, inspected_from)
        team_free, inspected_arrival = take_first(
            yard.team_ready, yard.team_arrived, teams, ready, arrived
        )
    set_row(yard.team_ready, 0, team_free)
    set_row(yard.team_arrived, 0, inspected_arrival)


@helper
def has_counted_trains(point: Records, yard: Yard, end_min: float) -> bool:
    """Return whether any lane still has to hump a train that arrived before `end_min`."""
    for team in range(working_teams(point)):
        if any_lane(row(yard.team_arrived, team) < end_min - NOISE_MIN):
            return True
    return False
