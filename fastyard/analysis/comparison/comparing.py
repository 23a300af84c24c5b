"""Which alternative to choose in each scenario, and by how much it wins."""

import copy
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Flags, Integers

from ...conditions import Limit
from ...errors import InputError, option, suggest
from ...wording import count_of
from ..naming import extreme_of, limits_in_words
from ..results import TABLE, Dimension, Results
from ..spans import Block, BlockRows
from ..today import Today
from .choosing import Terms, Totals, saved_name
from .judging import Contest, Goal, columns_of
from .scenarios import Scenarios, split_scenarios
from .tally import (
    BOUND,
    TIED,
    UNORDERED,
    Tally,
    is_improved,
    one_of_each,
    without_closures,
)

ASKED_KEY = "fastyard.compare"
_UNSURE = {
    "tie": "an exact tie, which counts as no win",
    "noise": "within the noise: two standard errors would change the winner. "
    "Raise the replications, or set precision",
    "doubtful": "doubtful: an alternative that is null or unsettled might win",
    "unordered": "doubtful: the best alternatives reach the end of the searched range, so their "
    "order is unknown",
}
_DOUBTFUL_WITH_BOUNDS = (
    "doubtful: a figure is null, unsettled or only a bound, so another alternative might win"
)


class Decision(NamedTuple):
    alternatives: pl.DataFrame
    winners: pl.DataFrame  # with the columns TIED, UNORDERED and BOUND, which are not saved
    doubts: Counter[str]
    totals: Totals


