"""Finds, for each point, the value of one input at which the limits are just met, by bisection.

All the points of a chunk take their steps together. A simulation has three brackets: for the limits
as they stand, and for two standard errors either way. Every run narrows whichever it falls in.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats
from fastyard_kernels.core.status import INFEASIBLE, OVERLOADED

from ..models.batch import Batch
from ..models.declaration import Output
from ..study.design import Design

_ERRORS = (0, 2, -2)
# The last bracket's width over its value: for a simulation, for another slow model, for a formula.
_NOISY, _SLOW, _FINE = 2e-3, 1e-4, 1e-9


def solve_outputs(design: Design) -> list[Output]:
    if not design.solve:
        return []
    item, outputs = design.solve.item, []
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
    """Works on the input times `sign`, so that the goal is always the most."""

    def __init__(self, design: Design, batch: Batch) -> None:
        assert design.solve
        self._design, self._batch, self._solve = design, batch, design.solve
        self.sign = 1 if self._solve.goal == "most" else -1
        self.near, self.far = sorted(self.sign * end for end in (self._solve.low, self._solve.high))
        self._share = _NOISY if _is_noisy(design) else _SLOW if design.model.sections else _FINE
        # The furthest value seen to meet the limits, and the nearest seen not to.
        self.good, self.bad = (np.full((3, batch.size), end) for end in (-np.inf, np.inf))

    def narrow(self, which: int) -> None:
        while (points := np.flatnonzero(~np.isnan(probes := self._probes(which)))).size:
            values = probes[points]
            met = self._meet(points, values)
            for other in range(which, 3):
                good, bad = self.good[other, points], self.bad[other, points]
                inside = (values > good) & (values < bad)
                self.good[other, points] = np.where(inside & met[other], values, good)
                self.bad[other, points] = np.where(inside & ~met[other], values, bad)

    def _probes(self, which: int) -> Floats:
        """The next value to try, or NaN.

        A range's end is tried only when the bracket reaches it.
        """
        good, bad = self.good[which], self.bad[which]
        low, high = np.maximum(good, self.near), np.minimum(bad, self.far)
        middle, enough = (
            (low + high) / 2,
            self._share * np.maximum(np.abs(low), (self.far - self.near) / 100),
        )
        if self._solve.item.kind == "int":
            middle, enough = np.floor(middle), np.ones_like(middle)
        elif which:  # an interval's end is needed only to an eighth of its reach
            enough = np.maximum(enough, np.abs(middle - np.maximum(self.good[0], self.near)) / 8)
        return np.select(
            [
                high - low > enough,
                np.isinf(good) & (bad > self.near),
                np.isinf(bad) & (good < self.far),
            ],
            [middle, self.near, self.far],
            np.nan,
        )

    def _meet(self, points: Any, values: Floats) -> Flags:
        batch = self._batch.only(points)
        tried = self._design.apply_scales(
            {**batch.values, self._solve.item.name: self.sign * values + 0.0}
        )
        results = self._design.model.compute(replace(batch, values=tried))
        met = np.ones((3, len(points)), bool) & ~np.isin(
            results.get("status", 0), (OVERLOADED, INFEASIBLE)
        )
        for limit in self._solve.limits:
            figure, error = (
                np.array(results.get(limit.column + end, 0), float) for end in ("", "_se")
            )
            met &= [limit.is_met(figure, errors * np.nan_to_num(error)) for errors in _ERRORS]
        if not self._solve.limits:
            met &= ~np.isnan(np.array(results[self._design.model.headline], float))
        return met


def solve(design: Design, batch: Batch) -> tuple[Floats, dict[str, Any]]:
    """From unscaled inputs to the values found, NaN where none will do, and the extra outputs."""
    assert design.solve
    search, name, extras = _Search(design, batch), design.solve.item.name, {}
    for which in range(3 if _is_noisy(design) else 1):
        search.narrow(which)
    found, strict, lenient = np.where(np.isinf(search.good), np.nan, search.good)
    if design.solve.item.kind != "int":  # the bracket's outer end, so that the interval holds
        lenient = np.where(np.isnan(lenient), np.nan, np.minimum(search.bad[2], search.far))
    ends = search.sign * np.minimum(strict, found), search.sign * np.fmax(lenient, found)
    extras[f"{name}_low"], extras[f"{name}_high"] = ends[:: search.sign]
    extras |= {f"{name}_given": batch[name]} if name in design.columns else {}
    return search.sign * found + 0.0, extras | {"at_range_end": found == search.far}
