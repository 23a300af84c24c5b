"""Monte Carlo of a first-come, first-served G/G/c queue with gamma times, starting empty."""

from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import LANES
from fastyard_kernels.core.status import FULL_LOAD, OK, OVERLOADED, UNSETTLED

from ...memory import aligned
from ..batch import Batch, Extremes
from ..common import (
    ARRIVAL_CV,
    LOAD,
    REPLICATIONS,
    SEED,
    SERVERS,
    SERVICE,
    SERVICE_CV,
    TRAINS_PER_DAY,
)
from ..declaration import Input, Model, Output, with_errors
from ..precision import with_precision
from ..settling import filling_trains, is_unsettled


def compute(batch: Batch) -> dict[str, Any]:
    from fastyard_kernels.queues import queue as kernels

    points = batch.records(kernels.POINT)
    blocks = aligned((4, kernels.BLOCK_TRAINS * LANES), np.float32)
    results = batch.simulate(
        lambda *given: kernels.queue(*given, blocks),
        points,
        kernels.FIGURES,
        alike=("arrival_cv", "service_cv"),
    )
    load = batch["trains_per_day"] * batch["service_min"] / (1440 * batch["servers"])
    # Little's law uses the throughput, which in overload is lower than the arrival rate.
    passing_per_min = batch["trains_per_day"] / 1440 / np.maximum(load, 1)
    return results | {
        "load": load,
        "queue_trains": results["wait_min"] * passing_per_min,
        "queue_trains_se": results["wait_min_se"] * passing_per_min,
        "status": _status(batch, load),
    }


def _status(batch: Batch, load: Any) -> Any:
    unsettled = is_unsettled(
        load,
        batch["arrival_cv"] ** 2 + batch["service_cv"] ** 2,
        batch["warmup_trains"],
        batch["trains"],
        batch["replications"],
        filling_trains(load, batch["servers"], batch["service_cv"]),
    )
    return np.select([load >= FULL_LOAD, unsettled], [OVERLOADED, UNSETTLED], OK)


def unchanged(batch: Batch, rows: Any) -> bool:
    """Return whether rows from revision 1 still hold. It had a different rule for `unsettled`."""
    is_ok = _status(batch, rows["load"].to_numpy()) == OK
    was_ok = (rows["status"] == "ok").to_numpy()
    return bool((is_ok == was_ok).all())


def cost_ns(study: Extremes) -> Any:
    most = study.high
    trains = (most["trains"] + most["warmup_trains"] + 100) * (most["replications"] + 7)
    return trains * (0.75 + 0.25 * most["servers"] + 3 * (most["seed"] > study.low["seed"]))


_MODEL = Model(
    name="queue",
    summary="Monte Carlo of trains waiting for one or more servers",
    inputs=(
        TRAINS_PER_DAY,
        SERVICE,
        SERVERS,
        ARRIVAL_CV,
        SERVICE_CV,
        Input("trains", "trains", "trains counted in a replication", 1, 10**9, 2000, "int"),
        Input("warmup_trains", "trains", "trains served before counting", 0, 10**9, 200, "int"),
        Input("late_min", "min", "a longer wait than this is late", 0, 1_000_000, 30),
        REPLICATIONS,
        SEED,
    ),
    outputs=(
        LOAD,
        *with_errors(
            Output("wait_min", "min", "mean wait before service"),
            Output("share_waiting", "", "share of trains that wait at all"),
            Output("share_late", "", "share of trains that wait longer than late_min"),
            Output("queue_trains", "trains", "mean number of trains waiting"),
        ),
    ),
    compute=compute,
    cost_ns=cost_ns,
    example={"trains_per_day": 60, "service_min": 17},
    headline="wait_min",
    revision=2,
    unchanged=unchanged,
)
MODEL = with_precision(_MODEL, "warmup_trains", "trains")
