"""The simulated network's sections of the report."""

from collections.abc import Iterator

import numpy as np

from ....drawing import PLAIN_COLOURS, panels
from ....wording import sentence, short
from ...reporting import Focus, Section, count_leaders, status_remark
from .bottleneck import network_map
from .failures import failure_sections
from .improvements import improvements_ranked
from .late_flows import late_flows
from .phrases import absent_phrase, opening_phrase, quoted, status_mark
from .timetable_cost import timetable_cost
from .unchanged import DailyCost, Row, daily_costs, rows_along

_MOST_PLANS = 8
_PARTS = {
    "receiving": "receiving",
    "accumulation": "accumulation",
    "makeup": "make-up",
    "departure": "departure",
    "exchange": "exchanges",
    "running": "running",
    "link_wait": "waits for links and bars",
}


def network_pictures(focus: Focus) -> Iterator[Section | None]:
    """Yield the sections on today's network, and then those on closures and improvements."""
    plans: dict[str, list[Row]] = {}
    for row in rows_along(focus, "plan"):
        plans.setdefault(row["plan"], []).append(row)
    if not plans:
        return
    costs = daily_costs(plans, focus.summary("network")["stations"])
    plans = {cost.plan: plans[cost.plan] for cost in costs}  # the cheapest plan comes first
    sections = [
        _plans(focus, costs[:_MOST_PLANS]),
        network_map(focus, plans),
        late_flows(focus, plans),
        *failure_sections(focus, plans),
        improvements_ranked(focus, plans),
    ]
    # Each solved row has its own traffic or equipment, so the rows can't be ranked fairly.
    if not focus.is_solved:
        sections.insert(3, timetable_cost(focus, list(plans)))
    for section in filter(None, sections):
        if focus.is_solved and sum(map(len, plans.values())) > 1:
            section.finding = ""
            section.names_best_alternative = False
            section.warnings = ["Each row stands at its own solved value, so they differ in that."]
        yield section


def _plans(focus: Focus, costs: list[DailyCost]) -> Section | None:
    """Draw each plan's wagon-hours by stage, and say which plan is the cheapest by the day."""
    passing = [cost for cost in costs if cost.passes]
    drawn = [cost for cost in passing if cost.row["wagon_hours_per_day"] is not None]
    if not drawn:
        return None
    figure, (panel,) = panels(1, 1.3 + 0.45 * len(drawn))
    left = np.zeros(len(drawn))
    for (part, title), colour in zip(_PARTS.items(), PLAIN_COLOURS, strict=False):
        values = np.array([cost.row.get(f"{part}_wagon_hours", 0) for cost in drawn])
        if values.max() > 1e-6 * drawn[0].wagon_hours:
            panel.barh(range(len(drawn)), values, 0.6, left, label=title, color=colour)
        left += values
    first = drawn[0]
    place = focus.describe(first.row, "plan")
    text = sentence("each plan's wagon-hours a day, stage by stage", place)
    if absent := absent_phrase(first.row, first.improved):
        totals = [cost.wagon_hours for cost in drawn]
        panel.plot(totals, range(len(drawn)), "k|", markersize=22, label=f"total {absent}")
        text += f" The black marks and the table's wagon-hours are {absent}."
    panel.set_yticks(
        range(len(drawn)), [short(cost.plan) + status_mark(cost.row) for cost in drawn]
    )
    panel.set(xlabel="Wagon-hours a day", ylim=(len(drawn) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=4 if len(panel.containers) > 5 or absent else 5)
    header = (
        "plan",
        "wagon-hours a day",
        "standard error",
        "re-sortings a wagon",
        "train-km a day",
        "status",
    )
    table = [
        (
            cost.plan,
            cost.wagon_hours if cost.passes else None,
            cost.error if cost.passes else None,
            cost.row["resortings_per_wagon"],
            cost.row["train_km_per_day"],
            cost.status,
        )
        for cost in costs
    ]
    finding = _best_plan(focus, passing) if costs[1:] else ""
    return Section(
        "Where the wagons' time goes",
        text,
        [figure],
        header,
        table,
        finding=finding,
        names_best_alternative=bool(finding),
    )


def _best_plan(focus: Focus, passing: list[DailyCost]) -> str:
    best = passing[0]
    opening = opening_phrase(focus, best.row, best.improved), absent_phrase(best.row, best.improved)
    leaders = count_leaders(
        [cost.wagon_hours for cost in passing], [cost.error for cost in passing]
    )
    names = quoted([cost.plan for cost in passing[:leaders]])
    if len(passing) == 1:
        claim = f"only the plan {names} passes the traffic"
    elif leaders > 1:
        claim = (
            f"the plans {names} cost the least, about {best.wagon_hours:,.0f} wagon-hours a day, "
            "and can't be told apart"
        )
    else:
        claim = (
            f"the plan {names} is best, by {passing[1].wagon_hours - best.wagon_hours:,.0f} "
            f"wagon-hours a day over {quoted([passing[1].plan])}"
        )
    return sentence(*opening, claim) + status_remark(cost.status for cost in passing)
