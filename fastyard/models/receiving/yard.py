"""Monte Carlo of a receiving yard: tracks, inspection teams, the hump, windows and breaks."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fastyard_kernels.core.status import FULL_LOAD, OK, STATUS_WORDS, UNSETTLED

from ..batch import Batch, Extremes
from ..common import REPLICATIONS, SEED, WEIGHTS
from ..declaration import Model, Output, with_errors
from ..precision import with_precision
from ..settling import filling_trains, is_unsettled
from . import common, periods

if TYPE_CHECKING:
    from .kernel_inputs import Traffic


def compute(batch: Batch) -> dict[str, Any]:
    from . import yard_simulation

    traffic = common.traffic_of(batch)
    points = traffic.points
    capacity = traffic.capacity_per_day()
    judged_periods = _judged_periods(batch) * (points["trains_per_day"] < capacity * FULL_LOAD)
    results = yard_simulation.blank(batch.size) | {"drifts": np.zeros(batch.size, bool)}
    for _, indexes in batch.sharing_draws("arrival_cv", "inspection_cv", "hump_cv"):
        if (indexes := indexes[traffic.opens[indexes]]).size:
            found = yard_simulation.simulate(
                points[indexes], traffic.calendar, judged_periods[indexes]
            )
            for name, values in found.items():
                results[name][indexes] = values
    results["capacity_trains_per_day"] = capacity
    results = common.complete_results(batch, traffic, results)
    unsettled = results.pop("drifts") | _is_unsettled(batch, traffic, results["load"])
    results["status"][(results["status"] == OK) & unsettled] = UNSETTLED
    return results | {name: list(results[name]) for name in yard_simulation.SHARES}


def _judged_periods(batch: Batch) -> Any:
    """Return the calendars' period in days where the run itself must be judged, and 0 elsewhere.

    The formula knows only the mean load, and so misses a backlog that a calendar carries from day
    to day, and arrivals that slide against the clock. A part of a period is unsettled in any case.
    """
    period_days = periods.batch_period_days(batch)
    replayed = periods.is_replay(batch.values, periods.dated_days(batch.sections), period_days)
    is_wanted = (period_days > 1) | _keeps_its_phase(batch)
    return period_days * (is_wanted & (batch["days"] % period_days == 0) & ~replayed)


def _keeps_its_phase(batch: Batch) -> Any:
    """Return where trains are so regular that the start decides which of them a closure meets.

    All replications then meet it alike, so the standard error can't show that. After n gaps, the
    start is forgotten once their sum varies by half a gap, which is when cv·√n is 0.5.
    """
    if "arrivals" in batch.sections:
        return False
    has_closure = (batch["window_h"] > 0) | (batch["hump_break_h"] > 0)
    has_rhythm = np.ptp([batch[name] for name in WEIGHTS], axis=0) > 0
    gaps = batch["trains_per_day"] * np.maximum(batch["warmup_days"], 1)
    is_regular = common.drawn_cv(batch.values) * np.sqrt(gaps) < 0.5
    return is_regular & (has_closure | has_rhythm | ("closures" in batch.sections))


def _is_unsettled(batch: Batch, traffic: "Traffic", load: Any) -> Any:
    """Return where the run is too short, by formula, for the bias of starting empty to be small."""
    points = traffic.points
    per_day = points["trains_per_day"]
    service_cv = np.maximum(points["inspection_cv"], points["hump_cv"])
    team_load = per_day * points["inspection_min"] / (1440 * points["teams"])
    unsettled = is_unsettled(
        load,
        points["arrival_cv"] ** 2 * ("arrivals" not in batch.sections) + service_cv**2,
        per_day * points["warmup_days"],
        per_day * points["days"],
        points["replications"],
        filling_trains(team_load, points["teams"], points["inspection_cv"]),
    )
    # Dates replayed with no warm-up describe that very period, so they need no steady state.
    return unsettled & ((points["warmup_days"] > 0) | (not periods.dated_days(batch.sections)))


def unchanged(batch: Batch, rows: Any) -> bool:
    """Return whether rows from revisions 1 to 4 still hold. Any that may not are computed again.

    Revision 2 brought the status `unsettled`. Revision 3 gave it to calendars longer than a day and
    to undated timetables with no warm-up, and revision 5 to very regular arrivals. Figures change
    only where `precision` then runs on. Revision 4 only adds `tracks_share`.
    """
    doubtful = np.ones(batch.size, bool)
    if {"capacity_trains_per_day", "window_hold_min"} <= set(rows.columns):
        traffic = common.traffic_of(batch)
        load, _ = common.load_of(
            traffic, rows["capacity_trains_per_day"].to_numpy(), rows["window_hold_min"].to_numpy()
        )
        doubtful = (rows["status"] == "ok").to_numpy() & _is_unsettled(batch, traffic, load)
        doubtful |= (periods.batch_period_days(batch) > 1) | _keeps_its_phase(batch)
    if not doubtful.any():
        return True
    batch, rows = batch.only(np.flatnonzero(doubtful)), rows.filter(doubtful)
    fresh = MODEL.compute(batch)
    grown = batch["precision"] > 0
    return [STATUS_WORDS[code] for code in fresh["status"]] == rows["status"].to_list() and all(
        np.array_equal(values[grown], rows[name].to_numpy()[grown], equal_nan=True)
        for name, values in fresh.items()
        if name in rows and name in MODEL.output_names and not rows[name].dtype.is_nested()
    )


def cost_ns(study: Extremes) -> Any:
    most = study.high
    trains = common.highest_rate(study) * (most["days"] + most["warmup_days"]) + most["teams"] + 64
    train_ns = 6 + 0.3 * most["teams"] + 0.1 * most["tracks"] ** 0.8 + 30 * most["profile"]
    return trains * (most["replications"] + 7) * train_ns + common.capacity_cost_ns(study)


_MODEL = Model(
    name="yard",
    summary="Monte Carlo of a receiving yard, with finite tracks, windows and overload",
    inputs=(*common.INPUTS, REPLICATIONS, SEED),
    outputs=(
        *common.LOADS,
        *with_errors(
            *common.MEANS,
            Output("share_held", "", "share of trains that find no free track"),
            Output(
                "tracks_peak",
                "tracks",
                "most tracks in use at once, averaged over the replications",
            ),
            Output("dwell_p95_min", "min", "dwell that 95% of trains don't exceed"),
        ),
        Output("tracks_p95", "tracks", "tracks in use, not exceeded for 95% of the time", "int"),
        Output("tracks_p95_se", "tracks", "standard error of tracks_p95"),
        *with_errors(
            *common.PROFILES,
            Output(
                "tracks_share",
                "",
                "share of the time with 0, 1, 2, … tracks in use",
                "float_list",
                only_with="profile",
                per="tracks_in_use",
            ),
        ),
    ),
    compute=compute,
    cost_ns=cost_ns,
    example=common.EXAMPLE,
    check=common.check,
    no_effect=common.NO_EFFECT,
    defaults=periods.run_defaults,
    sections=common.SECTIONS,
    list_names=common.HOURS,
    numbered_lists=("tracks_in_use",),
    pictures=common.PICTURES,
    headline="dwell_min",
    benefits=("capacity_trains_per_day",),
    caveats=(common.HOLD,),
    revision=5,
    unchanged=unchanged,
)
MODEL = with_precision(_MODEL, "warmup_days", "days", period=periods.batch_period_days)
