"""The inputs, checks and outputs that `yard` and `yard_ode` share."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats
from fastyard_kernels.core.status import (
    FULL_LOAD,
    INFEASIBLE,
    NOISE_MIN,
    OK,
    OUT_OF_RANGE,
    OVERLOADED,
    UNSETTLED,
)

from ..batch import Batch, Extremes
from ..common import ARRIVAL_CV, RESIDUAL_CV, SERVICE, SERVICE_CV, TRAINS_PER_DAY, WEIGHTS
from ..declaration import Caveat, Input, NoEffect, Output, StudySection, deferred, switch
from ..scenarios import Scenarios
from . import periods, weekdays
from .calendar import DRAWN_ARRIVALS, WEEK_MIN, tell_of_odd_period, weekly_spans

if TYPE_CHECKING:
    from .kernel_inputs import Traffic

INPUTS = (
    TRAINS_PER_DAY.but(
        optional=True, meaning="mean arrival rate; needed unless [arrivals] is given"
    ),
    Input("tracks", "tracks", "receiving tracks", 1, 10_000, kind="int"),
    SERVICE.but(name="inspection_min", meaning="mean time for a team to inspect a train"),
    SERVICE.but(name="hump_min", meaning="mean time to hump a train"),
    Input("teams", "teams", "inspection teams", 1, 1000, 1, "int"),
    ARRIVAL_CV,
    RESIDUAL_CV,
    SERVICE_CV.but(name="inspection_cv", meaning="coefficient of variation of inspection times"),
    SERVICE_CV.but(
        name="hump_cv", meaning="coefficient of variation of humping times", origin="assumed"
    ),
    Input("train_wagons", "wagons", "wagons in a train", 0, 1000, 60),
    Input("days", "days", "days counted, after the warm-up", 1, 100_000, 30, "int"),
    Input(
        "warmup_days",
        "days",
        "days run before counting, from empty",
        0,
        100_000,
        periods.USUAL_WARMUP_DAYS,
        "int",
    ),
    Input("window_start_h", "h", "when the daily window closes the line", 0, 24, 0),
    Input("window_h", "h", "length of the daily window", 0, 24, 0),
    Input(
        "window_share",
        "",
        "share of trains that come by the line that the window closes",
        0,
        1,
        1,
        added=True,
    ),
    Input(
        "headway_min",
        "min",
        "least gap between a train held by a closure and the next",
        0,
        1440,
        8,
        origin="assumed",
    ),
    Input("hump_break_start_h", "h", "when the hump's daily break starts", 0, 24, 0),
    Input("hump_break_h", "h", "length of the hump's daily break", 0, 24, 0),
    switch("profile", "add the hour-by-hour means"),
    *(Input(name, "", f"relative arrival rate in hour {name[-2:]}", 0, 1e9, 1) for name in WEIGHTS),
    *weekdays.INPUTS,
)
EXAMPLE = {"trains_per_day": 60, "tracks": 5, "teams": 2, "inspection_min": 30, "hump_min": 17}

LOADS = (
    Output("inspection_load", "", "share of the teams' time that inspection needs"),
    Output("hump_load", "", "share of the 24 hours that humping needs"),
    Output(
        "capacity_trains_per_day",
        "trains/day",
        "most traffic that can pass, allowing for full tracks and breaks",
    ),
)
MEANS = (
    Output(
        "window_hold_min",
        "min",
        "mean time held on the line by a closure, or in the queue after it",
    ),
    Output("approach_wait_min", "min", "mean wait for a free track"),
    Output("inspection_wait_min", "min", "mean wait for a team"),
    Output("hump_wait_min", "min", "mean wait for the hump"),
    Output("dwell_min", "min", "mean time from arrival to the end of humping"),
    Output("inspection_queue_trains", "trains", "mean number waiting for a team"),
    Output("hump_queue_trains", "trains", "mean number waiting for the hump"),
    Output("tracks_mean", "tracks", "mean number of tracks in use"),
    Output("wagon_hours_per_day", "wagon-h/day", "trains a day × train_wagons × dwell"),
    Output("dwell_with_hold_min", "min", "the dwell plus the time held on the line by closures"),
    Output(
        "wagon_hours_with_hold_per_day",
        "wagon-h/day",
        "wagon-hours, including the time held on the line",
    ),
    Output("trains_counted", "trains", "trains that arrive in the counted days"),
)
PROFILES = tuple(
    Output(name, unit, f"{meaning}, for each hour of the day", "float_list", "profile", "hour")
    for name, unit, meaning in (
        ("inspection_queue_profile", "trains", "mean number waiting for a team"),
        ("hump_queue_profile", "trains", "mean number waiting for the hump"),
        ("tracks_profile", "tracks", "mean number of tracks in use"),
        ("arrivals_profile", "trains", "mean number of arrivals"),
    )
)


# Both sections suggest a default for `days`. The timetable is loaded first, so its default wins.
SECTIONS = {
    "arrivals": StudySection(
        "a timetable to replay: file, columns (time, date, days, station), station and repeat_days",
        deferred(__name__, "arrivals_section.load_timetable"),
    ),
    "closures": StudySection(
        'weekly closures of the line, hump or teams, each a list such as ["Mon 05:00-13:00"]',
        deferred(__name__, "closures_section.load_closures"),
    ),
}
HOLD = Caveat(
    instead={
        "dwell_min": "dwell_with_hold_min",
        "dwell_p95_min": "dwell_with_hold_min",
        "wagon_hours_per_day": "wagon_hours_with_hold_per_day",
    },
    text="{output} leaves out the time that trains are held on the line, so closing the line can "
    "seem harmless. {instead} counts it.",
    input="window_h",
    in_sections=lambda sections: "closures" in sections and len(sections["closures"].line) > 0,
)
HOURS = {"hour": lambda _: {"hour": range(24)}}
PICTURES = deferred(__name__, "pictures.receiving_pictures")


def _line_stays_open(study: Scenarios) -> Any:
    weekly = study.sections.get("closures")
    no_window = (study["window_h"] == 0) | (study["window_share"] == 0)
    return no_window & (weekly is None or not len(weekly.line))


def _arrival_cv_is_replaced(study: Scenarios) -> Any:
    # `fit arrivals` writes both beside the weights, so that its table suits the queues too.
    fitted = {"arrival_cv", "residual_cv", *WEIGHTS} <= study.tabled
    return study.has("residual_cv") & (not fitted)


HUMP_BREAK_UNUSED = NoEffect(
    ("hump_break_start_h",),
    lambda study: study["hump_break_h"] == 0,
    "the hump has no daily break",
    "set hump_break_h",
)
NO_EFFECT = (
    NoEffect(
        DRAWN_ARRIVALS,
        lambda study: "arrivals" in study.sections,
        "the trains arrive as [arrivals] lists them",
        "remove [arrivals]",
    ),
    NoEffect(
        ("arrival_cv",),
        _arrival_cv_is_replaced,
        "residual_cv takes its place",
        "remove residual_cv",
    ),
    NoEffect(
        ("window_start_h",),
        lambda study: study["window_h"] == 0,
        "the line has no daily window",
        "set window_h",
    ),
    NoEffect(
        ("window_start_h", "window_h"),
        lambda study: study["window_share"] == 0,
        "no train comes by the line that the window closes",
        "raise window_share",
    ),
    NoEffect(
        ("headway_min",), _line_stays_open, "no closure holds trains on the line", "set window_h"
    ),
    NoEffect(
        ("window_share",),
        lambda study: _line_stays_open(study) & (study["window_h"] == 0),
        "no closure holds trains on the line",
        "set window_h",
    ),
    HUMP_BREAK_UNUSED,
)


def drawn_cv(inputs: Any) -> Any:
    """Return the coefficient of variation of the arrival gaps, before the hourly weights apply."""
    return np.where(np.isnan(inputs["residual_cv"]), inputs["arrival_cv"], inputs["residual_cv"])


def traffic_of(batch: Batch) -> "Traffic":
    """Collect a batch's inputs, hourly weights, closures and timetable for the kernels."""
    from .kernel_inputs import Traffic

    inputs: dict[str, Any] = {**batch.values, "arrival_cv": drawn_cv(batch.values)}
    weights = np.stack([batch[name] for name in WEIGHTS], axis=1)
    if timetable := batch.sections.get("arrivals"):
        inputs["timetable_start"], inputs["timetable_stop"] = timetable.spans[batch.table_rows].T
        inputs["trains_per_day"] = timetable.trains_per_day[batch.table_rows]
        inputs["timetable_min"] = 1440.0 * timetable.days
    return Traffic(
        inputs,
        weights / weights.max(axis=1, keepdims=True).clip(min=np.finfo(float).tiny),
        weekly_spans(batch.sections),
        np.array(timetable.times_min if timetable else [], float),
    )


