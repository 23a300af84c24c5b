"""The picture of the winners. Over two inputs it is a map, beside their margins."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
import polars as pl
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...drawing import NO_VALUE, label_cells, legend_below, panels
from ...errors import InputError, list_some, option, quote, suggest
from ...wording import capitalised, short
from ..naming import axis_title
from ..palette import Palette
from ..results import BLOCK_POINTS, SAMPLE, Dimension
from ..slices import MOST_ACROSS, Slice, take_slice
from ..today import Today
from .comparing import Comparison, prepare_comparison
from .tally import TIED, UNORDERED
from .winners_chart import draw_along, without_winner


def as_asked(today: Today, asked: Mapping[str, Sequence[str]]) -> tuple[Comparison, Slice | None]:
    """Build the comparison and the slice that its map shows, from the options of `compare`."""
    *options, inputs, at = (
        asked.get(name, ()) for name in ("by", "cost", "criterion", "limit", "map", "at")
    )
    comparison = prepare_comparison(today, *options)
    return comparison, _choose_slice(comparison, inputs, at)


def _choose_slice(comparison: Comparison, inputs: Sequence[str], at: Sequence[str]) -> Slice | None:
    """Choose the map's axes, by default the two longest dimensions. Return None if none vary.

    The other dimensions stand where `at` puts them, or else at today's values.
    """
    dimensions = comparison.scenarios.dimensions
    usable = {name: item for item in dimensions if item.name != SAMPLE for name in item.columns}

    def find(name: str, asked_by: str) -> Dimension:
        if any(item.name == SAMPLE and name in item.columns for item in dimensions):
            raise InputError(
                f"{option(asked_by)} names {quote(name)}, which is drawn in [sample], but the map "
                "takes only axes and the table's columns. Leave it out, or move it to [grid]."
            )
        if name not in usable:
            raise InputError(
                f"{option(asked_by)} names {quote(name)}, which the scenarios don't vary. "
                + suggest(name, usable)
            )
        return usable[name]

    if len(inputs) not in (0, 2):
        raise InputError(f"map is {quote(inputs)}, but must be two inputs: across, and up.")
    shown = [find(name, "map") for name in inputs]
    if shown and shown[0] is shown[1]:
        raise InputError(
            f"{option('map')} names {inputs[0]} and {inputs[1]}, which vary together. Change one."
        )
    positions = {}
    for setting in at:
        name, _, text = setting.partition("=")
        item = find(name, "at")
        positions[item.name] = _position(comparison, item, name, text)
    free = [
        item
        for item in dimensions
        if item in usable.values() and item.count > 1 and item.name not in positions
    ]
    shown = shown or sorted(free, key=lambda item: -item.count)[:2]
    if not shown:
        return None
    side = max(2, int((BLOCK_POINTS / comparison.scenarios.alternatives) ** 0.5))
    view = take_slice(
        dimensions,
        shown[0],
        shown[1] if shown[1:] else None,
        comparison.scenarios.positions(comparison.today.positions) | positions,
        (min(side if shown[1:] else side**2, MOST_ACROSS), min(side, 300)),
    )
    if inputs:  # a table is shown by the column that was asked for
        across, up = (
            Dimension(d.name, d.count, d.stride, (name,))
            for d, name in zip(shown, inputs, strict=True)
        )
        return view._replace(across=across, up=up)
    return view


def _position(comparison: Comparison, dimension: Dimension, name: str, text: str) -> int:
    """Return the index along `dimension` at which the column `name` has the value `text`."""
    scenarios = comparison.scenarios
    firsts = scenarios.points(np.arange(dimension.count) * dimension.stride)[
        :: scenarios.alternatives
    ]
    values = comparison.results.fetch(firsts, [name])[name]
    matches = values.cast(pl.String) == text
    if values.dtype.is_numeric():
        with contextlib.suppress(ValueError):
            matches = (values - float(text)).abs() <= 1e-9 * abs(float(text))
    if not matches.any():
        raise InputError(
            f"{option('at')} gives {name} = {quote(text)}. Choose from: {list_some(values, 20)}."
        )
    return int(matches.arg_true()[0])


def _pale(colour: str) -> str:
    red, green, blue = (0.6 + 0.4 * share for share in matplotlib.colors.to_rgb(colour))
    return matplotlib.colors.to_hex((red, green, blue))


def _in_view(view: Slice, decided: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each scenario in view. One that is not done has only nulls."""
    numbers = pl.DataFrame({"scenario": view.numbers.ravel()})
    return numbers.join(decided, "scenario", "left", maintain_order="left")


def reserve_winners(
    comparison: Comparison, view: Slice, decided: pl.DataFrame, palette: Palette
) -> dict[tuple[Any, ...], str]:
    """Return the colours of the winners in view. Of many alternatives, they get the clearest."""
    names = comparison.names("winner")
    winners = _in_view(view, decided).drop_nulls("winner_point").select(names).unique().sort(names)
    return {
        key: palette.colour(dict(zip(comparison.by, key, strict=True))) for key in winners.rows()
    }


