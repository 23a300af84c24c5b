"""Estimates a network's outputs from its replications."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats
from fastyard_kernels.station.world import (
    FLOW_MINUTES,
    FLOW_ON_TIME,
    FLOW_WAGONS,
    P95_FIRST_FLOW,
    P95_TIME,
)

from ..estimates import Estimate, percentile, ratios
from ..networks.equipped import EquippedNetwork
from ..station.stage_times import NETWORK_STAGES, STAGES, wagon_hours
from .network_layout import Joined
from .simulation import Runs

_STARVED_SHARE = 0.9  # of its planned wagons: a train that takes fewer lacks them by an overload


def _trips(runs: Runs) -> tuple[Any, Any]:
    """Return each replication's hours of counted trips, and its number of counted wagons.

    A trip that is not finished counts until the replication stops.
    """
    born, ended = runs.yards["born"], runs.yards["ended"]
    remaining = born["counted"].sum(1) - ended["counted"].sum(1)
    minutes = (
        ended["counted_min"].sum(1)
        - born["counted_min"].sum(1)
        + remaining * runs.outcomes["stopped_at"]
    )
    return minutes / 60, born["counted"].sum(1)


def daily_wagon_hours(runs: Runs, per_day: float) -> Estimate:
    hours, wagons = _trips(runs)
    return Estimate.ratio(hours * per_day, wagons)


def figures_of(
    network: EquippedNetwork, runs: Runs, point: Mapping[str, float], per_day: float
) -> dict[str, Any]:
    """Estimate the outputs from the replications. `per_day` is the wagons a day of all flows."""
    yards = runs.yards.T  # [yard, replication]
    days = point["days"]
    hours, wagons = _trips(runs)
    parts = {
        name: wagon_hours(yards, runs.outcomes["stopped_at"], *ends)
        for name, ends in NETWORK_STAGES.items()
    }
    totals = {name: values.sum(0) for name, values in parts.items()}
    totals["running"] = hours - sum(totals.values())
    figures: dict[str, Any] = ratios(
        {
            "trip_h": (hours, wagons),
            "wagon_hours_per_day": (hours * per_day, wagons),
            **{
                f"{name}_wagon_hours": (values * per_day, wagons) for name, values in totals.items()
            },
            "fleet_wagons": (hours * per_day / 24, wagons),
            "trains_per_day": (yards["outbound_trains"].sum(0), days),
            "train_km_per_day": (yards["train_km"].sum(0), days),
            "late_departure_min": (yards["late_min"].sum(0), yards["left_trains"].sum(0)),
            "cancelled_trains_per_day": (yards["cancelled_trains"].sum(0), days),
            "train_wagons_mean": (yards["wagon_km"].sum(0), yards["train_km"].sum(0)),
        }
    )
    stays = [
        Estimate.ratio(parts[name], sum(yards[entry]["counted"] for entry in entries))
        for name, (entries, _) in STAGES.items()
    ]
    figures |= {f"{name}_h": stay for name, stay in zip(STAGES, stays, strict=True)} | {
        "dwell_h": Estimate.total(stays),
        "share_held": Estimate.ratio(yards["held_trains"], yards["inbound_trains"]),
        "barred_share": Estimate.mean(yards["barred_min"] / (1440 * days)),
        "trip_p95_h": percentile(runs.percentiles[:, P95_TIME] / 60),
        "wagons_counted": wagons.mean(),
        "wagons_remaining": (wagons - yards["ended"]["counted"].sum(0)).mean(),
    }
    if network.due_h is not None:
        counts = runs.on_time.T * ~np.isnan(network.due_h)[:, None]  # [count, flow, replication]
        on_time, ended = counts[FLOW_ON_TIME], counts[FLOW_WAGONS]
        figures["on_time_share"] = Estimate.ratio(on_time.sum(0), ended.sum(0))
        figures["flow_on_time_share"] = Estimate.ratio(on_time, ended)
    if point["by_flow"]:
        figures["flow_trip_h"] = Estimate.ratio(
            runs.flow_sums[..., FLOW_MINUTES].T / 60, runs.flow_sums[..., FLOW_WAGONS].T
        )
        figures["flow_trip_p95_h"] = percentile(runs.percentiles[:, P95_FIRST_FLOW:].T / 60)
    return figures


def service_trains(joined: Joined, runs: Runs, days: float) -> Floats:
    """Return the trains a day that the plan offers, for each of its services.

    They come from the planned wagons and the trains' simulated length, so an overload elsewhere
    doesn't hide them. Trains that share their tracks with others can only be counted. Timetabled
    trains are their paths, less those that are cancelled though the planned wagons come.
    """
    per_day = np.zeros(len(joined.services))
    run_days = days * max(int(np.count_nonzero(runs.outcomes["stopped_at"])), 1)
    cancels = runs.yards["cancelled_trains"].any(0)
    for i, service in enumerate(joined.services):
        trains, wagons = runs.service_sums[service.numbers].sum(0)
        is_planned = wagons and not np.isnan(service.wagons_per_day)
        if np.isfinite(service.paths_per_day):
            if not cancels[service.origin]:
                per_day[i] = service.paths_per_day
                continue
            is_planned = is_planned and wagons < _STARVED_SHARE * service.wagons_per_day * run_days
        offered = service.wagons_per_day * trains / wagons if is_planned else trains / run_days
        per_day[i] = min(offered, service.paths_per_day)
    return per_day


def link_trains(joined: Joined, of_services: Floats) -> Floats:
    """Return the trains a day that the services offer to each link."""
    per_day = np.zeros(len(joined.network.links))
    for service, trains in zip(joined.services, of_services, strict=True):
        per_day[service.links] += trains
    return per_day
