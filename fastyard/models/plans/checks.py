"""Refuses limits and routes that a search for a formation plan can't use."""

from itertools import compress
from typing import Any

import numpy as np

from ...errors import list_some, note
from ...wording import count_of
from ..batch import Extremes
from ..networks.network import overloaded_links
from ..networks.periods import networks_of
from .choices import Choices, choices_of, neighbour_trains, train_length
from .no_effect import STATION_FIGURES

_LOAD_INPUTS = ("link_capacity_scale", "train_wagons")


def check_limits(study: Extremes) -> None:
    """Refuse `use_capacity` if no station or link has a limit, since it would have no effect."""
    network = study.sections["network"]
    study.refuse(
        (study.high["use_capacity"] > 0)
        & (not network.limits_stations)
        & np.isnan(network.tracks.capacity_trains).all(),
        "use_capacity is on, but no station has capacity_wagons and no link has a usable "
        "capacity_trains. Correct the column, add one, or name it with "
        'columns = { capacity_wagons = "Header" }.',
    )


def widest_choices(study: Extremes) -> Choices:
    """Return all the routes that any point of the study may take."""
    most = (float(np.max(study.high[name])) for name in ("routes", "detour"))
    return choices_of(study.sections["network"], *most)


def check_routes(study: Extremes, classical: Any) -> None:
    """Refuse a further route that needs an empty cell, where the savings are `classical`."""
    network = study.sections["network"]
    if np.max(study.high["routes"]) == 1 or not (network.blank.any() and np.any(classical)):
        return
    choices = widest_choices(study)
    routes = map(network.tracks.yards_of, choices.routes)
    needs = choices.layout.train_ends[:, 0].tolist(), {i for route in routes for i in route[1:-1]}
    for name, needed, blank in zip(STATION_FIGURES, needs, network.blank, strict=True):
        if lacking := [i for i in sorted(set(needed)) if blank[i]]:
            study.refuse(
                classical & (study.high["routes"] > 1),
                f"{network.names[lacking[0]]!r} has no {name}, which a further route needs. "
                "Fill its cell in the stations' table, or set routes = 1.",
            )


def tell_of_free_trains(study: Extremes) -> None:
    """Give a note if a detour can open a train between neighbours, which costs nothing."""
    if np.max(study.high["routes"]) == 1:
        return
    choices = widest_choices(study)
    for own in networks_of(study):
        flows = choices.flows if own.period is None else own.period.flows
        routes = compress(choices.routes, np.isin(choices.flows, flows))
        if neighbour_trains(own, routes) - neighbour_trains(own, own.shortest):
            note(
                f"{study.source}: a detour can open a train between neighbours that no shortest "
                "route uses. The cost leaves out its accumulation, so such a plan may look cheaper "
                "than it is. See extra_accumulation_wagon_hours, and compare the plans in "
                "network_sim."
            )
            return


def tell_of_overloaded_links(study: Extremes) -> None:
    """Name the links that a plan overloads because `use_capacity` is off."""
    network = study.sections["network"]
    capacity_trains = network.tracks.capacity_trains
    if np.all(study.low["use_capacity"]) or np.isnan(capacity_trains).all():
        return
    ends = {"flow_scale": np.max(study.high["flow_scale"])}
    ends |= {name: np.min(values) for name, values in study.low.items() if name not in ends}
    wagons = np.zeros(capacity_trains.size)
    for own in networks_of(study):
        choices = choices_of(own)
        flows = ends["flow_scale"] * own.wagons_per_day[choices.flows]
        wagons = np.maximum(wagons, flows @ choices.links)
    loads = wagons / train_length(network, ends) / (capacity_trains * ends["link_capacity_scale"])
    over = overloaded_links(loads)
    names = network.tracks.link_names
    listed = list_some((f"{names[link]} ({loads[link]:.2f} times)" for link in over), 16)
    swept = any(np.any(study.high[name] != ends[name]) for name in _LOAD_INPUTS)
    swept |= bool(np.any(study.low["flow_scale"] != ends["flow_scale"]))
    swept |= bool(np.any(study.high["period"] > ends["period"]))
    fix = "Set use_capacity = true to keep within capacity_trains"
    if np.max(study.high["routes"]) > 1:
        shortest = f" The shortest routes would overload {listed}." * bool(over)
        note(
            f"{study.source}: without use_capacity the plan may overload links, as link_load "
            f"shows.{shortest} {fix}."
        )
    elif over:
        note(
            f"{study.source}: without use_capacity the plan overloads "
            f"{count_of(len(over), 'link')}{' at the heaviest inputs' * swept}: {listed}. {fix}, "
            "and routes to let flows go round."
        )
