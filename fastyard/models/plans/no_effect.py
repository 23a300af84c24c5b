"""The inputs of `plan` that have no effect, and what its simulated savings leave out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..declaration import Caution, NoEffect
from ..flows import wagon_flows
from ..networks import equipped
from ..scenarios import Scenarios
from .choices import choices_of

STATION_FIGURES = ("accumulation_wagon_hours", "saving_h")
_LENGTHS = ("train_wagons", "outbound_wagons")  # these also give the trains on each link


def _simulates(study: Scenarios) -> Any:
    return study["savings"] == 1


def has_sd(study: Scenarios) -> Any:
    """Return which of the network's flows have their own standard deviation."""
    return ~np.isnan(np.concatenate([flows.sd for flows in _sets_of_flows(study)]))


def own_shares(study: Scenarios) -> Any:
    """Return for each of the network's flows the part of its wagons that has its own share."""
    return np.concatenate(
        [
            np.zeros(flows.sd.size)
            if flows.design_shares is None
            else 1 - flows.design_shares[:, 1]
            for flows in _sets_of_flows(study)
        ]
    )


def _sets_of_flows(study: Scenarios) -> list[Any]:
    """Return the flows of each period, or else those of the whole network."""
    network = study.sections["network"]
    return list(network.periods.values()) if network.periods else [network]


def limits_links(study: Scenarios) -> bool:
    """Return whether any link has a capacity."""
    return not np.isnan(study.sections["network"].tracks.capacity_trains).all()


def _lengths(study: Scenarios) -> Any:
    return np.where(study.has("outbound_wagons"), study["outbound_wagons"], study["train_wagons"])


def _lengths_differ(study: Scenarios) -> Any:
    """Return where the stations that send trains don't all make them equally long."""
    lengths = _lengths(study)
    routes = study.sections["network"].routes
    if not lengths.ndim or lengths.shape[-1] == 1 or max(map(len, routes)) == 2:
        return False
    senders = list({station for route in routes for station in route[:-1]})
    return np.ptp(lengths[..., senders], axis=-1, keepdims=True) > 0


def savings_cautions(simulates: Callable[[Scenarios], Any]) -> tuple[Caution, ...]:
    """Return the cautions about simulated savings, for a model that uses them where `simulates`."""
    return (
        Caution(
            lambda study: simulates(study) & study.has("max_wait_h"),
            "the simulated savings count max_wait_h in a station's accumulation and departures, "
            "but take the trains that it receives as full. Short trains load it more, so the plan "
            "may re-sort too much there. Compare it with other plans in network_sim.",
        ),
        Caution(
            lambda study: np.any(simulates(study)) and simulates(study) & _lengths_differ(study),
            "the stations send trains of different lengths, so those that a station receives "
            "depend on the plan. The simulated savings take one cautious mean length for each "
            "station, so its capacity is approximate. Compare the plan with others in network_sim.",
        ),
    )


# No `NoEffect` can say this, since a factor under [scale] still counts.
SHARE_OVERRIDDEN = Caution(
    lambda study: (own_shares(study) == 1).all() & (study.written("design_share") != 1),
    "design_share has no effect, because every flow has its own. Remove it, or vary the flows' "
    "shares under [scale].",
)


def _has_one_route(study: Scenarios) -> bool:
    return not study.sections["network"].tracks.has_loops


def _finds_no_other_route(study: Scenarios) -> bool:
    if study["routes"].max() == 1 or _has_one_route(study):
        return False
    network = study.sections["network"]
    widest = choices_of(network, float(study["routes"].max()), float(study["detour"].max()))
    return len(widest.routes) == len(network.routes)


