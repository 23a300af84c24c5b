"""Works out how closely the points that fit about as well as the best one fix each input."""

import itertools
from typing import Any, NamedTuple

import polars as pl

# An input is determined if the near points cover at most this share of the range that was tried.
_MOST_SHARE = 1 / 3
_MOST_SUMMED = 8  # inputs among which a determined sum is looked for


class Fitted(NamedTuple):
    """One input of a calibration. The lists hold its distinct values, in rising order."""

    name: str
    best: Any
    near: list[Any]  # among the points that fit about as well
    tried: list[Any]

    @property
    def is_number(self) -> bool:
        return all(type(value) in (int, float) for value in self.tried)

    @property
    def is_determined(self) -> bool:
        if len(self.near) == 1 or not self.is_number:
            return len(self.near) == 1
        if len(self.near) == len(self.tried):
            return False
        # The truth may lie between two neighbours, which then both fit.
        steps = self.tried.index(self.near[-1]) - self.tried.index(self.near[0])
        span, whole = self.near[-1] - self.near[0], self.tried[-1] - self.tried[0]
        return steps == 1 or bool(span <= _MOST_SHARE * whole)


class FittedSum(NamedTuple):
    names: tuple[str, ...]
    best_min: float
    low_min: float
    high_min: float


def near_points(ranked: pl.DataFrame, chance_misfit_h: float) -> pl.DataFrame:
    """Return the points whose misfit exceeds the least by no more than chance would explain."""
    margin_h = chance_misfit_h + 1e-9
    return ranked.filter(pl.col("misfit_h") <= pl.col("misfit_h").first() + margin_h)


def fitted_inputs(ranked: pl.DataFrame, near: pl.DataFrame, names: list[str]) -> list[Fitted]:
    """Describe each of these inputs that takes more than one value."""
    return [
        Fitted(
            name, near[0, name], *(rows[name].unique().sort().to_list() for rows in (near, ranked))
        )
        for name in names
        if ranked[name].n_unique() > 1
    ]


def determined_sum(near: pl.DataFrame, inputs: list[Fitted]) -> FittedSum | None:
    """Find the undetermined times whose sum varies least among the near points.

    It counts as determined if it varies at most half as much as the widest of its terms.
    """
    spans = {
        item.name: item.near[-1] - item.near[0]
        for item in inputs
        if item.name.endswith("_min") and item.is_number and not item.is_determined
    }
    found = []
    for count in range(2, len(spans) + 1):
        for names in itertools.combinations(list(spans)[:_MOST_SUMMED], count):
            sums = near.select(pl.sum_horizontal(names)).to_numpy()[:, 0]
            low, high = float(sums.min()), float(sums.max())
            if 2 * (high - low) <= max(map(spans.__getitem__, names)):
                share = (high - low) / sum(map(spans.__getitem__, names))
                found.append((share, FittedSum(names, float(sums[0]), low, high)))
    return min(found)[1] if found else None
