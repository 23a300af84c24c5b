"""The two pictures behind a decision: cost against reliability, and where the choice fails."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ...drawing import COLOURS, panels, spread_positions
from ...models.phrasing import noun_of
from ...wording import capitalised, short
from ..discovery import Bound, Discovery
from ..discovery.rows import FAILING
from ..naming import axis_title, words_for
from ..palette import Palette
from ..results import Results
from .advice import Advice, Row

_GREY, _RED = "#9aa3af", COLOURS[5]
_LABELLED = 40  # with more alternatives than this, only the marked ones are named
_FEW_VALUES = 12  # an input with no more values gets a band for each


def draw_trade_off(advice: Advice, palette: Palette) -> Figure:
    """Draw each alternative's mean cost and mean regret against its reliability."""
    rows = [row for row in advice.ranked if row["eligible_share"]]
    first = "first" if advice.first["chosen"] else "most reliable"
    marked = [(advice.first, first, "*", 170)]
    marked += [(row, "runner-up", "D", 40) for row in rows if row["runner_up"]]
    if (winning := advice.most_winning) and not winning["runner_up"]:
        marked.append((winning, "wins most often", "s", 40))
    cost = advice.comparison.costs[0].column
    words = words_for(advice.cost).removeprefix("mean ") if cost.isidentifier() else "value"
    unit = f", {advice.unit}" * bool(advice.unit)
    titles = {"mean_cost": f"Mean {short(words, 48)}{unit}", "mean_regret": f"Mean regret{unit}"}
    costs, regrets = (np.array([row[name] for row in rows], float) for name in titles)
    if np.allclose(abs(costs - costs[0]), abs(regrets - regrets[0]), 0, 0.01 * np.ptp(costs)):
        del titles["mean_regret"]  # it would be the same picture, with other numbers up its side

    figure, grid = panels(len(titles), 3.8)
    for axes, (column, title) in zip(grid, titles.items(), strict=True):
        line = f"{advice.required} required"
        axes.axvline(100 * advice.terms.reliability, color="#444444", ls=":", lw=1, label=line)
        places = np.array([(100 * row["eligible_share"], row[column]) for row in rows])
        axes.scatter(places[:, 0], places[:, 1], s=18, color=_GREY, rasterized=len(rows) > 500)
        for row, role, marker, size in marked:
            label = f"{role}: {short(advice.name(row), 56)}"
            axes.scatter(
                100 * row["eligible_share"],
                row[column],
                size,
                palette.colour(advice.values(row)),
                marker=marker,
                label=label,
                zorder=3,
            )
        axes.margins(0.1)
        axes.set(xlabel="Reliability, % of the futures", ylabel=title)
        low, high = axes.get_xlim()
        axes.set_xticks(
            [tick for tick in axes.get_xticks() if max(low, 0) <= tick <= min(high, 100)]
        )
        if len(rows) <= _LABELLED:
            _label_points(axes, places, [_values(advice, row) for row in rows])
    if len(rows) <= _LABELLED:
        names = " and ".join(f"the {noun_of(name)}" for name in advice.comparison.by)
        figure.suptitle(f"Alternatives are labelled by {short(names, 90)}", fontsize=9, wrap=True)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _values(advice: Advice, row: Row) -> str:
    return short(", ".join(short(row[name]) for name in advice.terms.by), 16)


def _label_points(axes: Axes, places: Any, labels: Sequence[str]) -> None:
    """Label each point on its left or its right, where that covers no axis, point or label."""
    spans = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
    room = spans * (0.014 * max(map(len, labels)), 0.04)
    taken = list(places)
    left = axes.get_xlim()[0]
    for place, label in zip(places, labels, strict=True):
        for side, align in ((-1, "right"), (1, "left")):
            middle = place + np.array([1.01 * side * room[0], 0])
            # The far end of this very label, with the gap between it and its point.
            end = place[0] + side * spans[0] * (0.03 + 0.02 * len(label))
            if end > left and not (np.abs(middle - np.array(taken)) < room).all(1).any():
                taken.append(middle)
                look: dict[str, Any] = {"ha": align, "va": "center", "size": 7.5}
                axes.annotate(label, place, (7 * side, 0), textcoords="offset points", **look)
                break


class _Scale(NamedTuple):
    """How one input is laid along an axis."""

    places: Any  # of the points
    ends: tuple[float, float]
    inside: list[tuple[float, float]]  # the stretches within a box's bound
    levels: list[Any]  # the values at 0, 1, 2 and so on, or none if the axis is in numbers


