"""What all the pictures share. Users' text is never read as mathematics or markup."""

import io
import re
import warnings
from collections.abc import Sequence
from typing import Any, Protocol

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator

from .wording import label_of, short

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#444444")
NO_VALUE = "#dddddd"
_SMALL = "\n\u200b"
STYLE: Any = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}


def styled() -> Any:
    """Pictures must be both drawn and saved within this."""
    return matplotlib.rc_context(STYLE)


def panels(
    count: int = 1, height: float = 3.4, across: int = 2, share_y: bool = False
) -> tuple[Figure, list[Axes]]:
    across = min(count, across)
    down = -(-count // across)
    figure = Figure((9.6, height * down), layout="constrained")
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
    """In words, and under them the identifier, which `save` puts in small print."""
    return f"{label_of(column.name, column.unit)}{_SMALL}{column.name}"


def _set_small_print(figure: Figure) -> None:
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            words, _, name = axis.label.get_text().partition(_SMALL)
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


def spread_positions(count: int, most: int) -> Any:
    """At most `most` of the positions below `count`, evenly spread and with both ends."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.int64))


def label_cells(axes: Axes, across: Sequence[Any], up: Sequence[Any]) -> None:
    """Tick the cells of an image with their values."""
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


def save(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    _set_small_print(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser has fonts for any name
        figure.savefig(content, format=kind, dpi=130)
    return content.getvalue()


def as_svg(figure: Figure) -> str:
    """SVG for use inside a page."""
    text = save(figure, "svg").decode()
    return re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], flags=re.DOTALL)
