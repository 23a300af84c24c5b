"""Counts a comparison's wins. Ties are not wins, and a closure alone makes no new scenario."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, TypeVar

import polars as pl

from ..results import Results
from .judging import VERDICTS

Alternative = tuple[Any, ...]
Key = TypeVar("Key")
# Columns that a decision has beside those of the file of winners.
TIED = "_tied"  # the costs don't put the winner before the runner-up, whatever the verdict
UNORDERED = "_unordered"  # that is because both are at the end of the searched range
BOUND = "_bound"  # the winner's cost is at the end of the searched range


@dataclass
class Tally:
    """The outcomes of the scenarios counted so far."""

    # An alternative is given by its values in the `by` columns.
    wins: Counter[Alternative] = field(default_factory=Counter)
    ties: Counter[tuple[Alternative, Alternative]] = field(default_factory=Counter)
    unordered: Counter[tuple[Alternative, Alternative]] = field(default_factory=Counter)
    verdicts: Counter[str] = field(default_factory=Counter)
    without_winner: int = 0

    @property
    def scenarios(self) -> int:
        return self.verdicts.total()

    def add(self, winners: pl.DataFrame, first: list[str], second: list[str]) -> None:
        """Count some scenarios. `first` and `second` are the winner's and runner-up's columns."""
        self.verdicts.update(dict(winners["verdict"].value_counts().rows()))
        self.without_winner += winners["winner_point"].null_count()
        won = winners.lazy().filter(pl.col("winner_point").is_not_null(), ~pl.col(TIED))
        for *winner, count in won.group_by(first).len().collect().rows():
            self.wins[tuple(winner)] += count
        tied = winners.filter(TIED).group_by(*first, *second, UNORDERED).len()
        for *both, is_unordered, count in tied.rows():
            pairs = self.unordered if is_unordered else self.ties
            pairs[tuple(both[: len(first)]), tuple(both[len(first) :])] += count


def commonest_first(counts: Counter[Key]) -> list[tuple[Key, int]]:
    """Like `most_common`, but equal counts have an order that is the same on every run."""
    return sorted(counts.items(), key=lambda item: (-item[1], str(item[0])))


def without_closures(results: Results, columns: list[str]) -> list[pl.Expr] | None:
    """Return expressions that tell scenarios apart by anything but their closure.

    `columns` are the scenarios' own. The result is None if none of them concerns a closure.
    """
    if not (changes := results.model.interventions):
        return None
    inputs = [name for name in columns if results.columns[name].role == "input"]
    others = [name for name in inputs if name.removesuffix("_scale") not in changes.closing]
    if len(others) == len(inputs):
        return None
    keys = [pl.lit(0), *map(pl.col, others)]
    if changes.place in inputs:  # the station matters only where it is improved
        keys.append(pl.when(is_improved(results, inputs)).then(pl.col(changes.place)))
    return keys


def is_improved(results: Results, columns: list[str]) -> pl.Expr:
    """Return an expression on `columns` for whether a scenario may improve its chosen station."""
    changes = results.model.interventions
    tests = [pl.lit(False)]
    for name in changes.improvements if changes else ():
        usual = results.model.inputs_by_name[name].default
        if name in columns:
            tests.append(pl.col(name) != usual)
        elif name in results.columns or results.study["constants"].get(name, usual) != usual:
            tests.append(pl.lit(True))
    return pl.any_horizontal(tests)


def one_of_each(winners: pl.DataFrame, keys: list[pl.Expr]) -> pl.DataFrame:
    """Of the scenarios that agree in `keys`, keep the one whose verdict is the most certain."""
    doubt = pl.col("verdict").cast(pl.Enum(VERDICTS))
    key = pl.struct(key.alias(str(i)) for i, key in enumerate(keys))
    ordered = winners.sort(doubt, "scenario").with_columns(_key=key)
    return ordered.filter(pl.col("_key").is_first_distinct()).drop("_key").sort("scenario")
