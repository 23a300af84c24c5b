"""Monte Carlo of wagons through a network of whole yards."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..batch import Batch
from ..common import REPLICATIONS, SEED
from ..declaration import (
    Caveat,
    Input,
    Interventions,
    Model,
    Output,
    StudySection,
    choice,
    deferred,
    switch,
    with_errors,
)
from ..networks import equipped, periods
from ..plans import plan
from ..plans.design_flows import DESIGN_FLOW
from ..precision import with_precision
from ..station import equipment, station
from ..station.inputs import RUNOUT
from .checks import check
from .cost import cost_ns
from .no_effect import CAUTIONS, NO_EFFECT
from .replanning import replanned
from .swings import SWING_INPUTS

_EXAMPLE = Path(__file__).parents[2] / "examples" / "group-trains"
# What the optional outputs need.
_FOCUS = "focus or focus_link"
_TIMETABLE = "departures or path_fill"
_LIMITED = "capacity_trains or closed or approach_trains or focus_link"
_PARTS = {
    "receiving": "from arrival to the end of a break-up",
    "accumulation": "on the classification tracks until a release",
    "makeup": "from a release to the end of the make-up",
    "departure": "from the end of the make-up to the departure",
    "exchange": "aboard a group train at its exchanges",
    "running": "on the line, with the stops in transit",
}
INTERVENTIONS = Interventions(
    place="focus",
    link="focus_link",
    closed_h="focus_closed_h",
    closed_from_h="focus_closed_from_h",
    improvements=(
        "focus_extra_tracks",
        "focus_extra_teams",
        "focus_extra_engines",
        "focus_hump_factor",
    ),
    closure_cost="closure_wagon_hours",
    without_closure=(
        "open_wagon_hours_per_day",
        "focus_saving_wagon_hours",
        "resortings_per_wagon",
    ),
)
_CLOSURE = Caveat(
    instead=dict.fromkeys(
        (
            "wagon_hours_per_day",
            "trip_h",
            "trip_p95_h",
            "fleet_wagons",
            *(f"{name}_wagon_hours" for name in _PARTS),
        ),
        "open_wagon_hours_per_day",
    ),
    text="{output} spreads one closure over the counted days, so it depends on how many days are "
    "run. {instead} leaves the closure out, and closure_wagon_hours is its whole cost.",
    input="focus_closed_h",
)


def compute(batch: Batch) -> dict[str, Any]:
    from .point import point_in_period

    network = batch.sections["network"]
    # Points that differ only in their focus run one after another, and so share cached runs.
    shared = [
        name
        for name, value in batch.values.items()
        if np.ndim(value) and not name.startswith("focus")
    ]
    return batch.point_by_point(
        lambda _, point: point_in_period(network, point), _MODEL.output_names, shared
    )


def _period_days(batch: Batch) -> Any:
    return np.full(batch.size, batch.sections["network"].period_days or 1)


def _by(per: str, *outputs: Output) -> tuple[Output, ...]:
    """Turn outputs into lists that have a value for each station, or for each flow."""
    return tuple(
        replace(item, kind="float_list", per=per, meaning=f"by {per}: {item.meaning}")
        for item in outputs
    )


def _defaults(_: Collection[str], sections: Mapping[str, Any]) -> dict[str, float]:
    """Count whole periods of the calendars, of at least four weeks."""
    period = sections["network"].period_days
    return {"days": period * math.ceil(28 / period)} if period else {}


def _flow_names(sections: Any) -> dict[str, list[str]]:
    names, ends = sections["network"]["stations"], sections["network"]["flow_ends"]
    return {
        side: [names[pair[i]] for pair in ends] for i, side in enumerate(("origin", "destination"))
    }


_MODEL = Model(
    name="network_sim",
    summary="Monte Carlo of wagons through a network of whole yards, under any plan or closure",
    inputs=(
        choice("plan", "which trains run", "sectional", "classical", "simulated").but(
            named="sectional, classical, simulated, or a plan of the trains' table"
        ),
        plan.MODEL.inputs_by_name["flow_scale"].but(meaning="factor on every flow"),
        periods.PERIOD,
        equipment.CUT_WAGONS,
        Input("line_speed_kmh", "km/h", "speed between stations", 1, 500, 50, origin="assumed"),
        Input(
            "link_km",
            "km",
            "between neighbours, on a line with no links",
            1,
            100_000,
            150,
            origin="assumed",
        ),
        *equipped.INPUTS,
        *equipped.SIMULATED_INPUTS,
        *(
            item.but(added=True)
            for item in (
                Input(
                    "path_fill",
                    "",
                    "gives trains with no timetable regular paths, filled to this share",
                    0.05,
                    1,
                    optional=True,
                ),
                plan.LINK_CAPACITY_SCALE,
                switch("swings", "let each flow's rate change from day to day"),
                *map(plan.MODEL.inputs_by_name.__getitem__, SWING_INPUTS),
            )
        ),
        *(
            item.but(added=False, meaning=f"for our own plans: {item.meaning}")
            for item in map(
                plan.MODEL.inputs_by_name.__getitem__,
                (
                    "accumulation_scale",
                    "saving_scale",
                    "design_share",
                    "use_capacity",
                    "arrival_cv",
                ),
            )
        ),
        *(
            item.but(meaning=f"for our own plans: {item.meaning}")
            for item in (DESIGN_FLOW, *plan.ROUTE_INPUTS)
        ),
        Input(
            "focus",
            "",
            "the one station that is closed or changed",
            kind="text",
            optional=True,
            named="a station's name",
        ),
        Input(
            "focus_link",
            "",
            "the one link that is closed, both ways",
            kind="text",
            optional=True,
            added=True,
            named='a link, such as "B-C"',
            is_link=True,
        ),
        Input("focus_closed_h", "h", "for how long that hump or link closes", 0, 10**6, 0),
        Input(
            "focus_closed_from_h",
            "h",
            "when the closure starts, in the counted time",
            0,
            10**6,
            48,
            origin="assumed",
        ),
        Input("focus_extra_tracks", "tracks", "receiving tracks that it gains", 0, 1000, 0, "int"),
        Input("focus_extra_teams", "teams", "inspection teams that it gains", 0, 1000, 0, "int"),
        Input("focus_extra_engines", "engines", "make-up engines that it gains", 0, 1000, 0, "int"),
        Input("focus_hump_factor", "", "factor on its break-up times", 0.001, 1000, 1),
        switch("by_flow", "add each flow's trip"),
        station.MODEL.inputs_by_name["days"],
        station.MODEL.inputs_by_name["warmup_days"].but(default=10),
        RUNOUT,
        REPLICATIONS,
        SEED,
    ),
    outputs=(
        *with_errors(
            Output(
                "trip_h", "h", "mean time from a wagon's origin to the break-up at its destination"
            ),
            Output("trip_p95_h", "h", "trip that 95% of wagons don't exceed"),
            Output("wagon_hours_per_day", "wagon-h/day", "the mean trip × all flows"),
            *(
                Output(f"{name}_wagon_hours", "wagon-h/day", f"wagon-hours {span}")
                for name, span in _PARTS.items()
            ),
            Output(
                "link_wait_wagon_hours",
                "wagon-h/day",
                "wagon-hours waiting for a link or a barred yard",
                only_with=_LIMITED,
            ),
            Output("fleet_wagons", "wagons", "mean number of wagons under way"),
            Output("trains_per_day", "trains/day", "trains made up"),
            Output("train_km_per_day", "km/day", "distance that trains run"),
            Output("train_wagons_mean", "wagons", "mean length of a train, over that distance"),
            Output(
                "on_time_share",
                "",
                "share of the wagons with a due_h that keep it",
                only_with="due_h",
            ),
            Output(
                "late_departure_min",
                "min",
                "mean lateness of a timetabled train",
                only_with=_TIMETABLE,
            ),
            Output(
                "cancelled_trains_per_day",
                "trains/day",
                "timetabled trains with too few wagons",
                only_with=_TIMETABLE,
            ),
            Output(
                "open_wagon_hours_per_day",
                "wagon-h/day",
                "wagon_hours_per_day with no closure",
                only_with=_FOCUS,
            ),
            Output(
                "closure_wagon_hours",
                "wagon-h",
                "the closure's whole cost to the network",
                only_with=_FOCUS,
            ),
            Output(
                "recovery_h",
                "h",
                "from the closure's end until no train waits on the approach, or for the link",
                only_with=_FOCUS,
            ),
            Output(
                "focus_saving_wagon_hours",
                "wagon-h/day",
                "what the station's extras and hump factor save the network",
                only_with="focus",
            ),
        ),
        Output("resortings_per_wagon", "", "mean re-sortings on a trip"),
        Output("bottleneck", "", "the station or link nearest its capacity", "text"),
        Output("wagons_counted", "wagons", "wagons that set out in a replication's counted days"),
        Output(
            "wagons_remaining",
            "wagons",
            "counted wagons that are still under way after runout_days",
        ),
        *_by(
            "station",
            Output("humped_wagons", "wagons/day", "wagons broken up, with those that end there"),
            Output("resorted_wagons", "wagons/day", "wagons re-sorted"),
            Output(
                "load", "", "traffic ÷ capacity at its tightest stage, allowing for full tracks"
            ),
            *station.LOADS[:-1],
            replace(
                station.LOADS[-1],
                meaning="share of the departure tracks' time needed, with waits for the line",
            ),
            Output(
                "timetable_load",
                "",
                "wagons ÷ the room in their timetabled trains, where that is highest",
                only_with=_TIMETABLE,
            ),
            *with_errors(
                Output("dwell_h", "h", "the four stages together"),
                *(
                    Output(f"{name}_h", "h", f"mean time {_PARTS[name]}")
                    for name in list(_PARTS)[:4]
                ),
                Output("share_held", "", "share of inbound trains that find no free track"),
                Output(
                    "barred_share",
                    "",
                    "share of the time that it is barred",
                    only_with="approach_trains",
                ),
                Output(
                    "closure_local_wagon_hours",
                    "wagon-h",
                    "the part of the closure's cost that is spent there",
                    only_with=_FOCUS,
                ),
                Output(
                    "closure_held_h",
                    "h",
                    "the added time for which bars or links hold its departures",
                    only_with=_FOCUS,
                ),
            ),
        ),
        *_by(
            "link",
            Output("link_trains_per_day", "trains/day", "trains offered to it", added=True),
            Output(
                "link_load",
                "",
                "trains ÷ its capacity, allowing for its closures",
                only_with="capacity_trains",
            ),
        ),
        *_by(
            "flow",
            *with_errors(
                Output("flow_on_time_share", "", "share that keeps its due_h", only_with="due_h"),
                Output("flow_trip_h", "h", "mean trip", only_with="by_flow"),
                Output("flow_trip_p95_h", "h", "trip that 95% don't exceed", only_with="by_flow"),
            ),
        ),
    ),
    compute=compute,
    cost_ns=cost_ns,
    example={
        "flow_scale": 1,
        "tracks": 6,
        "inspection_min": 30,
        "network": {name: str(_EXAMPLE / f"{name}.csv") for name in ("stations", "flows")},
    },
    check=check,
    no_effect=NO_EFFECT,
    cautions=CAUTIONS,
    station_columns=equipped.station_columns,
    sections={
        "network": StudySection(
            "plan's stations, flows and links, and optionally curves, trains, chains and "
            "departures: each a table",
            deferred(__name__, "..networks.equipped_section.load_for_simulation"),
            lambda network: {
                "plan": list(network.plans),
                "focus": network.names,
                "focus_link": list(network.two_way_links),
            },
            makes=periods.MADE_BY_FLOWS,
        )
    },
    pictures=deferred(__name__, "report.pictures.network_pictures"),
    list_names={**plan.MODEL.list_names, "flow": _flow_names},
    headline="wagon_hours_per_day",
    benefits=("focus_saving_wagon_hours", "on_time_share"),
    table_features=equipped.table_features,
    defaults=_defaults,
    revision=2,
    unchanged="recompute",  # only the run itself can tell whether a row has settled
    caveats=(_CLOSURE,),
    interventions=INTERVENTIONS,
    replanned=replanned,
    alternatives={"plan": {}},
)
MODEL = with_precision(_MODEL, "warmup_days", "days", period=_period_days)