def _scale(cells: pl.Series, bound: Bound | None, spread: Any) -> _Scale:
    levels = cells.unique().sort(nulls_last=True)
    is_listed = bound is not None and bound.values is not None
    if (
        cells.dtype.is_numeric()
        and levels.len() > _FEW_VALUES
        and not (is_listed or cells.has_nulls())
    ):
        places = cells.cast(pl.Float64).to_numpy()
        margin = 0.03 * np.ptp(places)
        low, high = places.min() - margin, places.max() + margin
        start = low if not bound or bound.low is None else bound.low
        end = high if not bound or bound.high is None else bound.high
        return _Scale(places, (low, high), [(start, end)], [])
    index = {value: i for i, value in enumerate(levels)}
    holds = levels.to_frame().select(bound.holds()).to_series() if bound else [True] * len(index)
    edges = np.flatnonzero(np.diff([0, *holds, 0])) - 0.5
    return _Scale(
        np.array([index[value] for value in cells]) + spread,
        (-0.5, len(index) - 0.5),
        list(zip(edges[::2], edges[1::2], strict=True)),
        levels.to_list(),
    )


def _telling_inputs(points: pl.DataFrame) -> list[str]:
    """Order the inputs by how far apart they put the failing and the passing points.

    A scale is left out if the input that it scales is there, since they tell the same.
    """
    names = [name for name in points.columns if name not in ("point", FAILING)]
    names = [name for name in names if name.removesuffix("_scale") not in set(names) - {name}]

    def gap(name: str) -> float:
        ranks = pl.col(name).rank()
        apart = ranks.filter(FAILING).mean() - ranks.filter(~pl.col(FAILING)).mean()
        return float(points.select(apart.abs()).item() or 0)

    return sorted(names, key=gap, reverse=True)


def draw_failures(results: Results, failures: Discovery) -> Figure | None:
    """Draw the futures over two inputs of each box, or over the two that tell most if no box."""
    if not (telling := _telling_inputs(failures.points)):
        return None
    boxes = [box.bounds for box in failures.boxes] or [()]
    figure, each = panels(len(boxes), 4.0)
    for axes, bounds in zip(each, boxes, strict=True):
        _draw_box(axes, results, failures.points, bounds, telling)
    keys = dict(zip(*each[0].get_legend_handles_labels()[::-1], strict=True))
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=3)
    return figure


def _draw_box(
    axes: Axes, results: Results, points: pl.DataFrame, bounds: Sequence[Bound], telling: list[str]
) -> None:
    bound_of = {bound.input: bound for bound in bounds}
    # With a single input, the failing points are drawn above the passing ones.
    names = list(dict.fromkeys([*bound_of, *telling, FAILING]))[:2]
    # Points are spread within their bands, unless they are few and each has a place of its own.
    reach = 0.3 * (points.height > 200 or points.n_unique(names) < points.height)
    spreads = np.random.default_rng(0).uniform(-reach, reach, (2, points.height))
    across, up = (
        _scale(points[name], bound_of.get(name), spread)
        for name, spread in zip(names, spreads, strict=True)
    )
    failing, shown = points[FAILING].to_numpy(), np.ones(points.height, bool)
    for third in bounds[2:]:
        shown &= points.select(third.holds()).to_series().to_numpy()
        axes.set_title(capitalised(f"only the futures in which {third.in_words()}"), wrap=True)
    for kept, label, marker, colour in (
        (~failing, "passes", "o", _GREY),
        (failing, "fails", "X", _RED),
    ):
        places = across.places[kept & shown], up.places[kept & shown]
        size = (10 if points.height > 200 else 24) * (1 + 1.5 * (marker == "X"))
        axes.scatter(*places, size, colour, marker=marker, linewidths=0, label=label)
    for (left, right), (bottom, top) in product(across.inside, up.inside) if bounds else ():
        look: dict[str, Any] = {"facecolor": (_RED, 0.12), "edgecolor": _RED, "zorder": 0}
        size_of_box = right - left, top - bottom
        axes.add_patch(Rectangle((left, bottom), *size_of_box, label="failing region", **look))
    for axis, name, scale in zip((axes.xaxis, axes.yaxis), names, (across, up), strict=True):
        _label_axis(axis, results, name, scale.levels)
    axes.set(xlim=across.ends, ylim=up.ends)


def _label_axis(axis: Axis, results: Results, name: str, levels: Sequence[Any]) -> None:
    if name == FAILING:
        axis.set_ticks(range(len(levels)), ["fails" if level else "passes" for level in levels])
        return
    axis.set_label_text(axis_title(results.columns[name]))
    if levels:
        ticks = spread_positions(len(levels), _FEW_VALUES)
        words = ["not given" if levels[i] is None else short(levels[i], 16) for i in ticks]
        axis.set_ticks(ticks, words)
