"""Evaluates one point of `network_sim`, from its inputs to its row of results."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.status import (
    FULL_LOAD,
    INFEASIBLE,
    OK,
    OUT_OF_RANGE,
    OVERLOADED,
    UNSETTLED,
)
from fastyard_kernels.station.world import FLOW_MINUTES, FLOW_WAGONS, P95_FIRST_FLOW, P95_TIME

from ...memory import Recent
from ..estimates import Estimate, percentile, ratios, spelled_out
from ..networks.equipped import EquippedNetwork
from ..networks.formation import Formation, sectional
from ..networks.listed_plans import OWN_PLANS
from ..plans.point import problems_of
from ..plans.problem import as_ridden
from ..station.capacity import Strain
from ..station.stage_times import NETWORK_STAGES, STAGES, wagon_hours
from .closure import closure_figures
from .network_layout import Joined, join
from .simulation import Closure, Runs, run_network

# Each input that adds equipment to the focus, and the input of the yard that it adds to.
_EXTRAS = {f"focus_extra_{name}": name for name in ("tracks", "teams", "engines")}
# The choice of a plan doesn't depend on the inputs whose names start with these.
_IRRELEVANT_TO_PLAN = ("focus", "seed", "days", "warmup_days", "replications", "by_flow")


class _OpenNetwork(NamedTuple):
    """A simulated network with no closure. All the points that close one of its humps share it."""

    yards: list[dict[str, float]]  # each yard's inputs
    joined: Joined
    runs: Runs
    strains: list[Strain]
    sides: list[tuple[float, float]]  # each yard's utilisations, from `Strain.sides`


_plans: Recent[Formation | None] = Recent(64)
_open_networks: Recent[_OpenNetwork] = Recent(3)


def network_point(network: EquippedNetwork, point: Mapping[str, float]) -> dict[str, Any]:
    """Simulate a point, and return its figures and its status.

    A closure is compared with the same network without the closure. A change to the focus's
    equipment is compared with the network without that change.
    """
    if (plan := formation_of(network, point)) is None:
        return {"status": INFEASIBLE}
    focus = None if math.isnan(point["focus"]) else int(point["focus"])
    changed = focus is not None and (
        point["focus_hump_factor"] != 1 or any(map(point.get, _EXTRAS))
    )
    opened = _open_network(network, plan, point, focus if changed else None)
    runs = opened.runs
    if focus is not None and point["focus_closed_h"]:
        runs = run_network(
            opened.joined, opened.yards, point, Closure(focus, point["focus_closed_h"]), runs.paused
        )
    loads = [max(sides) for sides in opened.sides]
    figures: dict[str, Any] = {
        name: [strain.loads[name] for strain in opened.strains] for name in opened.strains[0].loads
    }
    figures |= {"load": np.minimum(loads, 1e9), "bottleneck": network.names[int(np.argmax(loads))]}
    figures |= {
        "humped_wagons": opened.joined.inbound_wagons,
        "resorted_wagons": _resorted(network, plan, point),
    }
    overloaded = max(loads) >= FULL_LOAD
    if not (runs.outcomes["complete"].all() and opened.runs.outcomes["complete"].all()):
        return figures | {"status": OVERLOADED if overloaded else OUT_OF_RANGE}
    per_day = math.fsum(network.wagons_per_day * point["flow_scale"])
    figures |= _figures(runs, point, per_day) | {
        "resortings_per_wagon": math.fsum(figures["resorted_wagons"]) / per_day
    }
    unsettled = figures["wagons_remaining"] > 0 or not opened.runs.settled
    if focus is not None:
        figures["open_wagon_hours_per_day"] = _daily_wagon_hours(opened.runs, per_day)
        if point["focus_closed_h"]:
            closure, recovered = closure_figures(
                opened.joined, opened.yards, point, opened.runs, runs
            )
            figures |= closure
            unsettled = unsettled or not recovered
        if changed:
            usual = _open_network(network, plan, point, None)
            # If the unchanged network is overloaded, the saving grows with the length of the run.
            # It is then left null.
            if usual.runs.outcomes["complete"].all() and max(map(max, usual.sides)) < FULL_LOAD:
                figures["focus_saving_wagon_hours"] = (
                    _daily_wagon_hours(usual.runs, per_day) - figures["open_wagon_hours_per_day"]
                )
                unsettled = unsettled or not usual.runs.settled
    status = OVERLOADED if overloaded else UNSETTLED if unsettled else OK
    return spelled_out(figures) | {
        "status": status if overloaded or figures["wagons_counted"] else OUT_OF_RANGE
    }


def formation_of(network: EquippedNetwork, point: Mapping[str, float]) -> Formation | None:
    """Return the point's formation plan, or None if the search finds no feasible plan."""
    name = (*OWN_PLANS, *network.plans)[int(point["plan"])]
    if name == "sectional" or name in network.plans:
        return network.plans.get(name) or sectional(network)

    def search() -> Formation | None:
        from ..plans.solvers.schedule import solve

        designed = problems_of(network, point, name == "simulated").designed
        ridden = solve(designed, 0).ridden
        return None if ridden is None else as_ridden(network, designed, ridden)

    key = [value for item, value in point.items() if not item.startswith(_IRRELEVANT_TO_PLAN)]
    return _plans.get(network, key, search)


