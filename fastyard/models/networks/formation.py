"""A formation plan in the form that the simulation takes: its trains and each flow's chain."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from .network import Network
from .routing.tracks import Route

Stations = tuple[int, ...]


class Leg(NamedTuple):
    """A ride between two stations with no re-sorting. Each has a classification track."""

    start: int
    end: int
    detour: Route = ()  # its route, unless that is the shortest


class Train(NamedTuple):
    stops: Stations  # where it starts, exchanges groups and ends
    detour: Route = ()  # as for a leg; a group train has none

    @property
    def runs(self) -> list[Leg]:
        """Its runs from each stop to the next."""
        return [self.legs(stop)[0] for stop in range(len(self.stops) - 1)]

    def legs(self, stop: int = 0) -> list[Leg]:
        """Return the legs that it serves from one of its stops."""
        return [Leg(self.stops[stop], end, self.detour) for end in self.stops[stop + 1 :]]


@dataclass(frozen=True)
class Formation:
    # For each flow: its origin, the stations that re-sort it, and its destination.
    chains: tuple[Stations, ...]
    # For each group train: its origin, the stations where it exchanges groups, and its
    # destination. A leg that no group train serves has a train of its own.
    group_trains: tuple[Stations, ...] = ()
    # For each flow: the `detour` of each leg. None if all take their shortest routes.
    detours: tuple[tuple[Route, ...], ...] | None = None

    @classmethod
    def of(
        cls,
        chains: Iterable[Sequence[int]],
        detours: Sequence[Sequence[Route]],
        group_trains: Iterable[Stations] = (),
    ) -> "Formation":
        kept = tuple(map(tuple, detours)) if any(map(any, detours)) else None
        return cls(tuple(map(tuple, chains)), tuple(sorted(group_trains)), kept)

    def for_flows(self, flows: Sequence[int]) -> "Formation":
        """Return the plan with the chains of only these flows."""
        detours = [self.detours[i] for i in flows] if self.detours else []
        return self.of((self.chains[i] for i in flows), detours, self.group_trains)

    @cached_property
    def rides(self) -> list[list[Leg]]:
        """Each flow's legs, in order."""
        if self.detours is None:
            return [list(map(Leg, chain, chain[1:])) for chain in self.chains]
        both = zip(self.chains, self.detours, strict=True)
        return [list(map(Leg, chain, chain[1:], detours)) for chain, detours in both]

    @property
    def legs(self) -> list[Leg]:
        """The legs that some flow rides."""
        return sorted({leg for legs in self.rides for leg in legs})

    @property
    def grouped(self) -> set[Leg]:
        """The legs that group trains serve from their origins."""
        return {leg for stops in self.group_trains for leg in Train(stops).legs()}

    @property
    def tracks(self) -> list[Leg]:
        """The legs that have a classification track, in the order of the tracks' numbers."""
        return sorted({*self.legs, *self.grouped})

    @property
    def trains(self) -> list[Train]:
        own = (Train((start, end), detour) for start, end, detour in {*self.legs} - self.grouped)
        return sorted([*map(Train, self.group_trains), *own])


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
    route: Route | None = None  # tells apart two trains with the same ends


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
