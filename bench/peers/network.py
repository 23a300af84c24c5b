"""A network of whole yards as one next-event loop in Numba, with full trains and no groups.

It follows cuts in linked lists, keeps all events in one binary heap, and gives the trips, their
histogram, and each station's wagon-minutes by stage. Cuts have a generator of their own, so that a
closed run and an open one get the same wagons.
"""

import itertools

import numba
import numpy as np

from .heap import pop, push
from .station import gamma

CUT, ARRIVE, READY, HUMPED, MADE, CHECKED, LEAVE, REOPEN = range(8)
TRACKS, TEAMS, HUMP, DEPARTURE_TRACKS, ENGINES, CHECKERS = range(6)
POOL, WAGONS = 1 << 17, 50


@numba.njit
def replicate(cuts_rng, rng, net, free, hump_min, makeup_min, days, closed, trips):
    first_legs, cumulative, leg_tracks, origins, ends, run_min = net
    end, now, heap, size = days * 1440.0, -10 * 1440.0, np.empty((4096, 3)), 0
    born, wagons, legs, following = (
        np.empty(POOL),
        np.empty(POOL, np.int32),
        np.empty(POOL, np.int32),
        np.empty(POOL, np.int32),
    )
    spare, fresh = -1, 0
    heads, tails, stocks = (
        np.full(origins.size, -1),
        np.full(origins.size, -1),
        np.zeros(origins.size, np.int64),
    )
    counted_on = np.zeros(origins.size, np.int64)
    first, track, counted, since = (
        np.empty(4096, np.int64),
        np.empty(4096, np.int64),
        np.empty(4096, np.int64),
        np.empty(4096),
    )
    queues, queued, served = (
        np.empty((*free.shape, 256), np.int64),
        np.zeros(free.shape, np.int64),
        np.zeros(free.shape, np.int64),
    )
    free, stages = free.copy(), np.zeros((len(free), 4))
    trains = inside = total_wagons = 0
    total_min = early_min = 0.0
    gap_min = 1440 * 3 / cumulative[-1]
    size = push(heap, size, now + cuts_rng.exponential(gap_min), CUT, 0)
    size = push(heap, size, 2880.0 + 1440, REOPEN, max(closed, 0))
    while now < end or inside:
        now, kind, train, size = pop(heap, size)
        cut, station = -1, 0
        if kind == CUT:
            cut, spare, fresh = (
                (spare, following[spare], fresh) if spare >= 0 else (fresh, -1, fresh + 1)
            )
            born[cut], wagons[cut], following[cut] = now, cuts_rng.geometric(1 / 3), -1
            legs[cut] = first_legs[np.searchsorted(cumulative, cuts_rng.random() * cumulative[-1])]
            station, inside = (
                origins[leg_tracks[legs[cut]]],
                inside + wagons[cut] * (0 <= now < end),
            )
            size = push(heap, size, now + cuts_rng.exponential(gap_min), CUT, 0)
        elif kind == REOPEN:
            station = train
        else:
            station, wants = (ends if kind <= HUMPED else origins)[track[train]], -1
            if kind == ARRIVE:
                since[train], wants = now, TRACKS
            elif kind == READY:
                free[station, TEAMS], wants = free[station, TEAMS] + 1, HUMP
            elif kind == HUMPED:
                free[station, HUMP] += 1
                free[station, TRACKS] += 1
                stages[station, 0], cut = (
                    stages[station, 0] + counted[train] * (now - since[train]),
                    first[train],
                )
            elif kind == MADE:
                stages[station, 2] += counted[train] * (now - since[train])
                free[station, ENGINES], since[train], wants = (
                    free[station, ENGINES] + 1,
                    now,
                    CHECKERS,
                )
            elif kind == CHECKED:
                free[station, CHECKERS] += 1
                size = push(heap, size, now + 30, LEAVE, train)
            else:
                stages[station, 3] += counted[train] * (now - since[train])
                free[station, DEPARTURE_TRACKS] += 1
                size = push(heap, size, now + run_min[track[train]], ARRIVE, train)
            if wants >= 0:
                queues[station, wants, queued[station, wants] & 255] = train
                queued[station, wants] += 1
        moved = kind != CUT
        while cut >= 0:
            onward, to, counts = following[cut], leg_tracks[legs[cut]], 0 <= born[cut] < end
            if to < 0:
                early_min += wagons[cut] * (end - min(max(now, 0.0), end))
                if counts:
                    total_min, total_wagons = (
                        total_min + wagons[cut] * (now - born[cut]),
                        total_wagons + wagons[cut],
                    )
                    trips[min(int(now - born[cut]), trips.size - 1)] += wagons[cut]
                    inside -= wagons[cut]
                following[cut], spare, cut = spare, cut, onward
                continue
            if stocks[to] + wagons[cut] > WAGONS:
                rest, spare, fresh = (
                    (spare, following[spare], fresh) if spare >= 0 else (fresh, -1, fresh + 1)
                )
                born[rest], legs[rest], following[rest], onward = born[cut], legs[cut], onward, rest
                wagons[rest], wagons[cut] = stocks[to] + wagons[cut] - WAGONS, WAGONS - stocks[to]
            if stocks[to]:
                following[tails[to]] = cut
            else:
                heads[to] = cut
            tails[to], following[cut], legs[cut] = cut, -1, legs[cut] + 1
            stocks[to], counted_on[to] = (
                stocks[to] + wagons[cut],
                counted_on[to] + wagons[cut] * counts,
            )
            stages[station, 1] -= wagons[cut] * counts * now
            if stocks[to] == WAGONS:
                new, trains, moved = trains & 4095, trains + 1, True
                first[new], track[new], counted[new], since[new] = (
                    heads[to],
                    to,
                    counted_on[to],
                    now,
                )
                stages[station, 1] += counted_on[to] * now
                stocks[to] = counted_on[to] = 0
                queues[station, DEPARTURE_TRACKS, queued[station, DEPARTURE_TRACKS] & 255] = new
                queued[station, DEPARTURE_TRACKS] += 1
            cut = onward
        for server in range(6 * moved):
            while free[station, server] and served[station, server] < queued[station, server]:
                if server == HUMP and station == closed and 2880 <= now < 2880 + 1440:
                    break
                train = queues[station, server, served[station, server] & 255]
                free[station, server] -= 1
                served[station, server] += 1
                if server in (TRACKS, DEPARTURE_TRACKS):
                    queues[station, server + 1, queued[station, server + 1] & 255] = train
                    queued[station, server + 1] += 1
                elif server == HUMP:
                    size = push(
                        heap, size, now + gamma(rng, hump_min[station], 0.35), HUMPED, train
                    )
                elif server == ENGINES:
                    size = push(heap, size, now + gamma(rng, makeup_min, 0.35), MADE, train)
                else:
                    size = push(
                        heap,
                        size,
                        now + gamma(rng, 30, 0.35),
                        READY if server == TEAMS else CHECKED,
                        train,
                    )
    return total_min / 60 / total_wagons * cumulative[-1], early_min / 60, stages


