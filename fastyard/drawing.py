"""Shared style and helpers for pictures. Users' text is never read as mathematics or markup."""

import io
import re
import warnings
from collections.abc import Sequence
from typing import Any, Protocol

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator, NullFormatter, ScalarFormatter

from .wording import label_of, short

# Okabe and Ito's colours, which stay apart for colour-blind readers. An alternative gets one of
# them from the page's palette.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#444444")
# For what is no alternative, such as the stages of a stay, so that it is not taken for one.
PLAIN_COLOURS = ("#5b6b82", "#882255", "#85852a", "#332288", "#b07a7a", "#9a9a9a", "#1b1b1b")
NO_VALUE = "#dddddd"
_WIDE, _NARROW = 9.6, 4.6  # inches
# Separates an axis label from the column name that is printed under it in small type.
_SMALL_PRINT_MARK = "\n\u200b"
STYLE: Any = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PLAIN_COLOURS),
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}


def styled() -> Any:
    """Return the context manager within which every picture must be drawn and saved."""
    return matplotlib.rc_context(STYLE)


def panels(
    count: int = 1, height: float = 3.4, across: int = 2, share_y: bool = False
) -> tuple[Figure, list[Axes]]:
    """Create a figure of `count` panels, `across` to a row. Each row is `height` inches high."""
    across = min(count, across)
    down = -(-count // across)
    figure = Figure((_WIDE, height * down))
    figure.set_layout_engine("constrained", h_pad=0.08)  # room for the small print
    first = figure.add_subplot(down, across, 1)
    shared = first if share_y else None
    return figure, [
        first,
        *(figure.add_subplot(down, across, i + 1, sharey=shared) for i in range(1, count)),
    ]


class Quantity(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def unit(self) -> str: ...


def title_of(column: Quantity) -> str:
    """Return an axis label in words, followed by the column name for `save` to print small."""
    words = label_of(column.name, column.unit)
    return words if words.lower() == column.name else f"{words}{_SMALL_PRINT_MARK}{column.name}"


def _set_small_print(figure: Figure) -> None:
    """Move the column name in each axis label into a small annotation next to it."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            words, _, name = axis.label.get_text().partition(_SMALL_PRINT_MARK)
            if not name:
                continue
            axis.label.set_text(words)
            look: dict[str, Any] = {"xycoords": axis.label, "fontsize": 7, "color": "#5a6472"}
            if axis is axes.xaxis:
                axes.annotate(name, (0.5, -0.1), ha="center", va="top", **look)
            else:
                right = str(axes.yaxis.get_label_position()) == "right"
                axes.annotate(
                    name,
                    (1.1 if right else -0.1, 0.5),
                    ha="left" if right else "right",
                    va="center",
                    rotation=90,
                    **look,
                )


def _group_digits(figure: Figure) -> None:
    """Add thousands separators to the axes that reach 10,000."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        plain = isinstance(axis.get_major_formatter(), ScalarFormatter)
        if plain and np.abs(axis.get_view_interval()).max() >= 10_000:
            axis.set_major_formatter("{x:,.10g}")
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))


def use_log_scale(axes: Axes, values: Any) -> None:
    """Switch to a logarithmic y axis if a few huge values would flatten all the others."""
    finite = np.asarray(values, float)[np.isfinite(values)]
    if finite.size and finite.min() > 0 and finite.max() > 30 * np.median(finite):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.yaxis.set_minor_formatter(NullFormatter())


def legend_below(figure: Figure, keys: Sequence[Any]) -> None:
    """Put the labelled artists in a legend under the figure, in as many columns as fit."""
    names = [str(key.get_label()) for key in keys]
    across = max(1, min(len(keys), 4, 110 // (max(map(len, names)) + 6)))
    figure.legend(keys, names, loc="outside lower center", ncols=across)


def narrow(figure: Figure) -> Figure:
    """Rearrange a figure for a phone: half as wide, with its panels one under another."""
    shown = [axes for axes in figure.axes if axes.get_subplotspec()]
    down = max(axes.get_subplotspec().rowspan.stop for axes in shown)  # type: ignore[union-attr]
    height = figure.get_figheight() / down * len(shown)
    if shown[0].get_aspect() != "auto":  # a map, which shrinks both ways
        height = max(0.6 * height, 2.2)
    grid = figure.add_gridspec(len(shown), 1)
    for i, axes in enumerate(shown):
        axes.set_subplotspec(grid[i])
        axes.title.set_wrap(True)
        if _is_named(axes.xaxis):
            axes.tick_params("x", labelrotation=90)
            height += 0.07 * max(len(label.get_text()) for label in axes.get_xticklabels())
        if _is_named(axes.yaxis):
            names = [short(label.get_text(), 22) for label in axes.get_yticklabels()]
            axes.set_yticks(axes.get_yticks(), names)
    for legend in figure.legends[:]:
        names = [text.get_text() for text in legend.get_texts()]
        across = max(1, min(len(names), 55 // (max(map(len, names)) + 7)))
        legend.remove()
        keys: Any = legend.legend_handles
        figure.legend(keys, names, loc="outside lower center", ncols=across)
        height += 0.2 * (len(names) // across)
    figure.set_size_inches(_NARROW, height)
    return figure


def _is_named(axis: Axis) -> bool:
    """Return whether the tick labels are words rather than numbers."""
    return any(re.search(r"[^\W\d]{4}", label.get_text()) for label in axis.get_ticklabels())


def spread_positions(count: int, most: int) -> Any:
    """Return at most `most` evenly spaced indices from 0 to `count` − 1, with both ends."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.int64))


def label_cells(axes: Axes, across: Sequence[Any], up: Sequence[Any]) -> None:
    """Label a heat map's columns and rows with their values, preferring round numbers."""
    for axis, values, most in ((axes.xaxis, across, 8), (axes.yaxis, up, 12)):
        named = any(isinstance(value, str) for value in values)
        ticks = list(range(0, len(values), -(-len(values) // (30 if named else most))))
        if len(values) > most and all(isinstance(value, int | float) for value in values):
            rounds = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(min(values), max(values))
            hits = [i for i, value in enumerate(values) if np.isclose(value, rounds).any()]
            ticks = hits if 3 <= len(hits) <= most + 1 else ticks
        axis.set_ticks(ticks, [short(values[tick], 16) for tick in ticks])
        if named and axis is axes.xaxis:
            axes.tick_params("x", labelrotation=90)
            figure: Any = axes.figure
            figure.set_figheight(max(figure.get_figheight(), 3.6))


def save(figure: Figure, kind: str) -> bytes:
    """Finish the axis labels, and return the figure as a file of the format `kind`."""
    content = io.BytesIO()
    _set_small_print(figure)
    _group_digits(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser has fonts for any name
        figure.savefig(content, format=kind, dpi=130)
    return content.getvalue()


def as_svg(figure: Figure) -> str:
    """Return the figure as an SVG element to embed in an HTML page."""
    text = save(figure, "svg").decode()
    return re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], flags=re.DOTALL)
