"""Which alternative to choose in each scenario, and by how much it wins."""

import json
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Integers

from ..conditions import Limit
from ..errors import InputError, option, suggest
from ..store.folder import ALTERNATIVES_FILE, WINNERS_FILE
from ..store.saving import appending
from ..wording import count_of, words_of
from .judging import Contest, Goal, columns_of
from .results import Results
from .scenarios import Scenarios, split_scenarios

ASKED_KEY = "fastyard.compare"
_AHEAD = 2  # blocks computed in advance; each takes a few hundred MB
_UNSURE = {
    "tie": "an exact tie, which the earlier point wins",
    "noise": "within the noise: two standard errors would change the winner. "
    "Raise the replications, or set precision",
    "doubtful": "doubtful: an alternative that is null or unsettled might win",
}


class Verdict(NamedTuple):
    goals: str
    wins: list[tuple[str, int]]  # each winner and its number of wins, in descending order
    notes: list[str]


class Decision(NamedTuple):
    alternatives: pl.DataFrame
    winners: pl.DataFrame
    doubts: Counter[str]


@dataclass(frozen=True)
class Comparison:
    results: Results
    scenarios: Scenarios
    by: list[str]
    costs: list[Goal]
    criteria: list[Goal]
    limits: list[Limit]

    def names(self, role: str) -> list[str]:
        """Return the names of the columns that identify the "winner" or the "runner_up"."""
        return [role] if len(self.by) == 1 else [f"{role}_{name}" for name in self.by]

    def describe(self, values: Sequence[Any], spell: Callable[[str], str] = words_of) -> str:
        """Describe an alternative in words, from its values in the `by` columns."""
        if values[0] is None:
            return "none will do"
        titles = self.results.model.alternatives
        phrases = []
        for name, value in zip(self.by, values, strict=True):
            if titles.get(name):
                phrases.append(f"{value}: {titles[name][value]}")
            elif not isinstance(value, bool):
                phrases.append(f"{spell(name)} {value}")
            elif value or len(self.by) == 1:
                phrases.append(f"{'with' if value else 'without'} {spell(name)}")
        return ", ".join(phrases) or "with none"

    def goal_in_words(self) -> str:
        name, sign = self.costs[0]
        limits = " and ".join(limit.in_words() for limit in self.limits)
        least = "fewest" if self.results.columns[name].kind == "int" else "least"
        return f"{least if sign > 0 else 'most'} {words_of(name)}" + f" with {limits}" * bool(
            limits
        )

    def decide(self, numbers: Integers) -> Decision:
        """Judge the scenarios with these numbers. Those with unfinished points are left out."""
        count = self.scenarios.alternatives
        measured = columns_of(self.costs, self.criteria, self.limits)
        measured += [f"{name}_se" for name in measured if f"{name}_se" in self.results.columns]
        points = self.scenarios.points(numbers)
        rows = self.results.fetch(points, [*self.by, *measured, "status"])
        inputs = self.results.fetch(points[::count], self.scenarios.columns).drop("point")
        if rows["point"].has_nulls():
            whole = np.ravel(rows["point"].is_not_null().to_numpy().reshape(-1, count).all(1))
            rows = rows.filter(np.repeat(whole, count))
            numbers = numbers[whole]
            inputs = inputs.filter(pl.Series(whole)) if inputs.width else inputs
        contest = Contest(rows, count, self.costs, self.criteria, self.limits)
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
        cost = rows[self.costs[0].column].cast(pl.Float64)
        for role, chosen in zip(("winner", "runner_up"), best.T, strict=True):
            picked = pl.Series(chosen).set(pl.Series(chosen < 0), None)
            winners |= {
                name: rows[column].gather(picked)
                for name, column in zip(self.names(role), self.by, strict=True)
            }
            winners |= {
                f"{role}_point": rows["point"].gather(picked),
                f"{role}_cost": cost.gather(picked),
            }
        margin = (pl.col("runner_up_cost") - pl.col("winner_cost")).abs()
        share = pl.when(pl.col("winner_cost") != 0).then(margin / pl.col("winner_cost").abs())
        frame = pl.DataFrame({"scenario": numbers} | winners)
        frame = frame.with_columns(margin=margin, margin_share=share, verdict=contest.verdicts())
        return Decision(alternatives, frame, contest.doubts())

    def notes(self, doubts: Counter[str], verdicts: Counter[str]) -> list[str]:
        rows = verdicts.total() * self.scenarios.alternatives
        notes = [f"Of {rows:,} rows, {count:,} {what}." for what, count in doubts.items()]
        notes += [
            f"In {verdicts[word]:,} of {count_of(verdicts.total(), 'scenario')} the choice is "
            f"{meaning}."
            for word, meaning in _UNSURE.items()
            if verdicts[word]
        ]
        named = columns_of(self.costs, self.limits)
        return notes + [text for name in named for text in self.results.note_on_hold(name)]

    def write(self, asked: Mapping[str, Sequence[str]]) -> Verdict:
        """Write the files of alternatives and winners, and count each alternative's wins.

        The options in `asked` are saved as metadata, so that the report can repeat the comparison.
        """
        about = {ASKED_KEY: json.dumps(asked)}
        wins: Counter[tuple[Any, ...]] = Counter()
        doubts: Counter[str] = Counter()
        verdicts: Counter[str] = Counter()
        blocks = self.results.blocks(self.scenarios.count, self.scenarios.alternatives)
        with (
            appending(self.results.folder / ALTERNATIVES_FILE, self.by) as add_alternatives,
            appending(
                self.results.folder / WINNERS_FILE, [*self.by, "verdict"], about
            ) as add_winners,
        ):
            for alternatives, winners, found in _ahead(self.decide, blocks):
                add_alternatives(alternatives)
                add_winners(winners)
                doubts.update(found)
                verdicts.update(dict(winners["verdict"].value_counts().rows()))
                counted = winners.group_by(self.names("winner")).len().rows()
                wins.update({row[:-1]: row[-1] for row in counted})
        goals = ", then ".join(
            f"{'least' if sign > 0 else 'most'} {name}" for name, sign in self.costs
        )
        return Verdict(
            goals,
            [(self.describe(key, str), count) for key, count in wins.most_common()],
            self.notes(doubts, verdicts),
        )


