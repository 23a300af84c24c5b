"""The report's sections on a sweep's scenarios that have no plan, or whose cost leaves some out."""

from collections.abc import Callable, Sequence

import polars as pl

from ...wording import count_of, show
from ..reporting import Focus, Section
from .remarks import Row, design_flows_phrase, neighbours_remark, no_plan_remarks

_MOST_SCENARIOS = 1000
_MOST_LISTED = 50
_NO_PLAN = ("has_further_routes", "conflicting_limits", "design_is_mean", "link_train_wagons")
_OPENED = ("extra_neighbour_trains", "extra_accumulation_wagon_hours")


def scenarios_with_no_plan(focus: Focus) -> Section | None:
    """List the scenarios that are proved infeasible, with their conflicting limits."""
    proved = pl.col("has_further_routes").is_not_null()  # only such a row has it
    claim = "it is proved that no plan exists"
    return _listed(focus, "Scenarios with no plan", claim, _NO_PLAN, proved, _conflict)


def scenarios_with_extra_trains(focus: Focus) -> Section | None:
    """List the scenarios whose detours open trains between neighbours."""
    opens = pl.col("extra_neighbour_trains").list.len() > 0
    title, claim = "Trains that the cost leaves out", "detours open trains between neighbours"
    return _listed(focus, title, claim, _OPENED, opens, neighbours_remark)


def _conflict(row: Row) -> str:
    limits = show(row.get("conflicting_limits") or "limits", 300)
    return f"No plan keeps the {limits}{design_flows_phrase(row)}.{no_plan_remarks(row)}"


def _listed(
    focus: Focus,
    title: str,
    claim: str,
    outputs: Sequence[str],
    holds: pl.Expr,
    explain: Callable[[Row], str],
) -> Section | None:
    """Make a table of the scenarios where `holds`, which reads the first of the `outputs`."""
    read, keys, total = focus.scenarios(outputs, _MOST_SCENARIOS)
    if total == 1 or outputs[0] not in read.drop(keys):
        return None
    if not (rows := read.filter(holds).rows(named=True)):
        return None
    table = [
        (focus.name_of({key: row[key] for key in keys}), explain(row).strip())
        for row in rows[:_MOST_LISTED]
    ]
    among = count_of(read.height, "scenario") + " read" * (read.height < total)
    text = f"In {len(rows):,} of the {among}, {claim}."
    place = focus.circumstances({key: rows[0][key] for key in keys})
    finding = f"{text} {'One' if rows[1:] else 'That'} is {place}. {table[0][1]}"
    # The section on the formation plan has explained today's scenario already.
    if focus.reference_row()["point"] in {row["point"] for row in rows}:
        finding = text * (len(rows) > 1)
    text += f" The table has the first {_MOST_LISTED}." * (len(rows) > _MOST_LISTED)
    return Section(title, text, header=("scenario", "what it means"), rows=table, finding=finding)
