"""The values along one axis of a grid: a list, or a range."""

from decimal import Decimal
from typing import Any

import numpy as np
from pydantic import Field

from fastyard_kernels.core.arrays import Floats

from .. import limits
from ..checking import Section, listed
from ..errors import InputError, quote
from ..models.declaration import Input


class Range(Section):
    start: float = Field(alias="from")
    to: float
    step: float | None = None
    count: int | None = Field(default=None, ge=1)


def axis_values(raw: Any, item: Input, place: str) -> Floats:
    """Return an axis as encoded numbers, from a list, a range, or "each" for every choice."""
    if isinstance(raw, str) and raw == "each" and item.choices:
        return np.arange(len(item.choices), dtype=np.float64)
    if isinstance(raw, dict):
        if item.kind not in ("float", "int"):
            raise InputError(f"{place}: a range needs numbers. List the values instead.")
        values = _range_values(Range.check(raw, place), place)
        if (wrong := item.outside(values)).any():
            raise item.refusal(place, float(values[wrong][0]))
        return values
    if not isinstance(raw := listed(raw), list | tuple | range):
        raise InputError(
            f"{place}: {quote(raw)} is not an axis. Write a list such as [1, 2], or a range such "
            "as { from = 1, to = 5, step = 1 }. A single value goes under [set]."
        )
    if not len(raw):
        raise InputError(f"{place}: the list is empty. Give at least one value.")
    _check_length(len(raw), place)
    return np.array([item.encode(value, place) for value in raw])


def _check_length(count: int, place: str) -> None:
    if count > limits.AXIS_VALUES:
        raise InputError(
            f"{place}: the axis has {Decimal(count):.3g} values, and the limit is "
            f"{limits.AXIS_VALUES:,}. Take a larger step, or use [sample]."
        )


def _range_values(span: Range, place: str) -> Floats:
    # Decimal arithmetic, so that 0.1 steps reach 0.3 and users can filter on what they typed.
    start, stop = Decimal(repr(span.start)), Decimal(repr(span.to))
    if span.count is not None and span.step is None:
        count = span.count
        if count == 1 and start != stop:
            raise InputError(f"{place}: count = 1 can't include both ends. Use 2 or more.")
        step = (stop - start) / max(count - 1, 1)
    elif span.step is not None and span.count is None:
        step = Decimal(repr(span.step))
        if step == 0:
            raise InputError(f"{place}: step is 0. Give the distance between two values.")
        if (stop - start) / step < 0:
            raise InputError(
                f"{place}: steps of {quote(span.step)} never get from {quote(span.start)} to "
                f"{quote(span.to)}, so the axis is empty. Swap the ends or the step's sign."
            )
        count = int((stop - start) / step + Decimal("1e-9")) + 1
    else:
        raise InputError(f"{place}: a range takes either step or count. Give exactly one.")
    _check_length(count, place)
    digits = max(0, *(-int(number.normalize().as_tuple().exponent) for number in (start, step)))
    if digits <= 15 and max(abs(start), abs(stop), abs(step)) * 10**digits < 2**52:
        units = np.arange(count) * int(step * 10**digits) + int(start * 10**digits)
        return np.asarray(units / 10**digits, np.float64)
    return np.linspace(
        span.start, span.to if span.count else float(start + step * (count - 1)), count
    )
