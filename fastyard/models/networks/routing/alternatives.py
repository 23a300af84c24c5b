"""Finds the next shortest routes of a flow, by Yen's algorithm (1971) in Lawler's form (1972).

The routes that are not yet found are divided into classes. A class keeps the end of a found route,
and may not arrive there as any found route does. It is searched only when its lower bound is the
least, and most classes never are.

Routes are written backwards here, and stations by their rows in the user's table. So tuples sort
by the rule for ties in `Tracks.shortest`.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np
from scipy.sparse import csgraph, csr_array

from fastyard_kernels.core.bundle import Bundle
from fastyard_kernels.plans.shortest_path import Graph, shortest_path

from .tracks import EQUAL_LENGTH, Route, Tracks

# A link weighs its whole millimetres, so that equal sums are exactly equal. One of 0 km weighs a
# little, so that routes with fewer of them come first.
_PER_KM = 10**6
_ZERO_LINK = 2.0**-10


class _Class(NamedTuple):
    weight: float  # of its best route, or a lower bound until it has been searched
    start: Route  # that route, or until then the stations that it would start with
    searched: bool
    kept: int  # how many of those stations all its routes share
    kept_weight: float
    banned: tuple[int, ...]  # the stations that may not come next


def shortest_routes(
    tracks: Tracks, firsts: Sequence[Route], count: int, detour: float
) -> Iterator[list[Route]]:
    """For each shortest route, yield it and the next best between its ends: at most `count`.

    They visit no station twice, and are at most `detour` times as long.
    """
    search = _Search(tracks)
    stations = np.argsort(tracks.rows)
    for first in firsts:
        most_km = tracks.km_of(first) * detour * (1 + EQUAL_LENGTH)
        found = search.after(tuple(tracks.rows[list(first)][::-1].tolist()), most_km)
        routes = [first]
        while len(routes) < count and (backwards := next(found, None)):
            route = tuple(stations[list(backwards)][::-1].tolist())
            if tracks.km_of(route) <= most_km:
                routes.append(route)
        yield routes


class _Search:
    def __init__(self, tracks: Tracks) -> None:
        size = len(tracks.names)
        starts, ends = tracks.rows[tracks.links].T
        weights = np.maximum(np.round(tracks.lengths_km * _PER_KM), _ZERO_LINK)
        self._forwards = csr_array((weights, (starts, ends)), (size, size))
        into = csr_array(self._forwards.T)
        into.sort_indices()
        bundle = Bundle(
            starts=into.indptr.astype(np.int64),
            sources=into.indices.astype(np.int64),
            weights=into.data,
            onward=np.full(size, np.inf),
            tried=np.zeros(size, bool),
            path=np.zeros(size + 1, np.int64),
        )
        self._graph = cast(Graph, bundle)
        # For each station, the weight of the link from each of its neighbours.
        self._into: list[dict[int, float]] = [{} for _ in range(size)]
        for start, end, weight in zip(
            starts.tolist(), ends.tolist(), weights.tolist(), strict=True
        ):
            self._into[end][start] = weight
        self._origin = -1
        self._from_origin = np.empty(0)

    def after(self, first: Route, most_km: float) -> Iterator[Route]:
        """Yield the routes that follow the shortest, up to about this length."""
        if first[-1] != self._origin:
            self._origin = first[-1]
            self._from_origin = csgraph.dijkstra(self._forwards, indices=self._origin)
        most = most_km * _PER_KM + len(self._into)  # each link may have been rounded up
        waiting = [*self._divide(_Class(0, first, True, 1, 0, ()), most)]
        heapq.heapify(waiting)
        while waiting:
            best = heapq.heappop(waiting)
            if best.searched:
                yield best.start
            for each in self._divide(best, most) if best.searched else self._best(best, most):
                heapq.heappush(waiting, each)

    def _divide(self, found: _Class, most: float) -> Iterator[_Class]:
        """Divide the rest of a class, by the station at which a route leaves its best one."""
        route, weight, banned = found.start, found.kept_weight, found.banned
        visited = set(route[: found.kept])
        from_origin = self._from_origin.item
        for kept in range(found.kept, len(route)):
            links, taken = self._into[route[kept - 1]], route[kept]
            visited.add(taken)
            least, source = min(
                (
                    (weight + link + from_origin(source), source)
                    for source, link in links.items()
                    if source not in visited and source not in banned
                ),
                default=(math.inf, 0),
            )
            if least <= most:
                yield _Class(least, (*route[:kept], source), False, kept, weight, (*banned, taken))
            weight, banned = weight + links[taken], ()

    def _best(self, waiting: _Class, most: float) -> Iterator[_Class]:
        """Yield the class with its best route, unless it has none."""
        kept = waiting.start[: waiting.kept]
        count, weight = shortest_path(
            self._graph,
            self._from_origin,
            self._origin,
            np.array(kept),
            np.array(waiting.banned),
            most - waiting.kept_weight,
        )
        if count:
            route = (*kept, *self._graph.path[1:count].tolist())
            yield waiting._replace(weight=waiting.kept_weight + weight, start=route, searched=True)
