"""The receiving yard as SimPy processes, and as an exact Markov chain. Times are in minutes."""

import heapq
import itertools
import random
from types import SimpleNamespace

import numpy as np
import simpy

DEFAULTS = {
    **{"teams": 1, "arrival_cv": 0.8, "inspection_cv": 0.35, "hump_cv": 0.35, "headway_min": 8},
    **{"window_start_h": 0, "window_h": 0, "hump_break_start_h": 0, "hump_break_h": 0},
    **{"days": 30, "warmup_days": 2, "weights": [1] * 24, "line": [], "hump": []},
    **{"window_share": 1, "team_closures": [], "weekdays": [1] * 7},
}


def gamma_draws(seed, cv):
    rng = random.Random(seed)
    while True:
        yield rng.gammavariate(cv**-2, cv**2) if cv else 1.0


def reopening(time, start_h, length_h, weekly):
    """When a closure that covers `time` ends, and any that follow on."""
    closures = [
        (60 * start_h, 60 * length_h, 1440),
        *((at, length, 10080) for at, length in weekly),
    ]
    while left := [
        length - (time - at) % period
        for at, length, period in closures
        if (time - at) % period < length - 1e-9
    ]:
        time += max(left)
    return time


def due_times(yard, gaps):
    """Walks through the hours, and uses up each gap at the hour's own rate."""
    time = -1440.0 * yard.warmup_days
    hour = round(time / 60)
    for gap in gaps:
        while True:
            rate = yard.trains_per_day * yard.weights[hour % 24] / sum(yard.weights) / 60
            rate *= 7 * yard.weekdays[hour // 24 % 7] / sum(yard.weekdays)
            if gap < (60 * (hour + 1) - time) * rate:
                time += gap / rate
                break
            gap -= (60 * (hour + 1) - time) * rate
            hour += 1
            time = 60.0 * hour
        yield time


def arrivals(yard, dues, picks):
    """(arrived, due, number) in the order of arrival. A low pick is the window's line."""
    waiting, no_sooner = [], {}
    for number, due in enumerate(dues):
        while waiting and waiting[0][0] <= due:
            yield heapq.heappop(waiting)
        window_h = yard.window_h * (by_window := next(picks) < yard.window_share)
        soonest = max(due, no_sooner.pop(by_window, due))
        arrived = reopening(soonest, yard.window_start_h, window_h, yard.line)
        if arrived > due:
            no_sooner[by_window] = arrived + yard.headway_min
        heapq.heappush(waiting, (arrived, due, number))


def simulate(yard, gaps, inspections, humpings, picks):
    """One replication: the trains, each with the times of its life."""
    env = simpy.Environment(-1440 * yard.warmup_days)
    tracks, teams, hump = (simpy.Resource(env, size) for size in (yard.tracks, yard.teams, 1))
    trains, counted = [], []

    def live(train):
        with tracks.request() as track:
            yield track
            train.entered = env.now
            with teams.request() as team:
                yield team
                train.inspected = reopening(env.now, 0, 0, yard.team_closures)
                yield env.timeout(
                    train.inspected - env.now + yard.inspection_min * next(inspections)
                )
            train.ready = env.now
            with hump.request() as turn:
                yield turn
                train.humped = reopening(
                    env.now, yard.hump_break_start_h, yard.hump_break_h, yard.hump
                )
                yield env.timeout(train.humped - env.now + yard.hump_min * next(humpings))
            train.left = env.now

    def line():
        for arrived, due, _ in arrivals(yard, due_times(yard, gaps), picks):
            if arrived >= 1440 * yard.days and not finished.triggered and not closing:
                closing.append(env.process(close()))
            yield env.timeout(max(arrived - env.now, 0))
            times = dict.fromkeys(("entered", "inspected", "ready", "humped", "left"), np.inf)
            trains.append(SimpleNamespace(due=due, arrived=arrived, **times))
            life = env.process(live(trains[-1]))
            if arrived < 1440 * yard.days:
                counted.append(life)

    def close():
        yield env.all_of(counted)
        finished.succeed()

    finished, closing = env.event(), []
    env.process(line())
    env.run(finished)
    return trains


def summarise(yard, trains):
    end = 1440 * yard.days
    times = {name: np.array([vars(train)[name] for train in trains]) for name in vars(trains[0])}
    counted = (times["arrived"] >= 0) & (times["arrived"] < end)

    def waits(start, stop):
        return times[stop][counted] - times[start][counted]

    def mean_number(start, stop):
        return (times[stop].clip(0, end) - times[start].clip(0, end)).sum() / end

    moments = np.concatenate([times["entered"], times["left"], [0, end]]).clip(0, end)
    steps = np.repeat([1, -1, 0], [len(trains), len(trains), 2])[np.argsort(moments)]
    in_use = np.cumsum(steps)[:-1].clip(0, yard.tracks)
    return {
        "per_train": {
            "window_hold_min": waits("due", "arrived"),
            "approach_wait_min": waits("arrived", "entered"),
            "share_held": waits("arrived", "entered") > 1e-7,
            "inspection_wait_min": waits("entered", "inspected"),
            "hump_wait_min": waits("ready", "humped"),
            "dwell_min": waits("arrived", "left"),
        },
        "trains_counted": counted.sum(),
        "inspection_queue_trains": mean_number("entered", "inspected"),
        "hump_queue_trains": mean_number("ready", "humped"),
        "tracks_mean": mean_number("entered", "left"),
        "tracks_peak": in_use[np.diff(np.sort(moments)) > 1e-7].max(),
        "minutes_by_tracks": np.bincount(in_use, np.diff(np.sort(moments)), yard.tracks + 1),
    }


def estimates(inputs, replications, draws=None, picks=None):
    """Means and standard errors by name, and the two percentiles of all replications together."""
    yard = SimpleNamespace(**DEFAULTS | inputs)
    draws = draws or (lambda replication, stream, cv: gamma_draws(3 * replication + stream, cv))
    picks = picks or (lambda replication: iter(random.Random(-1 - replication).random, None))
    cvs = list(enumerate((yard.arrival_cv, yard.inspection_cv, yard.hump_cv)))
    runs = [
        summarise(
            yard,
            simulate(yard, *(draws(replication, *stream) for stream in cvs), picks(replication)),
        )
        for replication in range(replications)
    ]
    means, trains = {}, np.array([run["trains_counted"] for run in runs])
    for name in runs[0]["per_train"]:
        totals = np.array([run["per_train"][name].sum() for run in runs])
        mean = totals.sum() / trains.sum()
        means[name] = (
            mean,
            np.std(totals - mean * trains, ddof=1) / trains.mean() / replications**0.5,
        )
    for name in runs[0].keys() - {"per_train", "minutes_by_tracks"}:
        values = [run[name] for run in runs]
        means[name] = np.mean(values), np.std(values, ddof=1) / replications**0.5
    if inputs.get("profile"):
        shares = np.array([run["minutes_by_tracks"] for run in runs]) / (1440 * yard.days)
        means["tracks_share"] = shares.mean(0), shares.std(0, ddof=1) / replications**0.5
    dwells = np.concatenate([run["per_train"]["dwell_min"] for run in runs])
    minutes = np.cumsum(sum(run["minutes_by_tracks"] for run in runs))
    dwell_p95 = np.quantile(dwells, 0.95, method="inverted_cdf")
    return means, dwell_p95, np.argmax(minutes >= 0.95 * minutes[-1])


def markov_chain(trains_per_day, tracks, teams, inspection_min, hump_min, longest=150):
    """Exact means with exponential times. A state is (trains in all, trains past inspection)."""
    states = [(n, h) for n in range(longest) for h in range(min(n, tracks) + 1)]
    index = {state: i for i, state in enumerate(states)}
    rates = np.zeros((len(states), len(states)))
    for (n, h), (step, rate) in itertools.product(
        states, enumerate((trains_per_day / 1440, 1 / inspection_min, 1 / hump_min))
    ):
        target = ((n + 1, h), (n, h + 1), (n - 1, h - 1))[step]
        if target in index:
            busy = min(min(n, tracks) - h, teams) if step == 1 else 1
            rates[index[n, h], index[target]] += rate * busy
    balance = (rates - np.diag(rates.sum(1))).T
    balance[0] = 1
    share = np.linalg.solve(balance, np.eye(len(states))[0])
    n, h = np.array(states).T
    gap = 1440 / trains_per_day
    return {
        "approach_wait_min": share @ np.maximum(n - tracks, 0) * gap,
        "inspection_wait_min": share @ np.maximum(np.minimum(n, tracks) - h - teams, 0) * gap,
        "hump_wait_min": share @ np.maximum(h - 1, 0) * gap,
        "dwell_min": share @ n * gap,
        "share_held": share @ (n >= tracks),
        "tracks_mean": share @ np.minimum(n, tracks),
    }
