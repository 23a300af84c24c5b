"""The receiving yard's section of the report."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...drawing import panels
from ...wording import capitalised, sentence, short
from ..reporting import Focus, Section, status_remark

_PROFILES = {
    "tracks_profile": "tracks in use",
    "inspection_queue_profile": "waiting for a team",
    "hump_queue_profile": "waiting for the hump",
}


def receiving_pictures(focus: Focus) -> Iterator[Section | None]:
    yield hourly_profiles(focus)
    yield tracks_in_use(focus)


def _rows_with(focus: Focus, output: str) -> list[dict[str, Any]]:
    """Return a contrasting scenario and today's, if they have this output and differ in it."""
    other, today = focus.contrast_row("window_h", "profile"), focus.reference_row()
    rows = [row for row in (other, today) if row and row.get(output) is not None]
    return rows[1:] if rows[1:] and _look_alike(rows[0][output], rows[1][output]) else rows


def _look_alike(first: Sequence[float], second: Sequence[float]) -> bool:
    """Return whether two lists differ by less than the width of a line in their picture."""
    return len(first) == len(second) and np.allclose(first, second, 0, 0.002 * max(first))


def _explained(focus: Focus, subject: str, shown: Sequence[dict[str, Any]]) -> str:
    beside = "and beside it one other point" * bool(shown[1:])
    return sentence(subject, focus.describe(shown[-1]), beside) + status_remark(
        [shown[-1]["status"]]
    )


def hourly_profiles(focus: Focus) -> Section | None:
    if not (shown := _rows_with(focus, "tracks_profile")):
        return None
    figure, grid = panels(len(shown), share_y=True)
    for panel, row in zip(grid, shown, strict=True):
        for name, meaning in _PROFILES.items():
            draw_hours(panel, row, name, meaning)
        panel.set_ylabel("Trains")
        panel.set_title(capitalised(scenario_name(focus, row, shown)), fontsize=9)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return Section(
        "Hour by hour",
        _explained(focus, "means over the counted days", shown),
        [figure],
    )


def tracks_in_use(focus: Focus) -> Section | None:
    if not (shown := _rows_with(focus, "tracks_share")):
        return None
    figure, grid = panels(len(shown), share_y=True)
    for panel, row in zip(grid, shown, strict=True):
        shares = np.trim_zeros(np.array(row["tracks_share"]), "b")
        errors = row.get("tracks_share_se")
        margins = 1.96 * np.array(errors[: shares.size]) if errors else None
        panel.bar(
            np.arange(shares.size), shares, yerr=margins, color=scenario_colour(focus, row, shown)
        )
        panel.set(xlabel="Tracks in use", ylabel="Share of the time")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        panel.set_title(capitalised(scenario_name(focus, row, shown)), fontsize=9)
    return Section(
        "Tracks in use",
        _explained(focus, "how much of the time each number of tracks is in use", shown),
        [figure],
    )


def scenario_name(focus: Focus, row: dict[str, Any], rows: Sequence[dict[str, Any]]) -> str:
    """Return a title that tells `row` from the other rows, with its status unless that is ok."""
    status = "" if row["status"] == "ok" else f" ({row['status']})"
    return short(focus.name_of(focus.difference(row, rows)), 60) + status


def scenario_colour(focus: Focus, row: dict[str, Any], rows: Sequence[dict[str, Any]]) -> str:
    values = focus.difference(row, rows)
    return focus.colour(values) if values else focus.colour_of_row(row)


def draw_hours(
    panel: Axes, row: dict[str, Any], name: str, label: str, colour: str | None = None
) -> None:
    """Plot an hourly profile, with a 95% confidence band if it has standard errors."""
    hours = np.arange(24) + 0.5
    (curve,) = panel.plot(hours, row[name], label=label, color=colour)
    if errors := row.get(f"{name}_se"):
        mean, margin = np.array(row[name]), 1.96 * np.array(errors)
        panel.fill_between(
            hours, mean - margin, mean + margin, color=curve.get_color(), alpha=0.25, linewidth=0
        )
    panel.set(xlabel="Hour of the day", xticks=range(0, 25, 3), xlim=(0, 24))
