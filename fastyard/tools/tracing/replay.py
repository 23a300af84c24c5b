"""Runs one replication of `station` or `network_sim` with its logs on."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats
from fastyard_kernels.station.world import World

from ... import limits
from ...errors import InputError
from ...models.network_sim.network_layout import join
from ...models.network_sim.point import formation_of, yards_of
from ...models.network_sim.simulation import Closure, trace_network
from ...models.networks.equipped import EquippedNetwork
from ...models.receiving.open_times import server_closures
from ...models.station.point import setting_of
from ...models.station.simulation import layout_of, run_events
from ...tables.moments import EPOCH

_USUAL_START = datetime.datetime(2024, 1, 1)  # a Monday
_TRAIN_ROWS = 12  # of an inbound and an outbound train together, roughly


@dataclass(frozen=True)
class Replay:
    """A traced run, and the names of what its logs refer to by index."""

    world: World
    start: datetime.datetime  # of the counted days
    stations: list[str]
    yards: Sequence[Mapping[str, float]]  # each station's inputs
    weekly: Sequence[Mapping[str, Floats]]  # each station's weekly closures
    destinations: list[str | None]  # by the leg that a logged cut is on
    origins: list[str] | None  # likewise, in a network
    inbound_numbers: list[str | None]  # by row of the plan
    outbound_numbers: list[str | None]  # by departure

    @property
    def stopped_min(self) -> float:
        return float(self.world.outcomes["stopped_at"][-1])


def replay_station(
    point: Mapping[str, float], sections: Mapping[str, Any], row: int, replication: int, name: str
) -> Replay:
    setting = setting_of(point, sections, row)
    point, sorting = setting.point, setting.sorting
    engines = server_closures(point, setting.weekly)["engines"]
    if not (setting.weights.any() and setting.traffic.opens[0] and engines.open_share):
        raise InputError("this point is infeasible, so there is no run to trace. Choose another.")
    cuts = min(sorting.train_wagons.mean() / point["cut_wagons"], sorting.shares.size)
    if sorting.cuts is not None:
        cuts = len(sorting.cuts) / sorting.train_wagons.size
    _refuse_too_long(point, point["trains_per_day"] * (cuts + _TRAIN_ROWS))
    inbound, departures = sections.get("arrivals"), sections.get("departures")
    start = _USUAL_START
    if inbound and inbound.first_day is not None:
        start = _midnight(inbound.first_day)
    elif departures and departures.first_day is not None:
        # The counted days begin on a Monday, unless the train runs daily.
        is_daily = departures.placed(None)[1] == 1 and setting.period_days == 1
        start = _midnight(departures.first_day - departures.first_weekday * (not is_daily))
    return Replay(
        run_events(setting, replication),
        start,
        [name],
        [point],
        [setting.weekly],
        [None, None, *sorting.names],  # a cut moves on by one leg when it lands
        None,
        inbound.numbers[slice(*inbound.spans[row])] if inbound else [None],
        layout_of(setting).sidings.train_numbers,
    )


def replay_network(
    point: Mapping[str, float], network: EquippedNetwork, replication: int
) -> Replay:
    if (plan := formation_of(network, point)) is None:
        raise InputError("this point has no plan, so there is no run to trace. Choose another.")
    focus = None if math.isnan(point["focus"]) else int(point["focus"])
    yards = yards_of(network, point, focus)
    joined = join(network, plan, yards, point)
    stays_per_day = (
        joined.outbound_wagons.sum() + network.wagons_per_day.sum() * point["flow_scale"]
    )
    trains_per_day = joined.outbound_wagons.sum() / np.mean([y["train_wagons"] for y in yards])
    _refuse_too_long(point, stays_per_day / point["cut_wagons"] + trains_per_day * _TRAIN_ROWS)
    closure = Closure.of(network, point)
    routes = [network.routes[flow] for flow in joined.legs["flow"]]
    return Replay(
        trace_network(joined, yards, point, closure, replication),
        _USUAL_START,
        network.names,
        yards,
        list(map(network.weekly, range(len(yards)))),
        [network.names[route[-1]] for route in routes],
        [network.names[route[0]] for route in routes],
        [None],
        joined.sidings.train_numbers,
    )


def _midnight(day: int) -> datetime.datetime:
    return datetime.datetime.combine(EPOCH, datetime.time()) + datetime.timedelta(day)


def _refuse_too_long(point: Mapping[str, float], rows_per_day: float) -> None:
    days = point["days"] + point["warmup_days"]
    if rows_per_day * days > limits.TRACE_ROWS:
        raise InputError(
            f"the trace would have about {rows_per_day * days:,.0f} rows, and the limit is "
            f"{limits.TRACE_ROWS:,}. Shorten days and warmup_days, which come to {days:,.0f}, to "
            f"{limits.TRACE_ROWS // rows_per_day:,.0f} together."
        )
