"""The report's sections that rank closures and improvements of single stations."""

from matplotlib.figure import Figure

from ...drawing import panels
from ...wording import joined, short, show, words_of
from ..reporting import NOISE_ERRORS, Focus, Section, count_leaders, status_remark
from .network_sim import INTERVENTIONS, MODEL
from .phrases import opening_phrase, quoted
from .unchanged import (
    Row,
    change_size,
    is_improved,
)

_MOST_RANKED = 25
_CLOSURE_COST = "closure_wagon_hours"
_SAVING = "focus_saving_wagon_hours"
_NO_DIVERSION = (
    "Lines have no capacity here, so nothing backs up into other yards, and no train is diverted. "
    "A real failure spreads further, and is partly worked around."
)


def _by_station(plans: dict[str, list[Row]], output: str) -> dict[str, list[Row]]:
    """Return each plan's rows that have `output`, one for each station, the greatest first.

    A study may hold several closures or improvements of one station. The one that changes the
    fewest inputs, and changes them least, is taken for every plan and station.
    """
    usable = [
        row
        for rows in plans.values()
        for row in rows
        if row.get(output) is not None and row["status"] != "overloaded"
    ]
    if not usable:
        return {}
    mildest = min(usable, key=change_size)
    settings = [name for name in INTERVENTIONS.inputs if name != INTERVENTIONS.place]
    ranked: dict[str, dict[str, Row]] = {}
    for row in usable:
        if all(row[name] == mildest[name] for name in settings):
            ranked.setdefault(row["plan"], {})[row["focus"]] = row
    return {
        plan: sorted(rows.values(), key=lambda row: -row[output]) for plan, rows in ranked.items()
    }


def _leaders(rows: list[Row], output: str) -> list[Row]:
    """Return the first rows of a ranking that can't be told apart."""
    errors = [row[f"{output}_se"] for row in rows]
    return rows[: count_leaders([row[output] for row in rows], errors)]


def _unranked_remark(ranked: list[Row], plans: dict[str, list[Row]]) -> str:
    """Name the stations that the study changes, but that the ranking lacks."""
    stations = dict.fromkeys(row["focus"] for row in plans[ranked[0]["plan"]] if row["focus"])
    present = {row["focus"] for row in ranked}
    missing = [short(name) for name in stations if name not in present]
    return f" There is no figure for {joined(missing)}." * bool(missing)


def _closure_opening(focus: Focus, row: Row) -> str:
    """Start a sentence on the cost of a closure. The closed station may also be improved."""
    improved = f", with {_improvement_in_words(row)} at the closed station" * is_improved(row)
    start = f", closing at hour {show(row['focus_closed_from_h'])}"
    usual_start = row["focus_closed_from_h"] == MODEL.inputs_by_name["focus_closed_from_h"].default
    return opening_phrase(focus, row) + improved + start * (not usual_start)


def _improvement_in_words(row: Row) -> str:
    return ", ".join(
        f"{words_of(name.removeprefix('focus_'))} {show(row[name])}"
        for name in INTERVENTIONS.improvements
        if row[name] != MODEL.inputs_by_name[name].default
    )


def closures_ranked(focus: Focus, plans: dict[str, list[Row]]) -> Section | None:
    """Rank the stations by what closing their humps costs, under the cheapest plan."""
    if not (by_plan := _by_station(plans, _CLOSURE_COST)):
        return None
    plan, ranked = next(iter(by_plan.items()))
    first = ranked[0]
    hours = f"{show(first['focus_closed_h'])} h"
    stations = [short(row["focus"]) for row in _leaders(ranked, _CLOSURE_COST)]
    cost = f"{first[_CLOSURE_COST]:,.0f} wagon-hours"
    if len(ranked) == 1:
        claim = f"closing the hump at {stations[0]} for {hours} costs {cost}"
    elif len(stations) == 1:
        claim = f"the costliest hump to lose for {hours} is {stations[0]}: {cost}"
    else:
        claim = (
            f"the costliest humps to lose for {hours} are {joined(stations)}, which can't be told "
            f"apart: about {cost}"
        )
    label = "Whole cost of the closure, wagon-hours"
    names = ("focus", _CLOSURE_COST, f"{_CLOSURE_COST}_se", "recovery_h", "status")
    return Section(
        "Which failure costs the most",
        f"Each hump in turn closes for {hours}. The stations are ranked under the plan "
        f"{quoted([plan])}. Whiskers are 95% intervals. {_NO_DIVERSION}",
        [_ranking_figure(by_plan, _CLOSURE_COST, label)],
        ("station", label.lower(), "standard error", "recovery, h", "status"),
        [[row[name] for name in names] for row in ranked],
        finding=f"{_closure_opening(focus, first)}, under the plan {quoted([plan])}, {claim}."
        + _unranked_remark(ranked, plans)
        + status_remark(row["status"] for row in ranked),
    )