@dataclass(frozen=True)
class Comparison:
    today: Today
    scenarios: Scenarios
    by: list[str]
    costs: list[Goal]
    criteria: list[Goal]
    limits: list[Limit]

    @property
    def results(self) -> Results:
        return self.today.results

    @property
    def judged_by(self) -> list[str]:
        """The columns that decide the winner."""
        return columns_of(self.costs, self.limits)

    @cached_property
    def leeways(self) -> dict[str, int]:
        return self.results.leeways(self.judged_by)

    @cached_property
    def _ignores_closures(self) -> bool:
        return not self.results.closure_affects(self.judged_by)

    @cached_property
    def distinguishing(self) -> list[pl.Expr] | None:
        """What tells scenarios apart, if some differ only in a closure that plays no part."""
        if not self._ignores_closures:
            return None
        return without_closures(self.results, self.scenarios.columns)

    def distinct(self, winners: pl.DataFrame) -> pl.DataFrame:
        """Keep one of the scenarios that differ only in a closure that plays no part."""
        return one_of_each(winners, self.distinguishing) if self.distinguishing else winners

    @cached_property
    def _separately(self) -> Dimension | None:
        """The table's rows, if each gets a choice of its own. A mere list of closures doesn't."""
        table = next((item for item in self.scenarios.dimensions if item.name == TABLE), None)
        changes = self.results.model.interventions
        if not table or not changes:
            return table
        inputs = {name for name in table.columns if self.results.columns[name].role == "input"}
        return None if inputs and inputs <= set(changes.closing) else table

    @cached_property
    def _group_columns(self) -> list[str]:
        """The columns that name the rows of the table which are decided separately."""
        if not (table := self._separately):
            return []
        return (
            self.results.row_columns if self.scenarios.table_offsets is None else [*table.columns]
        )

    @property
    def decides_separately(self) -> bool:
        return self._separately is not None

    @property
    def group_size(self) -> int:
        return self._separately.stride if self._separately else self.scenarios.count

    def _totals(
        self, contest: Contest, numbers: Integers, inputs: pl.DataFrame, named: pl.DataFrame
    ) -> Totals:
        """Add up a block of scenarios. `inputs` has a row for each, and `named` for each point."""
        groups = numbers // self.group_size
        is_first = np.diff(groups, prepend=-1) != 0
        firsts, places = np.flatnonzero(is_first), is_first.cumsum() - 1
        rows = np.ravel(firsts[:, None] * contest.count + np.arange(contest.count))
        names = {name: inputs[name].gather(rows // contest.count) for name in self._group_columns}
        names |= {name: named[name].gather(rows) for name in self.by}
        saved = pl.DataFrame({saved_name(name): cells for name, cells in names.items()})
        return Totals(
            groups[firsts],
            np.bincount(places),
            np.bincount(places[contest.best[:, 0] >= 0], minlength=firsts.size),
            contest.regret_sums(places),
            saved.with_columns(named["point"].gather(rows)),
            contest.gap_counts(places),
            contest.shared_regrets(places, self.group_size),
        )

    def terms(self, reliability: float) -> Terms:
        results, first = self.results, self.costs[0]
        return Terms(
            reliability,
            by=list(map(saved_name, self.by)),
            separately=list(map(saved_name, self._group_columns)),
            costs=["max:" * (sign < 0) + results.written(name) for name, sign in self.costs],
            limits=list(map(str, self.limits)),
            goal=self.goal_in_words(),
            cost_unit=results.columns[first.column].unit,
            maximises=first.sign < 0,
            draws=results.study["sample"]["n"] if results.study["sample"] else None,
        )

    def _closed(self, rows: BlockRows) -> Flags | None:
        """Mark the rows that have a closure, if the comparison ignores closures."""
        results = self.results
        if not (changes := results.model.interventions) or not self._ignores_closures:
            return None
        *places, hours = (
            pl.col(name) if name in rows else pl.lit(results.study["constants"].get(name))
            for name in (*changes.places, changes.closed_h)
        )
        is_placed = pl.any_horizontal(place.is_not_null() for place in places)
        closed = rows.stored.with_columns(_closed=(is_placed & (hours > 0)).fill_null(False))
        return rows.in_order(closed["_closed"].to_numpy())

    def names(self, role: str) -> list[str]:
        """Return the names of the columns that identify the "winner" or the "runner_up"."""
        return [role] if len(self.by) == 1 else [f"{role}_{name}" for name in self.by]

    def describe(self, values: Sequence[Any]) -> str:
        """Describe an alternative for the terminal, from its values in the `by` columns."""
        titles = self.results.model.alternatives
        phrases = []
        for name, value in zip(self.by, values, strict=True):
            if value is None:
                phrases.append(f"no {name}")
            elif titles.get(name):
                phrases.append(f"{value}: {titles[name][value]}")
            elif not isinstance(value, bool):
                phrases.append(f"{name} {value}")
            elif value or len(self.by) == 1:
                phrases.append(f"{'with' if value else 'without'} {name}")
        return ", ".join(phrases) or "with none"

    def name_of(self, values: Mapping[str, Any]) -> str:
        """Name an alternative for a page, leaving out a closure that plays no part."""
        return self.today.name_of(values, self.judged_by)

    def goal_in_words(self) -> str:
        """As in "fewest tracks with dwell under 90 min"."""
        name, sign = self.costs[0]
        limits = limits_in_words(self.results, self.limits)
        return extreme_of(self.results.columns[name], sign) + f" with {limits}" * bool(limits)

    def decide(self, numbers: Integers) -> Decision:
        """Judge the scenarios with these numbers. Those with unfinished points are left out."""
        count = self.scenarios.alternatives
        measured = columns_of(self.costs, self.criteria, self.limits)
        measured += [f"{name}_se" for name in measured if f"{name}_se" in self.results.columns]
        if changes := self.results.model.interventions:
            measured += [name for name in changes.inputs if name in self.results.columns]
        solved = self.results.solved
        measured += [solved.name] if solved else []
        block = self.scenarios.block(numbers)
        points = block.points()
        read = self.results.read(block, [*self.by, *measured, "status"])
        firsts = Block(points[::count], np.zeros(1, np.int64))
        columns = self.scenarios.columns
        inputs = self.results.read(firsts, columns, room=block.size).select(*columns)
        if read.stored["point"].has_nulls():
            is_done = read.select(pl.col("point").is_not_null()).to_numpy()
            whole = np.ravel(is_done.reshape(-1, count).all(1))
            read = read.where(np.repeat(whole, count))
            points, numbers = points[np.repeat(whole, count)], numbers[whole]
            inputs = inputs.filter(pl.Series(whole)) if inputs.width else inputs
        rows = read.select(*self.by).with_columns(point=points)
        at_end = None
        if solved:
            at_end = read.select(pl.col(solved.name).eq_missing(solved.range_end)).to_numpy()[:, 0]
        solved = solved if solved and solved.name == self.costs[0].column else None
        open_end = self.results.open_range_end if solved else None
        contest = Contest(
            read,
            count,
            self.costs,
            self.criteria,
            self.limits,
            self._closed(read),
            open_end,
            at_end,
            self.leeways,
        )
        best = contest.best
        cheapest = np.zeros(rows.height, bool)
        cheapest[best[best[:, 0] >= 0, 0]] = True
        marks: dict[str, Any] = {
            "eligible": contest.eligible,
            "undominated": contest.undominated(),
            "cheapest": cheapest,
        }
        alternatives = rows.select("point", *self.by, scenario=np.repeat(numbers, count), **marks)

        winners = inputs.to_dict()
        for role, chosen in zip(("winner", "runner_up"), best.T, strict=True):
            picked = pl.Series(chosen).set(pl.Series(chosen < 0), None)
            winners |= {
                name: rows[column].gather(picked)
                for name, column in zip(self.names(role), self.by, strict=True)
            }
            winners |= {
                f"{role}_point": rows["point"].gather(picked),
                f"{role}_cost": pl.Series(contest.first_costs(chosen), nan_to_null=True),
            }
        margin = (pl.col("runner_up_cost") - pl.col("winner_cost")).abs()
        share = pl.when(pl.col("winner_cost") != 0).then(margin / pl.col("winner_cost").abs())
        frame = pl.DataFrame({"scenario": numbers} | winners)
        frame = frame.with_columns(margin=margin, margin_share=share, verdict=contest.verdicts())
        bound = pl.col("winner_cost").eq_missing(solved.range_end) if solved else pl.lit(False)
        frame = frame.with_columns(
            pl.Series(TIED, contest.tied),
            pl.Series(UNORDERED, contest.unordered),
            (bound | pl.Series(contest.leads_by_more)).alias(BOUND),
        )
        return Decision(
            alternatives, frame, contest.doubts(), self._totals(contest, numbers, inputs, rows)
        )

    def notes(
        self, doubts: Counter[str], tally: Tally, judged: int, noun: str = "scenario"
    ) -> list[str]:
        """Return what a reader must know of a comparison in which `judged` scenarios took part.

        `noun` is what the reader knows a scenario as.
        """
        rows = judged * self.scenarios.alternatives
        notes = [
            f"Of {rows:,} points in the comparison, {count:,} {_agreeing(what, count)}."
            for what, count in doubts.items()
        ]
        if judged > tally.scenarios:
            notes.append(
                f"The comparison leaves out the closures. So the {judged:,} {noun}s count as "
                f"{tally.scenarios:,}, since the rest differ only in their closure."
            )
        unsure = tally.verdicts.copy()
        unsure.update(unordered=tally.unordered.total(), doubtful=-tally.unordered.total())
        meanings = _UNSURE | ({"doubtful": _DOUBTFUL_WITH_BOUNDS} if self.leeways else {})
        notes += [
            f"In {unsure[word]:,} of {count_of(tally.scenarios, noun)} the choice is {meaning}."
            for word, meaning in meanings.items()
            if unsure[word]
        ]
        notes += [
            f"The comparison prefers less {name}, although more of it is better. To prefer more, "
            + (f"write max:{name}." if name == goal.column else f"turn its sign in {goal.column}.")
            for goal in dict.fromkeys([*self.costs, *self.criteria])
            for name in self.results.benefits_forgone(*goal)
        ]
        notes += [text for limit in self.limits for text in limit.doubts()]
        judged_by = self.judged_by
        return notes + self.results.misleading(judged_by) + self.results.range_end_notes(judged_by)


def _agreeing(predicate: str, count: int) -> str:
    """Put a predicate's leading "are" or "have" in the singular if it has one subject."""
    verb, _, rest = predicate.partition(" ")
    return predicate if count != 1 else f"{'has' if verb == 'have' else 'is'} {rest}"


def _default_cost(results: Results, by: Sequence[str]) -> str:
    """Return the model's cost or main output, or the closure's cost to compare just closures."""
    if solved := results.solved:
        return solved.name
    changes = results.model.interventions
    if changes and set(by) <= set(changes.places) and changes.closure_cost in results.columns:
        is_closed = (
            changes.closed_h in results.columns or results.study["constants"][changes.closed_h]
        )
        if is_closed and not pl.select(is_improved(results, [])).item():
            return changes.closure_cost
    return results.model.cost if results.model.cost in results.columns else results.headline


def prepare_comparison(
    today: Today,
    by: Sequence[str] = (),
    costs: Sequence[str] = (),
    criteria: Sequence[str] = (),
    limits: Sequence[str] = (),
) -> Comparison:
    """Validate the options of `compare`, and fill in defaults from the model and the study."""
    today = copy.copy(today)
    results = today.results = today.results.without_expressions()
    model = results.model
    by = list(dict.fromkeys(by or results.model.alternatives))
    if not by:
        raise InputError(
            f"{results.folder}: {model.name} has no alternatives of its own. Name them with "
            f"{option('by')}. " + suggest("", [axis.name for axis in results.axes])
        )
    scenarios = split_scenarios(results, by)
    ours = {
        "scenario",
        "eligible",
        "undominated",
        "cheapest",
        "winner",
        "runner_up",
        "margin",
        "verdict",
    }
    results.survey.refuse_clashes(ours & {*by, *scenarios.columns}, "compare")

    def goals(texts: Sequence[str], asked_by: str) -> list[Goal]:
        return [
            Goal(
                results.number_column(text.removeprefix("max:"), asked_by),
                -1 if text.startswith("max:") else 1,
            )
            for text in texts
        ]

    goals(costs, "cost")  # first, so that a limit may use a cost's name
    bounds = [results.read_limit(text) for text in limits]
    countable = all(results.columns[name].kind != "text" for name in by)
    fewest = bounds and countable and not model.criteria
    usual = _default_cost(results, by)
    costs = costs or (by if fewest else ["max:" * results.is_benefit(usual) + usual])
    limited = ["max:" * (">" in limit.sign) + limit.column for limit in bounds]
    criteria = (
        criteria
        or [name for name in model.criteria if name in results.columns]
        or list(dict.fromkeys([*costs, *limited]))
    )
    return Comparison(
        today, scenarios, by, goals(costs, "cost"), goals(criteria, "criterion"), bounds
    )
