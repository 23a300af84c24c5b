"""A box as users read it: round bounds on a few inputs.

Bounds are rounded before a box is tested and measured, so its figures hold for the printed text.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

import numpy as np
import polars as pl

from ...models.phrasing import figure_of, quantity_of
from .prim import Cuts, Face, Search, as_numbers

_FEW_LEVELS = 100  # an input with at most so many values is bounded at one of them
_ROUNDING_LOSS = 0.002  # the share of a box's merit that a rounder bound may cost


@dataclass(frozen=True)
class Bound:
    """A range of one input, with both ends included, or else a set of its values."""

    input: str
    low: float | None = None
    high: float | None = None
    values: tuple[Any, ...] | None = None
    is_strict: bool = False  # no row lies on an end, so "above" is as true as "at least"
    takes_null: bool = False  # the rows in which the input is not given are inside

    @property
    def texts(self) -> list[str | None] | None:
        """The values of a choice, as `--at` takes them."""
        if self.values is None:
            return None
        return [None if value is None else _text(value) for value in self.values]

    def holds(self) -> pl.Expr:
        cells = pl.col(self.input)
        if self.values is not None:
            inside = cells.is_in([value for value in self.values if value is not None])
        else:
            low = -math.inf if self.low is None else self.low
            inside = cells.is_between(low, math.inf if self.high is None else self.high)
        return inside.fill_null(self.takes_null)

    def in_words(self) -> str:
        """Word the bound for a page, as in "the hump time is above 16.5 min"."""
        if self.texts is not None:
            return f"the {quantity_of(self.input)} is {_either(self.texts)}"
        words = ("above", "below") if self.is_strict else ("at least", "at most")
        ends = [
            f"{word} {figure_of(self.input, _text(end))}"
            for word, end in zip(words, (self.low, self.high), strict=True)
            if end is not None
        ]
        return f"the {quantity_of(self.input)} is {' and '.join(ends)}" + self._or_null

    @property
    def _or_null(self) -> str:
        return " (or not given)" * self.takes_null

    def __str__(self) -> str:
        if self.texts is not None:
            return f"{self.input} is {_either(self.texts)}"
        equal = "" if self.is_strict else "="
        if self.high is None:
            return f"{self.input} >{equal} {_text(self.low)}{self._or_null}"
        if self.low == self.high:
            return f"{self.input} = {_text(self.low)}"
        start = "" if self.low is None else f"{_text(self.low)} <{equal} "
        return f"{start}{self.input} <{equal} {_text(self.high)}"


@dataclass(frozen=True)
class Box:
    bounds: tuple[Bound, ...]
    density: float  # the share of the held-out rows inside that fail
    coverage: float  # the share of the failing held-out rows that are inside

    def holds(self) -> pl.Expr:
        return within(self.bounds)

    def in_words(self) -> str:
        return " and ".join(bound.in_words() for bound in self.bounds)

    def __str__(self) -> str:
        return " and ".join(map(str, self.bounds))


def within(bounds: Sequence[Bound]) -> pl.Expr:
    return pl.all_horizontal(bound.holds() for bound in bounds)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    return str(value).lower() if isinstance(value, bool) else str(value)


def _either(texts: Sequence[str | None]) -> str:
    *first, last = ("not given" if text is None else text for text in texts)
    return f"{', '.join(first)} or {last}" if first else last


def round_cuts(
    search: Search, cuts: Cuts, rows: pl.DataFrame, continuous: Collection[str]
) -> tuple[Bound, ...]:
    """Turn the cuts of a search into bounds, with the input that matters most first."""
    cuts = dict(cuts)
    ends: dict[Face, float] = {}
    for face in [face for face in cuts if face.side != "values"]:
        if search.inputs[face.input].filter(search.inside(cuts)).is_null().all():
            del cuts[face]  # only the rows without this input are inside, which no number says
            cuts[Face(face.input, "values")] = search.inputs[face.input].is_null().to_numpy()
            continue
        ends[face] = _round_end(search, cuts, face, face.input in continuous)
        values = as_numbers(search.inputs[face.input])
        cuts[face] = values >= ends[face] if face.side == "low" else values <= ends[face]

    def merit_without(name: str) -> float:
        return search.merit(search.inside(cuts, [face for face in cuts if face.input == name]))

    bounds = []
    for name in sorted(dict.fromkeys(face.input for face in cuts), key=merit_without):
        if (cut := cuts.get(Face(name, "values"))) is not None:
            chosen = search.inputs[name].filter(cut).unique().sort(nulls_last=True)
            bounds.append(Bound(name, values=tuple(chosen), takes_null=chosen.has_nulls()))
            continue
        low, high = ends.get(Face(name, "low")), ends.get(Face(name, "high"))
        is_strict = name in continuous and not any(
            (rows[name] == end).any() for end in (low, high) if end is not None
        )
        takes_null = high is None and rows[name].has_nulls()
        bounds.append(Bound(name, low, high, None, is_strict, takes_null))
    return tuple(bounds)


def _round_end(search: Search, cuts: Cuts, face: Face, is_continuous: bool) -> float:
    """Return the shortest number at which a face does as well as where the search left it."""
    sign = 1 if face.side == "low" else -1  # which turns a high end into a low one
    values = sign * as_numbers(search.inputs[face.input])
    others, cut = search.inside(cuts, [face]), cuts[face]
    inner = values[others & cut].min()
    outer = values[others & ~cut].max(initial=-np.inf)
    if np.isinf(outer) or (not is_continuous and np.unique(values).size <= _FEW_LEVELS):
        # Nothing is known between two values of a grid, so the end is the last one inside.
        below = values[values < inner].max(initial=-np.inf)
        return sign * next(end for end in _roundings(inner, 4, [ROUND_FLOOR]) if end > below)
    least = (1 - _ROUNDING_LOSS) * search.merit(others & cut)
    ends = _roundings((inner + outer) / 2, 1, [ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING])
    good = (end for end in ends if search.merit(others & (values >= end)) >= least)
    return sign * next(good, float(inner))


def _roundings(number: float, fewest_digits: int, ways: Sequence[str]) -> Iterator[float]:
    for digits in range(fewest_digits, 18):
        for way in ways:
            yield float(Context(digits, way).plus(Decimal(repr(float(number)))))
