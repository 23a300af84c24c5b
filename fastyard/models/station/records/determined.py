"""Works out how closely the points that fit about as well as the best one fix each input."""

import itertools
from typing import Any, NamedTuple

import polars as pl

# An input is determined if the near points cover at most this share of the range that was tried.
_MOST_SHARE = 1 / 3
_MOST_SUMMED = 8  # inputs among which a determined sum is looked for
# Times that only add up in a recorded duration, with `humped` and without it.
_BEFORE_HUMP = ("inspection_min", "hump_min")
_AFTER_HUMP = ("makeup_min", "departure_min", "departure_wait_min")


class Fitted(NamedTuple):
    """One input of a calibration. The lists hold its distinct values, in rising order."""

    name: str
    best: Any
    near: list[Any]  # among the points that fit about as well
    tried: list[Any]
    trades_off: bool = False  # set if other inputs can make up for a change in it

    @property
    def is_number(self) -> bool:
        return all(type(value) in (int, float) for value in self.tried)

    @property
    def is_determined(self) -> bool:
        if self.trades_off:
            return False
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


def fitted_inputs(
    ranked: pl.DataFrame, near: pl.DataFrame, names: list[str], has_humped: bool, chance_min: float
) -> tuple[list[Fitted], list[FittedSum]]:
    """Describe each of these inputs that takes more than one value, and any determined sums."""
    inputs = [
        Fitted(
            name,
            near[0, name],
            near[name].unique().sort().to_list(),
            ranked[name].unique().sort().to_list(),
        )
        for name in names
        if ranked[name].n_unique() > 1
    ]
    times = {item.name: item for item in inputs if item.name.endswith("_min") and item.is_number}
    sums = []
    free = [name for name, item in times.items() if len(item.near) > 1]
    while total := _steadiest_sum(near, free):
        sums.append(total)
        free = [name for name in free if name not in total.names]
    traded = {name for total in sums for name in total.names}
    for stage in (_BEFORE_HUMP, _AFTER_HUMP) if has_humped else (_BEFORE_HUMP + _AFTER_HUMP,):
        if len(terms := tuple(name for name in times if name in stage)) < 2:
            continue
        # A coarse grid may hold no other point with the same sum. It then never tried the trade.
        total = _sum_of(near, terms)
        same_sum = ranked.filter(
            pl.sum_horizontal(terms).is_between(
                total.low_min - chance_min, total.high_min + chance_min
            )
        )
        untried = {name for name in terms if same_sum[name].n_unique() == 1}
        if untried and traded.isdisjoint(terms) and all(times[t].is_determined for t in terms):
            sums.append(total)
            untried = set(terms)
        traded |= untried
    return [item._replace(trades_off=item.name in traded) for item in inputs], sums


def _sum_of(near: pl.DataFrame, names: tuple[str, ...]) -> FittedSum:
    sums = near.select(pl.sum_horizontal(names)).to_numpy()[:, 0]
    return FittedSum(names, float(sums[0]), float(sums.min()), float(sums.max()))


def _steadiest_sum(near: pl.DataFrame, times: list[str]) -> FittedSum | None:
    """Find the times whose sum varies least among the near points.

    It counts as determined if it varies at most half as much as the widest of its terms, and
    would vary more without any one of them.
    """
    sums = {
        names: _sum_of(near, names)
        for count in range(1, len(times) + 1)
        for names in itertools.combinations(times[:_MOST_SUMMED], count)
    }
    spans = {names: total.high_min - total.low_min for names, total in sums.items()}
    found = [
        (span / sum(spans[name,] for name in names), sums[names])
        for names, span in spans.items()
        if 2 * span <= max(spans[name,] for name in names)
        and all(span < spans[rest] for rest in itertools.combinations(names, len(names) - 1))
    ]
    return min(found)[1] if found else None
