"""Monte Carlo of one wagon flow, day by day, under five ways of planning for it."""

from typing import Any

import numpy as np

from fastyard_kernels.core.status import OK, OUT_OF_RANGE
from fastyard_kernels.flows.laws import UNIFORM

from ..batch import Batch
from ..common import REPLICATIONS, SEED
from ..declaration import Input, Model, Output, deferred, with_errors
from ..precision import with_precision
from . import wagon_flows


def compute(batch: Batch) -> dict[str, Any]:
    from fastyard_kernels.flows import flow_sim as kernels
    from fastyard_kernels.flows.daily import fit_to_draws

    spread = wagon_flows.spread_of(batch)
    points = batch.records(
        kernels.POINT, law=spread.law, width=spread.width, min_share=spread.min_share
    )
    distorted = fit_to_draws(points, points["autocorrelation"].copy()) | spread.narrowed
    results = batch.simulate(kernels.flow_sim, points, kernels.FIGURES)
    return results | {"status": np.where(distorted, OUT_OF_RANGE, OK)}


_MODEL = Model(
    name="flow_sim",
    summary="Monte Carlo of one wagon flow with forecast error, under five policies",
    inputs=(
        *wagon_flows.ONE_FLOW,
        *wagon_flows.SWINGS,
        Input("switch_cost", "wagon-h", "cost of each change of plan", 0, 10**9, 0),
        Input(
            "review_days",
            "days",
            "past days whose mean flow the adaptive plan follows",
            1,
            100_000,
            7,
            "int",
        ),
        Input("days", "days", "days in a replication", 1, 100_000, 365, "int"),
        REPLICATIONS,
        SEED,
    ),
    outputs=with_errors(
        Output("share_above", "", "share of days on which the flow reaches the critical one"),
        Output("adjust_days", "days/year", "days on which the design plan is the wrong one"),
        Output("cost_minimum", "wagon-h/day", "mean cost of planning on the least flow"),
        Output("cost_mean", "wagon-h/day", "mean cost of planning on the mean flow"),
        Output("cost_design", "wagon-h/day", "mean cost of planning on the design flow"),
        Output("cost_adaptive", "wagon-h/day", "mean cost of planning each day on the last days"),
        Output("cost_hindsight", "wagon-h/day", "least mean cost with every day known"),
        Output("adaptive_switches", "1/year", "changes of the adaptive plan"),
    ),
    compute=compute,
    cost_ns=lambda study: (study.high["days"] + 50) * (study.high["replications"] + 7) + 1000,
    example=wagon_flows.EXAMPLE,
    no_effect=wagon_flows.NO_EFFECT,
    pictures=deferred(__name__, "pictures.policy_pictures"),
    headline="cost_design",
    revision=2,
    unchanged=lambda batch, _: not ((batch["law"] == UNIFORM) & np.isnan(batch["min_share"])).any(),
)
MODEL = with_precision(_MODEL)
