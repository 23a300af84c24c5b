"""The simulated network's sections of the report."""

from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection

from fastyard_kernels.core.arrays import Floats
from fastyard_kernels.core.status import FULL_LOAD

from ...drawing import COLOURS, panels
from ...wording import is_or_are, joined, short
from ..reporting import Focus, Section, count_leaders, status_remark
from .network_sim import INTERVENTIONS
from .phrases import absent_phrase, opening_phrase, quoted
from .rankings import closure_by_plan, closures_ranked, improvements_ranked
from .unchanged import (
    DailyCost,
    Row,
    daily_costs,
    station_loads,
)

_MOST_NAMED = 60  # on a larger map, only the ten busiest stations are named
_MOST_PLANS = 8
_PARTS = {
    "receiving": "receiving",
    "accumulation": "accumulation",
    "makeup": "make-up",
    "departure": "departure",
    "exchange": "exchanges",
    "running": "running",
}


def network_pictures(focus: Focus) -> Iterator[Section | None]:
    """Yield the sections on today's network, and then those on closing or improving a station."""
    plans: dict[str, list[Row]] = {}
    for row in focus.rows_along("plan", *INTERVENTIONS.inputs).rows(named=True):
        inputs = {name: focus.value(row, name) for name in ("plan", *INTERVENTIONS.inputs)}
        # An input other than the focus is null only where `[solve]` found no value for it.
        if all(value is not None for name, value in inputs.items() if name != "focus"):
            plans.setdefault(inputs["plan"], []).append(row | inputs)
    if not plans:
        return
    costs = daily_costs(plans, focus.summary("network")["stations"])
    plans = {cost.plan: plans[cost.plan] for cost in costs}  # the cheapest plan comes first
    sections = [
        _plans(focus, costs[:_MOST_PLANS]),
        _map(focus, plans),
        closures_ranked(focus, plans),
        closure_by_plan(focus, plans),
        improvements_ranked(focus, plans),
    ]
    for section in filter(None, sections):
        # Each solved row has its own traffic or equipment, so the rows can't be ranked fairly.
        if focus.is_solved and sum(map(len, plans.values())) > 1:
            section.finding = ""
            section.names_best_alternative = False
            section.warnings = ["Each row stands at its own solved value, so they differ in that."]
        yield section


