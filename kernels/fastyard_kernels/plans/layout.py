"""A formation plan's problem as flat arrays.

A leg is a ride of one flow from its p-th stop to its q-th, p < q. It lies at q(q−1)/2 + p among
the flow's legs. A leg between neighbours has the last train number, and that train always runs.

Source: the classical formation problem. Doroshko (2008) treats one flow of it.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Integers


class Routes(NamedTuple):
    stop_starts: Integers  # by flow, and one more
    stops: Integers  # stations
    leg_starts: Integers  # by flow, and one more
    leg_trains: Integers
    user_starts: Integers  # by through train, and one more
    user_flows: Integers  # the flows that could ride each through train
    user_legs: Integers  # and the leg on which they would


class Prices(NamedTuple):
    wagons: Floats  # by flow
    accumulation: Floats  # by through train
    saving_h: Floats  # by station


class Part(NamedTuple):
    """Flows and trains that have nothing in common with the rest, such as one direction."""

    first_flow: int
    stop_flow: int
    first_train: int
    stop_train: int


class Layout(NamedTuple):
    routes: Routes
    parts: list[Part]
    flow_order: Integers  # each flow's position in the list of routes given
    train_ends: Integers  # [train, origin | destination]


def leg_ends(stop_count: int) -> tuple[Integers, Integers]:
    """The positions p and q of each leg of a route."""
    later, earlier = np.tril_indices(stop_count, -1)
    return earlier, later


def lay_out(routes: list[list[int]], station_count: int) -> Layout:
    from scipy.sparse import coo_array, csgraph

    def through_keys(route: list[int]) -> Integers:
        stops, (p, q) = np.array(route), leg_ends(len(route))
        return np.where(q > p + 1, stops[p] * station_count + stops[q], station_count**2)

    keys = [through_keys(route) for route in routes]
    pairs, numbers = np.unique(np.concatenate(keys), return_inverse=True)
    flows, trains = len(routes), pairs.size - 1
    leg_flows, through = np.repeat(np.arange(flows), [key.size for key in keys]), numbers < trains
    edges = leg_flows[through], flows + numbers[through]
    graph = coo_array((np.ones(edges[0].size, bool), edges), shape=(flows + trains,) * 2)
    count, labels = csgraph.connected_components(graph, directed=False)
    flow_order = np.argsort(labels[:flows], kind="stable")
    train_order = np.argsort(labels[flows:], kind="stable")
    renumbered = np.append(np.argsort(train_order), trains)
    leg_trains = renumbered[np.searchsorted(pairs, np.concatenate([keys[f] for f in flow_order]))]
    leg_starts = _starts([keys[f].size for f in flow_order])
    user_starts = _starts(np.bincount(leg_trains)[:trains])
    user_legs = np.argsort(leg_trains, kind="stable")[: user_starts[-1]]
    laid_out = Routes(
        _starts([len(routes[f]) for f in flow_order]),
        np.concatenate([routes[f] for f in flow_order]),
        leg_starts,
        leg_trains,
        user_starts,
        np.searchsorted(leg_starts, user_legs, "right") - 1,
        user_legs,
    )
    by_flow, by_train = (
        _starts(np.bincount(side, minlength=count)).tolist()
        for side in (labels[:flows], labels[flows:])
    )
    parts = [Part(*by_flow[i : i + 2], *by_train[i : i + 2]) for i in range(count)]
    ends = np.stack(np.divmod(pairs[train_order], station_count), axis=1)
    return Layout(
        laid_out, [part for part in parts if part.stop_train > part.first_train], flow_order, ends
    )


def _starts(counts: Integers | list[int]) -> Integers:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
