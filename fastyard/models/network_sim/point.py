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

from ...memory import Recent
from ..estimates import spelled_out
from ..networks.equipped import EquippedNetwork
from ..networks.formation import Formation, sectional
from ..networks.listed_plans import OWN_PLANS
from ..networks.periods import in_period
from ..plans.design_flows import MEAN
from ..plans.point import best_plan, problems_of
from ..plans.problem import as_ridden
from ..receiving.open_times import server_closures
from ..station.capacity import Strain
from .closure import closure_figures
from .figures import daily_wagon_hours, figures_of, link_trains, service_trains
from .held_departures import held_load, track_load
from .jams import provoked_jam, some_are_jammed
from .network_layout import Joined, join
from .replanning import IRRELEVANT_TO_PLAN
from .simulation import Closure, Runs, has_focus, run_network
from .surges import queue_settles, surges_settle
from .swings import WIDEST_CV, rates_of

# Each input that adds equipment to the focus, and the input of the yard that it adds to.
_EXTRAS = {f"focus_extra_{name}": name for name in ("tracks", "teams", "engines")}
_LOCKED_PERIODS = 5  # of the calendars: a hump that is blocked for so long will stay so


class _OpenNetwork(NamedTuple):
    """A simulated network with no closure. All the points that close one of its humps share it."""

    yards: list[dict[str, float]]  # each yard's inputs
    joined: Joined
    runs: Runs
    loads: dict[str, Any]  # the outputs that describe the traffic on offer
    is_overloaded: bool


_plans: Recent[Formation | None] = Recent(64)
_open_networks: Recent[_OpenNetwork] = Recent(3)


def point_in_period(network: EquippedNetwork, point: Mapping[str, float]) -> dict[str, Any]:
    """Simulate a point with its period's flows. A list by flow has those of all the periods."""
    own = in_period(network, point)
    if not own.has_wagons:
        return {"wagons_counted": 0, "status": OUT_OF_RANGE}
    row = network_point(own, point)
    if own.period:
        for name in [name for name in row if name.startswith("flow_")]:
            values, row[name] = row[name], np.full(len(network.routes), np.nan)
            row[name][own.period.flows] = values
    return row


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
    if network.hump_closed is not None and not _every_hump_opens(network, point):
        return {"status": INFEASIBLE}
    opened = _open_network(network, plan, point, focus if changed else None)
    runs = opened.runs
    if closure := Closure.of(network, point):
        runs = run_network(opened.joined, opened.yards, point, closure, runs.trails)
    figures = opened.loads | {"resorted_wagons": _resorted(network, plan, point)}
    overloaded = opened.is_overloaded
    if (
        not overloaded
        and (locked := _locked_yard(runs, network, point["focus_closed_h"])) is not None
    ):
        overloaded = True
        figures["bottleneck"] = network.names[locked]
    if not (runs.outcomes["complete"].all() and opened.runs.outcomes["complete"].all()):
        return figures | {"status": OVERLOADED if overloaded else OUT_OF_RANGE}
    per_day = math.fsum(network.wagons_per_day * point["flow_scale"])
    figures |= figures_of(network, runs, point, per_day) | {
        "resortings_per_wagon": math.fsum(figures["resorted_wagons"]) / per_day
    }
    unsettled = figures["wagons_remaining"] > 0 or not opened.runs.settled
    figures["open_wagon_hours_per_day"] = daily_wagon_hours(opened.runs, per_day)
    if closure:
        costs, recovered = closure_figures(
            opened.joined, opened.yards, point, closure, opened.runs, runs
        )
        figures |= costs
        unsettled = unsettled or not recovered
    if changed:
        usual = _open_network(network, plan, point, None)
        # If the unchanged network is overloaded, the saving grows with the length of the run.
        # It is then left null.
        if usual.runs.outcomes["complete"].all() and not usual.is_overloaded:
            figures["focus_saving_wagon_hours"] = (
                daily_wagon_hours(usual.runs, per_day) - figures["open_wagon_hours_per_day"]
            )
            unsettled = unsettled or not usual.runs.settled
    status = UNSETTLED if unsettled else OK
    swings_too_wide = point["swings"] and rates_of(network, point).cv.max() > WIDEST_CV
    if swings_too_wide or not figures["wagons_counted"]:
        status = OUT_OF_RANGE
    return spelled_out(figures) | {"status": OVERLOADED if overloaded else status}


def _every_hump_opens(network: EquippedNetwork, point: Mapping[str, float]) -> bool:
    """A hump's daily break may cover all the time that its column `closed` leaves."""
    yards = enumerate(network.stations(point))
    return all(server_closures(yard, network.weekly(i))["hump"].open_share for i, yard in yards)


def _locked_yard(runs: Runs, network: EquippedNetwork, closed_h: float) -> int | None:
    """Return a yard whose full bowl has stopped its hump for good in some replication, if any.

    Bars can lock a ring of yards, each of whose departure tracks holds trains for the next.
    """
    idle_days = (runs.yards["now"] - runs.yards["last_humped_at"]) / 1440
    longest_days = _LOCKED_PERIODS * (network.period_days or 1) + closed_h / 24
    locked = ((runs.yards["ended_blocked"] > 0) & (idle_days > longest_days)).sum(0)
    return int(locked.argmax()) if locked.any() else None