def route_cautions(counts_trains: Callable[[Scenarios], Any]) -> tuple[Caution, ...]:
    """Return the cautions about routes, for a model whose plans count the trains on links there."""
    return (
        Caution(
            _finds_no_other_route,
            "no flow has a second route within detour times its shortest, so all take the "
            "shortest. Raise detour, or check the links.",
        ),
        Caution(
            lambda study: (
                limits_links(study)
                and counts_trains(study)
                & (np.ptp(np.atleast_1d(_lengths(study)), axis=-1, keepdims=True) > 0)
            ),
            "the stations send trains of different lengths. The plan counts the trains on every "
            "link as if all were of the shortest, so it may take a link for fuller than it is.",
        ),
    )


ROUTES_UNUSED = (
    NoEffect(
        ("routes", "detour", "km_cost_h"),
        _has_one_route,
        "the network has no loop, so each flow has only one route",
    ),
    NoEffect(
        ("detour", "km_cost_h"),
        lambda study: study["routes"] == 1,
        "each flow takes its shortest route",
        "raise routes",
    ),
)
# The inputs that only say how the days of swinging flows are drawn.
OF_SIMULATED_DAYS = (
    *("law", *(item.name for item in wagon_flows.SWINGS)),
    *("correlation", "replications", "seed"),
)
NO_EFFECT = (
    *ROUTES_UNUSED,
    NoEffect(
        ("link_capacity_scale",),
        lambda study: not limits_links(study),
        "no link has a capacity_trains",
        "add that column to the table of links",
    ),
    NoEffect(("exchange_min",), lambda _: True, "the plan has no group train", "use network_sim"),
    NoEffect(
        ("bowl_wagons",),
        lambda _: True,
        "the savings take the classification tracks as unlimited",
        "run the plan in network_sim, where it counts",
    ),
    NoEffect(
        (
            "arrival_cv",
            "cut_wagons",
            *(item.name for item in equipped.INPUTS if item.name not in _LENGTHS),
        ),
        lambda study: ~_simulates(study),
        "classical savings come from the stations' own figures",
        'set savings = "simulated"',
        says_where=False,
    ),
    NoEffect(
        STATION_FIGURES,
        _simulates,
        "simulated savings come from the equipment",
        'set savings = "classical"',
        says_where=False,
    ),
    *equipped.NO_EFFECT,
    NoEffect(
        ("train_wagons",),
        lambda study: study.has("outbound_wagons") & ~_simulates(study),
        "outbound_wagons gives the length of the trains",
        "remove outbound_wagons",
        says_where=False,
    ),
    NoEffect(
        ("max_through_trains",),
        lambda study: study["use_capacity"] == 0,
        "the stations' limits are turned off",
        "set use_capacity = true",
    ),
    NoEffect(
        OF_SIMULATED_DAYS,
        lambda study: study["days"] == 0,
        "no days of swinging flows are simulated",
        "set days",
    ),
    NoEffect(("sd_a", "sd_b"), lambda study: has_sd(study).all(), "every flow has its own sd"),
    wagon_flows.POWER_UNUSED,
)
CAUTIONS = (
    *savings_cautions(_simulates),
    *route_cautions(lambda _: True),
    Caution(
        lambda study: (
            np.isfinite(study.sections["network"].capacity_wagons).any()
            and not study["use_capacity"].any()
        ),
        "the stations' capacity_wagons don't limit the plan, because use_capacity is off. The plan "
        "may exceed them, by over_capacity_wagons. Set use_capacity = true to keep within them.",
    ),
    Caution(
        lambda study: (
            study.sections["network"].limits_stations
            and (study["use_capacity"] == 1) & (study["days"] > 0)
        ),
        "each simulated day's best plan ignores the stations' limits. So adjust_days and "
        "loss_wagon_hours include savings that the limits don't allow.",
    ),
    Caution(
        lambda study: limits_links(study) and study["days"] > 0,
        "the simulated days ignore the links' capacity_trains: days_over_capacity counts only the "
        "stations, and a day's best plan may overload links. To see the links on heavy days, run "
        "the plan in network_sim with swings = true.",
    ),
    SHARE_OVERRIDDEN,
)
