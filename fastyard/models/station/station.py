"""Monte Carlo of a whole marshalling yard, from the approach to the departure."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..batch import Batch, Extremes
from ..declaration import Calibration, Model, Output, StudySection, deferred, with_errors
from ..precision import with_precision
from ..receiving import common as receiving
from ..receiving import periods
from .inputs import INPUTS
from .no_effect import CAUTIONS, NO_EFFECT
from .records import outputs as records
from .records.checks import check_records
from .traffic.checks import check as check_traffic
from .traffic.checks import departure_days

LOADS = (
    Output(
        "track_load", "", "share of the receiving tracks' time that inspection and break-up need"
    ),
    Output("inspection_load", "", "share of the teams' time that inspection needs"),
    Output("hump_load", "", "share of the 24 hours that break-ups need"),
    Output("engine_load", "", "share of the engines' time that make-ups need"),
    Output("departure_team_load", "", "share of the departure teams' time that inspection needs"),
    Output(
        "departure_track_load",
        "",
        "share of the departure tracks' time that trains need if none queues",
    ),
)
_HOLD = replace(
    receiving.HOLD,
    instead={
        "dwell_h": "dwell_with_hold_h",
        "dwell_p95_h": "dwell_with_hold_h",
        "wagon_hours_per_day": "wagon_hours_with_hold_per_day",
    },
)
_STAGES = {
    "receiving": "from arrival to the end of the break-up",
    "accumulation": "from the end of the break-up to the release in a train",
    "makeup": "from the release to the end of the make-up",
    "departure": "from the end of the make-up to the departure",
}


def compute(batch: Batch) -> dict[str, Any]:
    from .point import station_point

    rows = np.zeros(batch.size, int) if batch.table_rows is None else batch.table_rows
    return batch.point_by_point(
        lambda i, point: station_point(point, batch.sections, int(rows[i])),
        _MODEL.output_names,
        alike=("seed", "cut_wagons", "train_wagons", "destinations", "destination_skew"),
    )


def _period_days(batch: Batch) -> Any:
    return periods.batch_period_days(batch, departure_days(batch.sections))


def check(study: Extremes) -> None:
    check_traffic(study)
    check_records(study)


def cost_ns(study: Extremes) -> Any:
    """Estimate a point's running time from its trains, its cuts and the length of its run-out."""
    most = study.high
    rate = receiving.highest_rate(study)
    wagons = np.fmax(most["outbound_wagons"], most["train_wagons"])
    # The run-out lasts until the rarest destination has filled a train. About one wagon in
    # `rarest` is for that destination.
    rarest = most["destinations"] ** np.maximum(most["destination_skew"], 1)
    runout_days = np.minimum(
        most["runout_days"], 2 * rarest * wagons / (rate * most["train_wagons"])
    )
    cuts = np.minimum(most["train_wagons"] / study.low["cut_wagons"], 100 + most["destinations"])
    shortest = np.where(
        np.isnan(most["max_wait_h"]),
        np.fmin(study.low["outbound_wagons"], most["train_wagons"]),
        10,
    )
    servers = most["teams"] + most["engines"] + most["departure_teams"]
    train_ns = 5 * cuts + (60 + servers) * (1 + most["train_wagons"] / shortest)
    days = most["days"] + most["warmup_days"] + runout_days
    return (rate * days * train_ns + 3000) * most["replications"] + 2e6


