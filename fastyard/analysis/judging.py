"""Judges each scenario's alternatives: which are eligible, which wins, and how certain that is."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core import ranking, regrets
from fastyard_kernels.core.arrays import LANES, Flags, Floats, Integers

from ..conditions import Limit
from ..models.reporting import NOISE_ERRORS

VERDICTS = ("clear", "tie", "noise", "doubtful")
_FEW = 32  # up to this many alternatives, comparing all pairs is faster than sorting


class Goal(NamedTuple):
    column: str
    sign: int  # −1 where more is better


def columns_of(*groups: Sequence[Goal | Limit]) -> list[str]:
    return list(dict.fromkeys(item.column for group in groups for item in group))


@dataclass(frozen=True)
class Contest:
    """The alternatives of some scenarios.

    `rows` holds `count` consecutive rows for each scenario, with any standard error columns.
    """

    rows: pl.DataFrame
    count: int  # of alternatives in a scenario
    costs: list[Goal]  # the first decides, and each later one settles ties
    criteria: list[Goal]
    limits: list[Limit]
    # The rows with a closure that doesn't affect the compared columns. Such a row is unsettled
    # whenever the closure's effects outlast the run, and that must not cost it the comparison.
    closed: Flags | None = None
    bound: float | None = None  # a first cost of this value is only a bound, as "at least 65" is

    @cached_property
    def _measured(self) -> list[str]:
        return columns_of(self.costs, self.criteria, self.limits)

    @cached_property
    def _not_ok(self) -> tuple[Any, pl.Series]:
        """The indices and the statuses of the rows whose status is not ok."""
        other = self.rows["status"] != "ok"
        return other.arg_true().to_numpy(), self.rows["status"].filter(other)

    def _has(self, *statuses: str) -> Flags:
        places, words = self._not_ok
        found = np.zeros(self.rows.height, bool)
        found[places] = words.is_in(statuses).to_numpy()
        return found

    @cached_property
    def _passing(self) -> Flags:
        return ~self._has("overloaded", "infeasible")

    @cached_property
    def _null(self) -> Flags:
        """The rows that are neither overloaded nor infeasible, but lack a needed value."""
        absent = self.rows.select(pl.any_horizontal(pl.col(self._measured).is_null()))
        return np.asarray(self._passing & absent.to_series().to_numpy())

    @cached_property
    def _all_unsettled(self) -> Flags:
        """The unsettled rows. They matter only if a compared column is simulated."""
        if not any(f"{name}_se" in self.rows for name in self._measured):
            return np.zeros(self.rows.height, bool)
        return self._has("unsettled") & ~self._null

    @cached_property
    def _unsettled(self) -> Flags:
        """The unsettled rows that can't win."""
        return self._all_unsettled if self.closed is None else self._all_unsettled & ~self.closed

    @cached_property
    def _excused(self) -> Flags:
        """The unsettled rows that take part, since their closure may be the only cause."""
        return self._all_unsettled & ~self._unsettled

    def _column(self, name: str) -> Floats:
        return self.rows[name].cast(pl.Float64).fill_null(np.nan).to_numpy()

    def _values(self, goals: list[Goal]) -> Floats:
        """Return the goals' columns as [goal, row], with signs such that less is better."""
        values = np.empty((len(goals), self.rows.height))
        for out, (name, sign) in zip(values, goals, strict=True):
            np.multiply(self._column(name), sign, out)
        return values

    def _meeting(self, errors: float) -> Flags:
        """Mark the usable rows that meet every limit when `errors` standard errors worse."""
        met = self._passing & ~self._null
        for limit in self.limits:
            error = self._column(name) if (name := f"{limit.column}_se") in self.rows else 0
            met &= limit.is_met(self._column(limit.column), errors * np.nan_to_num(error))
        return met

    @cached_property
    def eligible(self) -> Flags:
        return self._meeting(0) & ~self._unsettled

    @cached_property
    def _costs(self) -> Floats:
        return self._values(self.costs)

    def _best_of(self, eligible: Flags) -> Integers:
        best = np.empty((self.rows.height // self.count, 2), np.int64)
        ranking.find_cheapest(self._costs, eligible, best)
        return best

    @cached_property
    def best(self) -> Integers:
        """The rows of the winner and the runner-up as [scenario, 2], with −1 for none."""
        return self._best_of(self.eligible)

    @cached_property
    def unordered(self) -> Flags:
        """Mark the scenarios in which the first costs of winner and runner-up are both bounds."""
        if self.bound is None:
            return np.zeros(len(self.best), bool)
        at_bound = self._column(self.costs[0].column)[self.best] == self.bound
        return np.asarray((at_bound & (self.best >= 0)).all(1))

    @cached_property
    def tied(self) -> Flags:
        """Mark the scenarios in which the costs don't put the winner before the runner-up."""
        winner, second = self.best.T
        same = np.isclose(self._costs[:, winner], self._costs[:, second], 1e-12, 0).all(0)
        return np.asarray((second >= 0) & same | self.unordered)

    def regret_sums(self, groups: Integers) -> Floats:
        """Total each alternative's figures over the scenarios of each group, numbered from 0."""
        shape = groups.max(initial=-1) + 1, self.count, regrets.REGRET + len(self.costs)
        errors = np.zeros(self.rows.height)
        if (name := f"{self.costs[0].column}_se") in self.rows:
            errors = np.nan_to_num(self._column(name))
        surely = self._meeting(NOISE_ERRORS) & ~self._unsettled
        possibly = self._meeting(-NOISE_ERRORS)
        winners, sums = self.best[:, 0].copy(), np.zeros(shape)
        regrets.add_regrets(
            self._costs, errors, self.eligible, surely, possibly, winners, self.tied, groups, sums
        )
        return sums

    def undominated(self) -> Flags:
        """Mark the eligible rows that are on their scenario's Pareto front of the criteria."""
        criteria = self._values(self.criteria)
        left = self.eligible.copy()
        if self.count <= _FEW:
            rivals = np.full((len(criteria), -(-self.count // LANES) * LANES), np.nan)
            ranking.strike_dominated(criteria, self.count, left, rivals)
            return left
        for first in range(0, left.size, self.count):
            order = np.lexsort(criteria[::-1, first : first + self.count])
            ranking.strike_in_order(criteria, first + order, left)
        return left

    def verdicts(self) -> pl.Series:
        """Rate each scenario's choice as clear, tie, noise or doubtful.

        The alternatives' errors are treated as independent. That is conservative, since common
        random numbers make their differences more precise.
        """
        winner = self.best[:, 0]
        costs = self._costs
        tie = self.tied
        noise = np.zeros(winner.size, bool)
        doubtful = (self._null | self._excused).reshape(-1, self.count).any(1) | self.unordered
        if (name := f"{self.costs[0].column}_se") in self.rows:
            error, cost = (v.reshape(-1, self.count) for v in (self._column(name), costs[0]))
            margin = cost - costs[0, winner][:, None]
            near = margin < NOISE_ERRORS * np.hypot(error, error.ravel()[winner][:, None])
            noise = (near & (margin > 0) & self.eligible.reshape(margin.shape)).any(1) & ~tie
        if any(f"{limit.column}_se" in self.rows for limit in self.limits):
            for errors in (NOISE_ERRORS, -NOISE_ERRORS):
                noise |= self._best_of(self._meeting(errors) & ~self._unsettled)[:, 0] != winner
        if self._unsettled.any():
            hopeful = self._meeting(-NOISE_ERRORS)
            doubtful |= (
                self._best_of(hopeful)[:, 0] != self._best_of(hopeful & ~self._unsettled)[:, 0]
            )
        return pl.Series(VERDICTS).gather(np.select([doubtful, noise, tie], [3, 2, 1], 0))

    def doubts(self) -> Counter[str]:
        """Count, by reason, the rows that can't win or that took part despite their status."""
        found = Counter(
            {
                "are overloaded or infeasible, and can't win": int((~self._passing).sum()),
                "have a null, and can't win": int(self._null.sum()),
                "are unsettled, and can't win": int(self._unsettled.sum()),
                "are unsettled, perhaps only by their closure, and took part": int(
                    self._excused.sum()
                ),
            }
        )
        for status in ("out_of_range", "time_limit"):
            found[f"are {status}, and took part"] = int((self._has(status) & self.eligible).sum())
        return +found
