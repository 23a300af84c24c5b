"""The alternatives along one input, as lines or bars, with each scenario's winner marked."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from fastyard_kernels.core.arrays import Flags, Floats, Integers

from ...drawing import (
    COLOURS,
    NO_VALUE,
    legend_below,
    panels,
    spread_positions,
)
from ...wording import capitalised, short
from ..naming import axis_title
from ..palette import Palette
from ..results import TABLE, Dimension
from .comparing import Comparison
from .tally import TIED

_MOST_WINNERS = 16  # that get a line or bars of their own
_MOST_BARS = 100  # more would be too thin, and become dots
_HEADROOM = 4  # the scale ends at so many times the highest winner or limit
_MARKS_SHARE = 0.25  # the most of the height that the marks of overloads take
_MOST_NAMES = 30
_MOST_DOTTED = 25  # a line with more points doesn't mark them


class _Contest(NamedTuple):
    names: list[dict[str, Any]]  # each alternative's values
    values: Floats  # [scenario, alternative], with NaN where overloaded
    eligible: Flags  # [scenario, alternative]
    winners: Integers  # [scenario]: the alternative, or −1
    sure: Flags  # [scenario]


def _measure(comparison: Comparison) -> tuple[str, float | None]:
    """Return the column to draw, and any bound on it.

    Where the cost is the alternative itself, as in the fewest tracks, it is the limit that decides.
    """
    column, limits = comparison.costs[0].column, comparison.limits
    if column in comparison.by and limits:
        column = limits[0].column
    return column, next((limit.bound for limit in limits if limit.column == column), None)


def _contest(comparison: Comparison, scenarios: pl.DataFrame, column: str) -> _Contest:
    numbers = scenarios["scenario"].to_numpy()
    shape = numbers.size, comparison.scenarios.alternatives
    points = comparison.scenarios.points(numbers)
    rows = comparison.results.fetch(points, [*comparison.by, column, "status"])
    value = pl.when(pl.col("status") != "overloaded").then(pl.col(column).cast(pl.Float64))
    won = points.reshape(shape) == scenarios["winner_point"].fill_null(-1).to_numpy()[:, None]
    return _Contest(
        rows.head(shape[1]).select(comparison.by).rows(named=True),
        rows.select(value).to_numpy().reshape(shape),
        comparison.decide(numbers).alternatives["eligible"].to_numpy().reshape(shape),
        np.where(won.any(1), won.argmax(1), -1),
        ((scenarios["verdict"] == "clear") & ~scenarios[TIED]).to_numpy(),
    )


def _drawn(contest: _Contest, scenarios: pl.DataFrame, comparison: Comparison) -> list[int]:
    """Choose all the alternatives if they are few, or else the winners and some runners-up."""
    if len(contest.names) <= len(COLOURS):
        return list(range(len(contest.names)))
    wins = Counter(contest.winners[contest.winners >= 0].tolist())
    drawn = [index for index, _ in wins.most_common(_MOST_WINNERS)]
    index_of = {tuple(values.values()): i for i, values in enumerate(contest.names)}
    seconds = scenarios.drop_nulls("runner_up_point").select(comparison.names("runner_up"))
    rivals = [index_of[key] for key, _ in Counter(seconds.rows()).most_common() if key in index_of]
    spare = [index for index in rivals if index not in drawn]
    return sorted(drawn + spare[: max(0, len(COLOURS) - len(drawn))]) or list(range(len(COLOURS)))


def without_winner(winners: pl.DataFrame) -> str:
    """Say why scenarios have no winner. An unsettled alternative may well do, if run longer."""
    in_doubt = winners.filter(pl.col("winner_point").is_null(), verdict="doubtful").height
    return "can be chosen" if in_doubt else "will do"


def draw_along(
    comparison: Comparison, along: Dimension, scenarios: pl.DataFrame, palette: Palette
) -> Figure:
    """`scenarios` holds the winners of the finished scenarios along one dimension."""
    figure, (axes,) = panels(1, 4.2)
    axes.set_title(capitalised(comparison.goal_in_words()), wrap=True)
    if scenarios.is_empty():
        return figure
    columns, name = comparison.results.columns, along.columns[0]
    cells = scenarios[name]
    is_scale = cells.dtype.is_numeric() and not cells.has_nulls() and cells.is_unique().all()
    if is_line := is_scale and cells.len() > 1:
        scenarios = scenarios.sort(name)
    column, bound = _measure(comparison)
    contest = _contest(comparison, scenarios, column)
    drawn = _drawn(contest, scenarios, comparison)
    colours = [palette.colour(contest.names[index]) for index in drawn]
    if is_line:
        places = _lines(axes, scenarios[name], contest, drawn, colours)
    else:
        places = _bars(axes, contest, drawn, colours)
        _name_groups(axes, comparison, along, scenarios)
    keys: list[Any] = [
        Patch(color=colour, label=short(comparison.name_of(contest.names[index]), 64))
        for index, colour in zip(drawn, colours, strict=True)
    ]
    keys += _mark_winners(axes, contest, places, palette, f"none {without_winner(scenarios)}")
    if (np.isfinite(contest.values) & ~contest.eligible)[:, drawn].any():
        keys.append(_ineligible_key(axes, is_line))
    if bound is not None:
        keys.append(
            axes.axhline(bound, color="black", linestyle="--", linewidth=1, label="the limit")
        )
    if len(drawn) < len(contest.names):
        keys.append(
            Patch(color="none", label=f"{len(contest.names) - len(drawn):,} more are not drawn")
        )
    _fit_scale(axes, contest, drawn, bound)
    keys += _mark_missing(axes, contest, places, drawn, colours, is_line)
    axes.set_ylabel(axis_title(columns[column]))
    if is_line or along.name != TABLE:
        axes.set_xlabel(axis_title(columns[name]))
    legend_below(figure, keys)
    return figure


def _ineligible_key(axes: Axes, is_line: bool) -> Any:
    label = "can't be chosen there"
    if axes.containers:
        return Patch(facecolor=NO_VALUE, hatch="////", label=label)
    look: dict[str, Any] = {"linestyle": ":"} if is_line else {"linestyle": "", "marker": "+"}
    return Line2D([], [], color="black", label=label, **look)


def _fit_scale(axes: Axes, contest: _Contest, drawn: list[int], bound: float | None) -> None:
    """Cut off the losers that soar near their capacity, and would flatten all the rest."""
    scenarios = np.flatnonzero(contest.winners >= 0)
    decisive = np.append(contest.values[scenarios, contest.winners[scenarios]], bound or 0)
    values, top = contest.values[:, drawn], _HEADROOM * np.nanmax(decisive)
    if top > 0 and (values > top).any() and not (values < 0).any():
        axes.set_ylim(0, top)


def _mark_missing(
    axes: Axes,
    contest: _Contest,
    places: Floats,
    drawn: list[int],
    colours: list[str],
    is_line: bool,
) -> list[Any]:
    """Mark overloads above the scale, since a missing bar would look like no cost at all."""
    missing = [
        (places[gaps, index], colour)
        for index, colour in zip(drawn, colours, strict=True)
        if (gaps := np.isnan(contest.values[:, index])).any()
    ]
    if not missing:
        return []
    rows = len(missing) if is_line else 1  # the marks of lines would cover each other
    step = min(0.04, _MARKS_SHARE / rows)
    low, high = axes.get_ylim()
    axes.set_ylim(low, low + (high - low) / (1 - step * (rows + 0.5)))
    look: dict[str, Any] = {"ls": "", "marker": "X", "mew": 0, "ms": 7}
    for row, (x, colour) in enumerate(missing):
        y = np.full(x.size, 1 - step * (row % rows + 0.7))
        axes.plot(x, y, color=colour, transform=axes.get_xaxis_transform(), **look)
    return [Line2D([], [], color="grey", label="overloaded, or no figure", **look)]


def _lines(
    axes: Axes, cells: pl.Series, contest: _Contest, drawn: list[int], colours: list[str]
) -> Floats:
    """Draw a line for each alternative, and return each value's place across the picture."""
    x = cells.cast(pl.Float64).to_numpy()
    for index, colour in zip(drawn, colours, strict=True):
        y, eligible = contest.values[:, index], contest.eligible[:, index]
        if not eligible.all():
            axes.plot(x, y, ".:" if x.size <= _MOST_DOTTED else ":", color=colour, linewidth=1.2)
        style = ".-" if x.size <= _MOST_DOTTED else "-"
        axes.plot(x, np.where(eligible, y, np.nan), style, color=colour, linewidth=1.8)
    if cells.dtype.is_integer():
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return np.broadcast_to(x[:, None], contest.values.shape)


