"""A formation plan in the form that the simulation takes: its trains and each flow's chain."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass, field

from .network import Network

Stations = tuple[int, ...]


@dataclass(frozen=True)
class Formation:
    # For each flow: its origin, the stations that re-sort it, and its destination.
    chains: tuple[Stations, ...]
    # For each group train: its origin, the stations where it exchanges groups, and its
    # destination. A leg that no group train serves has a train of its own.
    group_trains: tuple[Stations, ...] = ()

    @property
    def legs(self) -> list[tuple[int, int]]:
        """The pairs of stations between which some flow rides without being re-sorted."""
        return sorted({leg for chain in self.chains for leg in itertools.pairwise(chain)})

    @property
    def trains(self) -> list[Stations]:
        """Each train, as the stations where it starts, exchanges groups and ends."""
        grouped = {(train[0], stop) for train in self.group_trains for stop in train[1:]}
        return sorted([*self.group_trains, *(leg for leg in self.legs if leg not in grouped)])


@dataclass(frozen=True)
class TimetableRow:
    """One departure of a train of a network."""

    plan: str | None  # None if it applies to every plan
    origin: int
    destination: int
    time_min: float  # from the start of the period, which is a Monday
    cutoff_min: float  # NaN where the station's applies, as for the next
    outbound_wagons: float
    number: str | None = field(compare=False)  # for a trace
    place: str = field(compare=False)  # for messages


@dataclass(frozen=True)
class Timetables:
    rows: list[TimetableRow]
    period_days: int


def sectional(network: Network) -> Formation:
    """Return the plan with no through trains, which re-sorts every flow at every station."""
    return Formation(tuple(map(tuple, network.routes)))


def fewest_resortings(route: list[int], served: Collection[tuple[int, int]]) -> Stations:
    """Return the chain along a route that has the fewest re-sortings.

    `served` holds the pairs of stations that through trains connect. Of equally short chains, the
    one with the longest first leg wins, then the longest second leg, and so on.
    """
    onward: dict[int, Stations] = {len(route) - 1: (route[-1],)}
    for p in range(len(route) - 2, -1, -1):
        reached = (
            q for q in range(len(route) - 1, p, -1) if q == p + 1 or (route[p], route[q]) in served
        )
        onward[p] = (route[p], *min((onward[q] for q in reached), key=len))
    return onward[0]
