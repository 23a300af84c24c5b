"""One shunting move, from stop to stop (Shmulevich and Starikov, 2015)."""

from typing import Any

from ..batch import Batch
from ..common import ALPHA, BETA, SPEED
from ..declaration import Input, Model, Output


def compute(batch: Batch) -> dict[str, Any]:
    from fastyard_kernels.shunting import half_run as kernels

    return batch.formula(kernels.half_run, kernels.Inputs, kernels.Outputs)


MODEL = Model(
    name="half_run",
    summary="the time of one shunting move, by the official norm and corrected",
    inputs=(
        Input("length_m", "m", "length of the move", 0, 1_000_000),
        Input("wagons", "wagons", "wagons moved; 0 is a light engine", 0, 1000),
        SPEED,
        ALPHA,
        BETA,
    ),
    outputs=(
        Output("norm_time_s", "s", "the official norm"),
        Output("reachable_speed_kmh", "km/h", "top speed from which the consist still stops"),
        Output("peak_speed_kmh", "km/h", "the lesser of the permitted and reachable speeds"),
        Output("time_s", "s", "the corrected time: the norm's formula at the peak speed"),
        Output("excess_s", "s", "how far the norm overstates the time"),
        Output("speed_limited", "", "the permitted speed is not reached", "bool"),
        Output(
            "acceleration_ms2",
            "m/s²",
            "acceleration that makes a kinematic simulator agree with the norm",
        ),
        Output("delay_s", "s", "what a constant-speed simulator must add to the move"),
    ),
    compute=compute,
    cost_ns=lambda _: 5,
    example={"length_m": 250, "wagons": 20, "speed_kmh": 40},
    has_nulls=False,
    headline="time_s",
    benefits=("reachable_speed_kmh", "peak_speed_kmh"),
)
