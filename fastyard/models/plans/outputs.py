"""Lists a plan's trains and detours, or the limits that leave no plan, as outputs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats

from ..networks.network import Network
from .choices import neighbour_trains
from .problem import Limit, Problem, ThroughTrain


def train_figures(
    network: Network,
    problem: Problem,
    ridden: Flags,
    running: Sequence[ThroughTrain],
    permanent: Flags,
) -> dict[str, Any]:
    """Return the through trains, in the order of their origins and destinations."""
    legs = problem.ridden_legs(ridden)
    carried = np.bincount(legs.trains, problem.prices.wagons[legs.flows])
    routes = {train: problem.route_of(*leg) for train, *leg in running}
    trains = sorted(routes, key=lambda train: (routes[train][0], routes[train][-1], routes[train]))
    return {
        "through_trains": [_pair(network, routes[train]) for train in trains],
        "through_wagons": carried[trains].tolist(),
        "through_routes": [network.tracks.spelt(routes[train]) for train in trains],
        "permanent": permanent[trains].tolist(),
    }


def route_figures(network: Network, problem: Problem, ridden: Flags) -> dict[str, Any]:
    """Return the flows that leave their shortest routes, those with the most extra km first."""
    choices = problem.choices
    wagon_km = problem.prices.wagons * choices.extra_km
    sent = np.flatnonzero(problem.taken(ridden) & ~problem.firsts)
    sent = sent[np.lexsort((choices.flows[sent], -wagon_km[sent]))]
    return {
        "extra_wagon_km": wagon_km[sent].sum(),
        "rerouted_flows": len(sent),
        "detour_flows": [_pair(network, choices.routes[i]) for i in sent],
        "detour_routes": [network.tracks.spelt(choices.routes[i]) for i in sent],
        "detour_wagon_km": wagon_km[sent].tolist(),
        # This is no output of the model, but `fastyard plan` prints it.
        "detour_wagon_hours": problem.prices.wagons[sent] @ problem.detour_h[sent],
    }


def neighbour_figures(
    network: Network, problem: Problem, ridden: Flags, accumulation: Floats
) -> dict[str, Any]:
    """Return the plan's trains between neighbours that lie on no flow's shortest route.

    `accumulation` is each station's, or NaN where it is not given.
    """
    run = set()
    if problem.has_choice:
        legs = problem.ridden_legs(ridden)
        local = (legs.trains == problem.train_count) & ~problem.firsts[legs.flows]
        run = set(map(problem.route_of, legs.flows[local], legs.boarded[local], legs.left[local]))
    opened = sorted(run - neighbour_trains(network, network.shortest)) if run else []
    return {
        "extra_neighbour_trains": list(map(network.tracks.spelt, opened)),
        "extra_accumulation_wagon_hours": float(sum(accumulation[route[0]] for route in opened)),
    }


def limits_in_words(network: Network, problem: Problem, limits: Sequence[Limit]) -> str | None:
    """Return, for example, "capacity_trains of A→B, A→C; capacity_wagons of B"."""
    link_names = network.tracks.link_names
    links = [] if problem.links is None else [link_names[i] for i in problem.links.numbers]
    owners: dict[str, list[str]] = {}
    for name, number in limits:
        owners.setdefault(name, []).append(
            (links if name == "capacity_trains" else network.names)[number]
        )
    return "; ".join(f"{name} of {', '.join(own)}" for name, own in owners.items()) or None


def _pair(network: Network, route: Sequence[int]) -> str:
    return f"{network.names[route[0]]}→{network.names[route[-1]]}"