def load_of(traffic: "Traffic", capacity_per_day: Floats, hold_min: Floats) -> tuple[Floats, Flags]:
    """Return the utilisation, and whether the yard is overloaded.

    Where trains are held on the line, the line's capacity counts if it is lower than the yard's.
    """
    limit = np.minimum(
        capacity_per_day, np.where(hold_min > 0, traffic.line_capacity_per_day(), np.inf)
    )
    per_day = traffic.points["trains_per_day"]
    return per_day / limit, per_day >= limit * FULL_LOAD


@np.errstate(divide="ignore")
def complete_results(batch: Batch, traffic: "Traffic", results: dict[str, Any]) -> dict[str, Any]:
    """Return the results with the loads, the wagon-hours and the status added."""
    points = traffic.points
    per_day = points["trains_per_day"]
    counted_per_day = (
        results["trains_counted"] / points["days"] if "arrivals" in batch.sections else per_day
    )
    results["dwell_with_hold_min"] = results["dwell_min"] + results["window_hold_min"]
    for hold, suffix in itertools.product(("", "_with_hold"), ("", "_se")):
        if (dwell_min := results.get(f"dwell{hold}_min{suffix}")) is not None:
            results[f"wagon_hours{hold}_per_day{suffix}"] = (
                counted_per_day * batch["train_wagons"] * dwell_min / 60
            )
    capacity = results["capacity_trains_per_day"]
    load, overloaded = load_of(traffic, capacity, results["window_hold_min"])
    biased = periods.counts_part_period(
        batch.values, batch.sections, periods.batch_period_days(batch)
    )
    for name in results:
        if "_profile" in name:
            results[name][(points["profile"] == 0) | np.isnan(capacity)] = np.nan
    return results | {
        "load": load,
        "inspection_load": per_day * points["inspection_min"] / (1440 * points["teams"]),
        "hump_load": per_day * points["hump_min"] / 1440,
        "status": np.select(
            [np.isnan(capacity), overloaded, results["trains_counted"] == 0, biased],
            [INFEASIBLE, OVERLOADED, OUT_OF_RANGE, UNSETTLED],
            OK,
        ),
    }


