"""Which inputs of `junction` each variant leaves unused, and where its waits are doubtful."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastyard_kernels.core.status import FULL_LOAD

from ..declaration import Caution, NoEffect
from ..queues.queue_formula import norm_overstates
from ..scenarios import Scenarios

_ON_LEAD = (1, 2, 4)
_PARTIAL = (2, 3, 6)
_LIGHT_LOAD = 0.5


def _is(study: Scenarios, *variants: int) -> Any:
    return np.isin(study["variant"], variants)


def _station_sorts(study: Scenarios) -> Any:
    """Return where the freight station has fronts left to separate."""
    batches = np.where(_is(study, 1), 1, study["groups"])
    return _is(study, 1, *_PARTIAL) & (study["fronts"] > batches)


def _humps(study: Scenarios, *variants: int) -> Any:
    """Return where one of these variants is chosen, or the freight station uses a hump."""
    return _is(study, *variants) | (_station_sorts(study) & (study["station_hump"] > 0))


def _only(inputs: tuple[str, ...], used: Callable[[Scenarios], Any], reason: str) -> NoEffect:
    return NoEffect(inputs, lambda study: ~used(study), reason, "choose another variant")


def _of_variants(inputs: tuple[str, ...], *variants: int) -> NoEffect:
    *others, last = map(str, variants)
    listed = f"{', '.join(others)} or {last}" if others else last
    return _only(inputs, lambda study: _is(study, *variants), f"variant is not {listed}")


NO_EFFECT = (
    _of_variants(("finish_b", "finish_e"), 1),
    _of_variants(("lead_a", "lead_b"), 2, 4),
    _of_variants(("groups",), *_PARTIAL),
    _of_variants(("sort_tracks",), 4, 5, 7, 8),
    _of_variants(("main_approach_m", "main_speed_kmh"), 6, 7),
    _of_variants(("aux_approach_m", "aux_speed_kmh", "aux_capital"), 8),
    _of_variants(("transit_wagons",), *_ON_LEAD, 6, 7),
    _only(
        ("station_tracks", "station_hump", "station_a", "station_b"),
        _station_sorts,
        "the freight station has nothing left to sort",
    ),
    NoEffect(
        ("station_a", "station_b"),
        lambda study: study["station_hump"] > 0,
        "the freight station sorts on a small hump",
        "turn station_hump off",
    ),
    _only(
        ("small_approach_m", "small_speed_kmh", "small_capital"),
        lambda study: _humps(study, 3, 5),
        "no small hump is used",
    ),
    _only(
        ("speed_kmh", "push_m", "push_speed_kmh"),
        lambda study: _humps(study, 3, 5, 6, 7, 8),
        "the local wagons are not sorted on a hump",
    ),
    _only(("capital_rate",), lambda study: _humps(study, 3, 5, 8), "nothing is built"),
    # A device that its other work overloads makes the row overloaded, whatever the variant.
    _only(
        ("lead_load",),
        lambda study: _is(study, *_ON_LEAD) | (study["lead_load"] >= FULL_LOAD),
        "the tail lead is not used",
    ),
    _only(
        ("station_load",),
        lambda study: _station_sorts(study) | (study["station_load"] >= FULL_LOAD),
        "the freight station has nothing left to sort",
    ),
    _only(
        ("other_job_min",),
        lambda study: _is(study, *_ON_LEAD) | _station_sorts(study),
        "neither the tail lead nor the freight station sorts",
    ),
)


def _norm_overstates(study: Scenarios) -> Any:
    # The devices' loads are results, so a typical light load stands in for them.
    load = np.minimum(study["hump_load"], _LIGHT_LOAD)
    too_long = norm_overstates(load, 1, study["arrival_cv"], study["service_cv"])
    return too_long & (study["wait_method"] == 0)


CAUTIONS = (
    Caution(
        _norm_overstates,
        "with arrivals this regular, the norm's waits at lightly loaded devices are too long, by "
        'up to several times. See whether the choice holds with wait_method = "klb".',
    ),
)
