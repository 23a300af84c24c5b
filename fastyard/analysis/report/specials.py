"""The pictures that suit one model: winners, hourly profiles, and the formation plan."""

import base64
from typing import Any

import numpy as np

from ...errors import InputError
from ...store.folder import MAP_FILE
from ..comparing import prepare_comparison
from ..drawing import COLOURS, panels, short
from ..winners_map import choose_slice, draw_winners
from .section import Focus, Section

_PROFILES = {
    "tracks_profile": "tracks in use",
    "inspection_queue_profile": "waiting for a team",
    "hump_queue_profile": "waiting for the hump",
}
_MOST_ARCS = 150


def winners(focus: Focus) -> Section | None:
    title, saved = "Which alternative wins", focus.results.folder / MAP_FILE
    if saved.is_file():
        return Section(
            title,
            "As the compare command last drew it.",
            png_base64=base64.b64encode(saved.read_bytes()).decode(),
        )
    try:
        comparison = prepare_comparison(focus.results)
    except InputError:  # the study has no variants
        return None
    view = choose_slice(comparison)
    return (
        Section(title, "An overloaded variant never wins.", [draw_winners(comparison, view)])
        if view
        else None
    )


def hourly_profiles(focus: Focus) -> Section | None:
    results = focus.results
    if "tracks_profile" not in results.columns:
        return None
    rows = [focus.reference_row()]
    # For contrast, the same point with the first or last window, or else along the shortest axis.
    axes = sorted(
        results.axes, key=lambda axis: (axis.name not in ("profile", "window_h"), axis.count)
    )
    for axis in axes[:1]:
        position = rows[0]["point"] // axis.stride % axis.count
        other = rows[0]["point"] + ((0 if position else axis.count - 1) - position) * axis.stride
        rows.insert(0, results.fetch(np.array([other]), list(results.columns)).row(0, named=True))
    rows = [row for row in rows if row["tracks_profile"] is not None]
    if not rows:
        return None
    figure, grid = panels(len(rows), share_y=True)
    hours = np.arange(24) + 0.5
    for panel, row in zip(grid, rows, strict=True):
        for name, meaning in _PROFILES.items():
            (curve,) = panel.plot(hours, row[name], label=meaning)
            if errors := row.get(f"{name}_se"):
                mean, reach = np.array(row[name]), 1.96 * np.array(errors)
                panel.fill_between(
                    hours,
                    mean - reach,
                    mean + reach,
                    color=curve.get_color(),
                    alpha=0.25,
                    linewidth=0,
                )
        panel.set(xlabel="hour of the day", ylabel="trains", xticks=range(0, 25, 3), xlim=(0, 24))
        panel.set_title(f"{short(focus.describe(row), 75)}: {row['status']}", fontsize=8)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return Section("Hour by hour", "Means over the counted days.", [figure])


def formation_plan(focus: Focus) -> Section | None:
    if "through_trains" not in focus.results.columns:
        return None
    row, names = (
        focus.reference_row(),
        focus.results.study["sections"]["network"]["summary"]["stations"],
    )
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
        x, y = (start + end) / 2 - (end - start) / 2 * np.cos(turn), (end - start) * np.sin(turn)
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
    bars.set_ylabel("re-sorted, wagons/day")
    text += " An arc is a through train, as wide as its wagons. Stations are in table order."
    text += f" The {_MOST_ARCS} largest of {len(trains):,} are drawn." * (len(trains) > _MOST_ARCS)
    text += " The plan is proved optimal." * row["optimal"]
    warnings = (
        [] if row["optimal"] else [f"The plan is not proved optimal: the gap is {row['gap']:.2%}."]
    )
    return Section(
        "The formation plan",
        text,
        [figure],
        ("through train", "wagons a day"),
        trains[:2000],
        warnings,
    )


def _ends(train: str, places: dict[str, int]) -> tuple[Any, Any]:
    """A station's own name may hold an arrow too."""
    splits = ((train[:i], train[i + 1 :]) for i, char in enumerate(train) if char == "→")
    return next(
        (places[start], places[end]) for start, end in splits if start in places and end in places
    )
