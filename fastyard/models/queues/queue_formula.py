"""Waits from formulas: Akulinichev's, Allen and Cunneen's, and a published fit."""

from typing import Any

import numpy as np

from fastyard_kernels.core.status import FULL_LOAD, NOISE

from ..batch import Batch
from ..common import ARRIVAL_CV, LOAD, SERVERS, SERVICE, SERVICE_CV, TRAINS_PER_DAY
from ..declaration import Caution, Model, Output
from ..scenarios import Scenarios

_SECOND_FORMULA_LOAD = 0.8 + NOISE


def compute(batch: Batch) -> dict[str, Any]:
    from fastyard_kernels.queues import queue_formula as kernels

    return batch.formula(kernels.queue_formula, kernels.Inputs, kernels.Outputs)


def norm_overstates(load: Any, servers: Any, arrival_cv: Any, service_cv: Any) -> Any:
    """Return where the norm's first formula is about a quarter or more above the true mean wait.

    The boundary is fitted to `queue`, for 1 to 3 servers and loads from 0.1 to 0.8.
    """
    slack = (0.8 - arrival_cv) * (1 - load) * np.sqrt(servers)
    return (load < 1) & (slack > 0.5 * load * (arrival_cv**2 + service_cv**2))


def _load(study: Scenarios) -> Any:
    return study["trains_per_day"] * study["service_min"] / (1440 * study["servers"])


def _is_regular_and_light(study: Scenarios) -> Any:
    if np.all(study["arrival_cv"] >= 0.8):  # the usual case needs no pass over the loads
        return False
    load = _load(study)
    too_long = norm_overstates(load, study["servers"], study["arrival_cv"], study["service_cv"])
    return too_long & (load <= _SECOND_FORMULA_LOAD)


def _is_heavy(study: Scenarios) -> Any:
    load = _load(study)
    return (load > _SECOND_FORMULA_LOAD) & (load < FULL_LOAD) & (study["arrival_cv"] <= 1)


MODEL = Model(
    name="queue_formula",
    summary="the wait for one or more servers, by the norm's formulas and by queueing theory",
    inputs=(TRAINS_PER_DAY, SERVICE, SERVERS, ARRIVAL_CV, SERVICE_CV),
    outputs=(
        LOAD,
        Output("wait_min", "min", "mean wait by Akulinichev's formulas"),
        Output(
            "wait_klb_min", "min", "steady-state mean wait by Allen–Cunneen with the KLB factor"
        ),
        Output("queue_fit_trains", "trains", "mean queue by the published fit, up to load 1.2"),
    ),
    compute=compute,
    cost_ns=lambda study: 15 + study.high["servers"],
    example={"trains_per_day": 60, "service_min": 17},
    cautions=(
        Caution(
            _is_regular_and_light,
            "wait_min is the norm's figure. Where arrivals are regular and the load is light, as "
            "in this study, it is too long: three to six times the true wait at an arrival_cv of "
            "0.3 and a load of 0.5. For the true wait, use the model queue.",
        ),
        Caution(
            _is_heavy,
            "wait_min is the norm's figure. At loads above 0.8, as in this study, it is far under "
            "the steady wait: by about a quarter at 0.85, and by half at 0.95. For the steady "
            "wait, read wait_klb_min or use the model queue.",
        ),
    ),
    headline="wait_min",
    revision=2,
    unchanged="recompute",
)
