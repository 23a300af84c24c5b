"""The receiving yard as first-order differential equations."""

from typing import Any

import numpy as np

from fastyard_kernels.core.status import FULL_LOAD, OK, OVERLOADED, UNSETTLED

from ..batch import Batch, Extremes
from ..declaration import Model, Output
from . import common, periods


def compute(batch: Batch) -> dict[str, Any]:
    from fastyard_kernels.receiving import yard_ode as kernels

    traffic = common.traffic_of(batch)
    points = traffic.points
    opens = traffic.opens
    capacity = traffic.capacity_per_day()
    figures = np.full((batch.size, len(kernels.FIGURES)), np.nan)
    profiles = np.zeros((batch.size, len(common.PROFILES), 24))
    filled = figures[opens], profiles[opens]
    kernels.yard_ode(
        points[opens], traffic.calendar, traffic.weights[opens], capacity[opens], *filled
    )
    figures[opens], profiles[opens] = filled
    results = dict(zip(kernels.FIGURES, figures.T, strict=True), capacity_trains_per_day=capacity)
    results |= {output.name: profiles[:, i] for i, output in enumerate(common.PROFILES)}
    waits_min = sum(results[f"{stage}_wait_min"] for stage in ("approach", "inspection", "hump"))
    results["dwell_min"] = waits_min + points["inspection_min"] + points["hump_min"]
    results = common.complete_results(batch, traffic, results)
    results["recovery_h"][results["status"] == OVERLOADED] = np.nan
    # A warm-up of under a week may miss the backlog of a day that is above the capacity.
    if (short := traffic.has_weekly_rhythm & (points["warmup_days"] < 7)).any():
        peak_load = results["load"] * traffic.weekday_weights.max(1)
        results["status"][(results["status"] == OK) & short & (peak_load >= FULL_LOAD)] = UNSETTLED
    return results


def unchanged(batch: Batch, rows: Any) -> bool:
    """Revision 2 only added columns. Revision 3 calls a part of any calendar's period unsettled."""
    period_days = periods.batch_period_days(batch)
    biased = periods.counts_part_period(batch.values, batch.sections, period_days)
    return not (biased & (rows["status"] == "ok").to_numpy()).any()


def cost_ns(study: Extremes) -> Any:
    days = study.high["days"] + study.high["warmup_days"]
    return 12_000 * days + common.capacity_cost_ns(study)


MODEL = Model(
    name="yard_ode",
    summary="the receiving yard as differential equations: approximate, with no noise",
    inputs=common.INPUTS,
    outputs=(
        *common.LOADS,
        *common.MEANS,
        Output("recovery_h", "h", "from a window's end until the waiting is within 10% of usual"),
        *common.PROFILES,
    ),
    compute=compute,
    cost_ns=cost_ns,
    example=common.EXAMPLE,
    check=common.check,
    no_effect=common.NO_EFFECT,
    defaults=periods.run_defaults,
    sections=common.SECTIONS,
    list_names=common.HOURS,
    pictures=common.PICTURES,
    headline="dwell_min",
    benefits=("capacity_trains_per_day",),
    caveats=(common.HOLD,),
    revision=3,
    unchanged=unchanged,
)
