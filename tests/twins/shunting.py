"""Half-runs and sorting, move by move."""

import math


def half_run_s(length, wagons, speed, alpha=0.76, beta=0.13, capped=False):
    k = alpha + beta * wagons
    if capped:
        speed = min(speed, math.sqrt(7.2 * length / k))
    return k * speed / 2 + 3.6 * length / speed if speed else 0.0


def moves(wagons, cuts, parts, wagon_m, approach, throat):
    """Every (length, wagons) move of sorting a train in so many parts."""
    u, sorted_wagons = wagons / cuts, 0.0
    for part in range(parts):
        n = cuts // parts + (part < cuts % parts)
        yield approach + wagon_m * sorted_wagons, 0
        yield approach + wagon_m * (sorted_wagons + n * u), n * u
        for k in range(n, 0, -1):
            yield throat + wagon_m * k * u, k * u
            yield throat + wagon_m * (k - 1) * u, (k - 1) * u
        sorted_wagons += n * u


def times_by_kind_min(wagons, cuts, parts, speed, wagon_m, approach, throat):
    """The corrected time of each kind of move, by the order in which `moves` makes them."""
    kinds = []
    for part in range(parts):
        kinds += ["approach", "pull"] + ["push", "draw_back"] * len(range(part, cuts, parts))
    times = dict.fromkeys(kinds, 0.0)
    made = moves(wagons, cuts, parts, wagon_m, approach, throat)
    for kind, move in zip(kinds, made, strict=True):
        times[kind] += half_run_s(*move, speed, capped=True) / 60
    return times


def sorting_times_min(wagons, cuts, speed, wagon_m, approach, throat, lead, legacy):
    """For each method, the time of every number of parts that fits the lead."""
    a, b, c = 0.76 * speed / 2, 3.6 / speed, 0.13 * speed / 2
    p = 2 * (a + b * approach) + b * wagon_m * wagons
    q = (b * wagon_m + c) * wagons * cuts
    times = {"": {}, "_moves": {}, "_capped": {}, "_legacy": {}}
    for x in range(1, cuts + 1):
        if lead is not None and math.ceil(cuts / x) * wagons / cuts * wagon_m > lead + 1e-7:
            continue
        made = list(moves(wagons, cuts, x, wagon_m, approach, throat))
        times[""][x] = (p * x + q / x + c * wagons + 2 * (a + b * throat) * cuts) / 60
        times["_moves"][x] = sum(half_run_s(*move, speed) for move in made) / 60
        times["_capped"][x] = sum(half_run_s(*move, speed, capped=True) for move in made) / 60
        times["_legacy"][x] = sum(legacy[0] + legacy[1] * moved for _, moved in made)
    return times
