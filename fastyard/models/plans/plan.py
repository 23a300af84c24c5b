"""Declares the model `plan`: the train formation plan of a line or a network."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastyard_kernels.flows.laws import UNIFORM

from ..batch import Batch, Extremes
from ..common import ARRIVAL_CV, REPLICATIONS, SEED
from ..declaration import (
    Input,
    Kind,
    Model,
    Output,
    StudySection,
    choice,
    deferred,
    switch,
    with_errors,
)
from ..flows import wagon_flows
from ..networks import equipped, periods
from ..networks.network import Network, link_names
from ..station import equipment
from .arriving_trains import arriving_wagons
from .checks import (
    check_limits,
    check_routes,
    tell_of_free_trains,
    tell_of_overloaded_links,
    widest_choices,
)
from .design_flows import DESIGN_FLOW
from .no_effect import CAUTIONS, NO_EFFECT, OF_SIMULATED_DAYS

_EXAMPLE = Path(__file__).parents[2] / "examples" / "formation-plan"
ROUTE_INPUTS = tuple(
    item.but(added=True)
    for item in (
        Input(
            "routes", "routes", "how many of its shortest routes a flow may take", 1, 100, 1, "int"
        ),
        Input(
            "detour",
            "",
            "most that a route may be, as a multiple of the shortest",
            1,
            100,
            1.3,
            origin="assumed",
        ),
        Input("km_cost_h", "h", "a wagon's cost of each extra km", 0, 1000, 0.02, origin="assumed"),
    )
)
LINK_CAPACITY_SCALE = Input(
    "link_capacity_scale", "", "factor on every capacity_trains", 0.001, 1000, 1, added=True
)
_DETOURS: tuple[tuple[str, str, str, Kind], ...] = (
    ("detour_flows", "", "each rerouted flow, as origin→destination", "text_list"),
    ("detour_routes", "", "the stations of each rerouted flow", "text_list"),
    ("detour_wagon_km", "wagon-km/day", "each rerouted flow's extra distance", "float_list"),
)
_MOST_DAILY_COSTS = 10**7  # every day's cost is kept in memory, to find the percentile
_SINCE_REVISION_2 = {"saving_mean_h", "saving_marginal_h", "over_capacity_wagons"}
_SINCE_REVISION_3 = "link_train_wagons"


def compute(batch: Batch) -> dict[str, Any]:
    from .point import plan_point

    network = batch.sections["network"]
    # The points of one period run one after another, and so share its layout.
    return batch.point_by_point(
        lambda _, point: plan_point(network, point), MODEL.output_names, ["period"]
    )


def _is_very_large(network: Network) -> bool:
    from .choices import choices_of
    from .solvers.steps import FOCUSED_TRAINS

    return len(choices_of(network).layout.train_ends) > FOCUSED_TRAINS


def unchanged(batch: Batch, rows: Any) -> bool:
    """Return whether rows from an earlier revision still hold.

    Revision 2 changed the search within limits and the uniform law. Revision 3 changed simulated
    savings where a station receives trains that are not of its own `train_wagons`, and keeps the
    links' limits. Revision 4 changed the search of a very large network.
    """
    network = batch.sections["network"]
    # With a clock, such a plan differs from run to run anyway.
    if (batch["time_limit_s"] == 0).any() and _is_very_large(network):
        return False
    if _SINCE_REVISION_3 in rows.columns:
        return True
    # Rows that kept none of revision 2's new columns could be from either.
    may_be_first = not _SINCE_REVISION_2 & set(rows.columns)
    if may_be_first and (batch["use_capacity"].any() or (batch["law"] == UNIFORM).any()):
        return False
    if batch["use_capacity"].any() and not np.isnan(network.tracks.capacity_trains).all():
        return False
    for i in np.flatnonzero(batch["savings"]):
        yards = network.stations({name: batch[name][i] for name in batch.values})
        if arriving_wagons(network, yards) != [yard["train_wagons"] for yard in yards]:
            return False
    return True


def check(study: Extremes) -> None:
    study.refuse(
        "network" not in study.sections, "plan needs [network], with stations and flows. Add it."
    )
    periods.check_periods(study)
    check_limits(study)
    check_routes(study, study.takes("savings", 0))
    tell_of_overloaded_links(study)
    tell_of_free_trains(study)
    network = study.sections["network"]
    if isinstance(network, equipped.EquippedNetwork):
        study.refuse(
            study.takes("savings", 0) & network.lacking,
            "classical savings need accumulation_wagon_hours and saving_h for every station that "
            "flows start from or pass. Add them to the stations' table.",
        )
        if np.any(study.takes("savings", 1)):
            equipped.check_equipment(study)
    study.refuse(
        study.high["days"] * study.high["replications"] > _MOST_DAILY_COSTS,
        f"days × replications is over {_MOST_DAILY_COSTS:,}, which is the limit. Lower either.",
    )


def cost_ns(study: Extremes) -> Any:
    """Estimate the time that one point takes, in nanoseconds."""
    layout = widest_choices(study).layout
    most = study.high
    legs = layout.routes.leg_trains.size
    hard = (
        most["use_capacity"]
        + most["savings"]
        + most["routes"]
        + bool(study.sections["network"].curves)
        > 1
    ) | any(part.stop_train - part.first_train > 60 for part in layout.parts)
    # A hard problem seldom uses its whole time limit, so the estimate counts at most 10 s.
    solving_ns = 5e5 + 2000 * legs + hard * np.minimum(most["time_limit_s"] + 1, 10) * 1e9
    return solving_ns + most["days"] * most["replications"] * (5 * legs + min(200 * legs, 3e5))


def _replanned(_alternatives: Mapping[str, Sequence[Any]], uncertain: Sequence[str]) -> str:
    relevant = {name.removesuffix("_scale") for name in uncertain} - {"days", *OF_SIMULATED_DAYS}
    return "Each alternative's plan" if relevant else ""


MODEL = Model(
    name="plan",
    summary="which through trains a line or network should form, and how often that plan is wrong",
    inputs=(
        Input("flow_scale", "", "factor on every flow and its given sd", 0.001, 1000, 1),
        Input("accumulation_scale", "", "factor on every accumulation", 0, 10_000, 1),
        Input("saving_scale", "", "factor on every saving", 0, 10_000, 1),
        wagon_flows.DESIGN_SHARE.but(
            meaning="factor on the design_flow, unless a flow has its own"
        ),
        DESIGN_FLOW,
        periods.PERIOD,
        *ROUTE_INPUTS,
        LINK_CAPACITY_SCALE,
        switch(
            "use_capacity", "keep within capacity_wagons, max_through_trains and capacity_trains"
        ),
        Input(
            "time_limit_s",
            "s",
            "time to search and prove; 0 is a fixed effort, with no clock",
            0,
            86_400,
            60,
        ),
        choice(
            "savings",
            "the stations' own figures, or simulated from their equipment",
            "classical",
            "simulated",
        ).but(added=True),
        Input("days", "days", "days of swinging flows in a replication", 0, 100_000, 0, "int"),
        *wagon_flows.LAW_INPUTS,
        *wagon_flows.SWINGS,
        Input("correlation", "", "correlation between any two flows on one day", 0, 1, 0),
        REPLICATIONS,
        SEED,
        *(
            item.but(added=True)
            for item in (
                ARRIVAL_CV.but(
                    default=0.35,
                    origin="assumed",
                    meaning="variation of arrivals, for simulated savings",
                ),
                equipment.CUT_WAGONS,
                *(item for item in equipped.INPUTS if item.name != "exchange_min"),
            )
        ),
    ),
    outputs=(
        Output("cost_wagon_hours", "wagon-h/day", "the plan's cost at the mean flows"),
        Output(
            "through_trains",
            "",
            "each through train, as origin→destination",
            "text_list",
            per="train",
        ),
        Output(
            "through_wagons",
            "wagons/day",
            "mean wagons on each through train",
            "float_list",
            per="train",
        ),
        Output(
            "through_routes",
            "",
            "the stations of each through train",
            "text_list",
            per="train",
            added=True,
        ),
        Output(
            "permanent",
            "",
            "on its flows' minima, each through train costs no more than re-sorting at every yard",
            "bool_list",
            per="train",
            added=True,
        ),
        Output("optimal", "", "the plan is proved best at the design flows", "bool"),
        Output("gap", "", "most that could be saved, as a share of the design cost"),
        Output("design_is_mean", "", "the design flows are the mean flows", "bool", added=True),
        Output(
            "resorted_wagons",
            "wagons/day",
            "mean re-sorting at each station",
            "float_list",
            per="station",
        ),
        Output(
            "saving_mean_h",
            "h",
            "each station's cost for a re-sorted wagon, on average",
            "float_list",
            per="station",
        ),
        Output(
            "saving_marginal_h",
            "h",
            "what one more wagon would cost at each station",
            "float_list",
            per="station",
        ),
        Output(
            "over_capacity_wagons",
            "wagons/day",
            "mean re-sorting beyond the stations' capacities, in all",
        ),
        Output(
            "extra_wagon_km", "wagon-km/day", "mean distance beyond the shortest routes", added=True
        ),
        Output(
            "rerouted_flows", "flows", "flows that leave their shortest route", "int", added=True
        ),
        *(
            Output(name, unit, meaning, kind, per="detour", added=True)
            for name, unit, meaning, kind in _DETOURS
        ),
        Output(
            "extra_neighbour_trains",
            "",
            "the stations of each train between neighbours that runs, and is on no shortest route",
            "text_list",
            per="neighbour_train",
            added=True,
        ),
        Output(
            "extra_accumulation_wagon_hours",
            "wagon-h/day",
            "those trains' accumulation, which the cost leaves out",
            added=True,
        ),
        Output(
            "link_train_wagons",
            "wagons",
            "the length at which trains on links are counted",
            "int",
            added=True,
        ),
        Output(
            "link_trains_per_day",
            "trains/day",
            "mean trains on each link",
            "float_list",
            per="link",
            added=True,
        ),
        Output(
            "link_load",
            "",
            "each link's trains ÷ its capacity",
            "float_list",
            "capacity_trains",
            "link",
        ),
        Output(
            "conflicting_limits",
            "",
            "limits that leave no plan, if that can be told",
            "text",
            added=True,
        ),
        Output(
            "has_further_routes",
            "",
            "in an infeasible row: routes or detour keeps some flow from a route",
            "bool",
            added=True,
        ),
        *with_errors(
            Output("daily_cost_mean", "wagon-h/day", "the plan's mean cost", only_with="days"),
            Output(
                "adjust_days", "days/year", "days when another plan is cheaper", only_with="days"
            ),
            Output(
                "loss_wagon_hours",
                "wagon-h/day",
                "mean loss against each day's best plan",
                only_with="days",
            ),
            Output(
                "days_over_capacity",
                "days/year",
                "days of too much re-sorting, at each station",
                "float_list",
                "days",
                "station",
            ),
            Output(
                "daily_cost_p95",
                "wagon-h/day",
                "cost not exceeded on 95% of days",
                only_with="days",
            ),
        ),
        Output("daily_best_exact", "", "every day's best plan is proved", "bool", "days"),
    ),
    compute=compute,
    cost_ns=cost_ns,
    example={
        "flow_scale": 1,
        "network": {name: str(_EXAMPLE / f"{name}.csv") for name in ("stations", "flows")},
    },
    check=check,
    no_effect=NO_EFFECT,
    cautions=CAUTIONS,
    station_columns=equipped.station_columns,
    sections={
        "network": StudySection(
            "stations, flows, links unless it is a line, and optionally curves: each a table",
            deferred(__name__, "..networks.equipped_section.load_for_plan"),
            makes=periods.MADE_BY_FLOWS,
        )
    },
    list_names={
        "station": lambda sections: {"station": sections["network"]["stations"]},
        "link": lambda sections: {"link": link_names(sections["network"])},
    },
    table_features=equipped.table_features,
    pictures=deferred(__name__, "pictures.plan_pictures"),
    headline="cost_wagon_hours",
    benefits=("optimal",),
    replanned=_replanned,
    revision=4,
    unchanged=unchanged,
)
