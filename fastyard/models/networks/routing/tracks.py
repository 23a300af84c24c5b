"""The yards, junctions and links of a network, and the shortest route between any two yards."""

import itertools
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers

from ....errors import InputError, quote

Route = tuple[int, ...]  # every yard and junction from an origin to a destination
EQUAL_LENGTH = 1e-9  # routes whose lengths differ by less than this share are equally short
_BLOCK_CELLS = 10**6  # origins × links that are searched at once
_KEPT_BLOCKS = 16


@dataclass(frozen=True, eq=False)
class Tracks:
    """Stations are numbered with the yards first, so a list by yard needs no other numbers."""

    names: list[str]
    yard_count: int
    rows: Integers  # [station]: its place in the user's table, which decides ties
    links: Integers  # [link, from | to], sorted, with a row for each direction
    lengths_km: Floats  # [link]
    capacity_trains: Floats  # [link]; NaN where there is no limit
    places: Floats | None = None  # [station, x | y], for the map; NaN where they are not given

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets no cached searches, which can be large."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def link_numbers(self) -> dict[tuple[int, int], int]:
        return {(start, end): i for i, (start, end) in enumerate(self.links.tolist())}

    @property
    def link_names(self) -> list[str]:
        return [f"{self.names[start]}→{self.names[end]}" for start, end in self.link_numbers]

    @cached_property
    def has_loops(self) -> bool:
        """Whether the links form any loop. If not, there is only one route between two stations."""
        from scipy.sparse import csgraph, csr_array

        lines, count = np.unique(np.sort(self.links), axis=0), len(self.names)
        graph = csr_array((np.ones(len(lines)), tuple(lines.T)), (count, count))
        return bool(len(lines) > count - csgraph.connected_components(graph, directed=False)[0])

    @cached_property
    def _searched(self) -> dict[int, Integers]:
        return {}

    def links_of(self, route: Sequence[int]) -> list[int]:
        return list(map(self.link_numbers.__getitem__, itertools.pairwise(route)))

    def km_of(self, route: Sequence[int]) -> float:
        return math.fsum(self.lengths_km[self.links_of(route)].tolist())

    def yards_of(self, route: Sequence[int]) -> list[int]:
        return [station for station in route if station < self.yard_count]

    def pieces(self, route: Route, stops: Collection[int] = ()) -> list[Route]:
        """Cut a route at these stations, or else at every yard."""
        cuts = [i for i, at in enumerate(route) if at in (stops or range(self.yard_count))]
        return [route[start : end + 1] for start, end in itertools.pairwise(cuts)]

    def detour(self, route: Route) -> Route:
        """Return the route, or () if it is the shortest between its ends."""
        return () if route == self.shortest(route[0], route[-1]) else route

    def size_of(self, route: Sequence[int]) -> int:
        """Return what a route counts against the limit: its pairs of yards, and its junctions."""
        yards = len(self.yards_of(route))
        return yards * (yards - 1) // 2 + len(route) - yards

    def refuse_junctions(self, stations: Iterable[int], place: str) -> None:
        for station in stations:
            if station >= self.yard_count:
                raise InputError(
                    f"{place}: {quote(self.names[station])} is a junction, where no wagon starts, "
                    "ends or is sorted. Name a yard, or clear its cell in the column junction."
                )

    def spelt(self, route: Sequence[int]) -> str:
        """Return a route as tables and outputs write it."""
        return ", ".join(self.names[station] for station in route)

    def shortest(self, origin: int, destination: int) -> Route:
        """Return the shortest route, or () if there is none.

        Of equally short routes, those with the fewest links of 0 km come first. Of those, the one
        whose last-but-one station is listed first wins, and so on backwards. Any piece of a route
        is then itself the route between its ends, so all the flows on one train take the same way.
        """
        size = max(_BLOCK_CELLS // max(len(self.links), len(self.names)), 1)
        block, row = divmod(origin, size)
        if (found := self._searched.get(block)) is None:
            if len(self._searched) >= _KEPT_BLOCKS:
                self._searched.clear()
            origins = np.arange(len(self.names))[block * size :][:size]
            found = self._searched[block] = self._last_but_one(origins)
        before = found[row].item
        route = [destination]
        while route[-1] not in (origin, -1):
            route.append(before(route[-1]))
        return tuple(route[::-1]) if route[-1] == origin else ()

    def _last_but_one(self, origins: Integers) -> Integers:
        """Return [origin, station]: the previous station on the shortest route there, or −1."""
        from scipy.sparse import csgraph, csr_array

        shape = (len(self.names),) * 2
        order = np.argsort(-self.rows[self.links[:, 0]], kind="stable")
        (starts, ends), km = self.links[order].T, self.lengths_km[order]
        distance = csgraph.dijkstra(csr_array((km, (starts, ends)), shape), indices=origins)
        start_km, end_km = distance[:, starts], distance[:, ends]
        onward = (start_km < end_km) | ((km == 0) & np.isfinite(start_km))
        on_shortest = onward & (start_km + km <= end_km * (1 + EQUAL_LENGTH))
        if not km.all():
            is_zero = (km == 0).astype(float)
            for origin, kept in zip(origins, on_shortest, strict=True):
                graph = csr_array((is_zero[kept], (starts[kept], ends[kept])), shape)
                zero_links = csgraph.dijkstra(graph, indices=origin)
                kept &= zero_links[starts] + is_zero == zero_links[ends]
        before = np.full(distance.shape, -1, np.int32)
        rows, links = np.nonzero(on_shortest)
        before[rows, ends[links]] = starts[links]  # the last, which is listed first, remains
        return before
