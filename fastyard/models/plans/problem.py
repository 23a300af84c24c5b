"""One plan to be found, and what any choice of legs to ride amounts to."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats, Integers
from fastyard_kernels.plans.layout import Layout, Prices

from ...memory import Recent
from ..networks.formation import Formation
from ..networks.network import Network
from .station_costs import StationCosts

_FITS = 1e-6  # wagons: HiGHS's own tolerance
_layouts: Recent[Layout] = Recent(4)


class Legs(NamedTuple):
    """Some legs: whose they are, and their stops as positions in `Routes.stops`."""

    flows: Integers
    trains: Integers
    boarded: Integers
    left: Integers
    resorted: Flags  # the leg ends short of the flow's destination


class Solution(NamedTuple):
    ridden: Flags | None  # by leg; None where no plan was found
    bound: float  # no plan costs less; infinite where there is none at all
    proved: bool


@dataclass(frozen=True)
class Problem:
    layout: Layout
    prices: Prices
    capacity_wagons: Floats
    max_through_trains: Floats
    costs: StationCosts  # whose first slopes are the prices' savings

    @property
    def train_count(self) -> int:
        return len(self.layout.train_ends)

    @cached_property
    def is_limited(self) -> bool:
        return bool(np.isfinite([self.capacity_wagons, self.max_through_trains]).any())

    @cached_property
    def is_linear(self) -> bool:
        """Whether each flow can choose its chain without regard to the others."""
        return not self.is_limited and not self.costs.are_curved

    def legs(self, numbers: Integers) -> Legs:
        routes = self.layout.routes
        flows = np.searchsorted(routes.leg_starts, numbers, "right") - 1
        within, first = numbers - routes.leg_starts[flows], routes.stop_starts[flows]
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
        """The flow and the station of each re-sorting."""
        legs = self.legs(np.flatnonzero(ridden))
        return legs.flows[legs.resorted], self.layout.routes.stops[legs.left[legs.resorted]]

    def resorted_wagons(self, ridden: Flags) -> Floats:
        flows, stations = self.resorts(ridden)
        return np.bincount(stations, self.prices.wagons[flows], self.prices.saving_h.size).astype(
            float
        )

    def trains(self, ridden: Flags) -> Flags:
        return (
            np.bincount(self.layout.routes.leg_trains[ridden], minlength=self.train_count)[
                : self.train_count
            ]
            > 0
        )

    def cost(self, ridden: Flags) -> float:
        resorting = self.costs(self.resorted_wagons(ridden))
        return math.fsum([*self.prices.accumulation[self.trains(ridden)], *resorting])

    def overloads(self, ridden: Flags) -> tuple[Flags, Flags]:
        """The stations that re-sort too much, and those that form too many through trains."""
        origins = self.layout.train_ends[self.trains(ridden), 0]
        formed = np.bincount(origins, minlength=self.max_through_trains.size)
        return self.resorted_wagons(
            ridden
        ) > self.capacity_wagons + _FITS, formed > self.max_through_trains

    def fits(self, ridden: Flags) -> bool:
        return not self.is_limited or not np.any(self.overloads(ridden))


def layout_of(network: Network) -> Layout:
    """Return the network's flows as flat arrays. They are built once, for all points of a study."""
    from fastyard_kernels.plans.build_layout import lay_out

    return _layouts.get(network, (), lambda: lay_out(network.routes, len(network.names)))


def as_ridden(network: Network, problem: Problem, ridden: Flags) -> Formation:
    chains, layout = [route[:1] for route in network.routes], problem.layout
    legs = problem.legs(np.flatnonzero(ridden))
    for flow, station in zip(
        layout.flow_order[legs.flows].tolist(), layout.routes.stops[legs.left].tolist(), strict=True
    ):
        chains[flow].append(station)
    return Formation(tuple(map(tuple, chains)))