def formation_of(network: EquippedNetwork, point: Mapping[str, float]) -> Formation | None:
    """Return the point's formation plan, or None if the search finds no feasible plan."""
    name = (*OWN_PLANS, *network.plans)[int(point["plan"])]
    if name == "sectional" or name in network.plans:
        return network.plans.get(name) or sectional(network)

    def search() -> Formation | None:
        designed = problems_of(network, point, name == "simulated").designed
        ridden = best_plan(designed, 0).ridden
        return None if ridden is None else as_ridden(network, designed, ridden)

    irrelevant = IRRELEVANT_TO_PLAN + ("sd_",) * (point["design_flow"] == MEAN)
    key = [value for item, value in point.items() if not item.startswith(irrelevant)]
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
        loads, sides, queues_settle = _loads(joined, yards, runs, point)
        link_loads = np.nan_to_num(loads["link_load"])
        if not (queues_settle and surges_settle(joined, plan, point, sides, link_loads)):
            runs = runs._replace(settled=False)
        is_overloaded = max(*loads["load"], *link_loads) >= FULL_LOAD
        if not is_overloaded and (locked := _locked_yard(runs, network, 0)) is not None:
            is_overloaded = True
            loads["bottleneck"] = network.names[locked]
        if joined.lines.has_bars and not is_overloaded:
            if jam := provoked_jam(joined, yards, point, runs, [side[0] for side in sides]):
                is_overloaded = jam.grows
                loads["bottleneck"] = network.names[jam.yard]
            if jam or some_are_jammed(runs):
                runs = runs._replace(settled=False)
        return _OpenNetwork(yards, joined, runs, loads, bool(is_overloaded))

    unused = {"focus", "focus_link", "focus_closed_h"} | (
        {*_EXTRAS, "focus_hump_factor"} if changed is None else set()
    )
    key = [
        -1 if changed is None else changed,
        math.isnan(point["focus_link"]),  # which has trains ask for every link
        has_focus(point),  # which keeps trails
        *(value for name, value in point.items() if name not in unused),
    ]
    return _open_networks.get(network, key, simulate)


def _loads(
    joined: Joined, yards: list[dict[str, float]], runs: Runs, point: Mapping[str, float]
) -> tuple[dict[str, Any], list[tuple[float, float]], bool]:
    """Return the outputs for the utilisation of the yards and the links, and each yard's sides.

    The last item is whether the queues of trains that links hold back can settle in the warm-up.
    """
    of_services = service_trains(joined, runs, point["days"])
    trains_per_day = link_trains(joined, of_services)
    done = runs.yards[: max(1, int(runs.outcomes["complete"].sum()))]
    strains = [_strain(yard, done[:, i], joined, i) for i, yard in enumerate(yards)]
    sides, queues_settle = [], True
    for i, strain in enumerate(strains):
        receiving, departure = strain.sides()
        held = held_load(joined, i, strain, of_services, trains_per_day)
        sides.append((receiving, max(departure, held)))
        queues_settle &= queue_settles(
            held, strain.outbound_wagons_per_day, strain.outbound_per_day, point
        )
    of_yards = np.maximum(np.max(sides, 1), joined.timetable_loads)
    capacity = joined.lines.capacity_per_day
    of_links = trains_per_day / capacity
    names = [*joined.network.names, *joined.network.tracks.link_names]
    return (
        {name: [strain.loads[name] for strain in strains] for name in strains[0].loads}
        | {
            "load": np.minimum(of_yards, 1e9),
            "departure_track_load": list(map(track_load, strains)),
            "timetable_load": joined.timetable_loads,
            "humped_wagons": joined.inbound_wagons,
            "link_trains_per_day": trains_per_day,
            "link_load": np.where(np.isinf(capacity), np.nan, of_links),
            "bottleneck": names[int(np.argmax([*of_yards, *of_links]))],
        },
        sides,
        queues_settle,
    )


def _strain(yard: dict[str, float], runs: Any, joined: Joined, number: int) -> Strain:
    """Return the utilisation of the yard with this index, from its records in `runs`."""
    wagons = runs["breakup_wagons"].sum()
    train_wagons = wagons / runs["timed_breakups"].sum() if wagons else yard["train_wagons"]
    # Wagons that fill up a group train make no train of their own.
    released = runs["released"]["within"].sum()
    outbound = joined.outbound_wagons[number] * (
        runs["outbound_wagons"].sum() / released if released else 1
    )
    # Wagons that an overload keeps away leave timetabled trains short, but add no paths.
    paths = sum(each.paths_per_day for each in joined.services if each.origin == number)
    if trains := runs["outbound_trains"].sum():
        outbound = min(outbound, paths * runs["outbound_wagons"].sum() / trains)
    return Strain(
        yard,
        runs,
        joined.network.weekly(number),
        joined.inbound_wagons[number] / train_wagons,
        outbound,
        cutoffs_min=joined.cutoffs_min[number],
    )


def _resorted(network: EquippedNetwork, plan: Formation, point: Mapping[str, float]) -> Any:
    """Return the wagons a day that each station re-sorts."""
    wagons = np.zeros(len(network.names))
    for chain, flow in zip(plan.chains, network.wagons_per_day * point["flow_scale"], strict=True):
        wagons[list(chain[1:-1])] += flow
    return wagons
