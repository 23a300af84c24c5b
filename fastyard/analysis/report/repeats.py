"""Leaves out a picture whose numbers an earlier one has shown, in whatever form."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure

from fastyard_kernels.core.arrays import Floats

from ...models.reporting import Section

_SAME = 1e-9  # two numbers within this share of each other differ only by rounding


class Shown:
    """The numbers in each picture of the page so far."""

    def __init__(self) -> None:
        self._pictures: list[tuple[Floats, set[str]]] = []  # sorted numbers, and the axes' labels

    def add(self, values: Any, *labels: str) -> None:
        if (numbers := _distinct(values)).size:
            self._pictures.append((numbers, set(labels) - {""}))

    def has(self, values: Any, label: str) -> bool:
        """Return whether one earlier picture holds all these values of the quantity `label`.

        Round numbers may agree by chance, so they count only under the same label.
        """
        numbers = _distinct(values)
        is_round = np.allclose(numbers, numbers.round(2), _SAME, 0)
        return bool(numbers.size) and any(
            (label in labels or not is_round) and _holds(earlier, numbers)
            for earlier, labels in self._pictures
        )

    def without_repeats(self, section: Section) -> Section:
        """Remember a section's pictures, and return it with only those that are new."""
        new = [figure for figure in section.figures if self._admit(figure)]
        if new or not section.figures:
            return replace(section, figures=new)
        if section.rows:
            text = f"{section.text} The picture is left out, since it repeats an earlier one."
            return replace(section, figures=[], text=text)
        title = section.title * bool(section.warnings)
        return replace(section, title=title, figures=[], text=section.finding)

    def _admit(self, figure: Figure) -> bool:
        drawn = [each for axes in figure.axes for each in _drawn(axes) if _distinct(each[0]).size]
        if drawn and all(self.has(values, label) for values, label in drawn):
            return False
        if drawn:
            self.add(
                np.concatenate([_distinct(values) for values, _ in drawn]),
                *(label for _, label in drawn),
            )
        return True


def _distinct(values: Any) -> Floats:
    numbers: Floats = np.ma.filled(np.ma.asarray(values, float), np.nan).ravel()
    return np.unique(numbers[np.isfinite(numbers)])


def _holds(earlier: Floats, numbers: Floats) -> bool:
    """Return whether each of the numbers is in `earlier`, which is sorted."""
    nearest = np.searchsorted(earlier, numbers - _SAME * np.abs(numbers)).clip(max=earlier.size - 1)
    return bool(np.allclose(earlier[nearest], numbers, _SAME, 0))


def _drawn(axes: Axes) -> Iterator[tuple[Any, str]]:
    """Yield the values of each line, set of bars and map of a panel, with their label."""
    for line in axes.lines:
        if line.get_transform() is axes.transData:  # unlike a rule across the panel
            yield line.get_ydata(), axes.get_ylabel()
    for bars in axes.containers:
        if isinstance(bars, BarContainer):  # a bar's end is the total, if it is stacked
            if bars.orientation == "horizontal":
                yield [bar.get_x() + bar.get_width() for bar in bars], axes.get_xlabel()
            else:
                yield [bar.get_y() + bar.get_height() for bar in bars], axes.get_ylabel()
    for image in axes.images:
        yield image.get_array(), image.colorbar.ax.get_ylabel() if image.colorbar else ""
