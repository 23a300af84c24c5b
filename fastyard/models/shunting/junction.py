"""Where to sort local wagons by freight front in a junction (Austniyazova)."""

from typing import Any

from ..batch import Batch, Extremes
from ..common import ARRIVAL_CV, SERVICE_CV, SPEED
from ..declaration import Input, Model, Output, choice, switch
from .junction_notes import CAUTIONS, NO_EFFECT

VARIANTS = {
    1: "freight station",
    2: "tail lead, partial",
    3: "small hump, partial",
    4: "tail lead, full",
    5: "small hump, full",
    6: "main hump, partial",
    7: "main hump, full",
    8: "auxiliary device, full",
}
CRITERIA = (
    Output("wagon_hours_per_day", "wagon-h/day", "local wagons' time waiting and being sorted"),
    Output("loco_hours_per_day", "loco-h/day", "shunting locomotives' time on them"),
    Output("delivery_h", "h", "from arrival at the junction to the freight front"),
    Output("transit_cost_per_day", "money/day", "added delay to the device's other work"),
    Output("capital_cost", "money", "price of the devices that the variant builds"),
    Output("operating_cost_per_day", "money/day", "wagon-hours and locomotive-hours, priced"),
)


def compute(batch: Batch) -> dict[str, Any]:
    from fastyard_kernels.shunting import junction as kernels

    return batch.formula(kernels.junction, kernels.Inputs, kernels.Outputs)


def check(study: Extremes) -> None:
    for name in ("sort_tracks", "station_tracks"):
        study.refuse(
            study.low[name] < 2,
            f"{name} is 1. Each pass keeps one track for the wagons still unsorted, so a single "
            "track never separates any. Give at least 2.",
        )


def _with_origin(origin: Any, *inputs: Input) -> tuple[Input, ...]:
    """Return the inputs with the origin of their defaults set."""
    return tuple(item.but(origin=origin) for item in inputs)


MODEL = Model(
    name="junction",
    summary="eight ways to sort local wagons by freight front, on six criteria",
    inputs=(
        Input("variant", "", "where and how fully the wagons are sorted", 1, 8, kind="int"),
        Input("local_wagons_per_day", "wagons/day", "flow to the freight station", 0.001, 100_000),
        Input("train_wagons", "wagons", "wagons in a transfer train", 1, 1000, 25),
        choice("wait_method", "queue_formula's wait_min or wait_klb_min", "norm", "klb"),
        ARRIVAL_CV,
        SERVICE_CV,
        *_with_origin(
            "typical",
            Input("lead_a", "min/cut", "sorting on the tail lead", 0, 100, 0.41),
            Input("lead_b", "min/wagon", "sorting on the tail lead", 0, 100, 0.32),
            Input("station_a", "min/cut", "sorting at the freight station", 0, 100, 0.81),
            Input("station_b", "min/wagon", "sorting at the freight station", 0, 100, 0.4),
            Input("finish_b", "min", "finishing an unsorted train", 0, 100, 1.6),
            Input("finish_e", "min/wagon", "finishing an unsorted train", 0, 100, 0.1),
            Input("accumulation_c", "h", "accumulation parameter", 0, 24, 10),
        ),
        *_with_origin(
            "assumed",
            Input("cuts", "cuts", "cuts in a transfer train", 1, 1000, 12),
            Input("fronts", "", "freight fronts", 1, 1000, 8, "int"),
            Input("groups", "", "groups of fronts in a partial sort", 1, 1000, 3, "int"),
            Input(
                "sort_tracks", "tracks", "sorting tracks at the sorting station", 1, 1000, 4, "int"
            ),
            Input(
                "station_tracks",
                "tracks",
                "sorting tracks at the freight station",
                1,
                1000,
                3,
                "int",
            ),
            switch("station_hump", "the freight station builds a small hump"),
            Input("transfer_min", "min", "run to the freight station", 0, 10_000, 40),
            SPEED.but(default=25),
            Input("push_m", "m", "push to the crest of a hump", 0, 10_000, 100),
            SPEED.but(name="push_speed_kmh", meaning="speed of the push to the crest", default=6),
            Input("small_approach_m", "m", "run to a train at a small hump", 0, 100_000, 300),
            SPEED.but(name="small_speed_kmh", meaning="speed on a small hump", default=3.5),
            Input("main_approach_m", "m", "run to a train at the main hump", 0, 100_000, 500),
            SPEED.but(name="main_speed_kmh", meaning="speed on the main hump", default=5),
            Input("aux_approach_m", "m", "run to a train at the auxiliary device", 0, 100_000, 150),
            SPEED.but(name="aux_speed_kmh", meaning="speed on the auxiliary device", default=3.5),
            Input("hump_load", "", "the main hump's load from other work", 0, 2, 0.6),
            Input(
                "hump_interval_min",
                "min",
                "length of one of the main hump's other jobs",
                0.1,
                1440,
                15,
            ),
            Input("lead_load", "", "the tail lead's load from other work", 0, 2, 0.4),
            Input("station_load", "", "the freight station's load from other work", 0, 2, 0.4),
            Input(
                "other_job_min",
                "min",
                "length of another job on the tail lead or at the freight station",
                0.1,
                1440,
                15,
            ),
            Input("transit_wagons", "wagons", "wagons in one of the other jobs", 0, 1000, 60),
            Input("wagon_hour_cost", "money", "price of a wagon-hour", 0, 10**12, 1),
            Input("loco_hour_cost", "money", "price of a locomotive-hour", 0, 10**12, 120),
            Input("small_capital", "money", "price of a small hump", 0, 10**15, 1_000_000),
            Input("aux_capital", "money", "price of the auxiliary device", 0, 10**15, 2_500_000),
            Input("capital_rate", "1/year", "yearly charge on capital", 0, 1, 0.1),
        ),
    ),
    outputs=(
        Output("formation_min", "min", "time to form a train at the sorting station"),
        Output("station_sort_min", "min", "time to finish sorting it at the freight station"),
        Output("device_load", "", "load of the device that forms it, with its other work"),
        Output("device_wait_min", "min", "mean wait for that device"),
        Output("station_wait_min", "min", "mean wait at the freight station"),
        *CRITERIA,
        Output("total_cost_per_day", "money/day", "operating, transit and capital costs together"),
    ),
    compute=compute,
    cost_ns=lambda study: 60 + 4 * study.high["fronts"] / (study.low["sort_tracks"] - 1),
    example={"variant": 4, "local_wagons_per_day": 100},
    check=check,
    no_effect=NO_EFFECT,
    cautions=CAUTIONS,
    headline="total_cost_per_day",
    revision=2,
    unchanged="recompute",
    criteria=tuple(output.name for output in CRITERIA),
    alternatives={"variant": VARIANTS},
)