def _ahead(
    decide: Callable[[Integers], Decision], blocks: Iterable[Integers]
) -> Iterator[Decision]:
    """Yield each block's decision in order, while threads compute the next few."""
    with ThreadPoolExecutor(_AHEAD) as pool:
        waiting: deque[Future[Decision]] = deque()
        for block in blocks:
            waiting.append(pool.submit(decide, block))
            if len(waiting) > _AHEAD:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def prepare_comparison(
    results: Results,
    by: Sequence[str] = (),
    costs: Sequence[str] = (),
    criteria: Sequence[str] = (),
    limits: Sequence[str] = (),
) -> Comparison:
    """Validate the options of `compare`, and fill in defaults from the model and the study."""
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
    bounds = [Limit.read(text, option("limit")) for text in limits]
    for limit in bounds:
        results.number_column(limit.column, "limit")
    countable = all(results.columns[name].kind != "text" for name in by)
    fewest = bounds and countable and not model.criteria
    sense = "max:" if results.study.get("solve", {}).get("goal") == "most" else ""
    costs = costs or (by if fewest else [sense + results.headline])
    limited = [f"{'max:' * ('>' in sign)}{name}" for name, sign, _ in bounds]
    criteria = (
        criteria
        or [name for name in model.criteria if name in results.columns]
        or list(dict.fromkeys([*costs, *limited]))
    )

    def goals(texts: Sequence[str], asked_by: str) -> list[Goal]:
        return [
            Goal(
                results.number_column(text.removeprefix("max:"), asked_by),
                -1 if text.startswith("max:") else 1,
            )
            for text in texts
        ]

    return Comparison(
        results, scenarios, by, goals(costs, "cost"), goals(criteria, "criterion"), bounds
    )
