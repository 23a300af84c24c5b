"""The whole yard as a next-event loop in Numba, with full trains and `station`'s figures.

It follows cuts, keeps its events in a binary heap and its tallies in histograms, and starts from
the same uniform stocks. Its queues are rings of fixed size.
"""

import numba
import numpy as np

from .heap import pop, push

ARRIVE, READY, HUMPED, MADE, CHECKED, LEAVE = range(6)
RING, MASK = 4096, 4095


@numba.njit
def gamma(rng, mean, cv):
    return rng.gamma(1 / (cv * cv), mean * cv * cv)


@numba.njit
def _replicate(rng, per_day, hump_min, engines, destinations, makeup_min, days, dwells, levels):
    end, now, m = days * 1440.0, -2 * 1440.0, 60
    heap, size = np.empty((64, 3)), 0
    born, landed = np.empty((destinations, 256)), np.empty((destinations, 256))
    sizes = np.empty((destinations, 256), np.int64)
    taken = np.zeros(destinations, np.int64)
    count, stock = np.ones(destinations, np.int64), rng.integers(0, m, destinations)
    standing = stock.copy()
    born[:, 0], sizes[:, 0] = -np.inf, stock
    arrived, ready, made = np.empty(RING), np.empty(RING, np.int64), np.empty(RING, np.int64)
    track, counted = np.empty(RING, np.int64), np.empty(RING, np.int64)
    aboard, since = np.empty((512, m + 1, 2)), np.empty(RING)
    came = entered = inspected = readied = humped = left = 0
    released = tracked = pulled = finished = checking = checked = departed = 0
    inside, bowl, used, sums = 0, stock.sum(), destinations, np.zeros(6)
    size = push(heap, size, now + gamma(rng, 1440 / per_day, 0.8), ARRIVE, 0)
    while now < end or inside:
        time, kind, train, size = pop(heap, size)
        span = min(time, end) - max(now, 0.0)
        if span > 0:
            levels[0, min(bowl, RING - 1)] += span
            levels[1, used] += span
            levels[2, tracked - departed] += span
            levels[3, int(time / 60) % 24] += bowl * span
        now = time
        if kind == ARRIVE:
            arrived[came & MASK], came = now, came + 1
            if 0 <= now < end:
                inside += m
                sums[5] += came - left > 5
            size = push(heap, size, now + gamma(rng, 1440 / per_day, 0.8), ARRIVE, 0)
        elif kind == READY:
            ready[readied & MASK], readied = train, readied + 1
        elif kind == HUMPED:
            left, wagons, at = left + 1, m, arrived[train & MASK]
            sums[0] += m * (now - at) * (0 <= at < end)
            sums[4] += m * (0 <= at < end)
            while wagons:
                cut, d = min(rng.geometric(1 / 3), wagons), int(rng.random() * destinations)
                i, wagons = count[d] & 255, wagons - cut
                born[d, i], landed[d, i], sizes[d, i] = at, now, cut
                count[d], stock[d], bowl = count[d] + 1, stock[d] + cut, bowl + cut
                used += (standing[d] + cut - 1) // 70 - max(standing[d] - 1, 0) // 70
                standing[d] += cut
                if stock[d] >= m:
                    k, room, cuts = released & MASK, m, 0
                    stock[d], counted[k], track[k], since[k] = stock[d] - m, 0, d, now
                    while room:
                        i = taken[d] & 255
                        part = min(sizes[d, i], room)
                        room, sizes[d, i] = room - part, sizes[d, i] - part
                        taken[d] += sizes[d, i] == 0
                        if 0 <= born[d, i] < end:
                            sums[1] += part * (now - landed[d, i])
                            aboard[k & 511, cuts, 0], aboard[k & 511, cuts, 1] = born[d, i], part
                            counted[k], cuts = counted[k] + part, cuts + 1
                    aboard[k & 511, cuts, 1], released = 0, released + 1
        elif kind == MADE:
            sums[2] += counted[train] * (now - since[train])
            since[train], made[finished & MASK], finished = now, train, finished + 1
        elif kind == CHECKED:
            checked += 1
            size = push(heap, size, now + 30, LEAVE, train)
        else:
            sums[3] += counted[train] * (now - since[train])
            departed, inside, i = departed + 1, inside - counted[train], 0
            while aboard[train & 511, i, 1]:
                dwells[min(int(now - aboard[train & 511, i, 0]), dwells.size - 1)] += aboard[
                    train & 511, i, 1
                ]
                i += 1
        entered += entered < came and entered - left < 5
        if inspected < entered and inspected - readied < 2:
            size, inspected = (
                push(heap, size, now + gamma(rng, 30, 0.35), READY, inspected),
                inspected + 1,
            )
        if humped == left and humped < readied:
            size = push(heap, size, now + gamma(rng, hump_min, 0.35), HUMPED, ready[humped & MASK])
            humped += 1
        tracked = min(released, departed + 8)
        while pulled < tracked and pulled - finished < engines:
            d = track[pulled & MASK]
            used += max(standing[d] - m - 1, 0) // 70 - (standing[d] - 1) // 70
            standing[d], bowl = standing[d] - m, bowl - m
            size = push(heap, size, now + gamma(rng, makeup_min, 0.35), MADE, pulled & MASK)
            pulled += 1
        if checking < finished and checking - checked < 2:
            size = push(heap, size, now + gamma(rng, 30, 0.35), CHECKED, made[checking & MASK])
            checking += 1
    return sums


@numba.njit
def event_loop(rng, per_day, hump_min, engines, destinations, makeup_min, days, replications):
    """Each replication's mean dwell in hours, the 95th percentile of all, and the other tallies."""
    dwells, levels, means = np.zeros(8192), np.zeros((4, RING)), np.empty(replications)
    for replication in range(replications):
        sums = _replicate(
            rng, per_day, hump_min, engines, destinations, makeup_min, days, dwells, levels
        )
        means[replication] = sums[:4].sum() / sums[4] / 60
    return means, (np.searchsorted(dwells.cumsum(), 0.95 * dwells.sum()) + 0.5) / 60, levels
