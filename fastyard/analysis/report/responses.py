"""How the output answers to the inputs: curves and a heat map."""

import matplotlib
import numpy as np
import polars as pl
from matplotlib.axes import Axes

from ...drawing import NO_VALUE, label_cells, panels, spread_positions, title_of
from ...models.reporting import Section
from ...wording import label_of, short
from ..results import SAMPLE, TABLE, Dimension
from ..slices import take_slice
from .focus import Focus

_LINES, _CURVE_POINTS, _SAMPLED_POINTS, _BINS = 6, 120, 50_000, 12


def _longest_axes(focus: Focus) -> list[Dimension]:
    """None in a sampled study, where a slice would hang on one arbitrary draw."""
    if SAMPLE in focus.results.dimensions:
        return []
    return sorted(focus.results.axes, key=lambda axis: -axis.count)


def response_curves(focus: Focus) -> Section | None:
    results, longest = focus.results, _longest_axes(focus)
    shown = [axis for axis in longest if axis.name not in results.model.alternatives][:4] or longest
    if not shown:
        return None
    figure, grid = panels(len(shown))
    failing = False
    for axes, axis in zip(grid, shown, strict=True):
        others = [other for other in longest if other != axis]
        lines = next(
            (other for other in others if other.name in results.model.alternatives),
            others[-1] if others else None,
        )
        table = results.dimensions.get(TABLE)
        view = take_slice(
            list(results.dimensions.values()), axis, lines or table, focus.at, (_CURVE_POINTS, 8)
        )
        numbers, lines = view.numbers, view.up
        if table and lines is table and focus.ranking is not None:
            numbers = numbers[:1] + focus.ranking["_row"].to_numpy()[:_LINES, None] * table.stride
        rows = focus.fetch(numbers.ravel())
        for line in rows.iter_slices(numbers.shape[1]):
            name = short(line[lines.columns[0]].drop_nulls().first()) if lines else ""
            failing |= _draw_curve(axes, line.drop_nulls("point"), axis.name, focus.output, name)
        if lines:  # handles are passed, since matplotlib hides a label that starts with _
            curves = [curve for curve in axes.lines if curve.get_linestyle() == "-"]
            axes.legend(
                curves,
                [str(curve.get_gid()) for curve in curves],
                title=label_of(lines.columns[0]),
                fontsize=8,
                title_fontsize=8,
                loc="upper left",
                bbox_to_anchor=(1, 1),
            )
            for curve in curves:
                curve.set_gid(None)
        axes.set(
            xlabel=title_of(results.columns[axis.name]),
            ylabel=title_of(results.columns[focus.output]),
        )
        axes.set_title(short(view.caption(rows), 70), fontsize=8.5)
    text = "One input moves, and the others stand as given above each picture."
    text += " Bands are 95% intervals." * (f"{focus.output}_se" in results.columns)
    text += " A curve leaves out its overloaded points." * failing
    return Section("Response curves", text, [figure])


def _draw_curve(axes: Axes, line: pl.DataFrame, across: str, output: str, name: str) -> bool:
    numeric = line[across].dtype.is_numeric()
    line = line.sort(across) if numeric else line
    overloaded = (line["status"] == "overloaded").to_numpy()
    x = line[across].to_numpy() if numeric else [short(value) for value in line[across]]
    y = np.where(overloaded, np.nan, line[output].cast(pl.Float64).to_numpy())
    (curve,) = axes.plot(
        x,
        y,
        "o-" if line.height <= 25 else "-",
        markersize=3 if numeric else 7,
        linewidth=1.4 * numeric,
        gid=name,
    )
    if not numeric:
        axes.margins(x=0.5 / line.height if line.height else 0)
    if line[across].dtype.is_integer():
        axes.xaxis.set_major_locator(matplotlib.ticker.MaxNLocator(integer=True))
    if f"{output}_se" in line:
        reach = 1.96 * line[f"{output}_se"].to_numpy()
        if numeric:
            axes.fill_between(
                x, y - reach, y + reach, color=curve.get_color(), alpha=0.25, linewidth=0
            )
        else:  # nothing lies between two choices
            axes.vlines(x, y - reach, y + reach, color=curve.get_color())
    return bool(overloaded.any())


def heat_map(focus: Focus) -> Section | None:
    longest, columns = _longest_axes(focus), focus.results.columns
    if len(longest) < 2:
        return None
    view, rows = focus.slice(longest[0], longest[1])
    values = rows.select(
        pl.when(pl.col("status") != "overloaded").then(pl.col(focus.output).cast(pl.Float64))
    )
    figure, (axes,) = panels(1, 4)
    colours = matplotlib.colormaps["viridis"].with_extremes(bad=NO_VALUE)
    cells = values.to_numpy().reshape(view.numbers.shape)
    image = axes.imshow(cells, colours, origin="lower", aspect="auto", interpolation="none")
    figure.colorbar(image, label=title_of(columns[focus.output]))
    label_cells(axes, *view.values(rows))
    axes.set(xlabel=title_of(columns[longest[0].name]), ylabel=title_of(columns[longest[1].name]))
    text = f"At {caption}. " if (caption := view.caption(rows)) else ""
    return Section(
        "Heat map",
        text + "Grey is overloaded, or has no value." * bool(np.isnan(cells).any()),
        [figure],
    )


def sampled_responses(focus: Focus) -> Section | None:
    """For a sample, or a table with no axes: the output's spread in bands of each input."""
    results = focus.results
    dimension = results.dimensions.get(SAMPLE) or (
        None if results.axes else results.dimensions.get(TABLE)
    )
    if dimension is None or dimension.count < 2 * _BINS:
        return None
    view = take_slice(list(results.dimensions.values()), dimension, None, focus.at, (1, 1))
    # A sample is even from its start, and taking every n-th point would upset that.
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
        axes.set_xlabel(title_of(results.columns[name]))
        if few and len(places) <= 6:
            axes.set_xticks(places)
    figure.supylabel(label_of(focus.output, results.columns[focus.output].unit), fontsize=9.5)
    text = f"At {caption}. " if (caption := view.caption(rows)) else ""
    text += "The median as all the other inputs vary, in a band that holds 80% of the points."
    text += " Overloaded and null points are left out." * (usable.height < rows.height)
    return Section("Response to each input", text, [figure])
