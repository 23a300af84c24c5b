"""Finds by bisection, for each point, the value of one input at which the limits are just met.

All the points of a chunk are bisected together. A simulation's outputs are noisy, so it has three
brackets. Bracket 0 takes the outputs as they are. Bracket 1 makes them two standard errors worse,
and bracket 2 two standard errors better. Those two give the ends of the answer's interval.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats
from fastyard_kernels.core.status import INFEASIBLE, OVERLOADED

from ..models.batch import Batch
from ..models.declaration import Output
from ..study.design import Design

_ERRORS = np.array([[0], [2], [-2]])  # standard errors by which each bracket worsens the outputs
# The relative width at which bisection stops: for a simulation, another slow model and a formula.
_NOISY, _SLOW, _FINE = 2e-3, 1e-4, 1e-9


def solve_outputs(design: Design) -> list[Output]:
    """Return the columns that `[solve]` adds to the results."""
    if not design.solve:
        return []
    item = design.solve.item
    outputs = []
    if _is_noisy(design):
        outputs += [
            Output(
                f"{item.name}_{end}",
                item.unit,
                f"the {end} end, with the limits met two errors either way",
                item.kind,
            )
            for end in ("low", "high")
        ]
    if item.name in design.columns:
        outputs.append(Output(f"{item.name}_given", item.unit, "its value in the table", item.kind))
    return [
        *outputs,
        Output("at_range_end", "", "the limits are still met at the range's end", "bool"),
    ]


def _is_noisy(design: Design) -> bool:
    return any(output.name.endswith("_se") for output in design.outputs)


class _Search:
    """The state of the bisection. Its arrays have the shape [bracket, point].

    It works on the input times `sign`, so it always seeks the largest value that meets the limits.
    `near` and `far` are the lower and upper ends of the range, after that change of sign.
    """

    def __init__(self, design: Design, batch: Batch) -> None:
        assert design.solve
        self._design = design
        self._batch = batch
        self._solve = design.solve
        self.sign = 1 if self._solve.goal == "most" else -1
        self.near, self.far = sorted(self.sign * end for end in (self._solve.low, self._solve.high))
        self._share = _NOISY if _is_noisy(design) else _SLOW if design.model.sections else _FINE
        # The largest value known to meet the limits, and the smallest known to break them.
        self.good, self.bad = (np.full((3, batch.size), end) for end in (-np.inf, np.inf))
        # How far the outputs are past the limits at `good` (index 0) and at `bad` (index 1).
        self._excess = np.full((2, 3, batch.size), np.nan)

    def narrow(self, which: int) -> None:
        """Bisect bracket `which` to its tolerance. Each run also narrows the later brackets."""
        while (points := np.flatnonzero(~np.isnan(probes := self._probes(which)))).size:
            values = probes[points]
            met, excess = self._meet(points, values)
            for other in range(which, 3):
                inside = (values > self.good[other, points]) & (values < self.bad[other, points])
                for side, (ends, moved) in enumerate(
                    ((self.good, met[other]), (self.bad, ~met[other]))
                ):
                    taken = inside & moved
                    ends[other, points[taken]] = values[taken]
                    self._excess[side, other, points[taken]] = excess[other, taken]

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
        return np.where(np.isinf(good), np.nan, good if self._solve.item.kind == "int" else between)

    def _probes(self, which: int) -> Floats:
        """Return each point's next value to try, or NaN if its search is finished.

        An end of the range is tried only once the bracket has narrowed down to it.
        """
        good, bad = self.good[which], self.bad[which]
        low, high = np.maximum(good, self.near), np.minimum(bad, self.far)
        middle = (low + high) / 2
        enough = self._share * np.maximum(np.abs(low), (self.far - self.near) / 100)
        if self._solve.item.kind == "int":
            middle, enough = np.floor(middle), np.ones_like(middle)
        elif which:
            # These brackets are interpolated afterwards, so they need only be half as wide as
            # their distance from the answer.
            enough = np.maximum(enough, np.abs(middle - np.maximum(self.good[0], self.near)) / 2)
        return np.select(
            [
                high - low > enough,
                np.isinf(good) & (bad > self.near),
                np.isinf(bad) & (good < self.far),
            ],
            [middle, self.near, self.far],
            np.nan,
        )

    def _meet(self, points: Any, values: Floats) -> tuple[Flags, Floats]:
        """Run the model at `values`, and return whether it meets the limits and its excess.

        The excess is the largest over the limits, relative to the bound. Both are [bracket, point].
        """
        batch = self._batch.only(points)
        tried = self._design.apply_scales(
            {**batch.values, self._solve.item.name: self.sign * values + 0.0}
        )
        results = self._design.model.compute(replace(batch, values=tried))
        met = np.ones((3, len(points)), bool) & ~np.isin(
            results.get("status", 0), (OVERLOADED, INFEASIBLE)
        )
        excess = np.full(met.shape, -np.inf if self._solve.limits else np.nan)
        for limit in self._solve.limits:
            figure, error = (
                np.array(results.get(limit.column + end, 0), float) for end in ("", "_se")
            )
            worse_by = _ERRORS * np.nan_to_num(error)
            met &= limit.is_met(figure, worse_by)
            excess = np.maximum(excess, limit.excess(figure, worse_by) / (abs(limit.bound) or 1))
        if not self._solve.limits:
            met &= ~np.isnan(np.array(results[self._design.model.headline], float))
        return met, excess


def solve(design: Design, batch: Batch) -> tuple[Floats, dict[str, Any]]:
    """Solve each point of `batch`, whose inputs must not be scaled yet.

    Return the values found, with NaN where none meets the limits, and the extra output columns.
    """
    assert design.solve
    search = _Search(design, batch)
    name = design.solve.item.name
    extras = {}
    for which in range(3 if _is_noisy(design) else 1):
        search.narrow(which)
    found = np.where(np.isinf(search.good[0]), np.nan, search.good[0])
    strict, lenient = search.crossing(1), search.crossing(2)
    ends = search.sign * np.minimum(strict, found), search.sign * np.fmax(lenient, found)
    extras[f"{name}_low"], extras[f"{name}_high"] = ends[:: search.sign]
    extras |= {f"{name}_given": batch[name]} if name in design.columns else {}
    return search.sign * found + 0.0, extras | {"at_range_end": found == search.far}
