"""Derives each station's accumulation and cost curve by simulating its equipment.

Each side of a yard is simulated alone, at fixed utilisations and with a fixed seed. The result
depends only on the equipment, so it is cached and shared between stations and between points.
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
from ..station.traffic.sorting import Sorting
from .arriving_trains import arriving_wagons, receiving_trains_of
from .station_costs import lower_hull

# The utilisations that are simulated. Above the last, a run of a sensible length does not reach a
# steady state, so a curve ends there.
_LOADS = np.array([0.05, 0.2, 0.35, 0.5, 0.6, 0.7, 0.78, 0.84, 0.89, 0.93, 0.97])
_DESTINATIONS = 6  # equal destinations that share the wagons on the departure side
_CORNERS = 16
# These inputs of `station` are the same in every simulation here.
_RUN = {
    **{"replications": 16, "seed": 2**53 - 1, "runout_days": 100_000, "bowl_wagons": np.nan},
    **{"window_h": 0, "window_start_h": 0, "window_share": 1, "headway_min": 0},
    **{"cutoff_min": 0, "connection_h": 0, "track_wagons": 10**6},
}
_SIDE_INPUTS = ("arrival_cv", "cut_wagons", *(item.name for item in INPUTS))


class Side(NamedTuple):
    """The simulated behaviour of one side of a yard.

    The receiving side runs from a train's arrival to the end of its break-up. The departure side
    runs from the release of an accumulated train to its departure.
    """

    capacity_wagons: float  # wagons a day
    hours: Floats  # a wagon's mean time on this side, at each of `_LOADS`
    accumulation_wagon_hours: float  # a day, for one destination

    def wagon_hours(self, wagons: Any) -> Any:
        """Return the wagon-hours a day spent on this side, at so many wagons a day.

        A wagon's time grows like 1/(1 − utilisation). The time × (1 − utilisation) is therefore
        nearly linear, and is what gets interpolated.
        """
        load = np.minimum(wagons / self.capacity_wagons, _LOADS[-1])
        return wagons * np.interp(load, _LOADS, self.hours * (1 - _LOADS)) / (1 - load)


class Simulated(NamedTuple):
    accumulation_wagon_hours: Floats  # [station]
    curves: dict[int, Floats]  # each station's curve, as [point, wagons | cost]
    overloaded: bool  # some station cannot handle even the wagons that start or end there


_sides: Recent[Side] = Recent(4096)


def simulated_savings(network: EquippedNetwork, point: Mapping[str, float]) -> Simulated:
    """Return each station's accumulation, and the extra cost of each volume of re-sorting."""
    ending, starting, passing = np.zeros((3, len(network.names)))
    for route, wagons in zip(
        network.routes, network.wagons_per_day * point["flow_scale"], strict=True
    ):
        starting[route[0]] += wagons
        ending[route[-1]] += wagons
        passing[route[1:-1]] += wagons
    accumulation = np.zeros(len(network.names))
    curves = {}
    overloaded = False
    yards = network.stations(point)
    for i, yard in enumerate(map(receiving_trains_of, yards, arriving_wagons(network, yards))):
        receiving = _cached_side(isolate_side(yard, "receiving"), 0)
        departure = _cached_side(isolate_side(yard, "departure"), 1)
        accumulation[i] = departure.accumulation_wagon_hours
        # Each side carries these wagons even if the station re-sorts none.
        own = ((receiving, ending[i]), (departure, starting[i]))
        overloaded |= any(wagons >= side.capacity_wagons for side, wagons in own)
        most = min(_LOADS[-1] * side.capacity_wagons - wagons for side, wagons in own)
        # Corners are closest near the capacity, where the curve bends most. Four more lie within
        # the volume that passes the station, because no plan can re-sort more than that.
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


def _cached_side(yard: Mapping[str, float], side_index: int) -> Side:
    """Return the receiving side (index 0) or the departure side (1), simulating it only once."""
    inputs = (
        {name: yard.get(name, 0) for name in _SIDE_INPUTS}
        | {"transit_min": 0, "exchange_min": 0}
        | _RUN
    )
    return _sides.get(
        None, [side_index, *inputs.values()], lambda: _simulate_side(inputs, side_index)
    )


def _simulate_side(yard: dict[str, float], side_index: int) -> Side:
    """Estimate a side's capacity, and then simulate it at each of `_LOADS`."""
    wagons = int(yard["train_wagons"])
    destinations = _DESTINATIONS if side_index else 1
    sorting = Sorting(
        np.full(destinations, 1 / destinations),
        np.full(destinations, outbound_wagons(yard)),
        np.array([wagons]),
    )

    def run(per_day: float, trains: float) -> tuple[Strain, dict[str, float]]:
        """Simulate about `trains` trains. Return the utilisations, and a wagon's hours by stage."""
        days = math.ceil(trains / per_day)
        point = yard | {"trains_per_day": per_day, "days": days, "warmup_days": math.ceil(days / 4)}
        runs = simulate(Setting(point, sorting))
        counted = runs.yards["arrived"]["counted"].sum()
        hours = {
            name: wagon_hours(runs.yards, runs.outcomes["stopped_at"], *ends).sum() / counted
            for name, ends in STAGES.items()
        }
        strain = Strain(point, runs.yards, {}, per_day, per_day * wagons)
        return strain, hours

    # The capacity is the traffic divided by the utilisation. Blocking only shows near the
    # capacity, so the estimate is refined by simulating at the previous estimate.
    capacity = 10.0  # trains a day
    for _ in range(3):
        capacity /= max(run(capacity, 300)[0].sides()[side_index], 1e-3)
    stays = [run(capacity * load, 600 + 8 / (1 - load) ** 2)[1] for load in _LOADS]
    hours = [
        stay["makeup"] + stay["departure"] if side_index else stay["receiving"] for stay in stays
    ]
    accumulation = 12.0 * (outbound_wagons(yard) - 1)  # exact with full trains
    if not math.isnan(yard["max_wait_h"]):
        accumulation = stays[3]["accumulation"] * _LOADS[3] * capacity * wagons / destinations
    return Side(capacity * wagons, np.array(hours), accumulation)
