"""`[sample]`: inputs drawn from distributions. Any range of points can be generated on its own."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from pydantic import Field

from fastyard_kernels.core.arrays import Floats

from .. import limits
from ..checking import Section
from ..errors import InputError
from ..models.declaration import Input
from .correlations import Copula, read_pairs, tune_copula
from .laws import Factor, load_factor

MORRIS_LEVELS = 4
# A sample of up to this many values is cached, since every table row and grid cell repeats it.
_KEPT_VALUES = 2**21
# Correlations are tuned on the sample's first points, up to the most. A sample of under the fewest
# would bend them to its own accidents, so Sobol points stand in for it.
_FEWEST_TUNING_POINTS, _MOST_TUNING_POINTS = 2**9, 2**16


class Settings(Section):
    method: Literal["random", "lhs", "sobol", "saltelli", "morris"]
    n: int = Field(ge=1)
    correlations: Any = ()


@dataclass(frozen=True)
class Sample:
    """A sample of `n` blocks of points. With most methods a block is a single point.

    A Saltelli block holds a point A, then A with each factor in turn taken from a point B, then B.
    A Morris block is a path that changes one factor at each step.
    """

    method: str
    n: int
    seed: int
    factors: tuple[Factor, ...]
    copula: Copula | None = None

    @property
    def names(self) -> list[str]:
        return [factor.name for factor in self.factors]

    @property
    def block(self) -> int:
        extra = {"saltelli": 2, "morris": 1}.get(self.method)
        return len(self.factors) + extra if extra else 1

    @property
    def size(self) -> int:
        return self.n * self.block

    def inputs(self, first: int, count: int) -> dict[str, Floats]:
        """Return each factor's values at `count` points of the study, from point `first` on."""
        start = first % self.size
        if self.size * len(self.factors) <= _KEPT_VALUES or count >= self.size:
            values = _whole(self).take(np.arange(start, start + count) % self.size, axis=1)
        else:
            values = self._values(start, min(start + count, self.size))
            if start + count > self.size:
                values = np.hstack([values, self._values(0, start + count - self.size)])
        return dict(zip(self.names, values, strict=True))

    def _values(self, start: int, stop: int) -> Floats:
        """Return the sample's points from `start` up to `stop`, as [factor, point]."""
        first, last = start // self.block, -(-stop // self.block)
        shares = self._blocks(first, last - first).reshape(-1, len(self.factors))
        shares = shares[start - first * self.block : stop - first * self.block]
        return np.array([factor.quantile(shares[:, i]) for i, factor in enumerate(self.factors)])

    def _blocks(self, first: int, count: int) -> Floats:
        """Return `count` blocks in the unit cube, which reshape to [block, point, factor]."""
        width = len(self.factors)
        if self.method == "lhs":
            return _latin_hypercube(width, self.n, self.seed, self.copula)[first : first + count]
        if self.copula:
            independent = replace(self, copula=None)._blocks(first, count)
            return self.copula.apply(independent, keep_strata=False)
        if self.method == "random":
            return self._uniforms(first, count, width)
        if self.method == "sobol":
            return self._sobol(first, count, width)
        if self.method == "saltelli":
            pairs = self._sobol(first, count, 2 * width)[:, None, :]
            from_b = np.vstack([np.zeros(width), np.eye(width), np.ones(width)]) > 0
            return np.where(from_b, pairs[:, :, width:], pairs[:, :, :width])
        draws = self._uniforms(first, count, 2 * width)[:, None, :]
        levels = np.floor(draws[:, :, :width] * MORRIS_LEVELS)
        turn = draws[:, :, width:].argsort(axis=2).argsort(axis=2)
        moved = np.arange(width + 1)[None, :, None] > turn
        # Each level is the midpoint of one of MORRIS_LEVELS equally likely intervals. That avoids
        # the tails of a normal law, and spreads the levels evenly over a list of choices.
        return np.asarray(
            ((levels + moved * (MORRIS_LEVELS // 2)) % MORRIS_LEVELS + 0.5) / MORRIS_LEVELS
        )

    def _uniforms(self, first: int, count: int, width: int) -> Floats:
        bits = np.random.PCG64(self.seed).advance(first * width)
        return np.random.Generator(bits).random((count, width))

    def _sobol(self, first: int, count: int, width: int) -> Floats:
        from scipy.stats import qmc

        engine = qmc.Sobol(width, rng=self.seed)
        # SciPy warns if the first request is not a power of 2 in size, so ask for one point first.
        head = engine.random(1)
        if first == 0:
            return np.vstack([head, engine.random(count - 1)])
        return np.asarray(engine.fast_forward(first - 1).random(count))


@functools.lru_cache(maxsize=1)
def _whole(sample: Sample) -> Floats:
    return sample._values(0, sample.size)


@functools.lru_cache(maxsize=1)
def _latin_hypercube(width: int, n: int, seed: int, copula: Copula | None) -> Floats:
    """Generate the whole sample. It can't be made in pieces, so its size limit is lower."""
    from scipy.stats import qmc

    shares = np.asarray(qmc.LatinHypercube(width, rng=seed).random(n))
    return copula.apply(shares, keep_strata=True) if copula else shares


def load_sample(
    raw: dict[str, Any], seed: int, find_input: Callable[[str], Input], place: str
) -> Sample:
    laws = {key: value for key, value in raw.items() if key not in Settings.model_fields}
    stray = {key: value for key, value in laws.items() if not isinstance(value, dict)}
    given = {key: raw[key] for key in Settings.model_fields if key in raw}
    settings = Settings.check(given if given.keys() >= {"method", "n"} else given | stray, place)
    most = {"lhs": limits.LATIN_HYPERCUBE_ROWS, "random": limits.POINTS}.get(
        settings.method, limits.SAMPLE_ROWS
    )
    if settings.n > most:
        raise InputError(
            f"{place}: n is {settings.n:,}, and the limit for {settings.method} is {most:,}. "
            'Lower it, or use method = "random".'
        )
    if settings.method == "saltelli" and settings.n.bit_count() != 1:
        raise InputError(
            f"{place}: n is {settings.n}, but a Saltelli design is balanced only for a power of 2. "
            f"Use {2 ** math.ceil(math.log2(settings.n))}."
        )
    if not laws:
        raise InputError(f"{place}: no factor. Add one, as in name = {{ uniform = [1, 2] }}.")
    factors = (load_factor(law, find_input(name), f"{place} {name}") for name, law in laws.items())
    sample = Sample(settings.method, settings.n, seed, tuple(factors))
    return _correlated(sample, settings.correlations, find_input, f"{place} correlations")


def _correlated(sample: Sample, raw: Any, find_input: Callable[[str], Input], place: str) -> Sample:
    if not (pairs := read_pairs(raw, sample.factors, find_input, place)):
        return sample
    if sample.method in ("saltelli", "morris"):
        raise InputError(
            f"{place}: the method {sample.method} assumes independent factors. Remove the "
            'correlations, or use method = "sobol", "lhs" or "random".'
        )
    named = {name for pair in pairs for name in pair[:2]}
    # A greater share must give a greater value, also in a list of choices.
    factors = tuple(
        replace(factor, numbers=tuple(sorted(factor.numbers)))
        if factor.law == "choice" and factor.name in named
        else factor
        for factor in sample.factors
    )
    pilot = sample if sample.n >= _FEWEST_TUNING_POINTS else replace(sample, method="sobol", n=4096)
    shares = pilot._blocks(0, min(pilot.n, _MOST_TUNING_POINTS))
    copula = tune_copula(pairs, factors, shares, pilot.method == "lhs", place)
    return replace(sample, factors=factors, copula=copula)
