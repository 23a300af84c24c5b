"""The `precision` input: each point's run is extended until it is settled and precise enough.

An unsettled point gets a longer warm-up, since only that removes the bias of starting empty. The
standard error of the headline output is then reduced by adding replications, which doesn't change
the meaning of any output.
"""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import LANES, Floats
from fastyard_kernels.core.status import OK, UNSETTLED

from .batch import Batch, Extremes
from .declaration import Input, Model, Output

PRECISION = Input(
    "precision", "", "lengthen the run until the main output's relative error is within this",
    1e-4, 1, optional=True, added=True,
)  # fmt: skip
_MOST_NS = 60e9  # the limit on the estimated time of one run of one point
_USUAL_GROWTH = 20  # the typical factor by which a run grows, used only to size the chunks
# Each longer run is made inside this context, which gets its description. The engine sets it.
AROUND_LONGER_RUN: ContextVar[Callable[[str], AbstractContextManager[Any]]] = ContextVar(
    "around_longer_run", default=nullcontext
)


def longest_growth_s() -> float:
    """Estimate the most time that one point's runs take, if each is twice as long as the last."""
    return 2 * _MOST_NS * 1e-9


def with_precision(
    model: Model, *lengths: str, period: Callable[[Batch], Any] | None = None
) -> Model:
    """Return the model with the `precision` input and the `_used` outputs added.

    `lengths` names the inputs for the warm-up and for the counted period, if the model has them.
    `period` gives, for each point, a length of which the counted period should be a multiple.
    """
    grown = (*lengths, "replications")
    used = (
        Output(
            f"{name}_used",
            model.inputs_by_name[name].unit,
            f"{name} of the last run",
            "int",
            "precision",
        )
        for name in grown
    )

    def cost_ns(study: Extremes) -> Any:
        cost = model.cost_ns(study)
        longer = np.clip(cost * _USUAL_GROWTH, cost, np.maximum(cost, _MOST_NS))
        return np.where(np.isnan(study.high["precision"]), cost, longer)

    return replace(
        model,
        inputs=(*model.inputs, PRECISION),
        outputs=(*model.outputs, *used),
        compute=partial(_compute, model, grown, period),
        cost_ns=cost_ns,
    )


def _compute(
    model: Model, grown: tuple[str, ...], period: Callable[[Batch], Any] | None, batch: Batch
) -> Mapping[str, Any]:
    """Compute the batch, then rerun unsettled or imprecise points with larger `grown` inputs.

    A point that can't grow any further is marked as unsettled.
    """
    results = model.compute(batch)
    if np.isnan(batch["precision"]).all():
        return {**results, **{f"{name}_used": batch[name] for name in grown}}
    results = {k: v.copy() for k, v in results.items()}
    sizes = {name: batch[name].copy() for name in grown}
    points = np.flatnonzero(batch["precision"] > 0)
    batch = replace(batch, values={**batch.values, **sizes})
    headline = model.headline
    may_lengthen = True
    if model.calibration and model.calibration.section in batch.sections:
        headline, may_lengthen = model.calibration.misfit, False
    while points.size:
        value, error = (np.array(results[headline + end], float) for end in ("", "_se"))
        with np.errstate(divide="ignore", invalid="ignore"):
            excess = np.nan_to_num(error / np.abs(value) / batch["precision"], posinf=100)
        status = results["status"]
        unsettled = (status == UNSETTLED) & may_lengthen
        points = points[(unsettled | (status == OK) & (excess > 1))[points]]
        longer = _grow(
            model,
            {k: v[points] for k, v in sizes.items()},
            status[points] == UNSETTLED,
            excess[points],
            period(batch)[points] if period else 1,
        )
        growing = np.array(
            [
                _can_grow(model, batch, at, {k: v[i] for k, v in longer.items()})
                for i, at in enumerate(points)
            ],
            bool,
        )
        status[points[~growing]] = UNSETTLED
        points = points[growing]
        for name, values in longer.items():
            sizes[name][points] = values[growing]
        if not points.size:
            break
        size = ", ".join(f"{name} = {values[points].max():.0f}" for name, values in sizes.items())
        with AROUND_LONGER_RUN.get()(f"a longer run with {size}"):
            rerun = model.compute(batch.only(points))
        for name, values in rerun.items():
            for at, cell in zip(points, values, strict=True):
                results[name][at] = cell
    return results | {f"{name}_used": values for name, values in sizes.items()}


def _grow(
    model: Model, sizes: dict[str, Floats], unsettled: Any, excess: Floats, period: Any
) -> dict[str, Floats]:
    """Return the sizes of the next run: longer if unsettled, and otherwise with more replications.

    `excess` is the standard error over its target. The error falls as the square root of the
    replications, so they grow by its square with a margin, and at most 16-fold.
    """
    *lengths, replications = sizes.values()
    more = np.ceil(replications * np.minimum(1.2 * excess**2, 16) / LANES) * LANES
    if lengths:
        warmup = np.where(unsettled, 2 * lengths[0] + 2, lengths[0])
        counted = np.ceil(np.maximum(lengths[1], 2 * warmup) / period) * period
        lengths = [warmup, np.where(unsettled, counted, lengths[1])]
    wanted = (*lengths, np.where(unsettled, replications, more))
    return {
        name: np.minimum(values, model.inputs_by_name[name].high)
        for name, values in zip(sizes, wanted, strict=True)
    }


def _can_grow(model: Model, batch: Batch, at: int, sizes: dict[str, float]) -> bool:
    """Return whether `sizes` enlarge the run of point `at`, and keep it within the time limit.

    The time is the model's estimate and is never measured, so that results are reproducible.
    """
    point = {name: batch[name][at] for name in batch.values}
    longer = point | sizes
    cost_ns = model.cost_ns(Extremes(longer, longer, batch.sections, "", str, {}))
    return any(point[name] != size for name, size in sizes.items()) and bool(
        np.max(cost_ns) <= _MOST_NS
    )
