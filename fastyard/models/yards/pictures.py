"""The yards' sections of the report."""

from collections.abc import Iterator

import numpy as np

from ...drawing import panels
from ...wording import short
from ..reporting import Focus, Section

_PROFILES = {
    "tracks_profile": "tracks in use",
    "inspection_queue_profile": "waiting for a team",
    "hump_queue_profile": "waiting for the hump",
}


def receiving_pictures(focus: Focus) -> Iterator[Section | None]:
    yield hourly_profiles(focus)


def hourly_profiles(focus: Focus) -> Section | None:
    rows = [focus.contrast_row("profile", "window_h"), focus.reference_row()]
    shown = [row for row in rows if row and row.get("tracks_profile") is not None]
    if not shown:
        return None
    figure, grid = panels(len(shown), share_y=True)
    hours = np.arange(24) + 0.5
    for panel, row in zip(grid, shown, strict=True):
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
