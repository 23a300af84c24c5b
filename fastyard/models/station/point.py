"""Evaluates one point of `station`, from its inputs to its row of results."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastyard_kernels.core.status import (
    FULL_LOAD,
    INFEASIBLE,
    OK,
    OUT_OF_RANGE,
    OVERLOADED,
    UNSETTLED,
)
from fastyard_kernels.station.world import (
    P95_BOWL_WAGONS,
    P95_DEPARTURE_TRACKS,
    P95_TIME,
    P95_TRACKS_USED,
)

from ..common import WEIGHTS
from ..estimates import Estimate, level_percentile, percentile, ratios, spelled_out
from ..receiving.calendar import weekly_spans
from ..receiving.common import drawn_cv
from ..receiving.open_times import server_closures
from ..receiving.periods import dated_days
from .capacity import Strain
from .records.figures import compare
from .simulation import Runs, Setting, simulate
from .stage_times import STAGES, mean_wagons, wagon_hours
from .traffic.sorting import sorting_of


def setting_of(point: Mapping[str, float], sections: Mapping[str, Any], row: int) -> Setting:
    """Combine a point's inputs with the sections, for this row of the study's table."""
    weekly = weekly_spans(sections)
    sorting = sorting_of(point, sections, row)
    if inbound := sections.get("arrivals"):
        times_min = np.array(inbound.times_min[slice(*inbound.spans[row])])
        point = {**point, "trains_per_day": inbound.trains_per_day[row], "arrival_cv": 0.0}
        days, day_periods = inbound.days, None
        if records := sections.get("records"):
            # The records are replayed from their start. Their warm-up is only left uncompared.
            day_periods = records.observed(row).day_periods(point["warmup_days"])
            days = day_periods.size
            point |= {"days": days, "warmup_days": 0}
        return Setting(
            point,
            sorting,
            weekly,
            times_min=times_min,
            dated_days=dated_days(sections),
            timetable_min=1440 * days,
            day_periods=day_periods,
        )
    point = {**point, "arrival_cv": float(drawn_cv(point))}
    weights = np.array([point[name] for name in WEIGHTS])
    return Setting(point, sorting, weekly, weights / max(weights.max(), np.finfo(float).tiny))


def station_point(
    point: Mapping[str, float], sections: Mapping[str, Any], row: int
) -> dict[str, Any]:
    """Simulate a point, and return its figures and its status."""
    setting = setting_of(point, sections, row)
    point, sorting = setting.point, setting.sorting
    engines = server_closures(point, setting.weekly)["engines"]
    if not (setting.weights.any() and setting.traffic.opens[0] and engines.open_share):
        return {"status": INFEASIBLE}
    runs = simulate(setting)
    # The kernel stops at an incomplete replication, so the later ones may never have run.
    done = runs.outcomes["stopped_at"] != 0
    done[0] = True
    wagons_per_day = point["trains_per_day"] * sorting.train_wagons.mean()
    strain = Strain(
        point,
        runs.yards if done.all() else runs.yards[done],
        setting.weekly,
        point["trains_per_day"],
        wagons_per_day * (1 - sorting.shares[~sorting.by_train].sum()),
        setting,
        [train.cutoff_min for train in sorting.departures],
    )
    # The line and the timetable can be bottlenecks too, although they are not stages of the yard.
    limits = {"line": 0.0}
    if runs.yards["line_hold_min"].any():
        limits["line"] = point["trains_per_day"] / setting.traffic.line_capacity_per_day()[0]
    if sorting.departures:
        limits["timetable"] = sorting.timetable_load(wagons_per_day)
    stages = strain.stages | limits
    sides = strain.sides()
    figures: dict[str, Any] = strain.loads | {
        "timetable_load": limits.get("timetable"),
        "bottleneck": max(stages, key=stages.__getitem__),
    }
    # A real plan's wagons are not random, so they may fill the timetable exactly without overload.
    timetable_load = limits.get("timetable", 0)
    plan_fits = sorting.cuts is not None and timetable_load <= 1 / FULL_LOAD
    overloaded = max(*sides, limits["line"], timetable_load * (not plan_fits)) >= FULL_LOAD
    if not overloaded and strain.is_locked():
        overloaded = True
        figures["bottleneck"] = "classification_tracks"
    if not runs.outcomes["complete"].all():
        return figures | {"status": OVERLOADED if overloaded else OUT_OF_RANGE}
    figures |= spelled_out(_figures(setting, runs))
    if setting.day_periods is not None and runs.compared.day_wagons.any():
        records = sections["records"]
        recorded = records.observed(row), setting.day_periods, records.first_day
        figures |= spelled_out(compare(runs.compared, len(runs.yards), *recorded))
    if overloaded or not figures["wagons_counted"]:
        return figures | {"status": OVERLOADED if overloaded else OUT_OF_RANGE}
    settled = setting.is_replay or setting.bins.is_settled(runs.history, len(runs.yards))
    settled &= not (setting.traffic.has_weekly_rhythm[0] and point["days"] % 7)
    return figures | {"status": OK if settled and not figures["wagons_remaining"] else UNSETTLED}


def _figures(setting: Setting, runs: Runs) -> dict[str, Any]:
    """Estimate the outputs from the replications. Most are ratios of a total to a count."""
    point = setting.point
    days = point["days"]
    yards = runs.yards
    wagons = yards["arrived"]["counted"]
    trains = yards["outbound_trains"]
    hours = {
        name: wagon_hours(yards, runs.outcomes["stopped_at"], *ends)
        for name, ends in STAGES.items()
    }
    dwell = sum(hours.values())
    remaining = wagons - yards["left"]["counted"]
    # With drawn arrivals the true flow is known. The counted wagons would only add sampling noise.
    per_day = point["trains_per_day"] * setting.sorting.train_wagons.mean()
    if setting.times_min.size:
        per_day = wagons.mean() / days
    # The figures that feed a formation plan are those of the wagons that leave by train.
    by_train = wagons - yards["local_wagons"]
    gathering_hours = hours["accumulation"] - yards["local_min"] / 60
    saved_hours = dwell - hours["accumulation"] - wagons * point["transit_min"] / 60
    if wagons.any() and setting.sorting.leaves_after_h is not None:
        local_h = hours["receiving"].sum() / wagons.sum() - point["transit_min"] / 60
        saved_hours -= yards["local_wagons"] * local_h
    figures: dict[str, Any] = ratios(
        {
            **{f"{name}_h": (values, wagons) for name, values in hours.items()},
            **{
                f"{name}_wagons": (mean_wagons(yards, days, *ends), 1)
                for name, ends in STAGES.items()
            },
            "dwell_h": (dwell, wagons),
            "dwell_with_hold_h": (dwell + yards["line_hold_min"] / 60, wagons),
            "wagon_hours_per_day": (dwell * per_day, wagons),
            "wagon_hours_with_hold_per_day": (
                (dwell + yards["line_hold_min"] / 60) * per_day,
                wagons,
            ),
            "accumulation_wagon_hours": (
                gathering_hours * per_day / max(setting.sorting.by_train.sum(), 1),
                wagons,
            ),
            "saving_h": (saved_hours, by_train),
            "share_held": (yards["held_trains"], yards["inbound_trains"]),
            "outbound_trains_per_day": (trains, days),
            "outbound_wagons_mean": (yards["outbound_wagons"], trains),
            "short_train_share": (yards["short_trains"], trains),
            "bowl_wagons_mean": (runs.hours.sum(1), 1440 * days),
            "hump_blocked_share": (yards["blocked_min"], 1440 * days),
            "missed_share": (yards["missed_wagons"] + remaining, wagons),
            "late_departure_min": (yards["late_min"], yards["left_trains"]),
            "cancelled_trains_per_day": (yards["cancelled_trains"], days),
        }
    )
    figures |= {
        "accumulation_c": figures["accumulation_wagon_hours"] / figures["outbound_wagons_mean"],
        "dwell_p95_h": percentile(runs.percentiles[:, P95_TIME] / 60),
        "bowl_wagons_p95": level_percentile(runs.percentiles[:, P95_BOWL_WAGONS]),
        "classification_tracks_p95": level_percentile(runs.percentiles[:, P95_TRACKS_USED]),
        "departure_tracks_p95": level_percentile(runs.percentiles[:, P95_DEPARTURE_TRACKS]),
        "wagons_counted": wagons.mean(),
        "wagons_remaining": remaining.mean(),
    }
    if point["profile"]:
        figures["bowl_profile"] = Estimate.mean(runs.hours.T / (60 * days))
    return figures
