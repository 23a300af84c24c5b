"""Judges each scenario's alternatives: which are eligible, which wins, and how certain that is."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core import ranking, regrets
from fastyard_kernels.core.arrays import Flags, Floats, Integers

from ...conditions import Limit
from ...models.reporting import NOISE_ERRORS
from ..spans import BlockRows

VERDICTS = ("clear", "tie", "noise", "doubtful")
_FEW = 32  # up to this many alternatives, comparing all pairs is faster than sorting
_MOST_PAIRED = 64  # with more alternatives, totals for each pair would cost too much


class Gaps(NamedTuple):
    """Marks or counts of the rows about which something is not known."""

    bounded: Any  # a cost or a limit's verdict rests on a bound
    may_gain: Any  # the first cost is a bound, and may truly be better
    may_lose: Any  # or worse
    unjudged: Any  # a bound leaves it open whether the limits are met
    unjudged_rival: Any  # and if they are, the row might win
    missing: Any  # a figure is null, or the row is unsettled and might win
    unsettled: Any  # its figures meet the limits, but it is unsettled and so not eligible
    unsettled_rival: Any  # and it might win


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

    rows: BlockRows
    count: int  # of alternatives in a scenario
    costs: list[Goal]  # the first decides, and each later one settles ties
    criteria: list[Goal]
    limits: list[Limit]
    # The rows with a closure that doesn't affect the compared columns. Such a row is unsettled
    # whenever the closure's effects outlast the run, and that must not cost it the comparison.
    closed: Flags | None = None
    bound: float | None = None  # a first cost of this value is only a bound, as "at least 65" is
    at_range_end: Flags | None = None
    leeways: Mapping[str, int] = field(default_factory=dict)  # as `Results.leeways` gives them

    @cached_property
    def _measured(self) -> list[str]:
        return columns_of(self.costs, self.criteria, self.limits)

    @cached_property
    def _not_ok(self) -> tuple[Any, pl.Series]:
        """The indices and the statuses of the stored rows whose status is not ok."""
        statuses = self.rows.stored["status"]
        other = statuses != "ok"
        return other.arg_true().to_numpy(), statuses.filter(other)

    def _has(self, *statuses: str) -> Flags:
        places, words = self._not_ok
        if not (matches := words.is_in(statuses)).any():
            return np.zeros(self.rows.height, bool)
        found = np.zeros(self.rows.stored.height, bool)
        found[places] = matches.to_numpy()
        return self.rows.in_order(found)

    @cached_property
    def _passing(self) -> Flags:
        return ~self._has("overloaded", "infeasible")

    @cached_property
    def _null(self) -> Flags:
        """The rows that are neither overloaded nor infeasible, but lack a needed value."""
        absent = self.rows.stored.select(pl.any_horizontal(pl.col(self._measured).is_null()))
        return np.asarray(self._passing & self.rows.in_order(absent.to_series().to_numpy()))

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
        return self.rows.in_order(self._stored_values([Goal(name, 1)])[0])

    def _stored_values(self, goals: list[Goal]) -> Floats:
        """Return the goals' columns as [goal, stored row], with signs such that less is better."""
        columns = {str(i): pl.col(goal.column).cast(pl.Float64) for i, goal in enumerate(goals)}
        values = self.rows.stored.select(**columns).to_numpy(order="fortran", writable=True).T
        for signed, goal in zip(values, goals, strict=True):
            if goal.sign < 0:
                signed *= -1
        return values

    def _meeting(self, errors: float, hoping: bool = False) -> Flags:
        """Mark the usable rows that meet every limit when `errors` standard errors worse.

        A limit that a bound leaves open counts as met only if `hoping`.
        """
        met = self._passing & ~self._null
        for limit in self.limits:
            error = self._column(name) if (name := f"{limit.column}_se") in self.rows else 0
            is_met = limit.is_met(self._column(limit.column), errors * np.nan_to_num(error))
            if limit.column in self.leeways:
                is_open = self.at_range_end & limit.is_open(is_met, self.leeways[limit.column])
                is_met = np.where(is_open, hoping, is_met)
            met &= is_met
        return met

    @cached_property
    def _met(self) -> Flags:
        """The usable rows whose figures meet every limit, whether or not they are settled."""
        return self._meeting(0)

    @cached_property
    def _unjudged(self) -> Flags:
        """The rows of which a bound leaves it open whether they meet the limits."""
        if not self.leeways:
            return np.zeros(self.rows.height, bool)
        return self._meeting(0, hoping=True) & ~self._met

    def _may_move(self, goal: Goal, way: int) -> Flags:
        """Mark the rows whose cost is a bound, and may truly be better (−1) or worse (1)."""
        if goal.column not in self.leeways or self.leeways[goal.column] * goal.sign == -way:
            return np.zeros(self.rows.height, bool)
        assert self.at_range_end is not None
        return self.at_range_end

    def _might_win(self, rivals: Flags) -> Flags:
        """Mark those of the `rivals` that beat the winner in cost, or may since one is a bound."""
        found, rows = np.zeros(rivals.size, bool), np.flatnonzero(rivals)
        winners = self.best[rows // self.count, 0]
        ahead, level = winners < 0, rows != winners
        for goal, cost in zip(self.costs, self._costs, strict=True):
            may_turn = self._may_move(goal, -1)[rows] | self._may_move(goal, 1)[winners]
            ahead |= level & (may_turn | (cost[rows] < cost[winners]))
            level &= cost[rows] == cost[winners]
        found[rows] = ahead
        return found

    @cached_property
    def leads_by_more(self) -> Flags:
        """Mark the scenarios whose winner's first cost is a bound that can only get better."""
        first, winner = self.costs[0], self.best[:, 0]
        only_gains = self._may_move(first, -1) & ~self._may_move(first, 1)
        return np.asarray(only_gains[winner] & (winner >= 0))

    def gap_counts(self, groups: Integers) -> Integers:
        """Count the `Gaps` as [group, alternative, gap]."""
        counts = np.zeros(((groups.max(initial=-1) + 1) * self.count, len(Gaps._fields)), np.int64)
        gaps = Gaps(*[np.zeros(0, bool)] * len(Gaps._fields))._replace(missing=self._null)
        if self._unsettled.any():
            rivals = self._might_win(self._unsettled & self._meeting(-NOISE_ERRORS))
            unsettled = self._unsettled & self._met
            gaps = gaps._replace(
                missing=self._null | rivals, unsettled=unsettled, unsettled_rival=unsettled & rivals
            )
        if self.leeways and self.at_range_end is not None:
            has_bound_cost = any(goal.column in self.leeways for goal in self.costs)
            gaps = gaps._replace(
                bounded=self._unjudged | self.eligible & self.at_range_end & has_bound_cost,
                may_gain=self.eligible & self._may_move(self.costs[0], -1),
                may_lose=self.eligible & self._may_move(self.costs[0], 1),
                unjudged=self._unjudged,
                unjudged_rival=self._might_win(self._unjudged),
            )
        for gap, marked in enumerate(gaps):
            scenarios, alternatives = np.divmod(np.flatnonzero(marked), self.count)
            cells = groups[scenarios] * self.count + alternatives
            counts[:, gap] = np.bincount(cells, minlength=len(counts))
        return counts.reshape(-1, self.count, len(gaps))

    def shared_regrets(self, groups: Integers, group_size: int) -> Floats | None:
        """Total the regret of a where b is eligible too, as [group, a, b], unless that is large."""
        if self.count > min(_MOST_PAIRED, 8 * group_size):
            return None
        eligible = self.eligible.reshape(-1, self.count)
        cost = self._costs[0]
        regret = np.where(eligible, cost.reshape(eligible.shape) - cost[self.best[:, :1]], 0)
        edges = np.searchsorted(groups, np.arange(groups.max(initial=-1) + 2))
        sums = np.empty((edges.size - 1, self.count, self.count))
        for out, start, stop in zip(sums, edges[:-1], edges[1:], strict=True):
            np.matmul(regret[start:stop].T, eligible[start:stop], out)
        return sums

    @cached_property
    def eligible(self) -> Flags:
        return self._met & ~self._unsettled

    @cached_property
    def _costs(self) -> Floats:
        return self.rows.in_order(self._stored_values(self.costs))

    def _best_of(self, eligible: Flags) -> Integers:
        best = np.empty((self.rows.height // self.count, 2), np.int64)
        ranking.find_cheapest(self._costs, eligible, best)
        return best

    @cached_property
    def best(self) -> Integers:
        """The rows of the winner and the runner-up as [scenario, 2], with −1 for none."""
        return self._best_of(self.eligible)

    def first_costs(self, rows: Integers) -> Floats:
        """Return the first cost of these rows as the results have it, or NaN for −1."""
        return np.where(rows >= 0, self._costs[0, rows] * self.costs[0].sign, np.nan)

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
        possibly = self._meeting(-NOISE_ERRORS, hoping=True)
        winners, sums = self.best[:, 0].copy(), np.zeros(shape)
        regrets.add_regrets(
            self._costs, errors, self.eligible, surely, possibly, winners, self.tied, groups, sums
        )
        return sums

    def undominated(self) -> Flags:
        """Mark the eligible rows that are on their scenario's Pareto front of the criteria."""
        criteria = self._stored_values(self.criteria)
        left = self.eligible.copy()
        if self.count <= _FEW:
            places = self.rows.in_order(np.arange(self.rows.stored.height))
            ranking.strike_dominated(criteria, places, self.count, left)
            return left
        criteria = self.rows.in_order(criteria)
        for first in range(0, left.size, self.count):
            order = np.lexsort(criteria[::-1, first : first + self.count])
            ranking.strike_in_order(criteria, first + order, left)
        return left

    def _in_scenarios(self, marked: Flags) -> Flags:
        """Mark the scenarios that have a marked row. This is quick if such rows are few."""
        found = np.zeros(len(self.best), bool)
        found[np.flatnonzero(marked) // self.count] = True
        return found

    def verdicts(self) -> pl.Series:
        """Rate each scenario's choice as clear, tie, noise or doubtful.

        The alternatives' errors are treated as independent. That is conservative, since common
        random numbers make their differences more precise.
        """
        winner = self.best[:, 0]
        costs = self._costs
        tie = self.tied
        noise = np.zeros(winner.size, bool)
        doubtful = self._in_scenarios(self._null | self._excused) | self.unordered
        if (name := f"{self.costs[0].column}_se") in self.rows:
            error, cost = (v.reshape(-1, self.count) for v in (self._column(name), costs[0]))
            margin = cost - costs[0, winner][:, None]
            near = margin < NOISE_ERRORS * np.hypot(error, error.ravel()[winner][:, None])
            noise = (near & (margin > 0) & self.eligible.reshape(margin.shape)).any(1) & ~tie
        if any(f"{limit.column}_se" in self.rows for limit in self.limits):
            for errors in (NOISE_ERRORS, -NOISE_ERRORS):
                noise |= self._best_of(self._meeting(errors) & ~self._unsettled)[:, 0] != winner
        if self.leeways:
            rivals = self._might_win(self.eligible | self._unjudged)
            doubtful |= self._in_scenarios(rivals)
        if self._unsettled.any():
            hopeful = self._meeting(-NOISE_ERRORS)
            doubtful |= (
                self._best_of(hopeful)[:, 0] != self._best_of(hopeful & ~self._unsettled)[:, 0]
            )
        return pl.Series(VERDICTS).gather(np.select([doubtful, noise, tie], [3, 2, 1], 0))

    def doubts(self) -> Counter[str]:
        """Count, by reason, the rows that can't win or that took part despite their status."""
        marked = {
            "are overloaded or infeasible, and can't win": ~self._passing,
            "have a null, and can't win": self._null,
            "have only a bound that may or may not meet the limits, and can't win": self._unjudged,
            "are unsettled, and can't win": self._unsettled,
            "are unsettled, perhaps only by their closure, and took part": self._excused,
        }
        for status in ("out_of_range", "time_limit"):
            marked[f"are {status}, and took part"] = self._has(status) & self.eligible
        return +Counter({reason: int(np.count_nonzero(rows)) for reason, rows in marked.items()})