def check(study: Extremes, departure_days: int = 1) -> None:
    """`departure_days` is the period of a whole yard's timetable of departures."""
    if "arrivals" not in study.sections:
        study.refuse(
            np.isnan(study.low["trains_per_day"]),
            "the yard needs trains_per_day, or a timetable under [arrivals]. Give one.",
        )
        study.refuse(
            sum(study.low[name] for name in WEIGHTS) == 0,
            "all 24 hourly weights are 0, so no train can arrive. Give some hour a weight.",
        )
        weekdays.check(study)
        study.refuse(
            ~np.isnan(study.low["residual_cv"]) & ("arrival_cv" in study.listed),
            "residual_cv replaces arrival_cv, so sweeping that changes nothing. Scale it instead.",
        )
    elif not (timetable := study.sections["arrivals"]).repeat_days:
        run_days = study.high["days"] + study.high["warmup_days"]
        tell_of_odd_period("arrivals", timetable.days, run_days, study.source)
    weekly = study.sections.get("closures")
    if weekly:
        study.refuse(
            weekly.engines is not None and "engines" not in study.low,
            "[closures] has engines, which only station has. Remove them.",
        )
        for what in ("teams", "engines"):
            study.refuse(
                _never_open(weekly.of(what), 0, 0),
                f"[closures] leaves the {what} no open time. Shorten a closure.",
            )
    for what, name in (("line", "window"), ("hump", "hump_break")):
        length_h = study.high[f"{name}_h"]
        study.refuse(length_h >= 24, f"{name}_h is 24, so the {what} never opens. Shorten it.")
        if weekly:
            for start_h in (study.low[f"{name}_start_h"], study.high[f"{name}_start_h"]):
                study.refuse(
                    _never_open(getattr(weekly, what), start_h, length_h),
                    f"[closures] and {name}_h leave the {what} no open time. Shorten one of them.",
                )
    periods.tell_of_part_periods(study, departure_days)


def _never_open(weekly: Floats, start_h: Any, length_h: Any) -> Any:
    """Return whether the weekly and daily closures together leave no open time.

    That is so exactly when the end of every closure falls inside another closure.
    """
    daily_ends = (60 * (start_h + length_h) + 1440 * day for day in range(7))
    never = np.True_
    for end in (*weekly[:, 1], *daily_ends):
        closed = (end + NOISE_MIN - 60 * start_h) % 1440 < 60 * length_h
        for start, stop in weekly:
            closed = closed | ((end + NOISE_MIN - start) % WEEK_MIN < stop - start)
        never = never & closed
    return never


def highest_rate(study: Extremes) -> Any:
    timetable = study.sections.get("arrivals")
    return timetable.trains_per_day if timetable else study.high["trains_per_day"]


def capacity_cost_ns(study: Extremes) -> Any:
    """Estimate the capacity test's time: at least 2,200 trains, and whole closure periods."""
    teams = np.minimum(study.high["teams"], study.high["tracks"])
    period_min = (
        WEEK_MIN if "closures" in study.sections else 1440 * (study.high["hump_break_h"] > 0)
    )
    interval_min = np.maximum(study.low["hump_min"], study.low["inspection_min"] / teams)
    return (2200 + 64 * teams + 2 * period_min / interval_min) * (30 + 3 * teams)