_MODEL = Model(
    name="station",
    summary="Monte Carlo of a whole marshalling yard, from arrival to departure",
    inputs=INPUTS,
    outputs=(
        *with_errors(
            Output("dwell_h", "h", "mean time from a wagon's arrival to its departure"),
            Output("dwell_p95_h", "h", "dwell that 95% of wagons don't exceed"),
            *(
                Output(f"{name}_h", "h", f"part of the dwell {span}")
                for name, span in _STAGES.items()
            ),
            Output(
                "dwell_with_hold_h", "h", "the dwell plus the time held on the line by closures"
            ),
            Output("wagon_hours_per_day", "wagon-h/day", "wagons a day × dwell"),
            Output(
                "wagon_hours_with_hold_per_day",
                "wagon-h/day",
                "wagon-hours, including the time held on the line",
            ),
            Output(
                "accumulation_wagon_hours",
                "wagon-h/day",
                "wagon-hours of accumulation, averaged over the destinations",
            ),
            Output(
                "accumulation_c",
                "h",
                "a destination's daily wagon-hours of accumulation ÷ wagons a train",
            ),
            Output("saving_h", "h", "what a wagon saves by passing without re-sorting"),
            Output("share_held", "", "share of inbound trains that find no free track"),
            Output("outbound_trains_per_day", "trains/day", "trains released"),
            Output("outbound_wagons_mean", "wagons", "mean length of an outbound train"),
            Output("short_train_share", "", "share of outbound trains that are not full"),
            Output(
                "missed_share",
                "",
                "share of wagons that miss their connection",
                only_with="[departures]",
            ),
            Output(
                "late_departure_min", "min", "mean lateness of a train", only_with="[departures]"
            ),
            Output(
                "cancelled_trains_per_day",
                "trains/day",
                "trains with too few wagons",
                only_with="[departures]",
            ),
            *(
                Output(f"{name}_wagons", "wagons", f"mean number of wagons in the stage {span}")
                for name, span in _STAGES.items()
            ),
            Output("bowl_wagons_mean", "wagons", "mean stock of the classification tracks"),
            Output(
                "bowl_wagons_p95",
                "wagons",
                "stock of the classification tracks, not exceeded for 95% of the time",
            ),
            Output(
                "classification_tracks_p95",
                "tracks",
                "tracks in use, not exceeded for 95% of the time",
            ),
            Output(
                "departure_tracks_p95", "tracks", "tracks in use, not exceeded for 95% of the time"
            ),
            Output("hump_blocked_share", "", "share of the time that full tracks stop the hump"),
        ),
        *LOADS,
        Output(
            "timetable_load",
            "",
            "wagons ÷ the room in their timetabled trains, where that is highest",
            only_with="[departures]",
        ),
        Output("bottleneck", "", "the stage nearest its capacity", "text"),
        Output("wagons_counted", "wagons", "wagons that arrive in a replication's counted days"),
        Output(
            "wagons_remaining", "wagons", "counted wagons that are still there after runout_days"
        ),
        *with_errors(
            Output(
                "bowl_profile",
                "wagons",
                "mean stock of the classification tracks, for each hour of the day",
                "float_list",
                "profile",
                "hour",
            )
        ),
        *records.OUTPUTS,
    ),
    compute=compute,
    cost_ns=cost_ns,
    example=receiving.EXAMPLE,
    check=check,
    no_effect=NO_EFFECT,
    cautions=CAUTIONS,
    defaults=periods.run_defaults,
    sections={
        "arrivals": StudySection(
            "a timetable as yard's; with train, destination and wagons, a row for each cut, which "
            "may be booked",
            deferred(__name__, "..receiving.arrivals_section.load_inbound"),
        ),
        "records": StudySection(
            "what really happened, to replay and compare with: arrived, departed, destination, and "
            "optionally wagons, inbound_train, humped and station",
            deferred(__name__, "records.section.load_records"),
            stands_for="arrivals",
        ),
        "closures": receiving.SECTIONS["closures"]._replace(
            meaning="weekly closures of the line, hump, teams or engines, as yard's"
        ),
        "destinations": StudySection(
            "a table: destination, share, and optionally station, outbound_wagons and "
            "leaves_after_h",
            deferred(__name__, "traffic.destinations.load_destinations"),
        ),
        "departures": StudySection(
            "a timetable: time, destination, and where needed date, days, station, train, "
            "cutoff_min and outbound_wagons",
            deferred(__name__, "traffic.departures.load_departures"),
        ),
    },
    pictures=deferred(__name__, "pictures.station_pictures"),
    list_names={**receiving.HOURS, **records.LIST_NAMES},
    headline="dwell_h",
    revision=3,
    calibration=Calibration("records", "misfit_h"),
    unchanged="recompute",  # only the run itself can tell whether a row has settled
    caveats=(_HOLD,),
)
MODEL = with_precision(_MODEL, "warmup_days", "days", period=_period_days)
