"""Tracks, teams and the hump as a recursion over trains. A lane is a replication.

Trains take tracks and teams in the order of arrival. When a train takes the first free team, the
train that this team last inspected is the next for the hump, since no other can be ready sooner.
So each step admits one train and humps another, in every lane alike.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import LANES, Floats, Records, Singles
from ..core.compiling import helper, routine
from ..core.draws import LAW_SIZE, fill_normals, fit_gamma_law, to_gamma
from ..core.lanes import (
    Lanes,
    any_lane,
    floor,
    fma,
    load,
    maximum,
    ring_row,
    row,
    set_ring_row,
    set_row,
    splat,
    store,
    where,
)
from ..core.status import NOISE_MIN
from .closures import DAY_MIN, YardClosures, next_open
from .layout import BLOCK_TRAINS

BLOCK = BLOCK_TRAINS * LANES
LONG_AGO = -1e15

_CAPACITY_SEED, _CAPACITY_BLOCKS, _CAPACITY_WARMUP_TRAINS = 2**53, 32, 128


class Admitted(NamedTuple):
    """The times of the train that each step of a block admits, as [step, lane]."""

    due: Floats
    arrived: Floats
    entered: Floats
    inspected_from: Floats


class Humped(NamedTuple):
    """And of the train that it humps."""

    arrived: Floats
    ready: Floats
    humped_from: Floats
    left: Floats


class Yard(NamedTuple):
    team_ready: Floats  # [team, lane]: when each one's last train is ready, the soonest first
    team_arrived: Floats  # and when that train arrived
    departures: Floats  # a ring, by step
    humpings: Floats  # a ring too: the n-th humping takes the n-th draw, whatever the teams
    admitted: Admitted
    humped: Humped


@routine
def empty_yard(point: Records) -> Yard:
    """Teams beyond the tracks can never work. The others hold trains that left long ago."""
    steps = 2 * BLOCK_TRAINS
    while steps < point.tracks + BLOCK_TRAINS + 1:
        steps *= 2
    teams = np.full((2, min(point.teams, point.tracks), LANES), LONG_AGO)
    rings, log = np.full((2, steps, LANES), LONG_AGO), np.full((8, BLOCK_TRAINS, LANES), LONG_AGO)
    rings[1].fill(0)
    admitted, humped = (
        Admitted(log[0], log[1], log[2], log[3]),
        Humped(log[4], log[5], log[6], log[7]),
    )
    return Yard(teams[0], teams[1], rings[0], rings[1], admitted, humped)


@helper
def take_first(free_at: Floats, trains: Floats, until: Lanes, train: Lanes) -> None:
    """Give a train to the first free server, and keep the servers and their trains in order."""
    placed, last = splat(0) > 0, len(free_at) - 1
    for server in range(last):
        other_until, other = row(free_at, server + 1), row(trains, server + 1)
        placed |= until < other_until - NOISE_MIN  # on a tie the earlier train stays ahead
        set_row(free_at, server, where(placed, until, other_until))
        set_row(trains, server, where(placed, train, other))
        until, train = where(placed, other_until, until), where(placed, other, train)
    set_row(free_at, last, until)
    set_row(trains, last, train)


@routine
def serve_block(
    point: Records,
    yard: Yard,
    closed: YardClosures,
    first: int,
    inspections: Singles,
    humpings: Singles,
) -> None:
    """Serve the trains whose arrivals are logged, from step `first` on, and log the rest."""
    team_ready, team_arrived, departures, drawn, admitted, humped = yard
    teams = len(team_ready)
    inspection_min, hump_min = splat(point.inspection_min), splat(point.hump_min)
    spare_tracks, left = point.tracks - teams, ring_row(departures, first - 1)
    for i in range(BLOCK_TRAINS):
        step, free = first + i, row(team_ready, 0)
        humped_from = next_open(closed.hump, maximum(free, left))
        set_ring_row(drawn, step, row(humpings, i))
        left = fma(ring_row(drawn, step - teams), hump_min, humped_from)
        set_ring_row(departures, step, left)
        set_row(humped.arrived, i, row(team_arrived, 0))
        set_row(humped.ready, i, free)
        set_row(humped.humped_from, i, humped_from)
        set_row(humped.left, i, left)

        arrived = row(admitted.arrived, i)
        entered = maximum(arrived, ring_row(departures, step - spare_tracks))
        inspected_from = next_open(closed.teams, maximum(entered, free))
        set_row(admitted.entered, i, entered)
        set_row(admitted.inspected_from, i, inspected_from)

        ready = fma(row(inspections, i), inspection_min, inspected_from)
        take_first(team_ready, team_arrived, ready, arrived)


@routine
def capacity_normals() -> Singles:
    """The fixed draws of every capacity test, so that capacity doesn't depend on the seed."""
    normals = np.empty((2, _CAPACITY_BLOCKS * BLOCK), np.float32)
    for stream in range(2):
        fill_normals(_CAPACITY_SEED, stream, 0, 0, normals[stream])
    return normals


@helper
def _balanced_times(normals: Singles, cv: float) -> Singles:
    """Gamma times scaled to a mean of 1 in each lane, which removes most of the sampling error."""
    law, times = np.empty(LAW_SIZE, np.float32), np.empty(normals.size, np.float32)
    fit_gamma_law(cv, law)
    to_gamma(normals, law, times)
    total = splat(0)
    for i in range(0, times.size, LANES):
        total += load(times, i)
    factor = times.size // LANES / total
    for i in range(0, times.size, LANES):
        store(times, i, load(times, i) * factor)
    return times


@routine
def capacity_per_day(point: Records, closed: YardClosures, normals: Singles) -> float:
    """The trains that the yard passes when one is always waiting, over whole periods of breaks."""
    inspections = _balanced_times(normals[0], point.inspection_cv)
    humpings = _balanced_times(normals[1], point.hump_cv)
    yard = empty_yard(point)
    yard.admitted.arrived.fill(0)
    warmup = _CAPACITY_WARMUP_TRAINS + 4 * len(yard.team_ready)
    least_trains = max(_CAPACITY_BLOCKS * BLOCK_TRAINS, 64 * len(yard.team_ready))
    first_step, first_min, trains, minutes = splat(0), splat(0), splat(0), splat(0)
    period, step = splat(0), 0
    longest = closed.teams if len(closed.teams.spans) else closed.hump
    while any_lane(trains == 0):
        at = step * LANES % inspections.size
        serve_block(point, yard, closed, step, inspections[at:], humpings[at:])
        for i in range(BLOCK_TRAINS):
            left = row(yard.humped.left, i)
            before, period = period, floor(left * (1 / longest.period_min))
            boundary = (period > before) | (len(longest.spans) == 0)
            ends = boundary & (first_step > 0) & (trains == 0) & (step - first_step >= least_trains)
            trains, minutes = (
                where(ends, step - first_step, trains),
                where(ends, left - first_min, minutes),
            )
            starts = boundary & (first_step == 0) & (step >= warmup)
            first_step, first_min = where(starts, step, first_step), where(starts, left, first_min)
            step += 1
    totals = np.empty((2, LANES))
    set_row(totals, 0, trains)
    set_row(totals, 1, minutes)
    ceiling = min(len(yard.team_ready) / point.inspection_min, 1 / point.hump_min)
    return float(DAY_MIN * min(totals[0].sum() / totals[1].sum(), ceiling))


@helper
def has_counted_trains(yard: Yard, end_min: float) -> bool:
    for team in range(len(yard.team_arrived)):
        if any_lane(row(yard.team_arrived, team) < end_min - NOISE_MIN):
            return True
    return False
