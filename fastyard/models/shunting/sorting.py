"""Breaking up a train on a lead track by pushing (Shmulevich and Starikov, 2016)."""

from typing import Any

import numpy as np

from ..batch import Batch, Extremes
from ..common import ALPHA, BETA, SPEED
from ..declaration import Input, Model, Output

_MOVES = {
    "approach": "running light to the train",
    "pull": "pulling parts out onto the lead",
    "push": "pushing cuts to their tracks",
    "draw_back": "drawing back after pushes",
}


def compute(batch: Batch) -> dict[str, Any]:
    from fastyard_kernels.shunting import sorting as kernels

    return batch.formula(kernels.sorting, kernels.Inputs, kernels.Outputs)


def check(study: Extremes) -> None:
    study.refuse(
        np.isnan(study.high["legacy_a_min"]) != np.isnan(study.high["legacy_b_min"]),
        "only one of legacy_a_min and legacy_b_min is given. Give both, or neither.",
    )


MODEL = Model(
    name="sorting",
    summary="the best number of parts in which to sort a train on a lead track, and its time",
    inputs=(
        Input("wagons", "wagons", "wagons in the train", 1, 1000),
        Input("cuts", "cuts", "groups of wagons that go to one track", 1, 1000, kind="int"),
        SPEED,
        Input("wagon_length_m", "m", "length of a wagon", 1, 100, 14, origin="assumed"),
        Input("approach_m", "m", "run from the lead to the train", 0, 100_000, 94.5),
        Input("throat_m", "m", "run from the lead into a sorting track", 0, 100_000, 94.5),
        ALPHA,
        BETA,
        Input(
            "lead_length_m",
            "m",
            "length of the lead, in which the longest part must fit",
            0,
            100_000,
            optional=True,
            is_limit=True,
        ),
        Input("stat_a", "min/cut", "traditional norm for a cut", 0, 100, 0.81, origin="typical"),
        Input("stat_b", "min/wagon", "traditional norm for a wagon", 0, 100, 0.4, origin="typical"),
        Input("legacy_a_min", "min", "older norm: time of any move", 0, 100, optional=True),
        Input("legacy_b_min", "min/wagon", "older norm: time a wagon adds", 0, 100, optional=True),
    ),
    outputs=(
        Output("parts_continuous", "parts", "the paper's optimum, not rounded"),
        Output("time_closed_min", "min", "the paper's time at parts_continuous"),
        Output("a1_min", "min/cut", "A₁ in time_closed_min = A₁·cuts + B₁·wagons"),
        Output("b1_min", "min/wagon", "B₁ in time_closed_min = A₁·cuts + B₁·wagons"),
        Output("parts", "parts", "best whole number of parts by the smooth formula", "int"),
        Output("time_min", "min", "best time by the smooth formula, in whole parts"),
        Output("parts_moves", "parts", "best number of real, uneven parts by the norm", "int"),
        Output("time_moves_min", "min", "best time by the norm, added up move by move"),
        Output("parts_capped", "parts", "best number of parts with corrected move times", "int"),
        Output("time_capped_min", "min", "best time with corrected moves: the figure to plan with"),
        Output("time_statistical_min", "min", "the traditional norm"),
        Output("time_legacy_min", "min", "best time by the older norm", only_with="legacy_a_min"),
        *(
            Output(f"{move}_time_min", "min", f"part of time_capped_min: {what}", added=True)
            for move, what in _MOVES.items()
        ),
    ),
    compute=compute,
    cost_ns=lambda study: 50 + 6 * study.high["cuts"],
    example={"wagons": 50, "cuts": 20, "speed_kmh": 40},
    check=check,
    headline="time_capped_min",
    revision=2,
    unchanged="recompute",
)