def yards_of(
    network: EquippedNetwork, point: Mapping[str, float], changed: int | None
) -> list[dict[str, float]]:
    """Return each yard's inputs. The station `changed` gets the focus's extras and hump factor."""
    yards = network.stations(point)
    if changed is not None:
        yards[changed]["hump_factor"] = point["focus_hump_factor"]
        for extra, name in _EXTRAS.items():
            yards[changed][name] += point[extra]
    return yards


def _open_network(
    network: EquippedNetwork, plan: Formation, point: Mapping[str, float], changed: int | None
) -> _OpenNetwork:
    """Simulate the network with no closure, or reuse a recent run of it.

    `changed` is the station that gets the focus's extra equipment and hump factor, if any does.
    """

    def simulate() -> _OpenNetwork:
        yards = yards_of(network, point, changed)
        joined = join(network, plan, yards, point)
        runs = run_network(joined, yards, point)
        done = runs.yards[: max(1, int(runs.outcomes["complete"].sum()))]
        strains = [_strain(yard, done[:, i], joined, i) for i, yard in enumerate(yards)]
        return _OpenNetwork(yards, joined, runs, strains, [strain.sides() for strain in strains])

    unused = {"focus", "focus_closed_h"} | (
        {*_EXTRAS, "focus_hump_factor"} if changed is None else set()
    )
    key = [
        -1 if changed is None else changed,
        *(value for name, value in point.items() if name not in unused),
    ]
    return _open_networks.get(network, key, simulate)


def _strain(yard: dict[str, float], runs: Any, joined: Joined, number: int) -> Strain:
    """Return the utilisation of the yard with this index, from its records in `runs`."""
    wagons = runs["breakup_wagons"].sum()
    train_wagons = wagons / runs["timed_breakups"].sum() if wagons else yard["train_wagons"]
    # Wagons that fill up a group train make no train of their own.
    released = runs["released"]["within"].sum()
    outbound = joined.outbound_wagons[number] * (
        runs["outbound_wagons"].sum() / released if released else 1
    )
    return Strain(yard, runs, {}, joined.inbound_wagons[number] / train_wagons, outbound)


def _resorted(network: EquippedNetwork, plan: Formation, point: Mapping[str, float]) -> Any:
    """Return the wagons a day that each station re-sorts."""
    wagons = np.zeros(len(network.names))
    for chain, flow in zip(plan.chains, network.wagons_per_day * point["flow_scale"], strict=True):
        wagons[list(chain[1:-1])] += flow
    return wagons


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


def _daily_wagon_hours(runs: Runs, per_day: float) -> Estimate:
    hours, wagons = _trips(runs)
    return Estimate.ratio(hours * per_day, wagons)


def _figures(runs: Runs, point: Mapping[str, float], per_day: float) -> dict[str, Any]:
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
        "trip_p95_h": percentile(runs.percentiles[:, P95_TIME] / 60),
        "wagons_counted": wagons.mean(),
        "wagons_remaining": (wagons - yards["ended"]["counted"].sum(0)).mean(),
    }
    if point["by_flow"]:
        figures["flow_trip_h"] = Estimate.ratio(
            runs.flow_sums[..., FLOW_MINUTES].T / 60, runs.flow_sums[..., FLOW_WAGONS].T
        )
        figures["flow_trip_p95_h"] = percentile(runs.percentiles[:, P95_FIRST_FLOW:].T / 60)
    return figures
