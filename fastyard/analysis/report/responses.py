"""The sections on how the output responds to the inputs: curves and a heat map."""

import math
import textwrap
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fastyard_kernels.core.arrays import Flags, Floats

from ...drawing import (
    NO_VALUE,
    PLAIN_COLOURS,
    label_cells,
    panels,
    spread_positions,
    use_log_scale,
)
from ...models.phrasing import noun_of
from ...models.reporting import Section, count_leaders
from ...wording import amount_of, capitalised, joined, sentence, short
from ..naming import axis_title, label_for, spoken_unit
from ..results import SAMPLE, Dimension
from ..slices import MOST_ACROSS, take_slice
from .focus import Focus, key_names
from .repeats import Shown

_LINES = 6
_LETTERS_ACROSS = 60  # that fit under a panel
_SAMPLED_POINTS = 50_000
_BINS = 12
_LEFT_OUT = {
    "overloaded": "overloads",
    "infeasible": "points with no answer",
    "unsettled": "unsettled points",
    "out_of_range": "points outside the method's range",
}
_SQUARES = " A square marks a figure that may not hold, such as an unsettled one."


def _longest_axes(focus: Focus) -> list[Dimension]:
    """Return the axes, the longest first.

    A sampled study gets none, since a slice of it would show just one arbitrary draw.
    """
    if SAMPLE in focus.results.dimensions:
        return []
    return sorted(focus.results.axes, key=lambda axis: -axis.count)


class _Panel(NamedTuple):
    axis: str
    lines: list[str]  # the columns that tell the curves apart, if any
    curves: list[pl.DataFrame]
    caption: str
    values: Floats  # the output as [curve, position], with NaN where overloaded
    drawn: list[int]  # the rows of `values` that `curves` holds

    @property
    def points(self) -> set[int]:
        return {point for curve in self.curves for point in curve["point"]}


def _passing(rows: pl.DataFrame, output: str) -> Floats:
    """Return the output's values, with NaN for the overloaded rows."""
    value = pl.when(pl.col("status") != "overloaded").then(pl.col(output).cast(pl.Float64))
    return rows.select(value).to_series().to_numpy()


def _in_doubt(rows: pl.DataFrame, output: str) -> Flags:
    """Return which rows have a figure that is drawn, but a status other than `ok`."""
    is_doubted: Flags = (rows["status"] != "ok").fill_null(False).to_numpy()
    return is_doubted & ~np.isnan(_passing(rows, output))


def _frame(axes: Axes, x: Any, y: Any) -> None:
    if len(x):
        axes.scatter(
            x, y, 70, marker="s", facecolors="none", edgecolors="black", linewidths=0.9, zorder=3
        )


def _varies(values: Floats, along: int) -> bool:
    """Return whether the values change visibly along one axis of the array."""
    low, high = np.fmin.reduce(values, along), np.fmax.reduce(values, along)
    return bool((high - low > 1e-6 * np.fmax.reduce(np.abs(values), None)).any())


def _panel(focus: Focus, axis: Dimension, longest: list[Dimension]) -> _Panel:
    """Fetch the curves along one axis. Each curve is an alternative, a value or a table row."""
    results, others = focus.results, [other for other in longest if other != axis]
    lines = next(
        (other for other in others if other.name in results.model.alternatives),
        others[-1] if others else None,
    )
    table = focus.table
    view = take_slice(
        list(results.dimensions.values()), axis, lines or table, focus.at, (MOST_ACROSS, 8)
    )
    numbers, lines = view.numbers, view.up
    if table and lines is table and focus.ranking is not None:
        numbers = numbers[:1] + focus.ranking["_row"].to_numpy()[:_LINES, None] * table.stride
    rows = focus.fetch(numbers.ravel())
    curves = [curve.drop_nulls("point") for curve in rows.iter_slices(numbers.shape[1])]
    values = _passing(rows, focus.output).reshape(numbers.shape)
    names = [] if not lines else focus.today.row_keys if lines is table else [lines.name]
    return _Panel(
        axis.name,
        names,
        [curve for curve in curves if curve.height],
        focus.caption(view, rows),
        values,
        [i for i, curve in enumerate(curves) if curve.height],
    )


