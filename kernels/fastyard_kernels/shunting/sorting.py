"""Finds the best number of parts in which to break up a train on a lead track.

Each lane is one train. Times are in seconds until they are stored. The formulas and the list of
moves are in docs/models/sorting.md.

Source: Shmulevich and Starikov, "Dependence of train sorting time on the turnout track and duration
of semi-trip", 2016.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import LANES, Floats
from ..core.compiling import helper, kernel
from ..core.lanes import (
    Lanes,
    any_lane,
    ceil,
    floor,
    gather,
    maximum,
    minimum,
    read,
    set_row,
    splat,
    sqrt,
    store,
    where,
)
from ..core.status import INFEASIBLE, OK
from .half_run import corrected_time_s

MOST_CUTS = 1000


class Inputs(NamedTuple):
    wagons: Floats
    cuts: Floats
    speed_kmh: Floats
    wagon_length_m: Floats
    approach_m: Floats
    throat_m: Floats
    alpha: Floats
    beta: Floats
    lead_length_m: Floats
    stat_a: Floats
    stat_b: Floats
    legacy_a_min: Floats
    legacy_b_min: Floats


class Outputs(NamedTuple):
    parts_continuous: Floats
    time_closed_min: Floats
    a1_min: Floats
    b1_min: Floats
    parts: Floats
    time_min: Floats
    parts_moves: Floats
    time_moves_min: Floats
    parts_capped: Floats
    time_capped_min: Floats
    time_statistical_min: Floats
    time_legacy_min: Floats
    approach_time_min: Floats
    pull_time_min: Floats
    push_time_min: Floats
    draw_back_time_min: Floats
    status: Floats


class Train(NamedTuple):
    wagons: Lanes
    cuts: Lanes
    fewest_parts: Lanes
    wagon_m: Lanes
    approach_m: Lanes
    throat_m: Lanes
    alpha: Lanes
    beta: Lanes
    speed_kmh: Lanes


class LinearTime(NamedTuple):
    """The coefficients of the time T(x) = p·x + q/x + rest to sort a train in x equal parts.

    The formula holds when a move's time is linear in its length and its wagons.
    """

    p: Lanes
    q: Lanes
    rest: Lanes
    per_part: Lanes  # fetching and pulling out a part, without the length of any wagon
    per_cut_passed: Lanes  # running past one cut's length
    per_cut_pushed: Lanes


@helper
def _linear_time(train: Train, per_move: Lanes, per_metre: Lanes, per_wagon: Lanes) -> LinearTime:
    per_part = 2 * (per_move + per_metre * train.approach_m)
    passing = per_metre * train.wagon_m * train.wagons
    pushing = passing + per_wagon * train.wagons
    rest = per_wagon * train.wagons + 2 * (per_move + per_metre * train.throat_m) * train.cuts
    p, q = per_part + passing, pushing * train.cuts
    return LinearTime(p, q, rest, per_part, passing / train.cuts, pushing / train.cuts)


@helper
def _smooth_time(time: LinearTime, parts: Lanes) -> Lanes:
    """Return T(parts), which treats the parts as equal even if they don't divide the cuts."""
    return time.p * parts + time.q / parts + time.rest


@helper
def _best_uneven(train: Train, time: LinearTime) -> tuple[Lanes, Lanes]:
    """Return the best number of parts and its time, when each part has a whole number of cuts.

    Move times are linear, so they are summed in closed form. Each part has `short` cuts, and the
    first `longer` parts have one more.
    """
    parts = best_parts = train.fewest_parts
    best = splat(np.inf)
    searching = parts <= train.cuts
    while any_lane(searching):
        short = floor(train.cuts / parts)
        longer = train.cuts - short * parts
        passed = short * parts * (parts - 1) + longer * (2 * parts - longer - 1) + train.cuts
        pushed = parts * short * short + longer * (2 * short + 1)
        total = time.per_part * parts + time.per_cut_passed * passed + time.per_cut_pushed * pushed
        better = searching & (total + time.rest < best)
        best, best_parts = where(better, total + time.rest, best), where(better, parts, best_parts)
        parts += 1
        # T(x) is a lower bound on the time with uneven parts, and it only rises past its minimum.
        hopeless = (time.p * parts * parts >= time.q) & (_smooth_time(time, parts) >= best)
        searching &= (parts <= train.cuts) & ~hopeless
    return best_parts, best


