"""Draws the report's sections for the model `plan`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...drawing import COLOURS, panels
from ...wording import count_of, joined, sentence, short, show
from ..networks.load_map import LINKS_EXPLAINED, draw_loads
from ..networks.network import link_names, overloaded_links
from ..reporting import Focus, Section, status_remark
from .compared_plans import compared_plans
from .qualified_scenarios import scenarios_with_extra_trains, scenarios_with_no_plan
from .remarks import (
    cost_remark,
    design_flows_phrase,
    length_remark,
    neighbours_remark,
    no_plan_remarks,
)

_MOST_ARCS = 150
_MOST_ROWS = 2000
_MOST_LINKS = 50
_ROUTE_LETTERS = 120


def plan_pictures(focus: Focus) -> Iterator[Section | None]:
    yield formation_plan(focus)
    yield compared_plans(focus)
    yield scenarios_with_no_plan(focus)
    yield scenarios_with_extra_trains(focus)
    yield loaded_links(focus)
    yield rerouted_flows(focus)


def formation_plan(focus: Focus) -> Section | None:
    """Draw the through trains as arcs, above a bar chart of each station's re-sorting."""
    row = focus.reference_row()
    names = focus.summary("network")["stations"]
    place = focus.describe(row)
    text = sentence(place) * bool(place)
    designed = design_flows_phrase(row)
    if row["through_trains"] is None:
        warning, finding = f"There is no plan here{designed}: {row['status']}.", ""
        if conflict := row.get("conflicting_limits"):
            warning += f" These limits can't be met together: {show(conflict)}."
        if conflict or row.get("has_further_routes") is not None:
            limits, remarks = show(conflict or "limits", 300), no_plan_remarks(row)
            finding = sentence(place, f"no plan keeps the {limits}{designed}") + remarks
            warning += remarks
        return Section("The formation plan", text, warnings=[warning], finding=finding)
    columns = {"through train": row["through_trains"], "wagons a day": row["through_wagons"]}
    if row.get("rerouted_flows"):
        columns["route"] = [short(route, _ROUTE_LETTERS) for route in row["through_routes"]]
    trains = sorted(zip(*columns.values(), strict=True), key=lambda train: -train[1])
    figure, (arcs, bars) = panels(2, 2.7, across=1)
    places = {name: i for i, name in enumerate(names)}
    for train, wagons, *_ in trains[:_MOST_ARCS]:
        start, end = _ends(train, places)
        turn = np.linspace(0, np.pi, 24)
        x = (start + end) / 2 - (end - start) / 2 * np.cos(turn)
        y = (end - start) * np.sin(turn)
        colour = COLOURS[0] if end > start else COLOURS[1]
        arcs.plot(x, y, color=colour, linewidth=0.5 + 2.5 * wagons / trains[0][1], alpha=0.85)
        arcs.plot((start + end) / 2, end - start, ">" if end > start else "<", color=colour)
    is_line = _is_line(focus.summary("network"))
    arcs.plot(
        range(len(names)),
        np.zeros(len(names)),
        "o-" if is_line else "o",
        color="#444444",
        markersize=6 if len(names) < 40 else 2,
    )
    arcs.set_axis_off()
    arcs.sharex(bars)
    bars.bar(range(len(names)), row["resorted_wagons"], 0.5, color=COLOURS[2])
    ticks = range(0, len(names), -(-len(names) // 50))
    bars.set_xticks(
        ticks, [short(names[i], 14) for i in ticks], rotation=90 if len(names) > 10 else 0
    )
    bars.set_ylabel("Re-sorted, wagons/day")
    text += " An arc is a through train, as wide as its wagons. Stations are in table order."
    if not is_line:
        text += " An arc shows only a train's ends, and not the stations that it passes."
    text += f" The {_MOST_ARCS} largest of {len(trains):,} are drawn." * (len(trains) > _MOST_ARCS)
    excess = {
        "capacity_wagons": _excess_remark(focus, row),
        "capacity_trains": _overload_remark(focus, row),
    }
    ignored = [name for name in excess if excess[name] and not focus.value(row, "use_capacity")]
    without = f" without {joined(ignored)}" * bool(ignored)
    text += f" The plan is proved optimal{without}{designed}." * row["optimal"]
    text += cost_remark(row)
    unproved = f"The plan is not proved optimal: the gap is {row['gap']:.2%}{designed}."
    warnings = list(filter(None, [unproved * (not row["optimal"]), neighbours_remark(row).strip()]))
    claim = (
        f"the best plan{'' if row['optimal'] else ' found'}{designed}{',' * bool(designed)} forms "
        f"{count_of(len(trains), 'through train')}, and costs {show(row['cost_wagon_hours'])} "
        "wagon-hours a day"
    )
    finding = (
        sentence(place, claim)
        + cost_remark(row)
        + neighbours_remark(row)
        + "".join(excess.values())
        + status_remark([row["status"]])
    )
    return Section(
        "The formation plan",
        text.strip(),
        [figure],
        list(columns),
        trains[:_MOST_ROWS],
        warnings,
        finding=finding,
    )


def loaded_links(focus: Focus) -> Section | None:
    """Draw the trains on each link. A plain line with no limits has no such section."""
    row, summary = focus.reference_row(), focus.summary("network")
    trains, loads = row.get("link_trains_per_day"), row.get("link_load")
    if trains is None or (loads is None and all(abs(a - b) == 1 for a, b in summary["links"])):
        return None
    figure = draw_loads(
        summary, station_wagons=row["resorted_wagons"], link_loads=loads, link_trains=trains
    )
    columns = {"link": link_names(summary), "trains a day": trains}
    columns |= {} if loads is None else {"load": loads}
    used = [link for link in zip(*columns.values(), strict=True) if link[1]]
    used.sort(key=lambda link: (-(link[-1] or 0), -link[1]))
    place = focus.describe(row)
    text = (
        f"{sentence(place)} " * bool(place)
        + "A yard's size shows the wagons that it re-sorts. "
        + LINKS_EXPLAINED
        + length_remark(row)
        + f" The table has the {_MOST_LINKS} most loaded of the {len(used):,} links in use."
        * (len(used) > _MOST_LINKS)
    )
    warnings = filter(None, [_overload_remark(focus, row, "The plan").strip()])
    return Section("The links", text, [figure], list(columns), used[:_MOST_LINKS], list(warnings))


def rerouted_flows(focus: Focus) -> Section | None:
    """List the flows that leave their shortest routes, with what their extra distance costs."""
    row = focus.reference_row()
    if not row.get("rerouted_flows"):
        return None
    km_cost_h, wagon_km = focus.value(row, "km_cost_h"), row["extra_wagon_km"]
    flows = [
        (flow, short(route, _ROUTE_LETTERS), km, km * km_cost_h)
        for flow, route, km in zip(
            row["detour_flows"], row["detour_routes"], row["detour_wagon_km"], strict=True
        )
    ]
    names = joined([short(flow, 60) for flow in row["detour_flows"]])
    claim = f"the plan sends {count_of(len(flows), 'flow')} round: {names}"
    finding = (
        f"{sentence(focus.describe(row), claim)} That adds {show(wagon_km)} wagon-km a day, which "
        f"cost {show(wagon_km * km_cost_h)} of its wagon-hours."
    )
    return Section(
        "Flows that are sent round",
        f"{finding} A kilometre beyond the shortest route costs a wagon {show(km_cost_h)} h."
        + f" The table has the {_MOST_ROWS:,} costliest." * (len(flows) > _MOST_ROWS),
        header=("flow", "route", "extra wagon-km a day", "their wagon-hours"),
        rows=flows[:_MOST_ROWS],
        finding=finding,
    )


def _overload_remark(focus: Focus, row: dict[str, Any], subject: str = "It") -> str:
    """Return a sentence, with a space before it, if the plan overloads links."""
    if not (over := overloaded_links(row.get("link_load"))):
        return ""
    name = link_names(focus.summary("network"), short)[over[0]]
    links = f"{len(over):,} links, and most of all" if over[1:] else "the link"
    reason = "" if focus.value(row, "use_capacity") else ", since use_capacity is off"
    load = row["link_load"][over[0]]
    return f" {subject} overloads {links} {name} ({load:.2f} times){reason}.{length_remark(row)}"


def _excess_remark(focus: Focus, row: dict[str, Any]) -> str:
    """Return a sentence, with a space before it, if the plan exceeds the stations' capacities."""
    if not (wagons := row.get("over_capacity_wagons")):
        return ""
    reason = "" if focus.value(row, "use_capacity") else ", and use_capacity is off"
    return f" It re-sorts {show(wagons)} wagons a day beyond the stations' capacities{reason}."


def _is_line(summary: dict[str, Any]) -> bool:
    """Return whether the links join each station to the next in the table, and no others."""
    rows = np.array(summary.get("rows") or range(len(summary["stations"])))
    if "links" not in summary:  # an older folder
        return False
    pairs = np.unique(np.sort(rows[np.array(summary["links"])]), axis=0)
    return len(pairs) == rows.size - 1 and bool((np.diff(pairs) == 1).all())


def _ends(train: str, places: dict[str, int]) -> tuple[Any, Any]:
    """Return the positions of the two stations in "origin→destination".

    A station's name may itself contain an arrow, so every arrow is tried as the separator.
    """
    splits = ((train[:i], train[i + 1 :]) for i, char in enumerate(train) if char == "→")
    return next(
        (places[start], places[end]) for start, end in splits if start in places and end in places
    )
