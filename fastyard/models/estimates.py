"""Means and their standard errors, from arrays whose last axis is the replication."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

# Among so many sections of a smooth law, a gap of so many standard errors is rare.
_LEAST_SECTIONS, _GAP_ERRORS = 8, 5


def _total(values: Any) -> Floats:
    # Summing along a contiguous axis makes the order of addition independent of the other axes.
    return np.asarray(np.ascontiguousarray(values, float).sum(-1, keepdims=True))


class Estimate:
    """A value together with each replication's deviation from it, which give its standard error.

    Arithmetic propagates the deviations by the delta method.
    """

    def __init__(self, value: Any, deviations: Any) -> None:
        self._value, self._deviations = value, deviations

    @classmethod
    def mean(cls, values: Any) -> "Estimate":
        mean = _total(values) / np.shape(values)[-1]
        return cls(mean, values - mean)

    @classmethod
    def ratio(cls, totals: Any, counts: Any) -> "Estimate":
        """Return sum(totals) / sum(counts) over all replications."""
        return cls.mean(totals) / cls.mean(counts)

    @np.errstate(divide="ignore", invalid="ignore")
    def __truediv__(self, other: "Estimate") -> "Estimate":
        ratio = np.where(other._value != 0, self._value / other._value, np.nan)
        return Estimate(ratio, (self._deviations - ratio * other._deviations) / other._value)

    def __sub__(self, other: "Estimate") -> "Estimate":
        """Subtract replication by replication, so that noise common to both sides cancels."""
        return Estimate(self._value - other._value, self._deviations - other._deviations)

    @classmethod
    def total(cls, parts: Sequence["Estimate"]) -> "Estimate":
        """Return the sum of the parts that are not NaN, or NaN if all of them are."""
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
    """Return `Estimate.ratio` of each (totals, counts) pair, computed in one vectorised step.

    The counts may be a single number.
    """
    stacked = np.empty((2, len(pairs), len(next(iter(pairs.values()))[0])))
    for i, pair in enumerate(pairs.values()):
        stacked[0, i], stacked[1, i] = pair
    every = Estimate.ratio(*stacked)
    return {name: Estimate(every._value[i], every._deviations[i]) for i, name in enumerate(pairs)}


def percentile(by_section: Floats) -> Estimate:
    """Return a percentile, with its standard error estimated by sectioning.

    The last axis holds the percentile in each section of the replications, followed by the
    percentile of all replications together.
    """
    sections = by_section[..., :-1]
    return Estimate(by_section[..., -1:], sections - _total(sections) / sections.shape[-1])


def level_percentile(by_section: Floats) -> Estimate:
    """Like `percentile`, for a whole number whose values may have a gap at the percentile.

    More replications then don't bring the two sides closer, so two errors must reach across it.
    Two neighbouring numbers have no gap between them.
    """
    estimate = percentile(by_section)
    sections = np.sort(by_section[:-1])
    outer = sections.size // 5  # a gap among so few at either end is far from the percentile
    gap = np.diff(sections[outer : sections.size - outer]).max(initial=0)
    if sections.size < _LEAST_SECTIONS or not gap > max(_GAP_ERRORS * estimate.error, 1):
        return estimate
    return Estimate(estimate._value, estimate._deviations * (gap / 2 / estimate.error))


def spelled_out(figures: dict[str, Any]) -> dict[str, Any]:
    """Return the figures with each Estimate replaced by two entries, `name` and `name_se`."""
    row = {}
    for name, figure in figures.items():
        if isinstance(figure, Estimate):
            row[name], row[f"{name}_se"] = figure.value, figure.error
        else:
            row[name] = figure
    return row
