"""Estimates the rows of a trace, so that one that is too long is refused before it is run.

Each cut counts as a row, although those that share all their times are joined in the end.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError
from ...models.networks.equipped import EquippedNetwork
from ...models.networks.periods import in_period
from ...models.station.equipment import outbound_wagons
from ...models.station.point import setting_of
from ...models.station.simulation import Setting

# The rows of a train that never queues. The estimates err low, and the rows are counted later.
_INBOUND_ROWS = _OUTBOUND_ROWS = 3


def refuse_too_long(
    candidates: Sequence[Mapping[str, float]], sections: Mapping[str, Any], row: int
) -> None:
    """Refuse a point whose trace would be too long with each of these sets of inputs."""

    def size(point: Mapping[str, float]) -> tuple[float, float]:
        if "network" in sections:
            per_day = _network_rows_per_day(point, in_period(sections["network"], point))
        else:
            setting = setting_of(point, sections, row)
            point, per_day = setting.point, _yard_rows_per_day(setting)
        days = point["warmup_days"] + point["days"]
        return days * per_day, days

    rows, days = min(map(size, candidates))
    if rows > limits.TRACE_ROWS:
        raise InputError(
            f"the trace would have {rows:,.0f} rows or more, and the limit is "
            f"{limits.TRACE_ROWS:,}. Shorten days and warmup_days, which come to {days:,.0f}, to "
            f"well under {days * limits.TRACE_ROWS / rows:,.0f} together."
        )


def refuse_rows(rows: float) -> None:
    if rows > limits.TRACE_ROWS:
        raise InputError(
            f"the trace has over {limits.TRACE_ROWS:,} rows, which is the limit. Shorten days, "
            "warmup_days or runout_days."
        )


def _yard_rows_per_day(setting: Setting) -> float:
    point, sorting = setting.point, setting.sorting
    inbound = point["trains_per_day"]
    wagons = sorting.train_wagons.mean()
    # An inbound train gives a row of wagons for each destination that it has any for.
    if sorting.cuts is None:
        cuts = 1 + (wagons - 1) / point["cut_wagons"]
        groups = (1 - (1 - sorting.shares) ** cuts).sum()
    else:
        groups = len(np.unique(sorting.cuts[:, :2], axis=0)) / sorting.train_wagons.size
    outbound = inbound * wagons * (sorting.shares / sorting.outbound_wagons)[sorting.by_train].sum()
    if sorting.departures:
        outbound = len(sorting.departures) * 1440 / sorting.period_min
    return float(inbound * (groups + _INBOUND_ROWS) + outbound * _OUTBOUND_ROWS)


def _network_rows_per_day(point: Mapping[str, float], network: EquippedNetwork) -> float:
    """The plan may take long to find. Under any plan a cut has a row at each end of its trip."""
    wagons = math.fsum(network.wagons_per_day) * point["flow_scale"]
    trains = wagons / max(map(outbound_wagons, network.stations(point)))
    return 2 * wagons / point["cut_wagons"] + trains * (_INBOUND_ROWS + _OUTBOUND_ROWS)
