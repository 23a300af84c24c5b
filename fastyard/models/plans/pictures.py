"""Draws the report's section for the model `plan`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...drawing import COLOURS, panels
from ...wording import count_of, short, show
from ..reporting import Focus, Section, status_remark
from .compared_plans import compared_plans

_MOST_ARCS = 150


def plan_pictures(focus: Focus) -> Iterator[Section | None]:
    yield formation_plan(focus)
    yield compared_plans(focus)


def formation_plan(focus: Focus) -> Section | None:
    """Draw the through trains as arcs, above a bar chart of each station's re-sorting."""
    row = focus.reference_row()
    names = focus.summary("network")["stations"]
    text = f"At {focus.describe(row)}."
    if row["through_trains"] is None:
        return Section(
            "The formation plan", text, warnings=[f"There is no plan here: {row['status']}."]
        )
    trains = sorted(
        zip(row["through_trains"], row["through_wagons"], strict=True), key=lambda train: -train[1]
    )
    figure, (arcs, bars) = panels(2, 2.7, across=1)
    places = {name: i for i, name in enumerate(names)}
    for train, wagons in trains[:_MOST_ARCS]:
        start, end = _ends(train, places)
        turn = np.linspace(0, np.pi, 24)
        x = (start + end) / 2 - (end - start) / 2 * np.cos(turn)
        y = (end - start) * np.sin(turn)
        colour = COLOURS[0] if end > start else COLOURS[1]
        arcs.plot(x, y, color=colour, linewidth=0.5 + 2.5 * wagons / trains[0][1], alpha=0.85)
        arcs.plot((start + end) / 2, end - start, ">" if end > start else "<", color=colour)
    arcs.plot(
        range(len(names)),
        np.zeros(len(names)),
        "o-",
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
    text += f" The {_MOST_ARCS} largest of {len(trains):,} are drawn." * (len(trains) > _MOST_ARCS)
    excess = _excess_remark(focus, row)
    ignored = excess and not focus.value(row, "use_capacity")
    text += (
        f" The plan is proved optimal{' without capacity_wagons' * bool(ignored)}." * row["optimal"]
    )
    warnings = (
        [] if row["optimal"] else [f"The plan is not proved optimal: the gap is {row['gap']:.2%}."]
    )
    finding = (
        f"At {focus.describe(row)}, the best plan{'' if row['optimal'] else ' found'} forms "
        f"{count_of(len(trains), 'through train')}, and costs {show(row['cost_wagon_hours'])} "
        "wagon-hours a day." + excess + status_remark([row["status"]])
    )
    return Section(
        "The formation plan",
        text,
        [figure],
        ("through train", "wagons a day"),
        trains[:2000],
        warnings,
        finding=finding,
    )


def _excess_remark(focus: Focus, row: dict[str, Any]) -> str:
    """Return a sentence, with a space before it, if the plan exceeds the stations' capacities."""
    if not (wagons := row.get("over_capacity_wagons")):
        return ""
    reason = "" if focus.value(row, "use_capacity") else ", and use_capacity is off"
    return f" It re-sorts {show(wagons)} wagons a day beyond the stations' capacities{reason}."


def _ends(train: str, places: dict[str, int]) -> tuple[Any, Any]:
    """Return the positions of the two stations in "origin→destination".

    A station's name may itself contain an arrow, so every arrow is tried as the separator.
    """
    splits = ((train[:i], train[i + 1 :]) for i, char in enumerate(train) if char == "→")
    return next(
        (places[start], places[end]) for start, end in splits if start in places and end in places
    )
