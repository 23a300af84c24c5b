"""Estimators of sensitivity indices. A block with any NaN is left out. Too few blocks give NaN.

A group is one table row and grid cell. A block is a Saltelli block or a Morris path. A large sample
arrives in pieces of whole blocks. `pieces` is called twice: one pass finds the means, and the other
the deviations from them.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

_Z_95 = 1.959964


def _totals(pieces: Iterable[Any], terms: Callable[[Any], tuple[Any, ...]]) -> list[Any]:
    """Sum each array that `terms` returns over its last axis (the blocks) and over all pieces."""
    sums = ([term.sum(-1, keepdims=True) for term in terms(piece)] for piece in pieces)
    return [sum(parts) for parts in zip(*sums, strict=True)]


@np.errstate(invalid="ignore", divide="ignore")
def sobol_indices(pieces: Callable[[], Iterable[Floats]]) -> dict[str, Floats]:
    """Return the first-order (Saltelli, 2010) and total (Jansen) indices as [group, factor].

    A piece holds outputs as [group, block, point]. A block's points are A, then A with each factor
    in turn taken from B, then B. Both indices are ratios of two means over the blocks, so the delta
    method gives their 95% intervals without resampling.
    """

    def whole_blocks(outputs: Floats) -> tuple[Floats, Any]:
        y = np.ascontiguousarray(outputs.transpose(0, 2, 1))
        used = ~np.isnan(y).any(1, keepdims=True)
        return np.where(used, y, 0), used

    sums, count = _totals(pieces(), whole_blocks)
    level = (sums / count).mean(1, keepdims=True)
    centre = (sums[:, :1] + sums[:, -1:]) / (2 * count) - level

    def moments(outputs: Floats) -> tuple[Floats, ...]:
        y, used = whole_blocks(outputs)
        y = (y - level) * used
        a = y[:, :1]
        b = y[:, -1:]
        steps = y[:, 1:-1] - y[:, :1]
        squares = ((a - centre) ** 2 + (b - centre) ** 2) / 2 * used
        terms = np.stack([b * steps, steps * steps / 2])
        return squares, squares**2, terms, terms**2, terms * squares

    variance, fourth, terms, squared, crossed = (s / count for s in _totals(pieces(), moments))
    variance[(variance <= 1e-26 * level**2) | (count < 2)] = np.nan
    index = terms / variance
    spread = np.maximum(squared - 2 * index * crossed + index**2 * fourth, 0)
    reach = _Z_95 * np.sqrt(spread / (count - 1)) / variance
    return {
        name + end: (index + side * reach)[i, ..., 0]
        for i, name in enumerate(("s1", "st"))
        for end, side in (("", 0), ("_low", -1), ("_high", 1))
    } | {"output_variance": np.broadcast_to(variance, index.shape[1:])[..., 0]}


@np.errstate(invalid="ignore", divide="ignore")
def morris_effects(pieces: Callable[[], Iterable[tuple[Floats, Floats]]]) -> dict[str, Floats]:
    """Return Morris's mu_star, sigma and mu of the elementary effects, as [group, factor].

    A piece is outputs[group, path, point] and factors[group, path, point, factor]. A step spans
    half of its factor's distribution, so the change is doubled to stand for the whole range.
    """

    def effects(piece: tuple[Floats, Floats]) -> tuple[Any, Floats, Floats]:
        outputs, factors = piece
        used = np.expand_dims(~np.isnan(outputs).any(2), 1)
        steps = np.diff(outputs, axis=2)[..., None] * np.sign(np.diff(factors, axis=2))
        values = np.where(used, 2 * steps.sum(2).transpose(0, 2, 1), 0)
        return used, values, np.abs(values)

    def squares(piece: tuple[Floats, Floats]) -> tuple[Floats]:
        used, values, _ = effects(piece)
        return ((values - total / count) ** 2 * used,)

    count, total, size = _totals(pieces(), effects)
    sigma = np.sqrt(_totals(pieces(), squares)[0] / np.maximum(count - 1, 0))
    found = {"mu_star": size / count, "sigma": sigma, "mu": total / count}
    return {name: values[..., 0] for name, values in found.items()}
