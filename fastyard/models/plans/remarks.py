"""The sentences that qualify a row of `plan`, for both the printout and the report.

Each is empty where it doesn't apply, and else starts with a space. An older folder lacks the
outputs that they read, and a label of the study's table may have taken an output's name.
"""

import math
from collections.abc import Mapping
from typing import Any

from ...wording import count_of, joined_phrases, show

Row = Mapping[str, Any]


def design_flows_phrase(row: Row) -> str:
    """Return the words that follow a proof, a gap or "no plan", unless that is at the means."""
    phrase = " at the design flows, some of which differ from the means"
    return phrase * (row.get("design_is_mean") is False)


def cost_remark(row: Row) -> str:
    remark = " The cost is at the mean flows, where another plan may be cheaper."
    return remark * (row.get("design_is_mean") is False)


def neighbours_remark(row: Row) -> str:
    """Name the trains between neighbours that the plan's detours open at no cost."""
    routes = row.get("extra_neighbour_trains")
    if not (isinstance(routes, list) and routes):
        return ""
    hours = row.get("extra_accumulation_wagon_hours")
    is_known = isinstance(hours, float) and not math.isnan(hours)
    amount = f", {show(hours)} wagon-hours a day," * is_known
    named = joined_phrases([f"by {show(route, 120)}" for route in routes], 6)
    return (
        f" The cost, and any proof or gap, leave out the accumulation{amount} of "
        f"{count_of(len(routes), 'train')} between neighbours that no shortest route uses: "
        f"{named}. So another plan may be cheaper: save the plans, and replay them in network_sim."
    )


def routes_remark(row: Row) -> str:
    """Say that there is no plan only on the routes that were allowed."""
    remark = (
        " That there is no plan holds only for the routes that the inputs routes and detour allow. "
        "Some flow has a further route, so raising one or both may give a plan."
    )
    return remark * (row.get("has_further_routes") is True)


def length_remark(row: Row) -> str:
    wagons = row.get("link_train_wagons")
    if not isinstance(wagons, int):
        return ""
    return f" A train on a link counts as {count_of(wagons, 'wagon')}."


def no_plan_remarks(row: Row) -> str:
    """Return what follows the limits that can't be met together."""
    conflict = row.get("conflicting_limits")
    has_links = isinstance(conflict, str) and "capacity_trains of " in conflict
    return length_remark(row) * has_links + routes_remark(row)
