"""Each station's accumulation and curve, from simulations of its own equipment.

A side of a yard is simulated at fixed shares of its capacity, on fixed draws. So all stations with
the same equipment share its curve, at any flows.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ...memory import Recent
from ..networks.equipped import INPUTS, EquippedNetwork
from ..station.capacity import Strain
from ..station.equipment import outbound_wagons
from ..station.sides import isolate_side
from ..station.simulation import Setting, simulate
from ..station.stage_times import STAGES, wagon_hours
from ..station.traffic import Sorting
from .station_costs import lower_hull

# Beyond the last, no run of a sensible length settles, and the station counts as overloaded.
_LOADS = np.array([0.05, 0.2, 0.35, 0.5, 0.6, 0.7, 0.78, 0.84, 0.89, 0.93, 0.97])
_DESTINATIONS, _CORNERS = 6, 16
_RUN = {
    **{"replications": 16, "seed": 2**53 - 1, "runout_days": 100_000, "bowl_wagons": np.nan},
    **{"window_h": 0, "window_start_h": 0, "window_share": 1, "headway_min": 0},
    **{"cutoff_min": 0, "connection_h": 0, "track_wagons": 10**6},
}
_USED = ("arrival_cv", "cut_wagons", *(item.name for item in INPUTS))


class Side(NamedTuple):
    """Up to the hump's end, or from the release on."""

    capacity_wagons: float  # a day
    hours: Floats  # a wagon's time there, at each of the loads
    accumulation_wagon_hours: float

    def wagon_hours(self, wagons: Any) -> Any:
        """The time grows as 1/(1 − load), so what is left of it is nearly straight."""
        load = np.minimum(wagons / self.capacity_wagons, _LOADS[-1])
        return wagons * np.interp(load, _LOADS, self.hours * (1 - _LOADS)) / (1 - load)


class Simulated(NamedTuple):
    accumulation_wagon_hours: Floats
    curves: dict[int, Floats]  # as [point, wagons | cost]
    overloaded: bool  # some station can't pass even its own wagons


_sides: Recent[Side] = Recent(4096)


def simulated_savings(network: EquippedNetwork, point: Mapping[str, float]) -> Simulated:
    ending, starting, passing = np.zeros((3, len(network.names)))
    for route, wagons in zip(
        network.routes, network.wagons_per_day * point["flow_scale"], strict=True
    ):
        starting[route[0]] += wagons
        ending[route[-1]] += wagons
        passing[route[1:-1]] += wagons
    accumulation, curves, overloaded = np.zeros(len(network.names)), {}, False
    for i, yard in enumerate(network.stations(point)):
        receiving = _side(isolate_side(yard, "receiving"), 0)
        departure = _side(isolate_side(yard, "departure"), 1)
        accumulation[i], own = (
            departure.accumulation_wagon_hours,
            ((receiving, ending[i]), (departure, starting[i])),
        )
        overloaded |= any(wagons >= side.capacity_wagons for side, wagons in own)
        most = min(_LOADS[-1] * side.capacity_wagons - wagons for side, wagons in own)
        # The corners crowd where the curve bends, and where a plan's volume can lie.
        shares = 1 - np.linspace(1, 0, _CORNERS + 1)[1:] ** 2
        volumes = np.union1d(most * shares, min(most, passing[i]) * np.arange(1, 5) / 5)
        volumes = (
            volumes[np.diff(volumes, prepend=0) > 1e-6 * abs(most)] if most > 0 else np.empty(0)
        )
        costs = sum(
            side.wagon_hours(wagons + volumes) - side.wagon_hours(wagons) for side, wagons in own
        )
        curves[i] = lower_hull(
            volumes.tolist(), np.maximum(costs - volumes * yard["transit_min"] / 60, 0).tolist()
        )
    return Simulated(accumulation, curves, overloaded)


def _side(yard: Mapping[str, float], which: int) -> Side:
    inputs = (
        {name: yard.get(name, 0) for name in _USED} | {"transit_min": 0, "exchange_min": 0} | _RUN
    )
    return _sides.get(None, [which, *inputs.values()], lambda: _simulate_side(inputs, which))


def _simulate_side(yard: dict[str, float], which: int) -> Side:
    wagons, count = int(yard["train_wagons"]), _DESTINATIONS if which else 1
    sorting = Sorting(
        np.full(count, 1 / count), np.full(count, outbound_wagons(yard)), np.array([wagons])
    )

    def run(per_day: float, trains: float) -> tuple[Strain, dict[str, float]]:
        days = math.ceil(trains / per_day)
        point = yard | {"trains_per_day": per_day, "days": days, "warmup_days": math.ceil(days / 4)}
        runs = simulate(Setting(point, sorting))
        counted = runs.yards["arrived"]["counted"].sum()
        hours = {
            name: wagon_hours(runs.yards, runs.outcomes["stopped_at"], *ends).sum() / counted
            for name, ends in STAGES.items()
        }
        return Strain(
            point, runs.yards, {}, per_day, per_day * wagons, yard["arrival_cv"] ** 2
        ), hours

    capacity = 10.0
    for _ in range(3):  # the loads tell the capacity, and near it the test of blocking does
        capacity /= max(run(capacity, 300)[0].sides()[which], 1e-3)
    stays = [run(capacity * load, 600 + 8 / (1 - load) ** 2)[1] for load in _LOADS]
    hours = [stay["makeup"] + stay["departure"] if which else stay["receiving"] for stay in stays]
    accumulation = 12.0 * (outbound_wagons(yard) - 1)  # exact with full trains
    if not math.isnan(yard["max_wait_h"]):
        accumulation = stays[3]["accumulation"] * _LOADS[3] * capacity * wagons / count
    return Side(capacity * wagons, np.array(hours), accumulation)
