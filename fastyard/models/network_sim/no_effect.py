"""The inputs and tables of `network_sim` that have no effect under some condition."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..declaration import Caution, NoEffect
from ..flows.wagon_flows import POWER_UNUSED
from ..networks import equipped
from ..networks.formation import Formation, TimetableRow, sectional
from ..networks.listed_plans import OWN_PLANS
from ..plans.design_flows import MEAN
from ..plans.no_effect import (
    ROUTES_UNUSED,
    SHARE_OVERRIDDEN,
    STATION_FIGURES,
    has_sd,
    limits_links,
    own_shares,
    route_cautions,
    savings_cautions,
)
from ..scenarios import Scenarios
from .swings import SWING_INPUTS

_SECTIONAL, _CLASSICAL, _SIMULATED, _FIRST_LISTED = range(4)  # the codes of the input `plan`
_LIMITS = ("capacity_wagons", "max_through_trains")
_DEVIATION = ("sd_a", "sd_b")


def _is_searched(study: Scenarios) -> Any:
    return np.isin(study["plan"], (_CLASSICAL, _SIMULATED))


def _is_simulated(study: Scenarios) -> Any:
    return study["plan"] == _SIMULATED


def _is_listed_with(study: Scenarios, feature: Callable[[Formation], bool]) -> Any:
    """Return where the plan is a listed one that has some feature."""
    plans = enumerate(study.sections["network"].plans.values(), _FIRST_LISTED)
    return np.isin(study["plan"], [code for code, plan in plans if feature(plan)])


def _no_train_passes(study: Scenarios) -> Any:
    tracks = study.sections["network"].tracks

    def passes(plan: Formation) -> bool:
        runs = (run for train in plan.trains for run in train.runs)
        routes = (run.detour or tracks.shortest(run.start, run.end) for run in runs)
        return any(len(tracks.yards_of(route)) > 2 for route in routes)

    return ~(_is_searched(study) | _is_listed_with(study, passes))


def _has_row(study: Scenarios, feature: Callable[[TimetableRow], bool] = lambda _: True) -> Any:
    """Return where a row of `departures` with some feature applies to the plan."""
    network = study.sections["network"]
    rows = network.departures.rows if network.departures else ()
    named = {row.plan for row in rows if feature(row)}
    plans = enumerate((*OWN_PLANS, *network.plans))
    return np.isin(study["plan"], [code for code, name in plans if named & {name, None}])


def _has_timetable(study: Scenarios) -> Any:
    return study.has("path_fill") | _has_row(study)


def _lists_every_train(study: Scenarios) -> Any:
    """Return where `departures` has rows for all the trains of a plan that needs no search."""
    network = study.sections["network"]
    if not network.departures:
        return False
    names, codes = (*OWN_PLANS, *network.plans), []
    for name, plan in {"sectional": sectional(network), **network.plans}.items():
        rows = (row for row in network.departures.rows if row.plan in (None, name))
        listed = {
            (row.origin, row.destination, row.route and network.tracks.detour(row.route))
            for row in rows
        }
        codes += [names.index(name)] * all(
            any((train.stops[0], train.stops[-1], way) in listed for way in (None, train.detour))
            for train in plan.trains
        )
    return np.isin(study["plan"], codes)


def _steady_flows(study: Scenarios) -> Any:
    return study["swings"] == 0


def _sd_unused(study: Scenarios) -> Any:
    return _steady_flows(study) & ((study["design_flow"] == MEAN) | ~_is_searched(study))


NO_EFFECT = (
    # A single yard's rule for min_wagons doesn't know a network's timetables.
    *(rule for rule in equipped.NO_EFFECT if rule.inputs != ("min_wagons",)),
    NoEffect(
        ("min_wagons",),
        lambda study: ~study.has("max_wait_h") & ~_has_timetable(study),
        "neither a time limit nor a timetable releases short trains",
        "set max_wait_h",
        says_where=False,
    ),
    NoEffect(
        ("max_wait_h",),
        lambda study: (study.has("path_fill") | _lists_every_train(study)) & ~_is_simulated(study),
        "every train leaves by a timetable",
        says_where=False,
    ),
    NoEffect(
        ("cutoff_min",),
        lambda study: ~_has_timetable(study),
        "no train leaves by a timetable",
        "add departures under [network] or set path_fill",
        says_where=False,
    ),
    NoEffect(
        ("cutoff_min",),
        lambda study: (
            (~study.has("path_fill") | _lists_every_train(study))
            & ~_has_row(study, lambda row: math.isnan(row.cutoff_min))
        ),
        "every timetabled train has its own cut-off",
        says_where=False,
    ),
    NoEffect(
        ("path_fill",),
        _lists_every_train,
        "the table of departures has rows for every train of the plan",
        says_where=False,
    ),
    NoEffect(
        ("link_capacity_scale",),
        lambda study: study.sections["network"].capacity_trains is None,
        "no link has a capacity_trains",
        "add that column to the table of links",
    ),
    NoEffect(
        tuple(name for name in SWING_INPUTS if name not in _DEVIATION),
        _steady_flows,
        "the flows don't swing",
        "set swings = true",
    ),
    NoEffect(
        _DEVIATION,
        _sd_unused,
        "the flows don't swing, and no plan is made for their minima or maxima",
        "set swings = true",
        says_where=False,
    ),
    NoEffect(_DEVIATION, lambda study: has_sd(study).all(), "every flow has its own sd"),
    POWER_UNUSED,
    NoEffect(
        ("link_km",),
        lambda study: study.sections["network"].lengths_km is not None,
        "the table of links gives the distances",
    ),
    NoEffect(
        ("exchange_min",),
        lambda study: ~_is_listed_with(study, lambda plan: bool(plan.group_trains)),
        "the plan has no group train",
        "choose a listed plan that has one",
        says_where=False,
    ),
    NoEffect(
        ("transit_min",),
        _no_train_passes,
        "no train of the plan passes a station",
        "choose a plan with through trains",
        says_where=False,
    ),
    NoEffect(
        ("accumulation_scale", "saving_scale", "design_share", "design_flow", "use_capacity"),
        lambda study: ~_is_searched(study),
        "the plan is neither the classical nor the simulated one",
        "choose one of those plans",
    ),
    NoEffect(
        ("routes", "detour", "km_cost_h"),
        lambda study: ~_is_searched(study),
        "the plan is neither the classical nor the simulated one",
        "choose one of those plans",
    ),
    *ROUTES_UNUSED,
    NoEffect(
        ("arrival_cv",),
        lambda study: ~_is_simulated(study),
        "the plan is not made from simulated savings, and trains arrive as they are sent",
        'set plan = "simulated"',
    ),
    NoEffect(
        STATION_FIGURES,
        lambda study: study["plan"] != _CLASSICAL,
        "the plan is not the classical one",
        'set plan = "classical"',
        says_where=False,
    ),
    NoEffect(
        _LIMITS,
        lambda study: ~_is_searched(study) | (study["use_capacity"] == 0),
        "no classical or simulated plan is searched for with use_capacity",
        "choose such a plan and set use_capacity = true",
        says_where=False,
    ),
    NoEffect(
        ("focus_closed_from_h",),
        lambda study: study["focus_closed_h"] == 0,
        "no hump or link is closed",
        "set focus_closed_h, with focus or focus_link",
    ),
)
CAUTIONS = (
    *savings_cautions(_is_simulated),
    SHARE_OVERRIDDEN,
    Caution(
        lambda study: own_shares(study).any() and not _is_searched(study).any(),
        "the flows' design_share has no effect, because only the classical and the simulated plan "
        "are searched for. Remove it, or choose one of those plans.",
    ),
    *route_cautions(lambda study: _is_searched(study) & (study["use_capacity"] == 1)),
    Caution(
        # With one route no plan could change a link's wagons.
        lambda study: (
            limits_links(study)
            and not study["use_capacity"].any()
            and _is_searched(study) & (study["routes"] > 1)
        ),
        "capacity_trains holds trains back in the run, but doesn't limit the plan's choice of "
        "routes, because use_capacity is off. Set use_capacity = true to keep within it.",
    ),
    Caution(
        lambda study: study.has("approach_trains") & (study["focus_closed_h"] > 0),
        "recovery_h covers only the trains that wait at the closed yard or link. Bars keep that "
        "queue short and hold other yards up for longer, which closure_held_h shows.",
    ),
    Caution(
        lambda study: study.has("approach_trains") & study.has("bowl_wagons"),
        "with both approach_trains and bowl_wagons, yards that send trains to each other can lock "
        "up for good, even in light traffic. A row is overloaded only if that happened in its own "
        "runs, so check the chosen design with a run of some years.",
    ),
    Caution(
        lambda study: _is_simulated(study) & study.has("bowl_wagons"),
        "bowl_wagons counts in the run, but not in the choice of the simulated plan, whose savings "
        "take the classification tracks as unlimited. Compare that plan with others.",
    ),
    Caution(
        lambda study: bool(study.sections["network"].plans) and study["plan"].max() < _FIRST_LISTED,
        "the table of trains has no effect, because plan names none of its plans. Remove it, or "
        "set plan to one of them.",
    ),
    Caution(
        lambda study: bool(study.sections["network"].curves) and not _is_searched(study).any(),
        "the table of curves has no effect, because only the classical and the simulated plan are "
        "searched for. Remove it, or choose one of those plans.",
    ),
    Caution(
        lambda study: has_sd(study).any() and _sd_unused(study).all(),
        "the flows' sd has no effect, because wagons set out as a steady random stream of cuts. "
        "Remove it, or set swings = true.",
    ),
    Caution(
        lambda study: bool(study.sections["network"].departures) and not _has_row(study).any(),
        "the table of departures has no effect, because all its rows belong to other plans. "
        "Remove it, or set plan to one of them.",
    ),
)
