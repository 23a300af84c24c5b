"""One formation problem, and the cost and the loads of any plan for it.

A plan is passed around as `ridden`, a flag for each leg that says whether its flow rides it.
`fastyard_kernels.plans.layout` defines legs, chains and the other terms.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats, Integers
from fastyard_kernels.plans.layout import Layout, Prices
from fastyard_kernels.plans.solvers.task import CAPACITY_TOLERANCE

from ..networks.formation import Formation
from ..networks.network import Network
from ..networks.routing.tracks import Route
from .choices import Choices, LinkLimits
from .station_costs import StationCosts


class Legs(NamedTuple):
    """A selection of legs. Each array has one entry for each of them."""

    flows: Integers
    trains: Integers
    boarded: Integers  # the first stop, as an index into `Routes.stops`
    left: Integers  # the last stop, likewise
    resorted: Flags  # the leg ends before the destination, so its wagons are re-sorted


class ThroughTrain(NamedTuple):
    """A through train that runs, with the leg of its first rider as in `Legs`."""

    number: int
    flow: int
    boarded: int
    left: int


class Solution(NamedTuple):
    ridden: Flags | None  # [leg]; None if no plan was found
    bound: float  # a lower bound on any plan's cost, which may be infinite if no plan exists
    proved: bool  # the plan is optimal, or it is certain that no plan exists


class Limit(NamedTuple):
    """One limit of one station or link."""

    name: str  # its column: capacity_wagons, max_through_trains or capacity_trains
    number: int  # the station, or the link's place in `Problem.links`


@dataclass(frozen=True)
class Problem:
    choices: Choices
    prices: Prices
    capacity_wagons: Floats  # [station]; infinite if there is no limit
    max_through_trains: Floats  # [station]; likewise
    costs: StationCosts  # the first slope of each curve equals `prices.saving_h`
    detour_h: Floats  # [flow]: what its route's extra length costs a wagon
    links: LinkLimits | None = None  # None if no choice of routes overloads a link
    # The legs of the plan that was last looked up, which copies made by `replace` share.
    _latest: dict[bytes, Legs] = field(default_factory=dict, compare=False, repr=False)

    @property
    def layout(self) -> Layout:
        return self.choices.layout

    @cached_property
    def firsts(self) -> Flags:
        """A flag for each flow, which is set if it is the first of its alternatives."""
        starts = self.layout.alternatives[:, 0]
        return np.asarray(starts == np.arange(starts.size))

    @property
    def train_count(self) -> int:
        return len(self.layout.train_ends)

    @cached_property
    def first_users(self) -> Flags:
        """A flag for each user of a train, which is set unless an earlier alternative uses it."""
        routes = self.layout.routes
        firsts: Flags = np.diff(self.layout.alternatives[routes.user_flows, 0], prepend=-1) != 0
        firsts[routes.user_starts[:-1]] = True
        return firsts

    @cached_property
    def is_limited(self) -> bool:
        stations = np.isfinite([self.capacity_wagons, self.max_through_trains]).any()
        return bool(stations) or self.links is not None

    @cached_property
    def has_choice(self) -> bool:
        """Whether any flow has several routes."""
        return not self.firsts.all()

    @cached_property
    def is_linear(self) -> bool:
        """Whether there are no curves, limits or routes to choose, but only trains."""
        return not (self.is_limited or self.costs.are_curved or self.has_choice)

    def legs(self, numbers: Integers) -> Legs:
        """Look up the flow, the train and the stops of the legs with these indices."""
        routes = self.layout.routes
        flows = np.searchsorted(routes.leg_starts, numbers, "right") - 1
        within = numbers - routes.leg_starts[flows]
        first = routes.stop_starts[flows]
        # This inverts within = q(q−1)/2 + p, where 0 ≤ p < q.
        q = ((1 + np.sqrt(1 + 8 * within)) // 2).astype(np.int64)
        resorted = first + q + 1 < routes.stop_starts[flows + 1]
        return Legs(
            flows,
            routes.leg_trains[numbers],
            first + within - q * (q - 1) // 2,
            first + q,
            resorted,
        )

    def ridden_legs(self, ridden: Flags) -> Legs:
        """Look up a plan's legs. Its cost and each of its figures ask for them again."""
        key = ridden.tobytes()
        if key not in self._latest:
            self._latest.clear()
            self._latest[key] = self.legs(np.flatnonzero(ridden))
        return self._latest[key]

    def through_trains(self, ridden: Flags) -> list[ThroughTrain]:
        legs = self.ridden_legs(ridden)
        numbers, riders = np.unique(legs.trains, return_index=True)
        riders = riders[numbers < self.train_count]
        columns = legs.trains, legs.flows, legs.boarded, legs.left
        return list(map(ThroughTrain, *(column[riders].tolist() for column in columns)))

    def taken(self, ridden: Flags) -> Flags:
        """Return a flag for each flow, which is set if the plan takes this alternative."""
        return np.logical_or.reduceat(ridden, self.layout.routes.leg_starts[:-1])

    def on_routes(self, ridden: Flags, taken: Flags) -> Flags:
        """Keep only the legs of the alternatives that are taken."""
        return ridden & np.repeat(taken, np.diff(self.layout.routes.leg_starts))

    def link_wagons(self, ridden: Flags) -> Floats:
        """Return the wagons that run over each of the network's links a day."""
        links = self.choices.links  # SciPy's own product is slow to start, for a small network
        wagons = np.repeat(self.prices.wagons * self.taken(ridden), np.diff(links.indptr))
        return np.bincount(links.indices, wagons, links.shape[1]).astype(float)

    def resorts(self, ridden: Flags) -> tuple[Integers, Integers]:
        """Return the flow and the station of each re-sorting in the plan."""
        legs = self.ridden_legs(ridden)
        return legs.flows[legs.resorted], self.layout.routes.stops[legs.left[legs.resorted]]

    def resorted_wagons(self, ridden: Flags) -> Floats:
        """Return the wagons that each station re-sorts a day."""
        flows, stations = self.resorts(ridden)
        wagons = np.bincount(stations, self.prices.wagons[flows], self.prices.saving_h.size)
        return wagons.astype(float)

    def trains(self, ridden: Flags) -> Flags:
        """Return a flag for each through train, which is set if any flow rides it."""
        riders = np.bincount(self.layout.routes.leg_trains[ridden], minlength=self.train_count)
        return riders[: self.train_count] > 0

    def cost(self, ridden: Flags) -> float:
        """Return the plan's cost in wagon-hours a day."""
        resorting = self.costs(self.resorted_wagons(ridden))
        detours = self.prices.wagons * self.detour_h @ self.taken(ridden) if self.has_choice else 0
        return math.fsum([*self.prices.accumulation[self.trains(ridden)], *resorting, detours])

    def overloads(self, ridden: Flags) -> tuple[Flags, Flags]:
        """Flag the stations that re-sort too much, and those that form too many trains."""
        origins = self.layout.train_ends[self.trains(ridden), 0]
        formed = np.bincount(origins, minlength=self.max_through_trains.size)
        over_capacity = self.resorted_wagons(ridden) > self.capacity_wagons + CAPACITY_TOLERANCE
        return over_capacity, formed > self.max_through_trains

    def fits(self, ridden: Flags) -> bool:
        """Return whether the plan keeps every limit."""
        if self.links is not None:
            wagons = self.link_wagons(ridden)[self.links.numbers]
            if (wagons > self.links.capacity_wagons + CAPACITY_TOLERANCE).any():
                return False
        return not self.is_limited or not np.any(self.overloads(ridden))

    def route_of(self, flow: int, boarded: int, left: int) -> Route:
        """Return the yards and junctions of a leg, given as in `Legs`."""
        route, stops = self.choices.routes[flow], self.layout.routes.stops
        return route[route.index(stops[boarded]) : route.index(stops[left]) + 1]


def as_ridden(network: Network, problem: Problem, ridden: Flags) -> Formation:
    """Convert a plan's legs to a `Formation`, with the flows in the network's order."""
    chains = [route[:1] for route in network.routes]
    detours: list[list[Route]] = [[] for _ in chains]
    legs = problem.ridden_legs(ridden)
    stops = problem.layout.routes.stops
    for taken, boarded, left in zip(legs.flows, legs.boarded, legs.left, strict=True):
        flow = problem.choices.flows[taken]
        chains[flow].append(int(stops[left]))
        is_first = problem.firsts[taken]
        route = () if is_first else network.tracks.detour(problem.route_of(taken, boarded, left))
        detours[flow].append(route)
    return Formation.of(chains, detours)