def lay_out(chains, flows, run_min):
    """`run_min` gives the time of a train between two stations."""
    pairs = sorted({pair for chain in chains for pair in itertools.pairwise(chain)})
    legs = [[*map(pairs.index, itertools.pairwise(chain)), -1] for chain in chains]
    firsts = np.cumsum([0, *map(len, legs[:-1])])
    origins, ends = np.array(pairs).T.copy()
    return (
        firsts,
        np.cumsum(flows),
        np.concatenate(legs),
        origins,
        ends,
        np.array([run_min(*pair) for pair in pairs]),
    )


def runs(net, free, hump_min, makeup_min, days, replications, seed, closed=-1):
    """Each replication's wagon-hours a day, and how long before the end its trips are over."""
    trips, figures = np.zeros(16384), []
    for replication in range(replications):
        rngs = (np.random.default_rng((seed, replication, stream)) for stream in range(2))
        figures.append(replicate(*rngs, net, free, hump_min, makeup_min, days, closed, trips)[:2])
    return np.array(figures).T


def closures(net, free, hump_min, makeup_min, days, replications, seed, stations):
    """By closed station: each replication's wagon-hours a day, and the closure's cost."""
    usual, *closed = (
        runs(net, free, hump_min, makeup_min, days, replications, seed, station)
        for station in (-1, *stations)
    )
    return [(totals, usual[1] - early) for totals, early in closed]
