"""Builds a `Layout` from the routes of a network's flows."""

import itertools

import numpy as np

from ..core.arrays import Integers
from ..core.compiling import helper, kernel
from .layout import Layout, Part, Routes


@helper
def _find_root(parents: Integers, flow: int) -> int:
    """Return the root of a flow's group in a union-find forest, with path halving."""
    while parents[flow] != flow:
        parents[flow] = parents[parents[flow]]
        flow = parents[flow]
    return flow


@kernel
def _number_paths(
    starts: Integers, sections: Integers, section_count: int, tree: Integers, leg_paths: Integers
) -> int:
    """Give the same number to the legs that follow the same path, and return the paths' count.

    `starts` are the `stop_starts` of `Routes`, and `sections[stop]` leads on from each stop. A path
    of one section has that section's number. Longer ones are found in a prefix tree, whose rows
    start as zeros: `tree[path]` has its first extension, the next extension of its own parent, and
    its last section.
    """
    count, first_leg = section_count, 0
    for f in range(len(starts) - 1):
        stops = starts[f + 1] - starts[f]
        for p in range(stops - 1):
            path = leg_paths[first_leg + (p + 1) * p // 2 + p] = sections[starts[f] + p]
            for q in range(p + 2, stops):
                section, longer = sections[starts[f] + q - 1], tree[path, 0]
                while longer and tree[longer, 2] != section:
                    longer = tree[longer, 1]
                if not longer:
                    longer, count = count, count + 1
                    tree[longer, 1], tree[longer, 2] = tree[path, 0], section
                    tree[path, 0] = longer
                path = leg_paths[first_leg + q * (q - 1) // 2 + p] = longer
        first_leg += stops * (stops - 1) // 2
    return count


@kernel
def _link_flows(
    starts: Integers, stops: Integers, leg_paths: Integers, paths: Integers, roots: Integers
) -> None:
    """Group the flows that could share a through train, by union-find.

    `starts` and `stops` are the routes, stored as in `Routes`. `paths[path]` starts at −1. For a
    through train it becomes the first flow that could ride it, its origin and its destination.
    `roots[flow]` starts as its first alternative, and becomes the lowest flow of its group.
    """
    leg = 0
    for f in range(len(roots)):
        for q in range(starts[f] + 1, starts[f + 1]):
            for p in range(starts[f], q - 1):
                path = paths[leg_paths[leg]]
                leg += 1
                if path[0] < 0:
                    path[0], path[1], path[2] = f, stops[p], stops[q]
                ours, theirs = _find_root(roots, f), _find_root(roots, path[0])
                roots[max(ours, theirs)] = min(ours, theirs)
            leg += 1
    for f in range(len(roots)):
        roots[f] = _find_root(roots, f)


@kernel
def _list_legs(routes: Routes, trains_of: Integers, firsts: Integers, cursors: Integers) -> None:
    """Fill in each leg's train, and then list each through train's users by a counting sort.

    `trains_of[firsts[flow]:]` are the trains of a flow's legs. `cursors[train]` is a buffer of
    zeros. It first counts each train's users, and then holds the position for the next one.
    """
    trains = len(cursors) - 1
    for f in range(len(firsts)):
        for leg in range(routes.leg_starts[f], routes.leg_starts[f + 1]):
            train = routes.leg_trains[leg] = trains_of[firsts[f] + leg - routes.leg_starts[f]]
            cursors[train] += 1
    for train in range(trains):
        routes.user_starts[train + 1] = routes.user_starts[train] + cursors[train]
        cursors[train] = routes.user_starts[train]
    for f in range(len(firsts)):
        for leg in range(routes.leg_starts[f], routes.leg_starts[f + 1]):
            train = routes.leg_trains[leg]
            if train < trains:
                routes.user_flows[cursors[train]] = f
                routes.user_legs[cursors[train]] = leg
                cursors[train] += 1


def _starts(counts: Integers) -> Integers:
    """Return where each list starts, and where the last ends, if they are stored end to end."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def _flatten(routes: list[list[int]]) -> tuple[Integers, Integers]:
    """Return the routes as the `stop_starts` and `stops` of `Routes`."""
    stops = np.fromiter(itertools.chain.from_iterable(routes), np.int64)
    return _starts(np.array([len(route) for route in routes])), stops


def _leg_starts(stop_starts: Integers) -> Integers:
    counts = np.diff(stop_starts)
    return _starts(counts * (counts - 1) // 2)


def lay_out(routes: list[list[int]], sections: list[list[int]], owners: Integers) -> Layout:
    """Number the flows, legs and possible through trains, and divide them into parts.

    For each route, `sections` numbers the ways from each stop to the next, from 0. `owners` is
    ascending, and equal for routes that are alternatives of one flow.
    """
    starts, stops = _flatten(routes)
    first_legs = _leg_starts(starts)
    onward = _flatten([[*own, 0] for own in sections])[1]
    section_count = int(onward.max()) + 1
    leg_paths = np.empty(first_legs[-1], np.int64)
    tree = np.zeros((section_count + leg_paths.size, 3), np.int64)  # only used rows take memory
    paths = np.full((_number_paths(starts, onward, section_count, tree, leg_paths), 3), -1)
    roots = np.searchsorted(owners, owners)
    _link_flows(starts, stops, leg_paths, paths, roots)
    # Sorting by root gives each part consecutive numbers for its flows and for its trains.
    flow_order = np.argsort(roots, kind="stable")
    users, origins, destinations = paths[section_count:].T
    train_roots = roots[users]
    train_order = np.lexsort((destinations, origins, train_roots))
    ends = paths[section_count + train_order, 1:]
    train_numbers = np.full(len(paths), len(ends))
    train_numbers[section_count + train_order] = np.arange(len(ends))
    stop_starts, stops = _flatten([routes[f] for f in flow_order])
    leg_starts = _leg_starts(stop_starts)
    user_count = np.count_nonzero(leg_paths >= section_count)
    laid_out = Routes(
        stop_starts,
        stops,
        leg_starts,
        np.empty(leg_starts[-1], np.int64),
        np.zeros(len(ends) + 1, np.int64),
        np.empty(user_count, np.int64),
        np.empty(user_count, np.int64),
    )
    cursors = np.zeros(len(ends) + 1, np.int64)
    _list_legs(laid_out, train_numbers[leg_paths], first_legs[flow_order], cursors)
    by_flow, by_train = (
        _starts(np.bincount(side, minlength=len(routes))).tolist() for side in (roots, train_roots)
    )
    parts = [
        Part(*by_flow[i : i + 2], *by_train[i : i + 2]) for i in np.unique(train_roots).tolist()
    ]
    groups = np.cumsum(np.diff(owners[flow_order], prepend=-1) != 0)
    alternatives = [
        np.searchsorted(groups, groups, "left"),
        np.searchsorted(groups, groups, "right"),
    ]
    return Layout(laid_out, parts, flow_order, np.stack(alternatives, 1), ends)