def _bars(axes: Axes, contest: _Contest, drawn: list[int], colours: list[str]) -> Floats:
    """Draw a group of bars for each scenario, and return each value's place across the picture."""
    groups, width = np.arange(len(contest.values)), 0.8 / len(drawn)
    places = np.repeat(groups[:, None], len(contest.names), 1).astype(float)
    for i, (index, colour) in enumerate(zip(drawn, colours, strict=True)):
        places[:, index] += width * (i + 0.5) - 0.4
        x, y, eligible = places[:, index], contest.values[:, index], contest.eligible[:, index]
        if groups.size * len(drawn) <= _MOST_BARS:
            axes.bar(x, y, width, color=colour, hatch=["////" * (not fit) for fit in eligible])
        else:
            axes.plot(x[eligible], y[eligible], "o", color=colour, markersize=5)
            axes.plot(x[~eligible], y[~eligible], "+", color=colour, markersize=4)
    return places


def _name_groups(
    axes: Axes, comparison: Comparison, along: Dimension, scenarios: pl.DataFrame
) -> None:
    labels = [name for name in along.columns if name in comparison.results.labels]
    ticks = spread_positions(scenarios.height, _MOST_NAMES)
    rows = scenarios.select(labels[:2] or along.columns[:2])[ticks].rows(named=True)
    names = [short(comparison.name_of(row), 32) for row in rows]
    axes.set_xticks(ticks, names, rotation=90 * (len(names) * max(map(len, names)) > 90))


def _mark_winners(
    axes: Axes, contest: _Contest, places: Floats, palette: Palette, no_winner: str
) -> list[Any]:
    """Put a mark on each winner, and a cross under each scenario with none. Return their keys."""
    keys = []
    size = float(np.clip(300 / len(places), 4, 8))
    has_winner = contest.winners >= 0
    for kept, marker, label in (
        (contest.sure, "o", "the best"),
        (~contest.sure, "^", "the best, but tied or in doubt"),
    ):
        if (scenarios := np.flatnonzero(kept & has_winner)).size:
            at = scenarios, contest.winners[scenarios]
            colours = [palette.colour(contest.names[index]) for index in at[1]]
            # Marks that touch would show only their edges.
            edge = size / 7 * (len(places) <= _MOST_BARS)
            look: dict[str, Any] = {"edgecolors": "black", "linewidths": edge, "zorder": 4}
            axes.scatter(places[at], contest.values[at], size**2, colours, marker=marker, **look)
            keys.append(Line2D([], [], ls="", marker=marker, c="black", mfc="white", label=label))
    if not has_winner.all():
        x = places[~has_winner].mean(1)
        foot: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "label": no_winner}
        keys += axes.plot(x, np.full(x.size, 0.03), "kx", markersize=size + 1, **foot)
    return keys
