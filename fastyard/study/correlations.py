"""`[sample] correlations`: factors that move together, each of which keeps its own law.

The method is a Gaussian copula. A point's independent shares become normal scores, the scores are
mixed, and the mixtures become shares again. The weights are tuned on the sample's first points
until the factors' values have the asked rank correlations, which also makes up for ties.

Nothing that shapes a point calls a linear algebra library, whose rounding depends on the processor.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ..checking import listed
from ..errors import InputError, quote, suggest
from ..models.declaration import Input
from .laws import Factor

Pair = tuple[str, str, float]

TOLERANCE = 0.02  # a set that can't be met as closely as this is refused
_CLOSE_ENOUGH = 5e-4
_TUNING_ROUNDS = 40
_LEAST_SHARE = 2.0**-53  # keeps a normal score finite
_FORM = 'correlations = [["trains_per_day", "hump_min", 0.6]]'
_UNLISTED = "Among the factors named, a pair that is not listed has the correlation 0."


@dataclass(frozen=True)
class Copula:
    pairs: tuple[Pair, ...]  # as the study gives them
    columns: tuple[int, ...]  # the places of the correlated factors among all the factors
    weights: tuple[tuple[float, ...], ...]  # a lower triangle, whose rows have length 1

    def apply(self, shares: Floats, keep_strata: bool) -> Floats:
        """Correlate independent shares, given as [point, factor].

        With `keep_strata` each factor's shares are only reordered, as by Iman and Conover, so a
        Latin hypercube stays one. That needs the whole sample at once.
        """
        from scipy.special import ndtr, ndtri

        scores = [ndtri(shares[:, i].clip(_LEAST_SHARE, 1 - _LEAST_SHARE)) for i in self.columns]
        shares = shares.copy()
        for column, weights in zip(self.columns, self.weights, strict=True):
            mixed = sum(weight * score for weight, score in zip(weights, scores, strict=False))
            if keep_strata:
                shares[np.argsort(mixed, kind="stable"), column] = np.sort(shares[:, column])
            else:
                shares[:, column] = ndtr(mixed)
        return shares


def read_pairs(
    raw: Any, factors: Sequence[Factor], find_input: Callable[[str], Input], place: str
) -> tuple[Pair, ...]:
    """Check each entry of `correlations` on its own."""
    by_name = {factor.name: factor for factor in factors}
    if not isinstance(entries := listed(raw), list | tuple):
        raise InputError(f"{place} is {quote(raw)}, but must be a list. Write {_FORM}.")
    pairs: dict[frozenset[str], Pair] = {}
    for entry in entries:
        if not isinstance(entry, list | tuple) or len(entry) != 3:
            raise InputError(
                f"{place}: {quote(entry)} is not two factors and a number. Write {_FORM}."
            )
        first, second, value = entry
        for name in (first, second):
            if not isinstance(name, str) or name not in by_name:
                raise InputError(
                    f"{place}: {quote(name)} is not a factor of the sample. "
                    + suggest(name, by_name)
                )
            low, high = by_name[name].ends
            if find_input(name).choices or np.isnan(by_name[name].numbers).any():
                raise InputError(
                    f"{place}: the values of {name} have no order, so it has no rank correlation. "
                    "Remove the pair."
                )
            if low == high:
                raise InputError(
                    f"{place}: {name} has only one value. Add one, or remove the pair."
                )
        if first == second:
            raise InputError(f"{place}: {first} is paired with itself. Name another factor.")
        if isinstance(value, bool) or not isinstance(value, int | float) or not -1 <= value <= 1:
            raise InputError(
                f"{place}: the correlation of {first} and {second} is {quote(value)}, but must be "
                "a number from -1 to 1."
            )
        if (key := frozenset((first, second))) in pairs:
            raise InputError(f"{place}: {first} and {second} are paired twice. Keep one.")
        pairs[key] = first, second, float(value)
    return tuple(pairs.values())


def tune_copula(
    pairs: tuple[Pair, ...],
    factors: Sequence[Factor],
    shares: Floats,
    keep_strata: bool,
    place: str,
) -> Copula:
    """Find the copula under which these independent shares give the asked rank correlations."""
    named = {name for pair in pairs for name in pair[:2]}
    columns = tuple(i for i, factor in enumerate(factors) if factor.name in named)
    names = [factors[i].name for i in columns]
    asked = np.eye(len(names))
    for first, second, value in pairs:
        i, j = names.index(first), names.index(second)
        asked[i, j] = asked[j, i] = value
    if np.linalg.eigvalsh(asked)[0] < -1e-9:
        raise InputError(
            f"{place}: these correlations contradict each other, so no sample can have them all. "
            f"{_UNLISTED} List such a pair too, or weaken the others."
        )
    of_scores = asked
    tried = []
    for turn in range(_TUNING_ROUNDS):
        copula = Copula(pairs, columns, _cholesky(of_scores))
        mixed = copula.apply(shares, keep_strata)
        reached = _rank_correlations([factors[i].quantile(mixed[:, i]) for i in columns])
        tried.append((np.abs(asked - reached).max(), copula, reached))
        if tried[-1][0] < _CLOSE_ENOUGH:
            break
        # The steps shrink, since ties can make a correlation jump past its aim.
        of_scores = (of_scores + (asked - reached) / (1 + turn / 8)).clip(-1, 1)
    miss, copula, reached = min(tried, key=lambda attempt: attempt[0])
    if miss > TOLERANCE:
        i, j = divmod(int(np.abs(asked - reached).argmax()), len(names))
        has_ties = {factors[columns[k]].law for k in (i, j)} & {"choice", "integers"}
        cause = "A factor with few values has ties, which limit it." if has_ties else _UNLISTED
        raise InputError(
            f"{place}: the correlation of {names[i]} and {names[j]} can't be {asked[i, j]:g} here: "
            f"the nearest found is {reached[i, j]:.2f}. {cause} Ask for weaker correlations."
        )
    return copula


def _cholesky(matrix: Floats) -> tuple[tuple[float, ...], ...]:
    """Factor a correlation matrix. One that is just past the possible gives a possible one."""
    rows: list[tuple[float, ...]] = []
    for wanted in matrix.tolist():
        row: list[float] = []
        for value, above in zip(wanted, rows, strict=False):
            rest = value - math.fsum(a * b for a, b in zip(row, above, strict=False))
            row.append(rest / above[-1] if above[-1] > 1e-6 else 0.0)
        square = math.fsum(weight * weight for weight in row)
        row.append(math.sqrt(max(1 - square, 0)))
        rows.append(tuple(weight / math.sqrt(max(square, 1)) for weight in row))
    return tuple(rows)


def _rank_correlations(columns: Sequence[Floats]) -> Floats:
    """Return Spearman's correlations. Tied values share their mean rank."""
    ranks = []
    for values in columns:
        _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
        # Doubled and centred, the ranks are whole numbers, so the sums below are exact.
        ranks.append((2 * counts.cumsum() - counts - values.size)[level])
    found = np.eye(len(ranks))
    for (i, first), (j, second) in itertools.combinations(enumerate(ranks), 2):
        spread = math.sqrt(int(first @ first) * int(second @ second))
        found[i, j] = found[j, i] = int(first @ second) / spread if spread else 0
    return found