@helper
def _move_s(train: Train, length_m: Lanes, wagons: Lanes) -> Lanes:
    return corrected_time_s(length_m, train.alpha + train.beta * wagons, train.speed_kmh)


@helper
def _tabulate_pushes(train: Train, pushes_s: Floats, draw_backs_s: Floats) -> None:
    """Fill pushes_s[n, lane] with the corrected time of all pushes and draw-backs for n cuts.

    draw_backs_s[n, lane] gets the time of the draw-backs alone.
    """
    cut_wagons = train.wagons / train.cuts
    total = drawing_back = splat(0)
    draw_back = _move_s(train, train.throat_m, splat(0))
    cuts = 1
    while any_lane(train.cuts >= cuts):
        push = _move_s(train, train.throat_m + train.wagon_m * cut_wagons * cuts, cut_wagons * cuts)
        total += push + draw_back
        drawing_back += draw_back
        set_row(pushes_s, cuts, total)
        set_row(draw_backs_s, cuts, drawing_back)
        draw_back = push
        cuts += 1


@helper
def _sum_over_parts(train: Train, parts: Lanes, part_s: Floats) -> Lanes:
    """Return the time of all the parts, where one of n cuts takes part_s[n, lane]."""
    short = floor(train.cuts / parts)
    longer = train.cuts - short * parts
    long_s = gather(part_s, minimum(short + 1, train.cuts))
    return longer * long_s + (parts - longer) * gather(part_s, short)


@helper
def _fetching_s(train: Train, parts: Lanes) -> tuple[Lanes, Lanes]:
    """Return the corrected time of all approaches and pull-outs, and of the approaches alone.

    Both are 0 in a lane with 0 parts.
    """
    cut_wagons = train.wagons / train.cuts
    short = floor(train.cuts / parts)
    longer = train.cuts - short * parts
    total = approaching = splat(0)
    reach_m = train.approach_m
    part = 0
    while any_lane(parts > part):
        wagons = cut_wagons * where(longer > part, short + 1, short)
        approach = _move_s(train, reach_m, splat(0))
        reach_m += train.wagon_m * wagons
        total += where(parts > part, approach + _move_s(train, reach_m, wagons), 0)
        approaching += where(parts > part, approach, 0)
        part += 1
    return total, approaching


@helper
def _best_capped(train: Train, guess: Lanes, pushes_s: Floats) -> tuple[Lanes, Lanes, Lanes]:
    """Return the best number of parts with corrected moves, its time, and that of its approaches.

    The search starts with `guess` as the best so far, and skips what a lower bound rules out.
    """
    best_parts = guess
    fetching, best_approaching = _fetching_s(train, guess)
    best = fetching + _sum_over_parts(train, guess, pushes_s)
    # A move's time is concave in its length. So on average, fetching a part takes at least one
    # light move of the shortest length plus one of the longest.
    whole_train_m = train.approach_m + train.wagon_m * train.wagons
    least_part = _move_s(train, train.approach_m, splat(0)) + _move_s(
        train, whole_train_m, splat(0)
    )
    least_pushing = _sum_over_parts(train, train.cuts, pushes_s)
    parts = train.fewest_parts
    searching = parts <= train.cuts
    while any_lane(searching):
        pushing = _sum_over_parts(train, parts, pushes_s)
        hopeful = searching & (parts != guess) & (least_part * parts + pushing <= best)
        if any_lane(hopeful):
            fetching, approaching = _fetching_s(train, where(hopeful, parts, 0))
            total = fetching + pushing
            better = hopeful & ((total < best) | ((total == best) & (parts < best_parts)))
            best, best_parts = where(better, total, best), where(better, parts, best_parts)
            best_approaching = where(better, approaching, best_approaching)
        parts += 1
        searching &= (parts <= train.cuts) & (least_part * parts + least_pushing <= best)
    return best_parts, best, best_approaching


