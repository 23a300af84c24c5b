"""The routes that a network's flows may take, laid out for the solvers."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers
from fastyard_kernels.plans.layout import Layout
from fastyard_kernels.plans.solvers.task import CAPACITY_TOLERANCE

from ... import limits
from ...errors import InputError
from ...memory import Recent
from ..networks.equipped import EquippedNetwork
from ..networks.network import Network
from ..networks.routing.tracks import EQUAL_LENGTH, Route
from ..station.equipment import outbound_wagons


class Choices(NamedTuple):
    """The fields after the layout have an entry for each alternative, in the layout's order."""

    layout: Layout
    flows: Integers  # its flow's number in the network
    routes: list[Route]
    extra_km: Floats  # beyond its flow's shortest route
    links: Any  # a sparse matrix [alternative, link], with 1 where it runs


class LinkLimits(NamedTuple):
    """The links that some choice of routes would overload."""

    numbers: Integers  # in the network
    capacity_wagons: Floats
    users: Any  # a sparse matrix [alternative, link], with 1 where it runs


_LONGEST_DETOUR = 100  # the most that the input may be
_SMALL_LEGS = 20_000  # so many take under a megabyte
_small_choices: Recent[Choices] = Recent(64)
_large_choices: Recent[Choices] = Recent(4)


def choices_of(network: Network, count: float = 1, detour: float = 1) -> Choices:
    """Return up to `count` routes for each flow. They are found once, for all points of a study."""
    key = (count, detour if count > 1 else 1)
    most_legs = count * len(network.routes) * len(network.tracks.names) ** 2 / 2
    recent = _small_choices if most_legs <= _SMALL_LEGS else _large_choices
    return recent.get(network, key, lambda: _lay_out(network, int(count), detour))


def _lay_out(network: Network, count: int, detour: float) -> Choices:
    from scipy.sparse import csr_array

    from fastyard_kernels.plans.build_layout import lay_out

    tracks = network.tracks
    found: Iterable[Sequence[Route]] = ([route] for route in network.shortest)
    if count > 1:
        from ..networks.routing.alternatives import shortest_routes

        found = shortest_routes(tracks, network.shortest, count, detour)
    owners: list[int] = []
    routes: list[Route] = []
    size = 0
    for flow, own in enumerate(found):
        owners += [flow] * len(own)
        routes += own
        if count > 1 and (size := size + sum(map(tracks.size_of, own))) > limits.NETWORK_LEGS:
            raise InputError(
                f"With routes = {count}, the routes hold over {limits.NETWORK_LEGS:,} pairs of "
                "stations, which is the limit. Lower routes or detour."
            )
    numbers: dict[Route, int] = {}
    sections = [
        [numbers.setdefault(piece, len(numbers)) for piece in tracks.pieces(route)]
        for route in routes
    ]
    layout = lay_out(list(map(tracks.yards_of, routes)), sections, np.array(owners))
    routes = [routes[i] for i in layout.flow_order]
    used = np.fromiter(itertools.chain.from_iterable(map(tracks.links_of, routes)), np.int64)
    starts = np.cumsum([0, *(len(route) - 1 for route in routes)])
    links = csr_array((np.ones(used.size), used, starts), (len(routes), len(tracks.links)))
    km = links @ tracks.lengths_km
    extra_km = km - km[layout.alternatives[:, 0]]
    extra_km[extra_km <= km * EQUAL_LENGTH] = 0
    return Choices(layout, np.array(owners)[layout.flow_order], routes, extra_km, links)


def has_further_routes(network: Network, count: float, detour: float) -> bool:
    """Return whether more `routes` or a longer `detour` would give any flow another route."""
    if not network.tracks.has_loops:
        return False
    from ..networks.routing.alternatives import shortest_routes

    allowed = np.bincount(choices_of(network, count, detour).flows).tolist()
    found = shortest_routes(network.tracks, network.shortest, int(count) + 1, _LONGEST_DETOUR)
    return any(len(routes) > own for routes, own in zip(found, allowed, strict=True))


def neighbour_trains(network: Network, routes: Iterable[Route]) -> set[Route]:
    """Return the paths of the trains between neighbours that lie along these routes."""
    return {piece for route in routes for piece in network.tracks.pieces(route)}


def train_length(network: Network, point: Mapping[str, float]) -> int:
    """Return the wagons of a train on a link. If the stations' differ, it is the shortest."""
    yards = network.stations(point) if isinstance(network, EquippedNetwork) else [point]
    return min(map(outbound_wagons, yards))


def link_limits(choices: Choices, wagons: Floats, capacity_wagons: Floats) -> LinkLimits | None:
    """Keep the links that can be overloaded. Of those with the same users, keep the tightest.

    A line through many junctions then counts as one link.
    """
    by_link = choices.links.tocsc()
    owners = choices.layout.alternatives[:, 0]
    tightest: dict[bytes, int] = {}
    limited = np.flatnonzero(wagons @ by_link > capacity_wagons + CAPACITY_TOLERANCE)
    for link in limited[np.argsort(capacity_wagons[limited], kind="stable")]:
        users = by_link.indices[by_link.indptr[link] : by_link.indptr[link + 1]]
        if wagons[np.unique(owners[users])].sum() > capacity_wagons[link] + CAPACITY_TOLERANCE:
            tightest.setdefault(users.tobytes(), link)
    if not tightest:
        return None
    numbers = np.array(sorted(tightest.values()), np.int64)
    return LinkLimits(numbers, capacity_wagons[numbers], by_link[:, numbers].tocsr())
