"""The receiving yard as a next-event loop in Numba, with the same figures as `yard`."""

import numba
import numpy as np


@numba.njit
def _gamma(rng, mean, cv):
    return rng.gamma(1 / (cv * cv), mean * cv * cv)


@numba.njit
def _replicate(rng, per_day, tracks, teams, inspection, hump, window, days, dwells):
    end, size = days * 1440.0, dwells.size
    arrived, since, ready = np.empty(size), np.empty(size), np.empty(size, np.int64)
    finish, serving = np.full(teams, np.inf), np.zeros(teams, np.int64)
    sums, by_tracks = np.zeros(7), np.zeros(tracks + 1)
    now = -2 * 1440.0
    due = next_arrival = now + _gamma(rng, 1440 / per_day, 0.8)
    hump_end, held = np.inf, False
    came = entered = started = readied = humped = left = counted = inside = 0
    while now < end or inside:
        team = 0
        for other in range(1, teams):
            team = other if finish[other] < finish[team] else team
        time = min(next_arrival, finish[team], hump_end)
        span = min(time, end) - max(now, 0.0)
        if span > 0:
            sums[5] += span * (entered - started)
            sums[6] += span * (readied - humped)
            by_tracks[entered - left] += span
        now = time
        if time == hump_end:
            train = ready[left]
            if 0 <= arrived[train] < end:
                dwells[counted] = now - arrived[train]
                counted, inside = counted + 1, inside - 1
            left, hump_end = left + 1, np.inf
        elif time == finish[team]:
            ready[readied], since[serving[team]], finish[team] = serving[team], now, np.inf
            readied += 1
        else:
            arrived[came] = now
            came += 1
            if 0 <= now < end:
                inside += 1
                sums[0] += now - due
                sums[4] += came - left > tracks
            due += _gamma(rng, 1440 / per_day, 0.8)
            next_arrival = max(due, now + 8) if held else due
            into = (next_arrival - window[0]) % 1440
            next_arrival += window[1] - into if into < window[1] else 0.0
            held = next_arrival > due
        if entered < came and entered - left < tracks:
            since[entered] = now
            sums[1] += (now - arrived[entered]) * (0 <= arrived[entered] < end)
            entered += 1
        if started < entered and started - readied < teams:
            free = 0
            while finish[free] < np.inf:
                free += 1
            finish[free], serving[free] = now + _gamma(rng, inspection, 0.35), started
            sums[2] += (now - since[started]) * (0 <= arrived[started] < end)
            started += 1
        if hump_end == np.inf and humped < readied:
            train = ready[humped]
            sums[3] += (now - since[train]) * (0 <= arrived[train] < end)
            humped, hump_end = humped + 1, now + _gamma(rng, hump, 0.35)
    return counted, sums, by_tracks


@numba.njit
def event_loop(rng, per_day, tracks, teams, inspection, hump, window, days, replications):
    """Each replication's mean dwell, and the other figures, so that none is optimised away."""
    room = int(per_day * (days + 2) * 2) + 100
    dwells, means = np.empty(room * replications), np.empty(replications)
    all_sums, all_by_tracks, count = np.zeros(7), np.zeros(tracks + 1), 0
    for replication in range(replications):
        mine = dwells[count : count + room]
        counted, sums, by_tracks = _replicate(
            rng, per_day, tracks, teams, inspection, hump, window, days, mine
        )
        means[replication] = mine[:counted].mean()
        all_sums += sums
        all_by_tracks += by_tracks
        count += counted
    return (
        means,
        np.partition(dwells[:count], int(0.95 * count))[int(0.95 * count)],
        all_sums,
        all_by_tracks,
    )