def response_curves(focus: Focus, shown: Shown, names_driver: bool) -> Section | None:
    """Draw the output along each axis. With `names_driver`, say which axis moves it the most."""
    results, longest = focus.results, _longest_axes(focus)
    longest = [axis for axis in longest if _moves(focus, axis)]
    axes = [axis for axis in longest if axis.name not in results.model.alternatives] or longest
    varying = [_panel(focus, axis, longest) for axis in axes[:4]]
    if not (varying := [panel for panel in varying if _varies(panel.values, 1)]):
        return None
    finding = _greatest_effect(focus, longest) if names_driver else ""
    new = [
        each for each in varying if not shown.has(each.values) and shown.admit_points(each.points)
    ]
    if not new:
        return Section("", finding=finding)
    figure, grid = panels(len(new))
    failing = [_draw_panel(focus, axes, panel) for axes, panel in zip(grid, new, strict=True)]
    others = "and the others stand as given above it" * any(panel.caption for panel in new)
    text = sentence("one input moves in each picture", others)
    text += " Bands and whiskers are 95% intervals." * (f"{focus.output}_se" in results.columns)
    text += " A curve leaves out its overloaded points." * any(failing)
    curves = (curve for panel in new for curve in panel.curves)
    text += _SQUARES * any(_in_doubt(curve, focus.output).any() for curve in curves)
    return Section("Response curves", text, [figure], finding=finding)


def _draw_panel(focus: Focus, axes: Axes, panel: _Panel) -> bool:
    """Draw one panel's curves, and return whether any has overloaded points."""
    columns = focus.results.columns
    settings = [{name: curve[0, name] for name in panel.lines} for curve in panel.curves]
    colours = [focus.colour(values) if values else None for values in settings]
    failing = [
        _draw_curve(focus, axes, curve, panel.axis, colour, covers)
        for curve, colour, covers in zip(panel.curves, colours, _covers(panel), strict=True)
    ]
    use_log_scale(axes, panel.values)
    if panel.lines:  # handles are passed, since matplotlib hides a label that starts with _
        heading, names = _keys(
            focus, pl.concat(c.head(1).select(panel.lines) for c in panel.curves)
        )
        axes.legend(
            [Line2D([], [], color=colour, marker="o", markersize=3) for colour in colours],
            names,
            title=heading,
            fontsize=8,
            title_fontsize=8,
            loc="upper left",
            bbox_to_anchor=(1, 1),
        )
    axes.set(xlabel=axis_title(columns[panel.axis]), ylabel=axis_title(columns[focus.output]))
    axes.set_title(capitalised(short(panel.caption, 160)), fontsize=8.5, wrap=True)
    return any(failing)


def _covers(panel: _Panel) -> list[int]:
    """Count, for each curve, the later ones that would be drawn right over it."""
    values = panel.values[panel.drawn]
    spread = np.fmax.reduce(values, None) - np.fmin.reduce(values, None)
    # The second bound keeps curves apart that only a log scale separates.
    near = np.fmin(0.02 * spread, 0.05 * np.abs(values))
    return [
        sum(
            2 * (abs(own - later) <= near[i]).sum() > np.isfinite(own).sum()
            for later in values[i + 1 :]
        )
        for i, own in enumerate(values)
    ]


def _keys(focus: Focus, lines: pl.DataFrame) -> tuple[str, list[str]]:
    """Return a legend's heading and its names. Under the heading, a number needs no words."""
    heading, names = key_names(focus.today, lines, 30)
    if lines.width > 1:
        return heading, names
    cells = lines.to_series()
    if cells.dtype.is_numeric() and cells.name not in focus.results.model.alternatives:
        names = [
            name if value is None else short(value)
            for name, value in zip(names, cells, strict=True)
        ]
    return textwrap.fill(label_for(focus.results.columns[cells.name]), 22), names


def _moves(focus: Focus, axis: Dimension) -> bool:
    """Return False for a switch that only adds columns, as `profile` does."""
    adds = any(item.only_with == axis.name for item in focus.results.model.outputs)
    return not (adds and focus.results.columns[axis.name].kind == "bool")


class _Effect(NamedTuple):
    """How far the output moves along one axis, between its lowest and highest `ok` rows."""

    size: float
    error: float
    axis: str
    ends: list[tuple[Any, float]]  # the axis's value and the output's, at those two rows
    place: str  # where the other inputs stand


def _has_effect(focus: Focus, axis: Dimension) -> bool:
    """Return whether the axis is a quantity, and not a choice."""
    is_number = focus.results.columns[axis.name].kind in ("int", "float")
    return is_number and axis.name not in focus.results.model.alternatives


