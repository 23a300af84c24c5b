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
    none. Of equally short routes, those with the fewest links of 0 km come first. Of those, the one
    whose last-but-one station is listed first wins, and so on backwards. Any piece of a route is
    then itself the route between its ends, so all the flows on one train take the same way.
    """
    from scipy.sparse import csgraph, csr_array

    graph = csr_array((lengths_km, tuple(links.T)), shape=(station_count,) * 2)
    distance = csgraph.dijkstra(graph)
    before = np.full((station_count,) * 2, -1)
    zero_links = _fewest_zero_links(links, lengths_km, distance)
    for link in np.argsort(-links[:, 0], kind="stable"):
        start, end = links[link]
        km = lengths_km[link]
        shortest = _is_on_shortest(distance[:, start], km, distance[:, end])
        before[shortest & (zero_links[:, start] + (km == 0) == zero_links[:, end]), end] = start
    return before


def _is_on_shortest(start_km: Floats, link_km: Any, end_km: Floats) -> Any:
    """Return whether a link is on a shortest route, given how far its ends are from the origin."""
    onward = (start_km < end_km) | ((link_km == 0) & np.isfinite(start_km))
    return onward & (start_km + link_km <= end_km * (1 + _EQUAL_LENGTH))


def _fewest_zero_links(links: Integers, lengths_km: Floats, distance: Floats) -> Floats:
    """Return [origin, station]: the fewest links of 0 km on any shortest route between them."""
    from scipy.sparse import csgraph, csr_array

    counts = np.zeros(distance.shape)
    if lengths_km.all():
        return counts
    is_zero = (lengths_km == 0).astype(float)
    for origin, km in enumerate(distance):
        kept = _is_on_shortest(km[links[:, 0]], lengths_km, km[links[:, 1]])
        graph = csr_array((is_zero[kept], tuple(links[kept].T)), shape=distance.shape)
        counts[origin] = csgraph.dijkstra(graph, indices=origin)
    return counts


def route_between(before: Sequence[Sequence[int]], origin: int, destination: int) -> list[int]:
    """Return the stations of a route, given the matrix from `last_but_one`."""
    route = [destination]
    while route[-1] != origin:
        route.append(before[origin][route[-1]])
    return route[::-1]
