"""A formation plan as the simulation takes it: its trains, and each flow's chain."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass

from .network import Network

Stations = tuple[int, ...]


@dataclass(frozen=True)
class Formation:
    chains: tuple[Stations, ...]  # by flow: its origin, its re-sortings and its destination
    # Each one's origin, exchanges and destination. A leg that none of these serves has its own
    # train.
    group_trains: tuple[Stations, ...] = ()

    @property
    def legs(self) -> list[tuple[int, int]]:
        return sorted({leg for chain in self.chains for leg in itertools.pairwise(chain)})


def sectional(network: Network) -> Formation:
    return Formation(tuple(map(tuple, network.routes)))


def fewest_resortings(route: list[int], served: Collection[tuple[int, int]]) -> Stations:
    """Of such chains, the one whose first leg is longest, then its second, and so on."""
    onward: dict[int, Stations] = {len(route) - 1: (route[-1],)}
    for p in range(len(route) - 2, -1, -1):
        reached = (
            q for q in range(len(route) - 1, p, -1) if q == p + 1 or (route[p], route[q]) in served
        )
        onward[p] = (route[p], *min((onward[q] for q in reached), key=len))
    return onward[0]
