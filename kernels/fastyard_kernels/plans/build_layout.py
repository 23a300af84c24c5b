"""Builds a plan's layout from its flows' routes, in a few passes over the legs."""

import itertools

import numpy as np

from ..core.arrays import Integers
from ..core.compiling import helper, kernel
from .layout import Layout, Part, Routes


@helper
def _root(parents: Integers, flow: int) -> int:
    while parents[flow] != flow:
        parents[flow] = parents[parents[flow]]
        flow = parents[flow]
    return flow


@kernel
def _link_flows(starts: Integers, stops: Integers, first_user: Integers, roots: Integers) -> None:
    """first_user[origin, destination] is a flow that could ride it. Flows that could share a train
    get the same root, which is the first of them.
    """
    for f in range(len(roots)):
        for q in range(starts[f] + 2, starts[f + 1]):
            for p in range(starts[f], q - 1):
                if first_user[stops[p], stops[q]] < 0:
                    first_user[stops[p], stops[q]] = f
                ours, theirs = _root(roots, f), _root(roots, first_user[stops[p], stops[q]])
                roots[max(ours, theirs)] = min(ours, theirs)
    for f in range(len(roots)):
        roots[f] = _root(roots, f)


@kernel
def _list_legs(routes: Routes, numbers: Integers, places: Integers) -> None:
    """Fill the legs' trains, and then each through train's users."""
    leg, trains = 0, len(places) - 1
    for f in range(len(routes.stop_starts) - 1):
        for q in range(routes.stop_starts[f] + 1, routes.stop_starts[f + 1]):
            for p in range(routes.stop_starts[f], q):
                train = numbers[routes.stops[p], routes.stops[q]] if p < q - 1 else trains
                routes.leg_trains[leg], leg, places[train] = train, leg + 1, places[train] + 1
    for train in range(trains):
        routes.user_starts[train + 1] = routes.user_starts[train] + places[train]
        places[train] = routes.user_starts[train]
    for f in range(len(routes.stop_starts) - 1):
        for leg in range(routes.leg_starts[f], routes.leg_starts[f + 1]):
            train = routes.leg_trains[leg]
            if train < trains:
                routes.user_flows[places[train]], routes.user_legs[places[train]] = f, leg
                places[train] += 1


def _starts(counts: Integers) -> Integers:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def _joined(routes: list[list[int]]) -> tuple[Integers, Integers]:
    stops = np.fromiter(itertools.chain.from_iterable(routes), np.int64)
    return _starts(np.array([len(route) for route in routes])), stops


def lay_out(routes: list[list[int]], station_count: int) -> Layout:
    first_user, roots = np.full((station_count,) * 2, -1), np.arange(len(routes))
    _link_flows(*_joined(routes), first_user, roots)
    ends = np.argwhere(first_user >= 0)
    train_roots, flow_order = roots[first_user[first_user >= 0]], np.argsort(roots, kind="stable")
    ends = ends[np.argsort(train_roots, kind="stable")]
    numbers = np.zeros_like(first_user)
    numbers[*ends.T] = np.arange(len(ends))
    stop_starts, stops = _joined([routes[f] for f in flow_order])
    counts = np.diff(stop_starts)
    leg_starts, users = (
        _starts(counts * (counts - 1) // 2),
        ((counts - 1) * (counts - 2) // 2).sum(),
    )
    laid_out = Routes(
        stop_starts,
        stops,
        leg_starts,
        np.empty(leg_starts[-1], np.int64),
        np.zeros(len(ends) + 1, np.int64),
        np.empty(users, np.int64),
        np.empty(users, np.int64),
    )
    _list_legs(laid_out, numbers, np.zeros(len(ends) + 1, np.int64))
    by_flow, by_train = (
        _starts(np.bincount(side, minlength=len(routes))).tolist() for side in (roots, train_roots)
    )
    parts = [
        Part(*by_flow[i : i + 2], *by_train[i : i + 2]) for i in np.unique(train_roots).tolist()
    ]
    return Layout(laid_out, parts, flow_order, ends)
