"""Says in words in which scenarios of a sweep something holds."""

import math
from collections.abc import Iterator
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Flags, Integers

from ...wording import show
from ..phrasing import clause, clause_for, quantity_of
from .plan import MODEL

_MOST_CLAUSES = 3
_MOST_VALUES = 12


class Setting(NamedTuple):
    """One column that tells scenarios apart."""

    name: str
    values: list[Any]  # distinct; numbers are in rising order
    codes: Integers  # [scenario]: the index of its value
    is_ordered: bool
    is_label: bool  # a column of the user's own

    @property
    def noun(self) -> str:
        return self.name.replace("_", " ") if self.is_label else quantity_of(self.name)

    @classmethod
    def of(cls, cells: pl.Series) -> "Setting":
        is_ordered = cells.dtype.is_numeric() and not cells.has_nulls()
        values = (cells.sort() if is_ordered else cells).unique(maintain_order=True).to_list()
        places = {value: i for i, value in enumerate(values)}
        is_label = cells.dtype == pl.String and cells.name not in MODEL.inputs_by_name
        codes = np.array([places[cell] for cell in cells])
        return cls(cells.name, values, codes, is_ordered, is_label)


def condition_of(holds: Flags, settings: list[Setting]) -> str:
    """Return a phrase such as "at least 1.2 times the flows, and 2 tracks; or simulated savings".

    It is true of exactly the scenarios in `holds`, which must not be all. It is empty if no short
    phrase is, or if the scenarios are so scattered that one might fit by chance.
    """
    if math.prod(len(setting.values) for setting in settings) > 2 * holds.size:
        return ""
    clauses: list[tuple[str, Flags]] = []
    left = holds.copy()
    while left.any():
        if len(clauses) == 2 * _MOST_CLAUSES:
            return ""
        words, covered = _widest_clause(left, holds, settings)
        if (covered & ~holds).any():  # two scenarios with the same settings differ
            return ""
        clauses.append((words, covered))
        left &= ~covered
    for i in reversed(range(len(clauses))):  # later clauses may have covered an earlier one
        others = [covered for _, covered in (*clauses[:i], *clauses[i + 1 :])]
        if others and (np.any(others, 0) == holds).all():
            del clauses[i]
    return "; or ".join(words for words, _ in clauses) * (len(clauses) <= _MOST_CLAUSES)


def tendency_of(holds: Flags, settings: list[Setting]) -> tuple[str, Flags]:
    """Return the condition on one setting that best goes with `holds`, and where it is met.

    That is the split with the least Gini impurity, as at the root of a decision tree.
    """
    best: tuple[float, str, Flags] = 0.0, "", holds
    for setting in settings:
        counts = np.bincount(setting.codes)
        excess = np.bincount(setting.codes, holds - holds.mean())
        order = np.arange(counts.size) if setting.is_ordered else np.argsort(excess / counts)
        below, sums = np.cumsum(counts[order])[:-1], np.cumsum(excess[order])[:-1]
        gains = sums**2 / (below * (holds.size - below))
        if gains[cut := int(np.argmax(gains))] > best[0] + 1e-12:
            allowed = sorted((order[: cut + 1] if sums[cut] > 0 else order[cut + 1 :]).tolist())
            best = gains[cut], next(_in_words(setting, allowed)), np.isin(setting.codes, allowed)
    return best[1:]


def _widest_clause(left: Flags, holds: Flags, settings: list[Setting]) -> tuple[str, Flags]:
    """Start from the first scenario `left`, and widen each setting while the thing still holds."""
    seed = int(np.argmax(left))
    masks = [setting.codes == setting.codes[seed] for setting in settings]

    def others(i: int) -> Any:
        return np.all([np.ones(holds.size, bool), *masks[:i], *masks[i + 1 :]], 0)

    # Settings that don't matter are dropped first, so that they get no needless range.
    for i in range(len(settings)):
        if holds[others(i)].all():
            masks[i] = np.ones(holds.size, bool)
    phrases: list[str] = []
    for i, setting in enumerate(settings):
        if not masks[i].all():
            within = others(i)
            good = setting.codes[within & (holds if setting.is_ordered else left)]
            allowed = _allowed(setting, seed, good, setting.codes[within & ~holds])
            masks[i] = np.isin(setting.codes, allowed)
            phrases += _in_words(setting, allowed)
    return ", and ".join(phrases), np.all([np.ones(holds.size, bool), *masks], 0)


def _allowed(setting: Setting, seed: int, good: Integers, bad: Integers) -> list[int]:
    """Return the codes of the values that a clause may take: for numbers, an unbroken range."""
    own = setting.codes[seed]
    if not setting.is_ordered:
        return sorted({int(own), *np.setdiff1d(good, bad).tolist()})
    below, above = bad[bad < own], bad[bad > own]
    low = good[good > below.max()].min() if below.size else 0
    high = good[good < above.min()].max() if above.size else len(setting.values) - 1
    return list(range(low, high + 1))


def _in_words(setting: Setting, allowed: list[int]) -> Iterator[str]:
    if len(allowed) == len(setting.values):
        return
    values = [setting.values[i] for i in allowed]
    if not setting.is_ordered or len(allowed) == 1:
        words = [clause(setting.name, value, setting.is_label).name for value in values]
        # What they all start with is said once, as in "the period “wet” or “cold”".
        split = [each.split(" ") for each in words]
        shared = sum(
            1 for _ in takewhile(lambda each: len(set(each)) == 1, zip(*split, strict=False))
        )
        words[1:] = [" ".join(each[min(shared, len(each) - 1) :]) for each in split[1:]]
        more = len(words) - _MOST_VALUES
        yield " or ".join(words[:_MOST_VALUES]) + f" or {more:,} others" * (more > 0)
        return
    low, high = show(values[0]), show(values[-1])
    if allowed[0] == 0:
        amount = f"at most {high}"
    elif allowed[-1] == len(setting.values) - 1:
        amount = f"at least {low}"
    else:
        amount = f"{low} to {high}"
    yield clause_for(setting.name, amount).words
