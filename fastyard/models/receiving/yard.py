"""Monte Carlo of a receiving yard: tracks, inspection teams, the hump, windows and breaks."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fastyard_kernels.core.status import OK, UNSETTLED

from ..batch import Batch, Extremes
from ..common import REPLICATIONS, SEED
from ..declaration import Model, Output, with_errors
from ..precision import with_precision
from ..settling import filling_trains, is_unsettled
from . import common, weekdays

if TYPE_CHECKING:
    from .kernel_inputs import Traffic


def compute(batch: Batch) -> dict[str, Any]:
    from . import yard_simulation

    traffic = common.traffic_of(batch)
    points = traffic.points
    results = yard_simulation.blank(batch.size)
    for _, indexes in batch.sharing_draws("arrival_cv", "inspection_cv", "hump_cv"):
        if (indexes := indexes[traffic.opens[indexes]]).size:
            for name, values in yard_simulation.simulate(points[indexes], traffic.calendar).items():
                results[name][indexes] = values
    results["capacity_trains_per_day"] = traffic.capacity_per_day()
    results = common.complete_results(batch, traffic, results)
    unsettled = _is_unsettled(batch, traffic, results["load"])
    results["status"][(results["status"] == OK) & unsettled] = UNSETTLED
    return results


def _is_unsettled(batch: Batch, traffic: "Traffic", load: Any) -> Any:
    """Return where the run is too short for the bias of starting empty to be negligible."""
    points, peak = traffic.points, common.peak_factor(traffic)
    replayed = "arrivals" in batch.sections
    per_day, load = points["trains_per_day"] * peak, load * peak
    service_cv = np.maximum(points["inspection_cv"], points["hump_cv"])
    team_load = per_day * points["inspection_min"] / (1440 * points["teams"])
    unsettled = is_unsettled(
        load,
        points["arrival_cv"] ** 2 * (not replayed) + service_cv**2,
        per_day * points["warmup_days"],
        per_day * points["days"],
        points["replications"],
        filling_trains(team_load, points["teams"], points["inspection_cv"]),
    )
    # A timetable replayed with no warm-up describes that very period, so it needs no steady state.
    return unsettled & ~(replayed & (points["warmup_days"] == 0))


def unchanged(batch: Batch, rows: Any) -> bool:
    """Return whether rows from revision 1 still hold. That revision had no `unsettled` status."""
    traffic = common.traffic_of(batch)
    ok = (rows["status"] == "ok").to_numpy()
    load, _ = common.load_of(
        traffic, rows["capacity_trains_per_day"].to_numpy(), rows["window_hold_min"].to_numpy()
    )
    return not (ok & _is_unsettled(batch, traffic, load)).any()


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
            Output("tracks_peak", "tracks", "a replication's most tracks in use, averaged"),
            Output("dwell_p95_min", "min", "dwell that 95% of trains don't exceed"),
        ),
        Output("tracks_p95", "tracks", "tracks in use, not exceeded for 95% of the time", "int"),
        Output("tracks_p95_se", "tracks", "standard error of tracks_p95"),
        *with_errors(*common.PROFILES),
    ),
    compute=compute,
    cost_ns=cost_ns,
    example=common.EXAMPLE,
    check=common.check,
    no_effect=common.NO_EFFECT,
    defaults=weekdays.run_defaults,
    sections=common.SECTIONS,
    list_names=common.HOURS,
    pictures=common.PICTURES,
    headline="dwell_min",
    caveats=(common.HOLD,),
    revision=2,
    unchanged=unchanged,
)
MODEL = with_precision(_MODEL, "warmup_days", "days", period=weekdays.period_days)
