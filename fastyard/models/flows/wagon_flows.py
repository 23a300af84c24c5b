"""The inputs that `flow`, `flow_sim` and `plan` share: a flow's distribution and variability."""

import numpy as np

from fastyard_kernels.flows.laws import LAWS, UNIFORM, Spread, resolve_spread

from ..batch import Batch
from ..common import WAGONS_PER_DAY
from ..declaration import Input, NoEffect, choice

ACCUMULATION = Input(
    "accumulation_wagon_hours", "wagon-h/day", "cost of forming a through train", 0.001, 10**7
)
SAVING = Input(
    "saving_h", "h", "time that a wagon saves by passing without re-sorting", 0.001, 1000
)
SD = Input(
    "sd",
    "wagons/day",
    "standard deviation of the daily flow; sd_a·mean^sd_b if not given",
    0,
    1_000_000,
    optional=True,
)
DESIGN_SHARE = Input(
    "design_share", "", "the plan is made for this share of the mean flow", 0.01, 10, 1
)
LAW_INPUTS = (
    choice("law", "law of the daily flow; auto is normal above 120 a day, else gamma", *LAWS),
    Input(
        "sd_a",
        "",
        "a in a flow's default standard deviation, a·mean^b",
        0,
        100,
        1.224,
        origin="assumed",
    ),
    Input(
        "sd_b",
        "",
        "b in a flow's default standard deviation, a·mean^b",
        0,
        2,
        0.66,
        origin="assumed",
    ),
)
ONE_FLOW = (
    *(WAGONS_PER_DAY, ACCUMULATION, SAVING, SD, *LAW_INPUTS, DESIGN_SHARE),
    Input(
        "min_share",
        "",
        "least flow ÷ the mean; by default 1 − 3·sd/mean (√3 for 3 if uniform), at least 0",
        0,
        1,
        optional=True,
    ),
)
SWINGS = (
    Input("forecast_cv", "", "variation of the true mean about the planned one", 0, 2, 0),
    Input("autocorrelation", "", "correlation of one day's flow with the next's", -0.99, 0.99, 0),
)
POWER_UNUSED = NoEffect(
    ("sd_b",), lambda study: study["sd_a"] == 0, "the default deviation is 0", "raise sd_a"
)
NO_EFFECT = (
    NoEffect(
        ("sd", "sd_a", "sd_b"),
        lambda study: (study["law"] == UNIFORM) & study.has("min_share"),
        "min_share gives the range of the uniform law",
        "remove min_share",
    ),
    NoEffect(
        ("sd_a", "sd_b"), lambda study: study.has("sd"), "sd gives the deviation", "remove sd"
    ),
    POWER_UNUSED,
    NoEffect(
        ("law",),
        lambda study: (
            (np.where(study.has("sd"), study["sd"], study["sd_a"]) == 0) & ~study.has("min_share")
        ),
        "the flow is the same every day",
        "raise sd",
    ),
)
EXAMPLE = {"wagons_per_day": 180, "accumulation_wagon_hours": 600, "saving_h": 3}


def spread_of(batch: Batch) -> Spread:
    return resolve_spread(
        *(batch[name] for name in ("wagons_per_day", "law", "sd", "min_share", "sd_a", "sd_b"))
    )
