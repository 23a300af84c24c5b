"""Waits from formulas: Akulinichev's, Allen and Cunneen's, and a published fit."""

from typing import Any

from ..batch import Batch
from ..common import ARRIVAL_CV, LOAD, SERVERS, SERVICE, SERVICE_CV, TRAINS_PER_DAY
from ..declaration import Model, Output


def compute(batch: Batch) -> dict[str, Any]:
    from fastyard_kernels.queues import queue_formula as kernels

    return batch.formula(kernels.queue_formula, kernels.Inputs, kernels.Outputs)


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
    headline="wait_min",
    revision=2,
    unchanged="recompute",
)