def lone_dimension(comparison: Comparison, view: Slice, decided: pl.DataFrame) -> Dimension | None:
    """Return the one dimension along which the scenarios in view differ, or None if two do.

    One that only moves a closure doesn't count, if the comparison leaves closures out.
    """
    if 1 in view.numbers.shape:
        return view.across if view.numbers.shape[0] == 1 else view.up
    done = _in_view(view, decided).drop_nulls("verdict")
    numbers = comparison.distinct(done)["scenario"]
    for item in filter(None, (view.across, view.up)):
        if (numbers // item.stride % item.count).n_unique() == numbers.len() < done.height:
            return item
    return None


def draw_winners(
    comparison: Comparison, view: Slice, decided: pl.DataFrame, palette: Palette
) -> Figure:
    """Draw the scenarios in `view`. `decided` holds the winners of at least those."""
    rows = _in_view(view, decided)
    colours = reserve_winners(comparison, view, decided, palette)
    if along := lone_dimension(comparison, view, decided):
        scenarios = comparison.distinct(rows.drop_nulls("verdict"))
        figure = draw_along(comparison, along, scenarios, palette)
    else:
        figure = _draw_map(comparison, view, rows, colours)
    if caption := view.caption(comparison.today, rows, comparison.judged_by):
        figure.suptitle(capitalised(caption), fontsize=10, wrap=True)
    return figure


def _draw_map(
    comparison: Comparison,
    view: Slice,
    rows: pl.DataFrame,
    colour_of: Mapping[tuple[Any, ...], str],
) -> Figure:
    names = comparison.names("winner")
    decided_rows = rows.drop_nulls("winner_point")
    outcomes = decided_rows.select(*names, TIED).unique().sort(*names, TIED).rows()
    codes = {outcome: i for i, outcome in enumerate(outcomes)}
    cells = np.array([codes.get(row, np.nan) for row in rows.select(*names, TIED).rows()], float)
    cells[rows["winner_point"].is_null().to_numpy()] = np.nan
    # A tie is not a win, so it gets a pale tint of the colour of the first of those tied.
    colours = [
        _pale(colour_of[item[:-1]]) if item[-1] else colour_of[item[:-1]] for item in outcomes
    ]

    margins = rows["margin"].to_numpy().reshape(view.numbers.shape)
    # Where the first cost mostly ties, as a count of tracks does, its margin shows nothing.
    has_margins = bool((margins > 0).sum() > (margins == 0).sum())
    figure, (left, *others) = panels(1 + has_margins, 4.6)
    look: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    palette = ListedColormap(colours or [NO_VALUE]).with_extremes(bad=NO_VALUE)
    left.imshow(
        cells.reshape(view.numbers.shape),
        palette,
        vmin=-0.5,
        vmax=max(len(outcomes), 1) - 0.5,
        **look,
    )
    unsure = rows["verdict"].is_in(["noise", "doubtful"]).fill_null(False).to_numpy()
    ups, acrosses = np.nonzero(unsure.reshape(view.numbers.shape))
    size = float(np.clip(150 / max(view.numbers.shape), 0.5, 5))
    dots = left.plot(
        acrosses, ups, "k.", markersize=size, markeredgewidth=0, label="noise or doubt"
    )
    columns = comparison.results.columns
    for right in others:
        blues = matplotlib.colormaps["Blues"].with_extremes(bad=NO_VALUE)
        image = right.imshow(margins, blues, vmin=0, **look)
        figure.colorbar(image, label=axis_title(columns[comparison.costs[0].column]))
        right.set_title("Margin over the runner-up")
    for axes in (left, *others):
        label_cells(axes, *view.values(rows))
        for axis, dimension in ((axes.xaxis, view.across), (axes.yaxis, view.up)):
            axis.set_label_text(axis_title(columns[dimension.columns[0]]) if dimension else "")
    left.set_title(capitalised(comparison.goal_in_words()), wrap=True)
    tie = " (tied, or in unknown order)" if rows[UNORDERED].any() else " (tied)"
    keys: list[Any] = [
        Patch(
            color=colour,
            label=short(comparison.name_of(dict(zip(comparison.by, winner, strict=True))), 64)
            + tie * tied,
        )
        for (*winner, tied), colour in list(zip(outcomes, colours, strict=True))[:24]
    ]
    if np.isnan(cells).any():
        label = f"none {without_winner(rows)}" + ", or not done" * rows["verdict"].has_nulls()
        keys.append(Patch(color=NO_VALUE, label=label))
    keys += dots * bool(unsure.any())
    legend_below(figure, keys)
    return figure