@kernel
def sorting(given: Inputs, out: Outputs) -> None:
    pushes_s = np.zeros((MOST_CUTS + 1, LANES))
    draw_backs_s = np.zeros((MOST_CUTS + 1, LANES))
    for i in range(0, out.status.size, LANES):
        wagons, cuts = read(given.wagons, i), read(given.cuts, i)
        wagon_m = read(given.wagon_length_m, i)
        speed_kmh = read(given.speed_kmh, i)
        alpha, beta = read(given.alpha, i), read(given.beta, i)
        # Count the cuts that fit on the lead. The 1e-9 lets a part fit a lead of exactly its
        # length. If no length is given it is NaN, and `minimum` then returns all the cuts.
        fitting = floor(read(given.lead_length_m, i) * cuts / (wagon_m * wagons) + 1e-9)
        fitting = minimum(fitting, cuts)
        feasible = (cuts <= wagons) & (fitting >= 1)
        fewest = ceil(cuts / maximum(fitting, 1))
        approach_m, throat_m = read(given.approach_m, i), read(given.throat_m, i)
        train = Train(wagons, cuts, fewest, wagon_m, approach_m, throat_m, alpha, beta, speed_kmh)
        keep = where(feasible, 1, np.nan)  # a factor that makes an infeasible point's outputs NaN

        per_move = alpha * speed_kmh / 2
        per_metre = 3.6 / speed_kmh
        per_wagon = beta * speed_kmh / 2
        time = _linear_time(train, per_move, per_metre, per_wagon)
        continuous = sqrt(time.q / time.p)
        store(out.parts_continuous, i, keep * continuous)
        store(out.time_closed_min, i, keep * _smooth_time(time, continuous) / 60)
        store(out.a1_min, i, keep * (per_move + per_metre * throat_m) / 30)
        store(out.b1_min, i, keep * (per_wagon + 2 * time.p * continuous / wagons) / 60)

        below = minimum(maximum(floor(continuous), fewest), cuts)
        above = minimum(below + 1, cuts)
        below_s, above_s = _smooth_time(time, below), _smooth_time(time, above)
        store(out.parts, i, keep * where(above_s < below_s, above, below))
        store(out.time_min, i, keep * minimum(above_s, below_s) / 60)

        moves_parts, moves_s = _best_uneven(train, time)
        store(out.parts_moves, i, keep * moves_parts)
        store(out.time_moves_min, i, keep * moves_s / 60)

        _tabulate_pushes(train, pushes_s, draw_backs_s)
        capped_parts, capped_s, approaching_s = _best_capped(train, moves_parts, pushes_s)
        store(out.parts_capped, i, keep * capped_parts)
        # Where no move is capped the two sums differ by rounding alone.
        store(out.time_capped_min, i, keep * minimum(capped_s, moves_s) / 60)

        pushing_s = _sum_over_parts(train, capped_parts, pushes_s)  # with the draw-backs
        drawing_back_s = _sum_over_parts(train, capped_parts, draw_backs_s)
        to_minutes = keep * (1 / 60)
        store(out.approach_time_min, i, to_minutes * approaching_s)
        store(out.pull_time_min, i, to_minutes * (capped_s - pushing_s - approaching_s))
        store(out.push_time_min, i, to_minutes * (pushing_s - drawing_back_s))
        store(out.draw_back_time_min, i, to_minutes * drawing_back_s)

        statistical_min = read(given.stat_a, i) * cuts + read(given.stat_b, i) * wagons
        store(out.time_statistical_min, i, keep * statistical_min)

        legacy_a, legacy_b = read(given.legacy_a_min, i), read(given.legacy_b_min, i)
        has_legacy = legacy_a + legacy_b >= 0
        legacy_min = splat(np.nan)
        if any_lane(has_legacy):
            legacy = _linear_time(train, maximum(legacy_a, 0), splat(0), maximum(legacy_b, 0))
            legacy_min = where(has_legacy, _best_uneven(train, legacy)[1], np.nan)
        store(out.time_legacy_min, i, keep * legacy_min)
        store(out.status, i, where(feasible, OK, INFEASIBLE))
