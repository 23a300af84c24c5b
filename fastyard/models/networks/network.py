"""A network's stations and flows, and the shortest routes between its stations."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers

_EQUAL_LENGTH = 1e-9  # routes whose lengths differ by less than this share are equally short


@dataclass(frozen=True)
class Network:
    names: list[str]
    accumulation_wagon_hours: Floats
    saving_h: Floats
    capacity_wagons: Floats  # infinite where there is no limit
    max_through_trains: Floats  # likewise
    routes: list[list[int]]  # for each flow: its stations, from origin to destination
    wagons_per_day: Floats
    sd: Floats  # the standard deviation of each daily flow, or NaN if it is not given
    # For each station that has a curve: its points, as [point, resorted_wagons | saving_h].
    curves: dict[int, Floats] | None = field(default=None, kw_only=True)

    def summary(self) -> dict[str, Any]:
        return {"stations": self.names, "flows": len(self.routes)}


def last_but_one(links: Integers, lengths_km: Floats, station_count: int) -> Integers:
    """Return the predecessor matrix of the shortest routes.

    Entry [origin, station] is the previous station on the route from the origin, or −1 if there is
    none. Of equally short routes, the one whose last-but-one station is listed first wins, and so
    on backwards. Any piece of a route is then itself the route between its ends, so all the flows
    on one train take the same way.
    """
    from scipy.sparse import csgraph, csr_array

    graph = csr_array((lengths_km, tuple(links.T)), shape=(station_count,) * 2)
    distance = csgraph.dijkstra(graph)
    before = np.full((station_count,) * 2, -1)
    for link in np.argsort(-links[:, 0], kind="stable"):
        start, end = links[link]
        shortest = distance[:, start] + lengths_km[link] <= distance[:, end] * (1 + _EQUAL_LENGTH)
        before[shortest & (distance[:, start] < distance[:, end]), end] = start
    return before


def route_between(before: Sequence[Sequence[int]], origin: int, destination: int) -> list[int]:
    """Return the stations of a route, given the matrix from `last_but_one`."""
    route = [destination]
    while route[-1] != origin:
        route.append(before[origin][route[-1]])
    return route[::-1]
