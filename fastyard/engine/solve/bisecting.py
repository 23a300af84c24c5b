"""The brackets of `[solve]`, and their bisection. All the points of a chunk are bisected together.

A simulation's outputs are noisy, so it has three brackets. Bracket 0 takes the outputs as they are.
Bracket 1 makes them two standard errors worse, and bracket 2 two standard errors better. Those two
give the ends of the answer's interval.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats
from fastyard_kernels.core.status import INFEASIBLE, OVERLOADED

from ...conditions import Limit
from ...models.batch import Batch
from ...study.design import Design
from ...wording import count_of, plain
from ..waiting import doing

_ERRORS = np.array([[0], [2], [-2]])  # standard errors by which each bracket worsens the outputs
# The relative width at which bisection stops: for a simulation, another slow model and a formula.
_NOISY, _SLOW, _FINE = 2e-3, 1e-4, 1e-9
_ROUNDING = 1e-9  # a fall in the excess that is smaller than this is no sign of a dip


def is_noisy(design: Design) -> bool:
    return any(output.name.endswith("_se") for output in design.outputs)


def without_precision(values: Any, count: int) -> Any:
    """Return the inputs of `count` points, changed so that no run is lengthened."""
    return {**values, "precision": np.full(count, np.nan)} if "precision" in values else values


class Probe(NamedTuple):
    """The outcome of running some points, each at one value."""

    met: Flags  # [bracket, point]
    excess: Floats  # [bracket, point]: the largest over the limits, relative to the bound
    overloaded: Flags  # [point]
    void: Flags  # [point]: overloaded or infeasible, so that its figures don't count

    def distance(self, which: int) -> Floats:
        """Return the excess, or infinity where the run has no figures that count."""
        return np.where(self.void | np.isnan(self.excess[which]), np.inf, self.excess[which])


class Search:
    """The state of the search. Its brackets have the shape [bracket, point].

    It works on the input times `sign`, so it always seeks the largest value that meets the limits.
    `near` and `far` are the lower and upper ends of the range, after that change of sign.
    """

    def __init__(self, design: Design, batch: Batch) -> None:
        assert design.solve
        self._design = design
        self._batch = batch
        self._solve = design.solve
        self.is_whole = self._solve.item.kind == "int"
        self.sign = 1 if self._solve.goal == "most" else -1
        self.near, self.far = sorted(self.sign * end for end in (self._solve.low, self._solve.high))
        self._brackets = 3 if is_noisy(design) else 1
        self._share = _NOISY if is_noisy(design) else _SLOW if design.model.sections else _FINE
        self.is_formula = self._share == _FINE
        # The largest value known to meet the limits, and the next known to break them.
        self.good, self.bad = (np.full((3, batch.size), end) for end in (-np.inf, np.inf))
        # How far the outputs are past the limits at `good` (index 0) and at `bad` (index 1).
        self._excess = np.full((2, 3, batch.size), np.nan)
        # The points that have met the limits beyond a value that broke them.
        self.reopened = np.zeros(batch.size, bool)
        self.failures = _Failures(batch.size)

    def narrow(self, which: int) -> None:
        """Bisect bracket `which` to its tolerance. Each run also narrows the later brackets."""
        while (points := np.flatnonzero(~np.isnan(probes := self._probes(which)))).size:
            values = probes[points]
            probe = self._run(points, values)
            self._record(which, points, values, probe, True)
            if which == 0:
                self.failures.add(points, values, probe)

    def look_at(self, which: int, points: Any, values: Floats) -> Probe:
        """Run `points` at values outside bracket `which`, and reopen it if the limits are met.

        Until that happens no bracket moves, so looking doesn't alter an answer that was right.
        """
        probe = self._run(points, values)
        surprises = probe.met & (values > self.bad[:, points])
        # A point with no answer may still have a high end, where the limits are nearly met.
        nearly = surprises[self._brackets - 1] & np.isinf(self.good[0, points])
        self.reopened[points] |= surprises[which] | nearly
        self._record(which, points, values, probe, self.reopened[points])
        return probe

    def tolerance(self, values: Floats) -> Floats:
        """Return the width at which an interval around each value is narrow enough."""
        if self.is_whole:
            return np.ones_like(values)
        return self._share * np.maximum(np.abs(values), (self.far - self.near) / 100)

    def middle(self, low: Any, high: Any) -> Any:
        return np.floor((low + high) / 2) if self.is_whole else (low + high) / 2

    @np.errstate(invalid="ignore", divide="ignore")
    def crossing(self, which: int) -> Floats:
        """Interpolate linearly where the limits are crossed within a bracket.

        Where that is impossible, take the end that makes the answer's interval wider. An integer
        input is not interpolated. The result is NaN where no value meets the limits.
        """
        under, over = self._excess[:, which]
        good = self.good[which]
        bad = self.bad[which]
        share = np.where((under <= 0) & (over > 0), under / (under - over), float(which == 2))
        between = good + share * (np.minimum(bad, self.far) - good)
        return np.where(np.isinf(good), np.nan, good if self.is_whole else between)

    def _record(self, which: int, points: Any, values: Floats, probe: Probe, counts: Any) -> None:
        """Move the ends of the brackets from `which` on, at the points where the run `counts`."""
        reopened = self.reopened[points]
        for other in range(which, self._brackets):
            met = probe.met[other]
            beyond = points[reopened & met & (values > self.bad[other, points])]
            self.bad[other, beyond], self._excess[1, other, beyond] = np.inf, np.nan
            inside = (values > self.good[other, points]) & (values < self.bad[other, points])
            for side, (ends, moved) in enumerate(((self.good, met), (self.bad, ~met))):
                taken = inside & moved & counts
                ends[other, points[taken]] = values[taken]
                self._excess[side, other, points[taken]] = probe.excess[other, taken]

    def _probes(self, which: int) -> Floats:
        """Return each point's next value to try, or NaN if its search is finished.

        An end of the range is tried only once the bracket has narrowed down to it.
        """
        good, bad = self.good[which], self.bad[which]
        low, high = np.maximum(good, self.near), np.minimum(bad, self.far)
        middle, enough = self.middle(low, high), self.tolerance(low)
        if which and not self.is_whole:
            # These brackets are interpolated afterwards, so they need only be half as wide as
            # their distance from the answer. Near the bottom of a dip a line fits too badly.
            distance = np.abs(middle - np.maximum(self.good[0], self.near))
            enough = np.where(self.reopened, enough, np.maximum(enough, distance / 2))
        return np.select(
            [
                high - low > enough,
                np.isinf(good) & (bad > self.near),
                np.isinf(bad) & (good < self.far),
            ],
            [middle, self.near, self.far],
            np.nan,
        )

    def _run(self, points: Any, values: Floats) -> Probe:
        """Run the model for `points`, each at its value."""
        name, limits = self._solve.item.name, self._solve.limits
        batch = self._batch.only(points)
        tried = self._design.apply_scales({**batch.values, name: self.sign * values + 0.0})
        if not limits:  # only the status counts, and a run near overload would never settle
            tried = without_precision(tried, batch.size)
        step = f"trying {name} = {plain(float(self.sign * values[0] + 0.0))}"
        batch = replace(batch, values=tried)
        with doing(step + f", and {count_of(batch.size - 1, 'other point')}" * (batch.size > 1)):
            results = self._design.model.compute(batch)
        status = np.broadcast_to(results.get("status", 0), batch.size)
        overloaded = status == OVERLOADED
        void = overloaded | (status == INFEASIBLE)
        met = np.ones((3, batch.size), bool) & ~void
        excess = np.full(met.shape, -np.inf if limits else np.nan)
        for limit in limits:
            figure, error = self._limited(limit, batch, results)
            worse_by = _ERRORS * np.nan_to_num(error)
            met &= limit.is_met(figure, worse_by)
            excess = np.maximum(excess, limit.excess(figure, worse_by) / (abs(limit.bound) or 1))
        if not limits:
            met &= ~np.isnan(np.array(results[self._design.model.headline], float))
        return Probe(met, excess, overloaded, void)

    @np.errstate(all="ignore")
    def _limited(self, limit: Limit, batch: Batch, results: Any) -> tuple[Any, Any]:
        """Return the figure that a limit bounds, and its standard error."""
        labels = self._design.labels

        def column(name: str) -> tuple[Any, Any]:
            if name in labels:
                return labels[name].gather(batch.table_rows).cast(float).to_numpy(), 0
            value = results[name] if name in results else batch.values.get(name, 0)
            error = np.array(results.get(f"{name}_se", 0), float)
            return np.array(value, float), np.nan_to_num(error)

        if not limit.expression:
            return column(limit.column)
        figure, error = limit.expression.calculate(
            column, np.float64, lambda divisor: np.where(divisor == 0, np.nan, divisor)
        )
        return np.where(np.isfinite(figure), figure, np.nan), 0 if error is None else error


class _Failures:
    """What each point's runs that broke the limits tell of the values beyond its answer.

    If the limits are crossed only once, the excess should rise from one such run to the next.
    """

    def __init__(self, size: int) -> None:
        self.furthest = np.full(size, -np.inf)  # the largest value that broke the limits
        self.overloaded = np.zeros(size, bool)  # at some such value
        self.dips = np.zeros(size, bool)  # the excess falls somewhere, by more than its errors
        self._least = np.full(size, np.inf)  # of the excess, made two errors worse
        self._most = np.full(size, -np.inf)  # of the excess, made two errors better

    def add(self, points: Any, values: Floats, probe: Probe) -> None:
        """Take in runs whose values lie either beyond or short of all the earlier failures."""
        failed = np.flatnonzero(~probe.met[0])
        # Limits that are met under overload may well be met just short of it.
        touching = (probe.excess[0] <= 0) & probe.overloaded
        worse, better = (np.where(touching, 0, probe.distance(which))[failed] for which in (1, 2))
        points, values = points[failed], values[failed]
        self.dips[points] |= np.where(
            values > self.furthest[points],
            worse + _ROUNDING < self._most[points],
            self._least[points] + _ROUNDING < better,
        )
        self.furthest[points] = np.maximum(self.furthest[points], values)
        self.overloaded[points] |= probe.overloaded[failed]
        self._least[points] = np.minimum(self._least[points], worse)
        self._most[points] = np.maximum(self._most[points], better)
