"""The whole yard's sections of the report."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.patches import Patch

from ...drawing import panels
from ...wording import joined, sentence, show
from ..receiving.pictures import draw_hours, scenario_colour, scenario_name
from ..reporting import Focus, Section, count_leaders, status_remark
from .records.report import best_fit_caveat, calibration_sections

STAGE_TITLES = {
    "receiving": "receiving",
    "accumulation": "accumulation",
    "makeup": "make-up",
    "departure": "departure",
}
_LOADS = {
    "track_load": "receiving tracks",
    "inspection_load": "inspection teams",
    "hump_load": "hump",
    "timetable_load": "timetable",
    "engine_load": "make-up engines",
    "departure_team_load": "departure teams",
    "departure_track_load": "departure tracks",
}


def station_pictures(focus: Focus) -> Iterator[Section | None]:
    yield from calibration_sections(focus)
    today = focus.reference_row()
    shown = [
        row
        for row in (today, None if focus.fits else focus.contrast_row("max_wait_h", "window_h"))
        if row and row["dwell_h"] is not None
    ]
    if not shown:
        return
    names = [scenario_name(focus, row, shown) for row in shown]
    colours = [scenario_colour(focus, row, shown) for row in shown]
    dwell = _dwell_by_stage(shown, names, focus.describe(shown[0]))
    dwell.text += best_fit_caveat(focus)
    # If today's scenario has no figures, the other one is drawn but gives no finding.
    dwell.finding = dwell.text * (shown[0] is today)
    yield dwell
    yield _loads(shown, names, colours, focus.describe(shown[0]))
    profiled = [
        (row, name) for row, name in zip(shown, names, strict=True) if row.get("bowl_profile")
    ]
    if profiled:
        figure, (panel,) = panels(1, 3)
        for row, name in profiled:
            draw_hours(panel, row, "bowl_profile", name, scenario_colour(focus, row, shown))
        panel.set(
            ylabel="Wagons", ylim=(0, 1.15 * max(max(row["bowl_profile"]) for row, _ in profiled))
        )
        if profiled[1:]:
            panel.legend(panel.lines, [name for _, name in profiled])
        bound = (
            f"for 95% of the time it is at most {show(shown[0]['bowl_wagons_p95'])} wagons, "
            f"on at most {show(shown[0]['classification_tracks_p95'])} tracks"
        )
        text = (
            f"Mean stock, with its 95% interval. {sentence(focus.describe(shown[0]), bound)}"
            + status_remark([shown[0]["status"]])
        )
        yield Section("The classification tracks through the day", text, [figure])


def _dwell_by_stage(rows: Sequence[dict[str, Any]], names: Sequence[str], place: str) -> Section:
    """Draw each row's dwell as a bar that is divided into the stages."""
    figure, (panel,) = panels(1, 1.2 + 0.5 * len(rows))
    left = np.zeros(len(rows))
    for stage, title in STAGE_TITLES.items():
        hours = np.array([row[f"{stage}_h"] for row in rows])
        bars = panel.barh(range(len(rows)), hours, 0.6, left, label=title)
        wide = hours > 0.04 * max(row["dwell_h"] for row in rows)
        panel.bar_label(
            bars,
            np.where(wide, [f"{value:.2f}" for value in hours], ""),
            label_type="center",
            color="white",
        )
        left += hours
    panel.set_yticks(range(len(rows)), names)
    panel.set(xlabel="Dwell, h", ylim=(len(rows) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=4)
    row = rows[0]
    longest = max(STAGE_TITLES, key=lambda stage: row[f"{stage}_h"])
    stay = (
        f"a wagon stays {row['dwell_h']:.2f} h, "
        f"of which {row[f'{longest}_h'] / row['dwell_h']:.0%} is in {STAGE_TITLES[longest]}"
    )
    text = f"{sentence(place, stay)} {_bottleneck(row)}" + status_remark([row["status"]])
    return Section("Where a wagon's time goes", text, [figure])


def _bottleneck(row: dict[str, Any]) -> str:
    """Name the bottleneck, or else all the stages that share the highest load."""
    stages = sorted((name for name in _LOADS if row.get(name)), key=row.__getitem__, reverse=True)
    leaders = count_leaders([row[name] for name in stages]) if stages else 0
    if leaders > 1 and row["bottleneck"] != "line":
        titles = joined([f"the {_LOADS[name]}" for name in stages[:leaders]], len(_LOADS))
        return f"The highest load, {row[stages[0]]:.2f}, is shared by {titles}."
    return f"The bottleneck is the {row['bottleneck'].replace('_', ' ')}."


def _loads(
    rows: Sequence[dict[str, Any]], names: Sequence[str], colours: Sequence[str], place: str
) -> Section:
    """Draw each stage's utilisation, with one bar for each row."""
    loads = [name for name in _LOADS if name in rows[0]]
    figure, (panel,) = panels(1, 1 + 0.2 * len(loads) * (len(rows) + 0.5))
    height = 0.8 / len(rows)
    for i, row in enumerate(rows):
        places = np.arange(len(loads)) + height * (i - (len(rows) - 1) / 2)
        bars = panel.barh(places, [row[name] for name in loads], height, color=colours[i])
        panel.bar_label(bars, fmt="%.2f", padding=3, fontsize=8)
    panel.axvline(1, color="black", linewidth=1)
    panel.set_yticks(range(len(loads)), [_LOADS[name] for name in loads])
    panel.set(
        xlabel="Load: work offered over the time that there is", ylim=(len(loads) - 0.5, -0.5)
    )
    if rows[1:]:
        figure.legend(
            [Patch(color=colour) for colour in colours],
            names,
            loc="outside lower center",
            ncols=2,
        )
    beside = "and beside them those of one other point" * bool(rows[1:])
    text = f"{sentence(f'the loads {place}', beside)} " * bool(place)
    text += "A stage with a load over 1 gets more work than it can do."
    return Section("Loads", text, [figure])