def _plans(focus: Focus, costs: list[DailyCost]) -> Section | None:
    """Draw each plan's wagon-hours by stage, and say which plan is the cheapest by the day."""
    passing = [cost for cost in costs if cost.passes]
    drawn = [cost for cost in passing if cost.row["wagon_hours_per_day"] is not None]
    if not drawn:
        return None
    figure, (panel,) = panels(1, 1.3 + 0.45 * len(drawn))
    left = np.zeros(len(drawn))
    for (part, title), colour in zip(_PARTS.items(), COLOURS, strict=False):
        values = np.array([cost.row[f"{part}_wagon_hours"] for cost in drawn])
        if values.max() > 1e-6 * drawn[0].wagon_hours:
            panel.barh(range(len(drawn)), values, 0.6, left, label=title, color=colour)
        left += values
    first = drawn[0]
    text = f"The bars are at {focus.describe(first.row, 'plan') or 'the given inputs'}."
    if absent := absent_phrase(first.row, first.improved).removeprefix(", "):
        totals = [cost.wagon_hours for cost in drawn]
        panel.plot(totals, range(len(drawn)), "k|", markersize=22, label=f"total {absent}")
        text += f" The black marks and the table's wagon-hours are {absent}."
    panel.set_yticks(range(len(drawn)), [short(cost.plan) for cost in drawn])
    panel.set(xlabel="Wagon-hours a day", ylim=(len(drawn) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=4 if absent else 6)
    header = (
        "plan",
        "wagon-hours a day",
        "standard error",
        "re-sortings a wagon",
        "train-km a day",
        "status",
    )
    table = [
        (
            cost.plan,
            cost.wagon_hours if cost.passes else None,
            cost.error if cost.passes else None,
            cost.row["resortings_per_wagon"],
            cost.row["train_km_per_day"],
            cost.status,
        )
        for cost in costs
    ]
    finding = _best_plan(focus, passing) if costs[1:] else ""
    return Section(
        "Where the wagons' time goes",
        text,
        [figure],
        header,
        table,
        finding=finding,
        names_best_alternative=bool(finding),
    )


def _best_plan(focus: Focus, passing: list[DailyCost]) -> str:
    best = passing[0]
    opening = opening_phrase(focus, best.row, best.improved) + absent_phrase(
        best.row, best.improved
    )
    leaders = count_leaders(
        [cost.wagon_hours for cost in passing], [cost.error for cost in passing]
    )
    names = quoted([cost.plan for cost in passing[:leaders]])
    if len(passing) == 1:
        claim = f"only the plan {names} passes the traffic"
    elif leaders > 1:
        claim = (
            f"the plans {names} cost the least, about {best.wagon_hours:,.0f} wagon-hours a day, "
            "and can't be told apart"
        )
    else:
        claim = (
            f"the plan {names} is best, by {passing[1].wagon_hours - best.wagon_hours:,.0f} "
            f"wagon-hours a day over {quoted([passing[1].plan])}"
        )
    return f"{opening}, {claim}." + status_remark(cost.status for cost in passing)


def _places(summary: dict[str, Any]) -> Floats:
    """Return each station's coordinates on the map.

    Unless the study gives them, multidimensional scaling makes the distances on the page resemble
    those along the links.
    """
    from scipy.sparse import csgraph, csr_array

    if summary["places"]:
        return np.array(summary["places"])
    count, links = len(summary["stations"]), np.array(summary["links"]).reshape(-1, 2)
    lengths = summary["lengths_km"] or [1.0] * len(links)
    apart = csgraph.shortest_path(
        csr_array((lengths, tuple(links.T)), (count, count)), directed=False
    )
    apart[np.isinf(apart)] = 1.3 * apart[np.isfinite(apart)].max()
    # Torgerson's scaling gives a first layout. Guttman's iteration separates stations that overlap.
    squares = apart**2 - (apart**2).mean(0) - (apart**2).mean(1)[:, None] + (apart**2).mean()
    sizes, directions = np.linalg.eigh(-squares / 2)
    places = directions[:, :-3:-1] * np.sqrt(np.maximum(sizes[:-3:-1], 0))
    if np.bincount(links[:, 0]).max() > 2:
        places += np.random.default_rng(0).normal(0, apart.max() / 1000, places.shape)
        for _ in range(100):
            pull = apart / np.maximum(np.linalg.norm(places[:, None] - places, axis=2), 1e-12)
            places = (pull.sum(1)[:, None] * places - pull @ places) / count
    return np.asarray(places)


def _map(focus: Focus, plans: dict[str, list[Row]]) -> Section | None:
    """Draw the stations' loads under the cheapest plan, and name the bottleneck."""
    plan = next(iter(plans))
    summary = focus.summary("network")
    if not (found := station_loads(plans[plan], summary["stations"])):
        return None
    row = found.row
    loads = np.array(found.loads)
    volumes = np.array(row["humped_wagons"])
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
    for i in np.argsort(-loads, kind="stable")[: len(names) if len(names) <= _MOST_NAMED else 10]:
        above = 0, 3 + size[i] ** 0.5 / 2
        label = f"{short(names[i], 18)} {loads[i]:.2f}"
        panel.annotate(
            label, tuple(places[i]), above, textcoords="offset points", ha="center", fontsize=8.5
        )
    panel.margins(0.09)
    panel.set_aspect("equal", "datalim")
    panel.set_axis_off()
    tightest = _tightest(found.loads, names)
    state = "nearest its capacity" if len(tightest) == 1 else "equally near their capacity"
    state = (
        state
        if loads.max() < FULL_LOAD
        else "overloaded" + " the most" * (int((loads >= FULL_LOAD).sum()) > len(tightest))
    )
    finding = (
        f"{opening_phrase(focus, row, found.improved)}{absent_phrase(row, found.improved)}, "
        f"under the plan {quoted([plan])}, {joined(tightest)} {is_or_are(len(tightest))} {state}, "
        f"at a load of {loads.max():.2f}."
    )
    finding += status_remark([row["status"]]) * (row["status"] != "overloaded")
    for other in list(plans)[1:4]:
        theirs = station_loads(plans[other], names)
        if theirs and (stations := _tightest(theirs.loads, names)) != tightest:
            finding += (
                f" Under {quoted([other])} the highest load is {max(theirs.loads):.2f}, "
                f"at {joined(stations)}."
            )
    text = (
        f"{finding} A yard's load is that of its tightest stage, and its size shows the wagons "
        "that it breaks up."
    )
    return Section("The network", text, [figure], finding=finding)


def _tightest(loads: Sequence[float], names: Sequence[str]) -> list[str]:
    """Return the stations with the highest load.

    Loads have no standard errors, so those within half of the last digit shown count as equal.
    """
    highest = max(loads)
    return [short(name) for name, load in zip(names, loads, strict=True) if load > highest - 0.005]
