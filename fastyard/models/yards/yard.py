"""Monte Carlo of a receiving yard: tracks, inspection teams, the hump, windows and breaks."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Records
from fastyard_kernels.core.status import OK, UNSETTLED

from ..batch import Batch, Extremes, standard_error
from ..common import REPLICATIONS, SEED
from ..declaration import Model, Output, with_errors
from ..precision import with_precision
from ..settling import filling_trains, is_unsettled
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
    results = receiving.complete_results(batch, points, results)
    results["status"][(results["status"] == OK) & _is_unsettled(batch, points, results["load"])] = (
        UNSETTLED
    )
    return results


def _is_unsettled(batch: Batch, points: Records, load: Any) -> Any:
    replayed, per_day = "arrivals" in batch.sections, points["trains_per_day"]
    service_cv = np.maximum(points["inspection_cv"], points["hump_cv"])
    team_load = per_day * points["inspection_min"] / (1440 * points["teams"])
    unsettled = is_unsettled(
        load,
        points["arrival_cv"] ** 2 * (not replayed) + service_cv**2,
        per_day * points["warmup_days"],
        per_day * points["days"],
        points["replications"],
        filling_trains(team_load, points["teams"], points["inspection_cv"]),
    )
    # A replay with no warm-up is the period itself, and not a sample of a steady state.
    return unsettled & ~(replayed & (points["warmup_days"] == 0))


def unchanged(batch: Batch, rows: Any) -> bool:
    """Revision 1 never said `unsettled`. Where trains were held, the line may be the limit."""
    points, ok = receiving.kernel_inputs(batch)[0], (rows["status"] == "ok").to_numpy()
    held = np.flatnonzero(ok & (rows["window_hold_min"].to_numpy() > 0))
    load = points["trains_per_day"] / rows["capacity_trains_per_day"].to_numpy()
    if held.size:
        brief = batch.only(held)
        sizes = {"days": 14.0, "warmup_days": 0.0, "replications": 2.0}
        load[held] = compute(replace(brief, values={**brief.values, **sizes}))["load"]
    return not (ok & _is_unsettled(batch, points, load)).any()


def cost_ns(study: Extremes) -> Any:
    most = study.high
    trains = (
        receiving.highest_rate(study) * (most["days"] + most["warmup_days"]) + most["teams"] + 64
    )
    train_ns = 6 + 0.3 * most["teams"] + 0.1 * most["tracks"] ** 0.8 + 30 * most["profile"]
    return trains * (most["replications"] + 7) * train_ns + receiving.capacity_cost_ns(study)


_MODEL = Model(
    name="yard",
    summary="Monte Carlo of a receiving yard, with finite tracks, windows and overload",
    inputs=(*receiving.INPUTS, REPLICATIONS, SEED),
    outputs=(
        *receiving.LOADS,
        *with_errors(
            *receiving.MEANS,
            Output("share_held", "", "share of trains that find no free track"),
            Output("tracks_peak", "tracks", "a replication's most tracks in use, averaged"),
            Output("dwell_p95_min", "min", "dwell that 95% of trains don't exceed"),
        ),
        Output("tracks_p95", "tracks", "tracks in use, not exceeded for 95% of the time", "int"),
        Output("tracks_p95_se", "tracks", "standard error of tracks_p95"),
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
    with_hold=receiving.WITH_HOLD,
    revision=2,
    unchanged=unchanged,
)
MODEL = with_precision(_MODEL, "warmup_days", "days")
