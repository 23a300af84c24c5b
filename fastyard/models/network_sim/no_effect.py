"""The inputs and tables of `network_sim` that have no effect under some condition."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..declaration import Caution, NoEffect
from ..networks import equipped
from ..networks.formation import Formation
from ..plans.no_effect import STATION_FIGURES, has_sd, savings_cautions
from ..scenarios import Scenarios

_SECTIONAL, _CLASSICAL, _SIMULATED, _FIRST_LISTED = range(4)  # the codes of the input `plan`
_LIMITS = ("capacity_wagons", "max_through_trains")


def _is_searched(study: Scenarios) -> Any:
    return np.isin(study["plan"], (_CLASSICAL, _SIMULATED))


def _is_simulated(study: Scenarios) -> Any:
    return study["plan"] == _SIMULATED


def _is_listed_with(study: Scenarios, feature: Callable[[Formation], bool]) -> Any:
    """Return where the plan is a listed one that has some feature."""
    plans = enumerate(study.sections["network"].plans.values(), _FIRST_LISTED)
    return np.isin(study["plan"], [code for code, plan in plans if feature(plan)])


def _no_train_passes(study: Scenarios) -> Any:
    neighbours = {
        pair for route in study.sections["network"].routes for pair in itertools.pairwise(route)
    }

    def passes(plan: Formation) -> bool:
        grouped = {(train[0], stop) for train in plan.group_trains for stop in train[1:]}
        runs = {pair for train in plan.group_trains for pair in itertools.pairwise(train)}
        return not (set(plan.legs) - grouped) | runs <= neighbours

    return ~(_is_searched(study) | _is_listed_with(study, passes))


NO_EFFECT = (
    *equipped.NO_EFFECT,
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
        ("accumulation_scale", "saving_scale", "design_share", "use_capacity"),
        lambda study: ~_is_searched(study),
        "the plan is neither the classical nor the simulated one",
        "choose one of those plans",
    ),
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
        "no hump is closed",
        "set focus and focus_closed_h",
    ),
)
CAUTIONS = (
    *savings_cautions(_is_simulated),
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
        lambda study: has_sd(study).any(),
        "the flows' sd has no effect, because wagons set out as a steady random stream of cuts. "
        "Remove it, or use the model plan with days.",
    ),
)
