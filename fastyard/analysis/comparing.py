"""Which alternative to choose in each scenario, and by how much it wins."""

import contextlib
import operator
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Floats, Integers

from ..errors import InputError, option, quote, suggest
from ..store.folder import ALTERNATIVES_FILE, WINNERS_FILE
from ..store.saving import replacing
from .results import Results
from .scenarios import Scenarios, split_scenarios

_NEVER_WIN = ["overloaded", "infeasible"]
_SIGNS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_LIMIT = re.compile(r"\s*(\w+)\s*(<=|>=|<|>)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")


class Goal(NamedTuple):
    column: str
    sign: int  # −1 where more is better


class Verdict(NamedTuple):
    goals: str
    wins: list[tuple[str, int]]  # each winner with its scenarios, the most first


@dataclass(frozen=True)
class Comparison:
    results: Results
    scenarios: Scenarios
    by: list[str]
    costs: list[Goal]  # the first decides, and each later one settles ties
    criteria: list[Goal]
    limits: list[tuple[str, str, float]]

    def names(self, role: str) -> list[str]:
        """The columns that name the winner or the runner-up."""
        return [role] if len(self.by) == 1 else [f"{role}_{name}" for name in self.by]

    def describe(self, values: Sequence[Any]) -> str:
        if values[0] is None:
            return "none will do"
        titles, phrases = self.results.model.alternatives, []
        for name, value in zip(self.by, values, strict=True):
            if titles.get(name):
                phrases.append(f"{value}: {titles[name][value]}")
            elif not isinstance(value, bool):
                phrases.append(f"{name} {value}")
            elif value or len(self.by) == 1:
                phrases.append(f"{'with' if value else 'without'} {name}")
        return ", ".join(phrases) or "with none"

    def decide(self, numbers: Integers) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Every alternative of these scenarios, and their winners. Unfinished ones are left out."""
        from fastyard_kernels.core.ranking import rank

        count = self.scenarios.alternatives
        measured = [goal.column for goal in (*self.costs, *self.criteria)]
        measured += [name for name, _, _ in self.limits]
        rows = self.results.fetch(
            self.scenarios.points(numbers), [*self.scenarios.columns, *self.by, *measured, "status"]
        )
        if rows["point"].has_nulls():
            whole = rows["point"].is_not_null().to_numpy().reshape(-1, count).all(1)
            rows, numbers = rows.filter(np.repeat(whole, count)), numbers[whole]
        conditions = [
            ~pl.col("status").is_in(_NEVER_WIN),
            *(pl.col(name).is_not_null() for name in measured),
        ]
        conditions += [
            _SIGNS[sign](pl.col(name).cast(pl.Float64), bound) for name, sign, bound in self.limits
        ]
        eligible = rows.select(pl.all_horizontal(conditions).fill_null(False)).to_series()
        undominated, best = np.empty(rows.height, bool), np.empty((numbers.size, 2), np.int64)
        if numbers.size:
            rank(
                _values(rows, self.criteria),
                _values(rows, self.costs),
                eligible.to_numpy(writable=True),
                undominated,
                best,
            )
        cheapest = np.zeros(rows.height, bool)
        cheapest[best[best[:, 0] >= 0, 0]] = True
        marks: dict[str, Any] = {
            "eligible": eligible,
            "undominated": undominated,
            "cheapest": cheapest,
        }
        alternatives = rows.select("point", *self.by, scenario=np.repeat(numbers, count), **marks)

        winners = rows.select(self.scenarios.columns).gather_every(count).to_dict()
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
        return alternatives, pl.DataFrame({"scenario": numbers} | winners).with_columns(
            margin=margin, margin_share=share
        )

    def write(self) -> Verdict:
        """Write both files, and count the scenarios that each alternative wins."""
        from pyarrow import parquet

        wins: Counter[tuple[Any, ...]] = Counter()
        with contextlib.ExitStack() as stack:
            paths = [
                stack.enter_context(replacing(self.results.folder / name))
                for name in (ALTERNATIVES_FILE, WINNERS_FILE)
            ]
            writers: list[Any] = []
            for numbers in self.results.blocks(self.scenarios.count, self.scenarios.alternatives):
                frames = self.decide(numbers)
                tables = [frame.to_arrow() for frame in frames]
                writers = writers or [
                    stack.enter_context(
                        parquet.ParquetWriter(path, table.schema, use_dictionary=self.by)
                    )
                    for path, table in zip(paths, tables, strict=True)
                ]
                for writer, table in zip(writers, tables, strict=True):
                    writer.write_table(table)
                wins.update(
                    {
                        row[:-1]: row[-1]
                        for row in frames[1].group_by(self.names("winner")).len().rows()
                    }
                )
        goals = ", then ".join(
            f"{'least' if sign > 0 else 'most'} {name}" for name, sign in self.costs
        )
        return Verdict(goals, [(self.describe(key), count) for key, count in wins.most_common()])


def _values(rows: pl.DataFrame, goals: list[Goal]) -> Floats:
    return np.array([rows[name].cast(pl.Float64).to_numpy() * sign for name, sign in goals])


def prepare_comparison(
    results: Results,
    by: Sequence[str] = (),
    costs: Sequence[str] = (),
    criteria: Sequence[str] = (),
    limits: Sequence[str] = (),
) -> Comparison:
    model, by = results.model, list(dict.fromkeys(by or results.model.alternatives))
    if not by:
        raise InputError(
            f"{results.folder}: {model.name} has no alternatives of its own. Name them with "
            f"{option('by')}. " + suggest("", [axis.name for axis in results.axes])
        )
    scenarios = split_scenarios(results, by)
    ours = {"scenario", "eligible", "undominated", "cheapest", "winner", "runner_up", "margin"}
    results.survey.refuse_clashes(ours & {*by, *scenarios.columns}, "compare")
    bounds = []
    for text in limits:
        if not (found := _LIMIT.fullmatch(text)):
            raise InputError(
                f'{option("limit")} is {quote(text)}. Write it as "dwell_min<92.5", in quotes.'
            )
        bounds.append((results.number_column(found[1], "limit"), found[2], float(found[3])))
    countable = all(results.columns[name].kind != "text" for name in by)
    fewest = bounds and countable and not model.criteria
    costs = costs or (by if fewest else [model.headline])
    limited = [f"{'max:' * ('>' in sign)}{name}" for name, sign, _ in bounds]
    criteria = criteria or model.criteria or list(dict.fromkeys([*costs, *limited]))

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