def _effect(focus: Focus, axis: Dimension) -> _Effect | None:
    """Measure the effect of a numeric axis through today's scenario, if it exceeds the noise."""
    output = pl.col(focus.output).cast(pl.Float64)
    view, rows = focus.slice(axis, None)
    rows = rows.filter(output.is_not_null(), status="ok").sort(output)
    if rows.height < 2 or not _has_effect(focus, axis):
        return None
    rows = rows[[0, -1]].sort(axis.name)
    ends = rows.select(axis.name, output).rows()
    error_name = f"{focus.output}_se"
    errors = rows[error_name].fill_null(0).to_list() if error_name in rows else [0, 0]
    if count_leaders([value for _, value in ends], errors) > 1:
        return None
    size = abs(ends[1][1] - ends[0][1])
    return _Effect(size, math.hypot(*errors), axis.name, ends, focus.caption(view, rows))


def _greatest_effect(focus: Focus, axes: list[Dimension]) -> str:
    """Say which axis moves the output the most, and between which values."""
    effects = sorted(filter(None, (_effect(focus, axis) for axis in axes)), reverse=True)
    if not effects:
        return ""
    greatest = effects[0]
    unit, highest = spoken_unit(focus.column), max(value for _, value in greatest.ends)
    before, after = (
        f"{focus.show_beside(value, highest)}{unit} "
        + focus.circumstances({greatest.axis: setting})
        for setting, value in greatest.ends
    )
    leaders = count_leaders([item.size for item in effects], [item.error for item in effects])
    rivals = joined([f"the {noun_of(item.axis)}" for item in effects[1:leaders]])
    return (
        f"{focus.subject} changes {'most ' * (len(effects) > 1 and not rivals)}with the "
        f"{noun_of(greatest.axis)}: from {before} to {after}."
        + f" That is {greatest.place}." * bool(greatest.place)
        + f" It changes about as much with {rivals}." * bool(rivals)
        + _left_out(focus, axes)
    )


def _left_out(focus: Focus, axes: list[Dimension]) -> str:
    """Say if the effects pass over a row that is not `ok`, where the output may be far worse."""
    slices = [(axis.name, focus.slice(axis, None)[1]) for axis in axes if _has_effect(focus, axis)]
    for status, words in _LEFT_OUT.items():
        for name, rows in slices:
            if (rows := rows.filter(status=status)).height:
                place = focus.circumstances({name: rows[0, name]})
                return f" This leaves out {words}, as {place}."
    return ""


def _draw_curve(
    focus: Focus, axes: Axes, line: pl.DataFrame, across: str, colour: str | None, covers: int
) -> bool:
    """Draw one curve with its 95% intervals, and return whether it has overloaded points.

    If the only curve runs along a choice, each point has that alternative's colour. A curve that
    others will cover is wider, so that it shows beneath them.
    """
    numeric = line[across].dtype.is_numeric() and across not in focus.results.model.alternatives
    line = line.sort(across) if numeric else line
    y = _passing(line, focus.output)
    doubted = _in_doubt(line, focus.output)
    error = f"{focus.output}_se"
    reach = 1.96 * line[error].to_numpy() if error in line else None
    extra = 2.5 * min(covers, 3)
    if numeric:
        x, colour = line[across].to_numpy(), colour or PLAIN_COLOURS[0]
        axes.plot(
            x, y, "o-" if line.height <= 25 else "-", color=colour, ms=3 + extra, lw=1.4 + extra
        )
        _frame(axes, x[doubted], y[doubted])
        if reach is not None:
            axes.fill_between(x, y - reach, y + reach, color=colour, alpha=0.25, linewidth=0)
        if line[across].dtype.is_integer():
            axes.xaxis.set_major_locator(matplotlib.ticker.MaxNLocator(integer=True))
    else:  # nothing lies between two choices
        titled = bool(focus.results.model.alternatives.get(across))
        names = [
            short(
                focus.name_of({across: value})
                if titled or value is None
                else amount_of(across, value),
                40,
            )
            for value in line[across]
        ]
        colours = [colour or focus.colour({across: value}) for value in line[across]]
        for name, value, own in zip(names, y, colours, strict=True):
            axes.plot([name], [value], "o", color=own, markersize=7 + extra)
        _frame(axes, np.array(names)[doubted], y[doubted])
        if reach is not None:
            axes.vlines(names, y - reach, y + reach, colors=colours)
        if sum(map(len, names)) > _LETTERS_ACROSS:
            axes.tick_params("x", labelrotation=90)
        axes.margins(x=0.5 / line.height)
    return bool((line["status"] == "overloaded").any())


