"""The receiving yard's section of the report."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...drawing import panels
from ...wording import capitalised, short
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
    """Return a contrasting scenario and today's, as far as they have this output."""
    rows = [focus.contrast_row("window_h", "profile"), focus.reference_row()]
    return [row for row in rows if row and row.get(output) is not None]


def _shown_scenarios(focus: Focus, shown: Sequence[dict[str, Any]]) -> str:
    return (
        f"at {focus.describe(shown[-1])}"
        + (", and beside it one other scenario." if shown[1:] else ".")
        + status_remark([shown[-1]["status"]])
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
        f"Means over the counted days, {_shown_scenarios(focus, shown)}",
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
        panel.bar(np.arange(shares.size), shares, yerr=margins)
        panel.set(xlabel="Tracks in use", ylabel="Share of the time")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        panel.set_title(capitalised(scenario_name(focus, row, shown)), fontsize=9)
    return Section(
        "Tracks in use",
        f"How much of the time each number of tracks is in use, {_shown_scenarios(focus, shown)}",
        [figure],
    )


def scenario_name(focus: Focus, row: dict[str, Any], rows: Sequence[dict[str, Any]]) -> str:
    """Return a title that tells `row` from the other rows, with its status unless that is ok."""
    status = "" if row["status"] == "ok" else f" ({row['status']})"
    return short(focus.difference(row, rows), 60) + status


def draw_hours(panel: Axes, row: dict[str, Any], name: str, label: str) -> None:
    """Plot an hourly profile, with a 95% confidence band if it has standard errors."""
    hours = np.arange(24) + 0.5
    (curve,) = panel.plot(hours, row[name], label=label)
    if errors := row.get(f"{name}_se"):
        mean, margin = np.array(row[name]), 1.96 * np.array(errors)
        panel.fill_between(
            hours, mean - margin, mean + margin, color=curve.get_color(), alpha=0.25, linewidth=0
        )
    panel.set(xlabel="Hour of the day", xticks=range(0, 25, 3), xlim=(0, 24))
