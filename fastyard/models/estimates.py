"""Means with their standard errors, from replications along the last axis."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats


def _total(values: Any) -> Floats:
    # Along a contiguous axis, so that the order of adding doesn't depend on the other axes.
    return np.asarray(np.ascontiguousarray(values, float).sum(-1, keepdims=True))


class Estimate:
    """A figure, and what each replication adds to its error. Arithmetic is by the delta method."""

    def __init__(self, value: Any, deviations: Any) -> None:
        self._value, self._deviations = value, deviations

    @classmethod
    def mean(cls, values: Any) -> "Estimate":
        mean = _total(values) / np.shape(values)[-1]
        return cls(mean, values - mean)

    @classmethod
    def ratio(cls, totals: Any, counts: Any) -> "Estimate":
        """The total of all replications over their count."""
        return cls.mean(totals) / cls.mean(counts)

    @np.errstate(divide="ignore", invalid="ignore")
    def __truediv__(self, other: "Estimate") -> "Estimate":
        ratio = np.where(other._value != 0, self._value / other._value, np.nan)
        return Estimate(ratio, (self._deviations - ratio * other._deviations) / other._value)

    def __sub__(self, other: "Estimate") -> "Estimate":
        """Replication by replication, so that what the two share cancels."""
        return Estimate(self._value - other._value, self._deviations - other._deviations)

    @classmethod
    def total(cls, parts: Sequence["Estimate"]) -> "Estimate":
        """Of those that exist."""
        value = np.nansum([part._value for part in parts], 0)
        absent = np.isnan([part._value for part in parts]).all(0)
        return cls(
            np.where(absent, np.nan, value),
            np.where(absent, np.nan, np.nansum([part._deviations for part in parts], 0)),
        )

    @property
    def value(self) -> Any:
        return self._value[..., 0]

    @property
    def error(self) -> Any:
        count = self._deviations.shape[-1]
        return np.sqrt(_total(self._deviations**2)[..., 0] / (count * (count - 1)))


def ratios(pairs: Mapping[str, tuple[Any, Any]]) -> dict[str, Estimate]:
    """`Estimate.ratio` of each pair of totals and counts, at once. A count may be one number."""
    stacked = np.empty((2, len(pairs), len(next(iter(pairs.values()))[0])))
    for i, pair in enumerate(pairs.values()):
        stacked[0, i], stacked[1, i] = pair
    every = Estimate.ratio(*stacked)
    return {name: Estimate(every._value[i], every._deviations[i]) for i, name in enumerate(pairs)}


def percentile(by_section: Floats) -> Estimate:
    """From its value in each section of the replications, and last in all of them together."""
    sections = by_section[..., :-1]
    return Estimate(by_section[..., -1:], sections - _total(sections) / sections.shape[-1])


def spelled_out(figures: dict[str, Any]) -> dict[str, Any]:
    """Plain values, with each estimate as a figure and its `_se`."""
    row = {}
    for name, figure in figures.items():
        if isinstance(figure, Estimate):
            row[name], row[f"{name}_se"] = figure.value, figure.error
        else:
            row[name] = figure
    return row