def heat_map(focus: Focus, shown: Shown) -> Section | None:
    """Draw the output over the two longest numeric axes."""
    columns, chosen = focus.results.columns, focus.results.model.alternatives
    longest = [
        axis
        for axis in _longest_axes(focus)
        if axis.name not in chosen and columns[axis.name].kind != "text"
    ]
    if len(longest) < 2:
        return None
    view, rows = focus.slice(longest[0], longest[1])
    cells = _passing(rows, focus.output).reshape(view.numbers.shape)
    if min(cells.shape) < 3 or not (_varies(cells, 0) and _varies(cells, 1)):
        return None  # the curves say it all
    if not shown.admit_points(set(rows["point"].drop_nulls())):
        return None
    figure, (axes,) = panels(1, 4)
    colours = matplotlib.colormaps["viridis"].with_extremes(bad=NO_VALUE)
    image = axes.imshow(cells, colours, origin="lower", aspect="auto", interpolation="none")
    figure.colorbar(image, label=axis_title(columns[focus.output]))
    ups, acrosses = np.nonzero(_in_doubt(rows, focus.output).reshape(cells.shape))
    size = float(np.clip(150 / max(cells.shape), 1, 6))
    axes.scatter(acrosses, ups, size**2, "white", edgecolors="black", linewidths=size / 8)
    label_cells(axes, *view.values(rows))
    axes.set(
        xlabel=axis_title(columns[longest[0].name]), ylabel=axis_title(columns[longest[1].name])
    )
    text = f"{sentence(caption)} " if (caption := focus.caption(view, rows)) else ""
    text += "Grey is overloaded, or has no value. " * bool(np.isnan(cells).any())
    text += "A dot marks a figure that may not hold, such as an unsettled one." * bool(ups.size)
    return Section("Heat map", text.rstrip(), [figure])


def sampled_responses(focus: Focus) -> Section | None:
    """Draw the output's median and spread against each input of a sample or of a lone table."""
    results = focus.results
    dimension = results.dimensions.get(SAMPLE) or (None if results.axes else focus.table)
    if dimension is None or dimension.count < 2 * _BINS:
        return None
    view = take_slice(list(results.dimensions.values()), dimension, None, focus.at, (1, 1))
    # A sample's first points cover the space evenly, but every n-th point would not.
    positions = np.arange(min(dimension.count, _SAMPLED_POINTS))
    positions = (
        positions
        if dimension.name == SAMPLE
        else spread_positions(dimension.count, _SAMPLED_POINTS)
    )
    rows = focus.fetch(view.numbers.item() + positions * dimension.stride)
    usable = rows.filter(pl.col("status") != "overloaded").drop_nulls(focus.output)
    names = [name for name in dimension.columns if results.columns[name].role == "input"][:12]
    if not names or usable.is_empty():
        return None
    figure, grid = panels(len(names), 2.5, 4 if len(names) == 4 else 3, share_y=True)
    y = pl.col(focus.output).cast(pl.Float64)
    for axes, name in zip(grid, names, strict=True):
        x, few = pl.col(name), usable[name].n_unique() <= _BINS
        band = x if few else (x.rank("min") - 1).cast(pl.Int64) * _BINS // pl.len()
        bands = (
            usable.drop_nulls(name)
            .group_by(_band=band)
            .agg(
                _x=x.first() if few else x.mean(),
                _low=y.quantile(0.1),
                _median=y.median(),
                _high=y.quantile(0.9),
            )
            .sort("_band")
        )
        places = (
            bands["_x"].to_list()
            if bands["_x"].dtype.is_numeric()
            else list(map(short, bands["_x"]))
        )
        axes.fill_between(places, bands["_low"], bands["_high"], alpha=0.2, linewidth=0)
        axes.plot(places, bands["_median"], "o-", markersize=3)
        axes.set_xlabel(axis_title(results.columns[name]))
        if few and len(places) <= 6:
            axes.set_xticks(places)
    figure.supylabel(label_for(focus.column), fontsize=9.5)
    text = f"{sentence(caption)} " if (caption := focus.caption(view, rows)) else ""
    text += "The median as all the other inputs vary, in a band that holds 80% of the points."
    text += " Overloaded and null points are left out." * (usable.height < rows.height)
    if "correlations" in (results.study["sample"] or ()):
        text += " Some inputs are correlated, so a curve also shows the effect of its partners."
    return Section("Response to each input", text, [figure])
