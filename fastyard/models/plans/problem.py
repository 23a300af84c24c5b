"""One formation problem, and the cost and the loads of any plan for it.

A plan is passed around as `ridden`, a flag for each leg that says whether its flow rides it.
`fastyard_kernels.plans.layout` defines legs, chains and the other terms.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats, Integers
from fastyard_kernels.plans.layout import Layout, Prices
from fastyard_kernels.plans.solvers.task import CAPACITY_TOLERANCE

from ...memory import Recent
from ..networks.formation import Formation
from ..networks.network import Network
from .station_costs import StationCosts

_layouts: Recent[Layout] = Recent(4)


class Legs(NamedTuple):
    """A selection of legs. Each array has one entry for each of them."""

    flows: Integers
    trains: Integers
    boarded: Integers  # the first stop, as an index into `Routes.stops`
    left: Integers  # the last stop, likewise
    resorted: Flags  # the leg ends before the destination, so its wagons are re-sorted


class Solution(NamedTuple):
    ridden: Flags | None  # [leg]; None if no plan was found
    bound: float  # a lower bound on any plan's cost, which may be infinite if no plan exists
    proved: bool  # the plan is optimal, or it is certain that no plan exists


@dataclass(frozen=True)
class Problem:
    layout: Layout
    prices: Prices
    capacity_wagons: Floats  # [station]; infinite if there is no limit
    max_through_trains: Floats  # [station]; likewise
    costs: StationCosts  # the first slope of each curve equals `prices.saving_h`

    @property
    def train_count(self) -> int:
        return len(self.layout.train_ends)

    @cached_property
    def is_limited(self) -> bool:
        return bool(np.isfinite([self.capacity_wagons, self.max_through_trains]).any())

    @cached_property
    def is_linear(self) -> bool:
        """Whether there are no curves or limits, so that flows choose chains independently."""
        return not self.is_limited and not self.costs.are_curved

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

    def resorts(self, ridden: Flags) -> tuple[Integers, Integers]:
        """Return the flow and the station of each re-sorting in the plan."""
        legs = self.legs(np.flatnonzero(ridden))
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
        return math.fsum([*self.prices.accumulation[self.trains(ridden)], *resorting])

    def overloads(self, ridden: Flags) -> tuple[Flags, Flags]:
        """Flag the stations that re-sort too much, and those that form too many trains."""
        origins = self.layout.train_ends[self.trains(ridden), 0]
        formed = np.bincount(origins, minlength=self.max_through_trains.size)
        over_capacity = self.resorted_wagons(ridden) > self.capacity_wagons + CAPACITY_TOLERANCE
        return over_capacity, formed > self.max_through_trains

    def fits(self, ridden: Flags) -> bool:
        """Return whether the plan keeps every limit."""
        return not self.is_limited or not np.any(self.overloads(ridden))


def layout_of(network: Network) -> Layout:
    """Return the network's flows as flat arrays. They are built once, for all points of a study."""
    from fastyard_kernels.plans.build_layout import lay_out

    return _layouts.get(network, (), lambda: lay_out(network.routes, len(network.names)))


def as_ridden(network: Network, problem: Problem, ridden: Flags) -> Formation:
    """Convert a plan's legs to a `Formation`, with the flows in the network's order."""
    chains = [route[:1] for route in network.routes]
    layout = problem.layout
    legs = problem.legs(np.flatnonzero(ridden))
    for flow, station in zip(
        layout.flow_order[legs.flows].tolist(), layout.routes.stops[legs.left].tolist(), strict=True
    ):
        chains[flow].append(station)
    return Formation(tuple(map(tuple, chains)))
