"""The simulated network's sections of the report."""

from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
import polars as pl
from matplotlib.collections import LineCollection

from fastyard_kernels.core.arrays import Floats

from ...drawing import COLOURS, panels
from ...wording import short, show
from ..reporting import Focus, Section

_NAMED, _RANKED, _PLANS = 60, 25, 8
_PARTS = {
    "receiving": "receiving",
    "accumulation": "accumulation",
    "makeup": "make-up",
    "departure": "departure",
    "exchange": "exchanges",
    "running": "running",
}
_NO_DIVERSION = (
    "Lines have no capacity here, so nothing backs up into other yards, and no train is diverted. "
    "A real failure spreads further, and is partly worked around."
)


def network_pictures(focus: Focus) -> Iterator[Section | None]:
    rows = focus.rows_along("plan").head(_PLANS)
    total = (
        "open_wagon_hours_per_day" if "open_wagon_hours_per_day" in rows else "wagon_hours_per_day"
    )
    ranked = rows.sort(pl.col("status") == "overloaded", total, nulls_last=True).rows(named=True)
    best = ranked[0] if ranked else focus.reference_row()
    yield _plans(focus, ranked, total)
    yield _map(focus, best)
    everywhere = focus.rows_along("plan", "focus")
    yield _ranking(
        focus,
        everywhere,
        best,
        "closure_wagon_hours",
        "Which failure costs the most",
        "Whole cost of the closure, wagon-hours",
    )
    yield _ranking(
        focus,
        everywhere,
        best,
        "focus_saving_wagon_hours",
        "Where the change saves the most",
        "Saving, wagon-hours a day",
    )


