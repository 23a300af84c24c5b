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
def _link_flows(starts: Integers, stops: Integers, first_user: Integers, roots: Integers) -> None:
    """Group the flows that could share a through train, by union-find.

    `starts` and `stops` are the routes, stored as in `Routes`. `first_user[origin, destination]`
    starts at −1, and becomes the first flow that could ride that train. `roots[flow]` starts as the
    flow itself, and becomes the lowest flow of its group.
    """
    for f in range(len(roots)):
        for q in range(starts[f] + 2, starts[f + 1]):
            for p in range(starts[f], q - 1):
                if first_user[stops[p], stops[q]] < 0:
                    first_user[stops[p], stops[q]] = f
                ours = _find_root(roots, f)
                theirs = _find_root(roots, first_user[stops[p], stops[q]])
                roots[max(ours, theirs)] = min(ours, theirs)
    for f in range(len(roots)):
        roots[f] = _find_root(roots, f)


@kernel
def _list_legs(routes: Routes, train_numbers: Integers, cursors: Integers) -> None:
    """Fill in each leg's train, and then list each through train's users by a counting sort.

    `train_numbers[origin, destination]` numbers the through trains. `cursors[train]` is a buffer of
    zeros. It first counts each train's users, and then holds the position for the next one.
    """
    leg = 0
    trains = len(cursors) - 1
    for f in range(len(routes.stop_starts) - 1):
        for q in range(routes.stop_starts[f] + 1, routes.stop_starts[f + 1]):
            for p in range(routes.stop_starts[f], q):
                train = train_numbers[routes.stops[p], routes.stops[q]] if p < q - 1 else trains
                routes.leg_trains[leg] = train
                cursors[train] += 1
                leg += 1
    for train in range(trains):
        routes.user_starts[train + 1] = routes.user_starts[train] + cursors[train]
        cursors[train] = routes.user_starts[train]
    for f in range(len(routes.stop_starts) - 1):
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


def lay_out(routes: list[list[int]], station_count: int) -> Layout:
    """Number the flows, legs and possible through trains, and divide them into parts."""
    first_user = np.full((station_count,) * 2, -1)
    roots = np.arange(len(routes))
    _link_flows(*_flatten(routes), first_user, roots)
    ends = np.argwhere(first_user >= 0)
    train_roots = roots[first_user[first_user >= 0]]
    # Sorting by root gives each part consecutive numbers for its flows and for its trains.
    flow_order = np.argsort(roots, kind="stable")
    ends = ends[np.argsort(train_roots, kind="stable")]
    train_numbers = np.zeros_like(first_user)
    train_numbers[*ends.T] = np.arange(len(ends))
    stop_starts, stops = _flatten([routes[f] for f in flow_order])
    counts = np.diff(stop_starts)
    leg_starts = _starts(counts * (counts - 1) // 2)
    users = ((counts - 1) * (counts - 2) // 2).sum()
    laid_out = Routes(
        stop_starts,
        stops,
        leg_starts,
        np.empty(leg_starts[-1], np.int64),
        np.zeros(len(ends) + 1, np.int64),
        np.empty(users, np.int64),
        np.empty(users, np.int64),
    )
    _list_legs(laid_out, train_numbers, np.zeros(len(ends) + 1, np.int64))
    by_flow, by_train = (
        _starts(np.bincount(side, minlength=len(routes))).tolist() for side in (roots, train_roots)
    )
    parts = [
        Part(*by_flow[i : i + 2], *by_train[i : i + 2]) for i in np.unique(train_roots).tolist()
    ]
    return Layout(laid_out, parts, flow_order, ends)
