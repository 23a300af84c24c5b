"""Whether one wagon flow deserves its own through train (Doroshko, 2008)."""

from typing import Any

from ..batch import Batch
from ..declaration import Model, Output
from . import wagon_flows


def compute(batch: Batch) -> dict[str, Any]:
    from fastyard_kernels.flows.flow import flow

    spread = wagon_flows.spread_of(batch)
    names = "wagons_per_day", "accumulation_wagon_hours", "saving_h", "design_share"
    mean, accumulation, saving_h, design_share = (batch[name] for name in names)
    used = {"sd_used": spread.sd, "min_share_used": spread.min_share}
    return flow(mean, accumulation, saving_h, design_share, spread) | used


MODEL = Model(
    name="flow",
    summary="whether one wagon flow deserves its own through train, and how often that is wrong",
    inputs=wagon_flows.ONE_FLOW,
    outputs=(
        Output("critical_wagons", "wagons/day", "the flow at which the train just pays"),
        Output(
            "separate",
            "",
            "the design flow reaches critical_wagons, so the train is formed",
            "bool",
        ),
        Output("cost_wagon_hours", "wagon-h/day", "mean daily cost of forming the train or not"),
        Output("share_above", "", "share of days on which the flow reaches the critical one"),
        Output("days_above", "days/year", "days on which the flow reaches the critical one"),
        Output("days_below", "days/year", "days on which it stays below the critical one"),
        Output("mean_below", "wagons/day", "mean flow on the days below"),
        Output("mean_above", "wagons/day", "mean flow on the days above"),
        Output("paper_below", "wagons/day", "the paper's printed figure for mean_below"),
        Output("paper_above", "wagons/day", "the paper's printed figure for mean_above"),
        Output("adjust_days", "days/year", "days on which the choice is the wrong one"),
        Output("loss_wagon_hours", "wagon-h/day", "mean loss against the best choice each day"),
        Output("petrov_low", "wagons/day", "Petrov's estimate of the mean flow on low days"),
        Output("petrov_high", "wagons/day", "Petrov's estimate of the mean flow on high days"),
        Output("petrov_max_loss", "wagon-h/day", "the most that planning on the least flow loses"),
        Output(
            "min_plan_differs", "", "the least flow and the mean flow give different plans", "bool"
        ),
        Output("petrov_share_stable", "", "share of days that need no second destination"),
        Output(
            "petrov_cost",
            "wagon-h/day",
            "Petrov's mean cost, where a second destination may be needed",
        ),
        Output("sd_used", "wagons/day", "standard deviation of the daily flow, as used"),
        Output("min_share_used", "", "min_share as given, or its default"),
    ),
    compute=compute,
    cost_ns=lambda _: 700,
    example=wagon_flows.EXAMPLE,
    no_effect=wagon_flows.NO_EFFECT,
    headline="adjust_days",
    benefits=("petrov_share_stable",),
    revision=2,
    unchanged="recompute",
)
