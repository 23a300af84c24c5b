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
from ..core.lanes import any_lane, floor, fma, load, maximum, splat, store, where
from ..core.status import NOISE_MIN
from .closures import DAY_MIN, Closures, next_open

BLOCK_TRAINS = 64
BLOCK = BLOCK_TRAINS * LANES
LONG_AGO = -1e15
# Rows of a block's log. The first four are of the train admitted, the rest of the train humped.
DUE, ARRIVED, ENTERED, INSPECTED_FROM, HUMPED_ARRIVED, READY, HUMPED_FROM, LEFT = range(8)

_CAPACITY_SEED, _CAPACITY_BLOCKS, _CAPACITY_WARMUP_TRAINS = 2**53, 32, 128


class Yard(NamedTuple):
    teams: Floats  # [team, ready | arrived, lane]: each one's last train, the soonest ready first
    departures: Floats  # a ring of lanes, by step
    humpings: Floats  # a ring too: the n-th humping takes the n-th draw, whatever the teams
    log: Floats  # [row, train and lane]


@routine
def empty_yard(point: Records) -> Yard:
    """Teams beyond the tracks can never work. The others hold trains that left long ago."""
    steps = 2 * BLOCK_TRAINS
    while steps < point.tracks + BLOCK_TRAINS + 1:
        steps *= 2
    teams = np.full((min(point.teams, point.tracks), 2, LANES), LONG_AGO)
    departures, log = np.full(steps * LANES, LONG_AGO), np.full((8, BLOCK), LONG_AGO)
    return Yard(teams, departures, np.zeros(steps * LANES), log)


@routine
def serve_block(
    point: Records,
    yard: Yard,
    breaks: Closures,
    first: int,
    inspections: Singles,
    humpings: Singles,
) -> None:
    """Serve the trains whose arrivals are in the log, from step `first` on, and log the rest."""
    teams, ring, drawn, log = yard
    wrap, lag = ring.size - 1, (point.tracks - len(teams)) * LANES
    inspection_min, hump_min = splat(point.inspection_min), splat(point.hump_min)
    last = (len(teams) - 1) * 2 * LANES
    left = load(ring, (first - 1) * LANES & wrap)
    for i in range(0, BLOCK, LANES):
        free = load(teams, 0)
        humped_from = next_open(breaks, maximum(free, left))
        store(drawn, first * LANES + i & wrap, load(humpings, i))
        left = fma(load(drawn, (first - len(teams)) * LANES + i & wrap), hump_min, humped_from)
        store(ring, first * LANES + i & wrap, left)
        store(log, HUMPED_ARRIVED * BLOCK + i, load(teams, LANES))
        store(log, READY * BLOCK + i, free)
        store(log, HUMPED_FROM * BLOCK + i, humped_from)
        store(log, LEFT * BLOCK + i, left)

        arrived = load(log, ARRIVED * BLOCK + i)
        entered = maximum(arrived, load(ring, first * LANES + i - lag & wrap))
        inspected_from = maximum(entered, free)
        store(log, ENTERED * BLOCK + i, entered)
        store(log, INSPECTED_FROM * BLOCK + i, inspected_from)

        ready = fma(load(inspections, i), inspection_min, inspected_from)
        placed = splat(0) > 0
        for slot in range(0, last, 2 * LANES):
            other, other_arrived = load(teams, slot + 2 * LANES), load(teams, slot + 3 * LANES)
            placed |= ready < other - NOISE_MIN  # on a tie the earlier arrival stays ahead
            store(teams, slot, where(placed, ready, other))
            store(teams, slot + LANES, where(placed, arrived, other_arrived))
            ready, arrived = where(placed, other, ready), where(placed, other_arrived, arrived)
        store(teams, last, ready)
        store(teams, last + LANES, arrived)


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
def capacity_per_day(point: Records, breaks: Closures, normals: Singles) -> float:
    """The trains that the yard passes when one is always waiting, over whole periods of breaks."""
    inspections = _balanced_times(normals[0], point.inspection_cv)
    humpings = _balanced_times(normals[1], point.hump_cv)
    yard = empty_yard(point)
    yard.log[ARRIVED] = 0
    warmup = _CAPACITY_WARMUP_TRAINS + 4 * len(yard.teams)
    least_trains = max(_CAPACITY_BLOCKS * BLOCK_TRAINS, 64 * len(yard.teams))
    first_step, first_min, trains, minutes = splat(0), splat(0), splat(0), splat(0)
    period, step = splat(0), 0
    while any_lane(trains == 0):
        at = step * LANES % inspections.size
        serve_block(point, yard, breaks, step, inspections[at:], humpings[at:])
        for i in range(0, BLOCK, LANES):
            left = load(yard.log, LEFT * BLOCK + i)
            before, period = period, floor(left * (1 / breaks.period_min))
            boundary = (period > before) | (len(breaks.spans) == 0)
            ends = boundary & (first_step > 0) & (trains == 0) & (step - first_step >= least_trains)
            trains, minutes = (
                where(ends, step - first_step, trains),
                where(ends, left - first_min, minutes),
            )
            starts = boundary & (first_step == 0) & (step >= warmup)
            first_step, first_min = where(starts, step, first_step), where(starts, left, first_min)
            step += 1
    totals = np.empty((2, LANES))
    store(totals, 0, trains)
    store(totals, LANES, minutes)
    ceiling = min(len(yard.teams) / point.inspection_min, 1 / point.hump_min)
    return float(DAY_MIN * min(totals[0].sum() / totals[1].sum(), ceiling))
