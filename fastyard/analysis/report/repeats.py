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
        self._pictures: list[Floats] = []  # each sorted
        self._points: list[set[int]] = []

    def admit_points(self, points: set[int]) -> bool:
        """Remember the points whose output a panel draws, unless an earlier one drew them all."""
        if is_new := not any(points <= earlier for earlier in self._points):
            self._points.append(points)
        return is_new

    def add(self, values: Any) -> None:
        if (numbers := _distinct(values)).size:
            self._pictures.append(numbers)

    def has(self, values: Any) -> bool:
        """Return whether one earlier picture holds all these values.

        Round numbers never count: 3 and 4 tracks in two pictures may be for other scenarios.
        """
        numbers = _distinct(values)
        is_round = np.allclose(numbers, numbers.round(2), _SAME, 0)
        return not is_round and any(_holds(earlier, numbers) for earlier in self._pictures)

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
        drawn = [each for axes in figure.axes for each in _drawn(axes) if _distinct(each).size]
        if drawn and all(map(self.has, drawn)):
            return False
        if drawn:
            self.add(np.concatenate([_distinct(values) for values in drawn]))
        return True


def _distinct(values: Any) -> Floats:
    numbers: Floats = np.ma.filled(np.ma.asarray(values, float), np.nan).ravel()
    return np.unique(numbers[np.isfinite(numbers)])


def _holds(earlier: Floats, numbers: Floats) -> bool:
    """Return whether each of the numbers is in `earlier`, which is sorted."""
    nearest = np.searchsorted(earlier, numbers - _SAME * np.abs(numbers)).clip(max=earlier.size - 1)
    return bool(np.allclose(earlier[nearest], numbers, _SAME, 0))


def _in_sight(axes: Axes, values: Any) -> Floats:
    """Leave out the values that are cut off by the top of the scale."""
    numbers = _distinct(values)
    return numbers[numbers <= max(axes.get_ylim())]


def _drawn(axes: Axes) -> Iterator[Any]:
    """Yield the values of each line, set of bars and map of a panel."""
    for line in axes.lines:
        if line.get_transform() is axes.transData:  # unlike a rule across the panel
            yield _in_sight(axes, line.get_ydata())
    for bars in axes.containers:
        if isinstance(bars, BarContainer):  # a bar's end is the total, if it is stacked
            if bars.orientation == "horizontal":
                yield [bar.get_x() + bar.get_width() for bar in bars]
            else:
                yield _in_sight(axes, [bar.get_y() + bar.get_height() for bar in bars])
    for image in axes.images:
        yield image.get_array()
