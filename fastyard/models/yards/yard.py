"""Monte Carlo of a receiving yard: tracks, inspection teams, the hump, windows and breaks."""

from typing import Any

import numpy as np

from ..batch import Batch, Extremes, standard_error
from ..common import REPLICATIONS, SEED
from ..declaration import Model, Output, with_errors
from . import receiving
from .calendar import calendar_of


def compute(batch: Batch) -> dict[str, Any]:
    from fastyard_kernels.yards import yard as kernels
    from fastyard_kernels.yards.tally import FIGURES, PROFILES

    points, weights = receiving.kernel_inputs(batch)
    calendar = calendar_of(batch.sections)
    profiles = PROFILES if points["profile"].any() else ()

    def blank(count: int) -> kernels.Results:
        return kernels.Results(
            np.full((count, len(FIGURES), 2), np.nan),
            np.full((count, len(kernels.POOLED)), np.nan),
            np.zeros((count, len(profiles), 24, 2)),
        )

    out = blank(batch.size)
    for seed, indexes in batch.sharing_draws():
        filled = blank(indexes.size)
        kernels.yard(seed, points[indexes], weights[indexes], calendar, filled)
        for whole, part in zip(out, filled, strict=True):
            whole[indexes] = part
    results = dict(zip(kernels.POOLED, out.pooled.T, strict=True))
    for i, name in enumerate(FIGURES):
        results[name], results[f"{name}_se"] = out.figures[:, i].T
    for i, name in enumerate(PROFILES):
        tallies = out.profiles[:, i] if profiles else np.zeros((batch.size, 24, 2))
        results[name] = tallies[..., 0]
        results[f"{name}_se"] = standard_error(tallies[..., 1], batch["replications"][:, None])
    return receiving.complete_results(batch, points, results)


def cost_ns(study: Extremes) -> Any:
    most = study.high
    trains = (
        receiving.highest_rate(study) * (most["days"] + most["warmup_days"]) + most["teams"] + 64
    )
    train_ns = 6 + 0.3 * most["teams"] + 0.1 * most["tracks"] ** 0.8 + 30 * most["profile"]
    return trains * (most["replications"] + 7) * train_ns + receiving.capacity_cost_ns(study)


MODEL = Model(
    name="yard",
    summary="Monte Carlo of a receiving yard, with finite tracks, windows and overload",
    inputs=(*receiving.INPUTS, REPLICATIONS, SEED),
    outputs=(
        *receiving.LOADS,
        *with_errors(
            *receiving.MEANS,
            Output("share_held", "", "share of trains that find no free track"),
            Output("tracks_peak", "tracks", "a replication's most tracks in use, averaged"),
        ),
        Output("dwell_p95_min", "min", "dwell that 95% of trains don't exceed"),
        Output("tracks_p95", "tracks", "tracks in use, not exceeded for 95% of the time", "int"),
        *with_errors(*receiving.PROFILES),
    ),
    compute=compute,
    cost_ns=cost_ns,
    example=receiving.EXAMPLE,
    check=receiving.check,
    sections=receiving.SECTIONS,
    list_names=receiving.HOURS,
    pictures=receiving.PICTURES,
    headline="dwell_min",
)
