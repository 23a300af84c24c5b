"""Estimators of sensitivity. A block with any NaN is left out; too few blocks give NaN."""

import numpy as np

from fastyard_kernels.core.arrays import Floats

_Z_95 = 1.959964


@np.errstate(invalid="ignore", divide="ignore")
def sobol_indices(outputs: Floats) -> dict[str, Floats]:
    """First-order (Saltelli, 2010) and total (Jansen) indices as [group, factor].

    `outputs` is [group, block, A | A with each factor from B | B]. Both indices are ratios of two
    means over the blocks, so the delta method gives their 95% intervals without resampling.
    """
    y = np.ascontiguousarray(outputs.transpose(0, 2, 1))
    used = ~np.isnan(y).any(1, keepdims=True)
    count = used.sum(2, keepdims=True)

    def mean(values: Floats) -> Floats:
        return np.asarray(values.sum(2, keepdims=True) / count)

    y = np.where(used, y, 0)
    level = mean(y).mean(1, keepdims=True)
    y = (y - level) * used
    a, b, steps = y[:, :1], y[:, -1:], y[:, 1:-1] - y[:, :1]
    centre = mean(a + b) / 2
    squares = ((a - centre) ** 2 + (b - centre) ** 2) / 2 * used
    variance = mean(squares)
    variance[(variance <= 1e-26 * level**2) | (count < 2)] = np.nan
    indices: dict[str, Floats] = {}
    for name, terms in (("s1", b * steps), ("st", steps * steps / 2)):
        index = mean(terms) / variance
        reach = _Z_95 * np.sqrt(mean((terms - index * squares) ** 2) / (count - 1)) / variance
        indices |= {name: index, f"{name}_low": index - reach, f"{name}_high": index + reach}
    return {name: values[..., 0] for name, values in indices.items()}


@np.errstate(invalid="ignore", divide="ignore")
def morris_effects(outputs: Floats, factors: Floats) -> dict[str, Floats]:
    """From outputs[group, path, point] and factors[group, path, point, factor].

    A step crosses half of its factor's law, so an effect is the change over the whole of it.
    """
    used = ~np.isnan(outputs).any(2, keepdims=True)
    count = used.sum(1)
    directions = np.sign(np.diff(factors, axis=2))
    effects = np.where(used, 2 * (np.diff(outputs, axis=2)[..., None] * directions).sum(2), 0)
    mean = effects.sum(1) / count
    variance = ((effects - mean[:, None]) ** 2 * used).sum(1) / np.maximum(count - 1, 0)
    return {"mu_star": np.abs(effects).sum(1) / count, "sigma": np.sqrt(variance), "mu": mean}
