"""Draws one point's simulated stays beside the recorded ones."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, DateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ....drawing import COLOURS, panels
from ....wording import capitalised
from .outputs import QUANTILE_PERCENTS, SPANS

TITLES = {"dwell": "dwell", "receiving": "receiving time", "after_hump": "time after the hump"}
_OBSERVED: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 3.5}
_CHECKING_SHADE = "#fbeed0"


def _recorded(row: Mapping[str, Any]) -> list[str]:
    return [name for name in SPANS if any(row[f"observed_{name}_quantiles"])]


def distributions(row: Mapping[str, Any]) -> Figure:
    names = _recorded(row)
    figure, shown = panels(len(names), 3.2, across=3)
    for panel, name in zip(shown, names, strict=True):
        simulated, observed = (
            np.array(row[f"{side}_{name}_quantiles"], float).reshape(2, -1)
            for side in ("simulated", "observed")
        )
        for period in range(2):
            panel.plot(simulated[period], QUANTILE_PERCENTS, color=COLOURS[period], linewidth=1.2)
            panel.plot(observed[period], QUANTILE_PERCENTS, color=COLOURS[period], **_OBSERVED)
        panel.set(xlabel=f"{capitalised(TITLES[name])}, h", ylim=(0, 100))
    shown[0].set_ylabel("Wagons that take no longer, %")
    figure.legend(
        [Line2D([], [], color=c, **look) for c in COLOURS[:2] for look in ({}, _OBSERVED)],
        [
            f"{side}, {p} days"
            for p in ("fitting", "checking")
            for side in ("simulated", "observed")
        ],
        loc="outside lower center",
        ncols=4,
    )
    return figure


def daily_means(row: Mapping[str, Any]) -> Figure:
    names = _recorded(row)
    dates: Any = [datetime.datetime.fromisoformat(text) for text in row["day_date"]]
    half_day = datetime.timedelta(hours=12)
    checking = dates[row["day_period"].index("checking")] - half_day, dates[-1] + half_day
    figure, shown = panels(len(names), 1.9 if names[1:] else 2.8, across=1)
    for panel, name in zip(shown, names, strict=True):
        simulated, observed = (
            np.array(row[f"day_{side}_{name}_h"], float) for side in ("simulated", "observed")
        )
        panel.axvspan(*checking, color=_CHECKING_SHADE, linewidth=0)
        panel.plot(dates, simulated, color=COLOURS[0], linewidth=1.2)
        panel.plot(dates, observed, color=COLOURS[7], **_OBSERVED)
        panel.set_title(f"Mean {TITLES[name]}, by the day of arrival", loc="left")
        panel.set(ylabel="Hours", xlim=(dates[0] - half_day, checking[1]))
        panel.xaxis.set_major_locator(AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
        panel.xaxis.set_major_formatter(DateFormatter("%d %b"))  # type: ignore[no-untyped-call]
    figure.legend(
        [
            Line2D([], [], color=COLOURS[0]),
            Line2D([], [], color=COLOURS[7], **_OBSERVED),
            Patch(color=_CHECKING_SHADE),
        ],
        ["simulated", "observed", "checking days"],
        loc="outside lower center",
        ncols=3,
    )
    return figure