def _plans(focus: Focus, rows: list[dict[str, Any]], total: str) -> Section | None:
    shown = [row for row in rows if row[total] is not None and row["status"] != "overloaded"]
    if not shown:
        return None
    figure, (panel,) = panels(1, 1.3 + 0.45 * len(shown))
    left = np.zeros(len(shown))
    for (part, title), colour in zip(_PARTS.items(), COLOURS, strict=False):
        values = np.array([row[f"{part}_wagon_hours"] for row in shown])
        if values.max() > 1e-6 * shown[0][total]:
            panel.barh(range(len(shown)), values, 0.6, left, label=title, color=colour)
        left += values
    panel.set_yticks(range(len(shown)), [short(focus.value(row, "plan")) for row in shown])
    panel.set(xlabel="Wagon-hours a day", ylim=(len(shown) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=6)
    place = focus.describe(shown[0], "plan")
    text = f"The bars are at {place}. " * bool(
        place
    ) + "The table's wagon-hours are with no closure." * total.startswith("open")
    header = (
        "plan",
        "wagon-hours a day",
        "standard error",
        "re-sortings a wagon",
        "train-km a day",
        "bottleneck",
        "status",
    )
    names = (
        total,
        f"{total}_se",
        "resortings_per_wagon",
        "train_km_per_day",
        "bottleneck",
        "status",
    )
    table = [(focus.value(row, "plan"), *map(row.get, names)) for row in rows]
    return Section(
        "Where the wagons' time goes",
        text,
        [figure],
        header,
        table,
        finding=_best_plan(focus, shown, total),
    )


def _best_plan(focus: Focus, rows: list[dict[str, Any]], total: str) -> str:
    if len(rows) < 2:
        return ""
    best, second = (short(focus.value(row, "plan")) for row in rows[:2])
    gain, error = (
        rows[1][total] - rows[0][total],
        np.hypot(*(row[f"{total}_se"] for row in rows[:2])),
    )
    noise = " That is within the noise." * bool(gain <= 2 * error)
    when = "With every yard open, the" if total.startswith("open") else "The"
    return f"{when} plan “{best}” is best, by {gain:,.0f} wagon-hours a day over “{second}”.{noise}"


def _places(summary: dict[str, Any]) -> Floats:
    """As given, or else so that distances on the page are near those along the links."""
    from scipy.sparse import csgraph, csr_array

    if summary["places"]:
        return np.array(summary["places"])
    count, links = len(summary["stations"]), np.array(summary["links"]).reshape(-1, 2)
    lengths = summary["lengths_km"] or [1.0] * len(links)
    apart = csgraph.shortest_path(
        csr_array((lengths, tuple(links.T)), (count, count)), directed=False
    )
    apart[np.isinf(apart)] = 1.3 * apart[np.isfinite(apart)].max()
    # Torgerson's scaling gives a start, and Guttman's steps pull apart what it lays on one spot.
    squares = apart**2 - (apart**2).mean(0) - (apart**2).mean(1)[:, None] + (apart**2).mean()
    sizes, directions = np.linalg.eigh(-squares / 2)
    places = directions[:, :-3:-1] * np.sqrt(np.maximum(sizes[:-3:-1], 0))
    if np.bincount(links[:, 0]).max() > 2:
        places += np.random.default_rng(0).normal(0, apart.max() / 1000, places.shape)
        for _ in range(100):
            pull = apart / np.maximum(np.linalg.norm(places[:, None] - places, axis=2), 1e-12)
            places = (pull.sum(1)[:, None] * places - pull @ places) / count
    return np.asarray(places)


def _map(focus: Focus, row: dict[str, Any]) -> Section | None:
    if row["load"] is None:
        return None
    summary, loads, volumes = (
        focus.summary("network"),
        np.array(row["load"]),
        np.array(row["humped_wagons"]),
    )
    places, names = _places(summary), summary["stations"]
    width, height = np.ptp(places, axis=0)
    figure, (panel,) = panels(1, float(np.clip(1.4 + 7.5 * height / max(width, 1e-9), 2.2, 6.5)))
    panel.add_collection(LineCollection(list(places[summary["links"]]), colors="#b8bec7", zorder=1))
    size = (40 + 500 * volumes / max(volumes.max(), 1e-9)) * min(1, 25 / len(names))
    colours = matplotlib.colormaps["YlOrRd"]
    dots = panel.scatter(
        places[:, 0],
        places[:, 1],
        s=size,
        c=loads,
        cmap=colours,
        vmin=0,
        vmax=1,
        edgecolors="#444444",
        zorder=2,
    )
    figure.colorbar(dots, label="Load", extend="max" if loads.max() > 1 else "neither")
    for i in np.argsort(-loads, kind="stable")[: len(names) if len(names) <= _NAMED else 10]:
        above = 0, 3 + size[i] ** 0.5 / 2
        label = f"{short(names[i], 18)} {loads[i]:.2f}"
        panel.annotate(
            label, tuple(places[i]), above, textcoords="offset points", ha="center", fontsize=8.5
        )
    panel.margins(0.09)
    panel.set_aspect("equal", "datalim")
    panel.set_axis_off()
    text = (
        f"Under the plan {show(focus.value(row, 'plan'))}, {show(row['bottleneck'])} is nearest "
        f"its capacity. A yard's "
        "load is that of its tightest stage, and its size shows the wagons that it breaks up."
    )
    finding = f"{short(row['bottleneck'])} is nearest its capacity, at a load of {loads.max():.2f}."
    return Section("The network", text, [figure], finding=finding)


def _ranking(
    focus: Focus, rows: pl.DataFrame, best: dict[str, Any], name: str, title: str, label: str
) -> Section | None:
    if name not in rows or "focus" not in rows:
        return None
    plan = focus.value(best, "plan")
    rows = rows.drop_nulls(name).filter(pl.col("status") != "overloaded")
    rows = rows if "plan" in rows else rows.with_columns(plan=pl.lit(plan))
    ranked = rows.filter(plan=plan).sort(name, descending=True)
    if ranked.is_empty():
        return None
    order = {station: i for i, station in enumerate(ranked["focus"].head(_RANKED))}
    plans = list(dict.fromkeys([plan, *rows["plan"]]))[:4]
    figure, (panel,) = panels(1, 1.1 + len(order) * (0.12 + 0.09 * len(plans)))
    bars = []
    for i, own in enumerate(
        rows.filter(pl.col("focus").is_in(list(order)), plan=other) for other in plans
    ):
        places = (
            np.array([order[station] for station in own["focus"]])
            + 0.8 * (i + 0.5) / len(plans)
            - 0.4
        )
        reach = 1.96 * own[f"{name}_se"].to_numpy()
        bars.append(
            panel.barh(places, own[name], 0.8 / len(plans), xerr=reach, error_kw={"linewidth": 0.8})
        )
    panel.set_yticks(range(len(order)), list(map(short, order)))
    panel.set(xlabel=label, ylim=(len(order) - 0.5, -0.5))
    if plans[1:]:
        panel.legend(bars, list(map(short, plans)), title="Plan", loc="lower right")
    closes = name.startswith("closure")
    more = ["recovery_h"] * closes
    header = (
        "station",
        label[0].lower() + label[1:],
        "standard error",
        *["recovery, h"] * closes,
        "status",
    )
    text = f"Ranked under the plan {show(plan)}. Whiskers are 95% intervals."
    if closes:
        hours = show(float(focus.value(best, "focus_closed_h")))
        text = f"Each hump in turn closes for {hours} h. {text} {_NO_DIVERSION}"
    unit = "wagon-hours" if closes else "wagon-hours a day"
    what = "The costliest hump to lose is" if closes else "The change saves the most at"
    return Section(
        title,
        text,
        [figure],
        header,
        ranked.select("focus", name, f"{name}_se", *more, "status").rows(),
        finding=f"{what} {short(ranked['focus'][0])}: {ranked[name][0]:,.0f} {unit}, "
        f"under the plan “{short(plan)}”.",
    )
