"""Which train a dispatcher should send at each path, by dynamic programming."""

from typing import Any

import numpy as np

from ..batch import Batch, Extremes
from ..common import WAGONS_PER_DAY
from ..declaration import Input, Model, Output, deferred
from ..station.equipment import CUT_WAGONS

_KINDS = {
    "near": "with near wagons alone",
    "mixed": "filled up with far wagons",
    "through": "with far wagons alone",
}


def compute(batch: Batch) -> dict[str, Any]:
    from .policy import dispatch_point

    return batch.point_by_point(lambda _, point: dispatch_point(point), MODEL.output_names)


def cost_ns(study: Extremes) -> Any:
    """Estimate a point's time. The more paths it takes to gather a train, the more iterations."""
    most, least = study.high, study.low
    slowest = np.minimum(least["near_wagons_per_day"], least["far_wagons_per_day"]) + 1
    steps = 60 + 20 * most["train_wagons"] * most["paths_per_day"] / slowest
    return np.minimum(steps * 0.025 * (most["track_wagons"] + 30) ** 3, 5e10) + 1e6


MODEL = Model(
    name="make_up",
    summary="which train to send at each path, and what deciding then saves over a fixed plan",
    inputs=(
        WAGONS_PER_DAY.but(
            name="near_wagons_per_day", meaning="flow to the next station", low=0, high=10_000
        ),
        WAGONS_PER_DAY.but(
            name="far_wagons_per_day",
            meaning="flow to the station after the next",
            low=0,
            high=10_000,
        ),
        CUT_WAGONS,
        *(
            item.but(origin="assumed")
            for item in (
                Input("paths_per_day", "1/day", "evenly spaced paths", 0.1, 288, 12),
                Input("train_wagons", "wagons", "most wagons in a train", 1, 500, 50, "int"),
                Input(
                    "train_cost_wagon_hours",
                    "wagon-h",
                    "cost of a train on one section",
                    0,
                    10**6,
                    150,
                ),
                Input(
                    "saving_h",
                    "h",
                    "a far wagon's time to be re-sorted at the next station",
                    0,
                    1000,
                    4,
                ),
                Input(
                    "track_wagons", "wagons", "room on each of the two tracks", 1, 500, 150, "int"
                ),
                Input("overflow_h", "h", "cost of a wagon beyond that room", 0, 10**5, 48),
            )
        ),
    ),
    outputs=(
        Output("cost_wagon_hours", "wagon-h/day", "least cost, deciding at each path"),
        Output("cost_sectional", "wagon-h/day", "least cost with only mixed trains"),
        Output("cost_separate", "wagon-h/day", "least cost with no mixed trains"),
        Output(
            "saving_wagon_hours", "wagon-h/day", "what deciding saves over the better fixed plan"
        ),
        *(
            output
            for kind, meaning in _KINDS.items()
            for output in (
                Output(f"{kind}_trains_per_day", "trains/day", f"trains {meaning}"),
                Output(f"{kind}_train_wagons", "wagons", f"mean length of the trains {meaning}"),
            )
        ),
        Output(
            "near_least_wagons",
            "wagons",
            "least stock that gets a near train while no far wagon waits",
            "int",
        ),
        Output(
            "through_least_wagons",
            "wagons",
            "least stock that gets a through train while no near wagon waits",
            "int",
        ),
        Output("overflow_wagons_per_day", "wagons/day", "wagons that find their track full"),
    ),
    compute=compute,
    cost_ns=cost_ns,
    example={"near_wagons_per_day": 200, "far_wagons_per_day": 150},
    pictures=deferred(__name__, "pictures.policy_pictures"),
    headline="saving_wagon_hours",
    benefits=("saving_wagon_hours",),
    cost="cost_wagon_hours",
    revision=3,
    unchanged="recompute",  # a row shows neither its rounding nor its fixed plans' overflow
)
