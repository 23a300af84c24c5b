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

from .wording import short

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#444444")
NO_VALUE = "#dddddd"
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
    """The name, with its unit unless the name holds it."""
    told = not column.unit or column.unit.replace("/", "") in column.name.replace(
        "_per_", ""
    ).split("_")
    return (
        column.name if told or column.name.endswith("_per_day") else f"{column.name}, {column.unit}"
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
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser has fonts for any name
        figure.savefig(content, format=kind, dpi=130)
    return content.getvalue()


def as_svg(figure: Figure) -> str:
    """SVG for use inside a page."""
    text = save(figure, "svg").decode()
    return re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], flags=re.DOTALL)