def closure_by_plan(focus: Focus, plans: dict[str, list[Row]]) -> Section | None:
    """Compare what the plans lose by the closure that costs the cheapest plan the most."""
    by_plan = _by_station(plans, _CLOSURE_COST)
    if len(by_plan) < 2:
        return None
    worst = next(iter(by_plan.values()))[0]
    rows = [row for rows in by_plan.values() for row in rows if row["focus"] == worst["focus"]]
    rows.sort(key=lambda row: row[_CLOSURE_COST])
    if len(rows) < 2:
        return None
    leaders = [row["plan"] for row in _leaders(rows, _CLOSURE_COST)]
    costs = [f"{row[_CLOSURE_COST]:,.0f} under {quoted([row['plan']])}" for row in rows]
    finding = (
        f"{_closure_opening(focus, worst)}, closing the hump at {short(worst['focus'])} for "
        f"{show(worst['focus_closed_h'])} h costs least under {quoted(leaders)}"
        + ", which can't be told apart" * (len(leaders) > 1)
        + f". In wagon-hours it costs {joined(costs, 4)}."
        + status_remark(row["status"] for row in rows)
    )
    text = f"{finding} That cost is paid once, so it is kept apart from the plans' daily costs."
    return Section("Which plan bears a failure best", text, finding=finding)


def improvements_ranked(focus: Focus, plans: dict[str, list[Row]]) -> Section | None:
    """Rank the stations by what improving them saves, under the cheapest plan."""
    if not (by_plan := _by_station(plans, _SAVING)):
        return None
    plan, ranked = next(iter(by_plan.items()))
    first = ranked[0]
    change = f"the change ({_improvement_in_words(first)})"
    stations = [short(row["focus"]) for row in _leaders(ranked, _SAVING)]
    saving = f"{first[_SAVING]:,.0f} wagon-hours a day"
    if first[_SAVING] <= NOISE_ERRORS * first[f"{_SAVING}_se"]:
        everywhere = joined([short(row["focus"]) for row in ranked])
        claim = f"{change} gives no clear saving at {everywhere}"
    elif len(ranked) == 1:
        claim = f"{change} at {stations[0]} saves {saving}"
    elif len(stations) == 1:
        claim = f"{change} saves the most at {stations[0]}: {saving}"
    else:
        claim = (
            f"{change} saves the most at {joined(stations)}, which can't be told apart: "
            f"about {saving}"
        )
    label = "Saving, wagon-hours a day"
    return Section(
        "Where the change saves the most",
        f"The stations are ranked under the plan {quoted([plan])}. Whiskers are 95% intervals.",
        [_ranking_figure(by_plan, _SAVING, label)],
        ("station", label.lower(), "standard error", "status"),
        [[row[name] for name in ("focus", _SAVING, f"{_SAVING}_se", "status")] for row in ranked],
        finding=f"{opening_phrase(focus, first)}, under the plan {quoted([plan])}, {claim}."
        + _unranked_remark(ranked, plans)
        + status_remark(row["status"] for row in ranked),
    )


def _ranking_figure(by_plan: dict[str, list[Row]], output: str, label: str) -> Figure:
    """Draw a bar for each station and plan. The stations are in the first plan's order."""
    plans = list(by_plan)[:4]
    order = {row["focus"]: i for i, row in enumerate(by_plan[plans[0]][:_MOST_RANKED])}
    figure, (panel,) = panels(1, 1.1 + len(order) * (0.12 + 0.09 * len(plans)))
    height = 0.8 / len(plans)
    bars = []
    for i, plan in enumerate(plans):
        rows = [row for row in by_plan[plan] if row["focus"] in order]
        bars.append(
            panel.barh(
                [order[row["focus"]] - 0.4 + height * (i + 0.5) for row in rows],
                [row[output] for row in rows],
                height,
                xerr=[1.96 * row[f"{output}_se"] for row in rows],
                error_kw={"linewidth": 0.8},
            )
        )
    panel.set_yticks(range(len(order)), list(map(short, order)))
    panel.set(xlabel=label, ylim=(len(order) - 0.5, -0.5))
    if plans[1:]:
        panel.legend(bars, list(map(short, plans)), title="Plan", loc="lower right")
    return figure
