"""The folder's last comparison, made again, and the choice for all scenarios that follows.

A saved choice may be from before the run was finished. So it is used only where the study is too
large to judge again, and only if it covers every scenario.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ...errors import InputError
from ...store.folder import WINNERS_FILE
from ...store.places import Place, parquet_metadata, scan_parquet
from ..comparison.choosing import Chooser, Terms, Totals, load_choices
from ..comparison.comparing import ASKED_KEY, Comparison, Decision
from ..comparison.winners_map import as_asked
from ..results import TABLE
from ..slices import Slice
from ..today import Today

_ALL_POINTS = 2**20  # in a larger study only the scenarios on the map are judged
_USUAL_RELIABILITY = 0.9  # for a comparison by a version that saved no choice


def last_asked(folder: Place) -> Any:
    """Return the options of the last `compare`, from the metadata of its file of winners."""
    if not (path := folder / WINNERS_FILE).is_file():
        return {}
    try:
        return json.loads(parquet_metadata(path)[ASKED_KEY])
    except (OSError, KeyError, ValueError, pl.exceptions.PolarsError):
        return {}


@dataclass(frozen=True)
class Judged:
    asked: dict[str, list[str]]  # empty if these are just the model's own alternatives
    comparison: Comparison
    view: Slice | None
    shown: Decision | None  # of all the scenarios if `whole`, and otherwise of any map's
    whole: bool

    @property
    def is_one_scenario(self) -> bool:
        if not self.shown or not self.whole:
            return self.comparison.scenarios.count == 1
        return self.comparison.distinct(self.shown.winners).height == 1

    def choices(self) -> tuple[Terms, pl.LazyFrame] | None:
        """Return the table of `choose` for the rows that are here now, if it can be had."""
        comparison = self.comparison
        folder = comparison.results.folder
        saved = load_choices(folder)
        terms = comparison.terms(saved[0].reliability if saved else _USUAL_RELIABILITY)
        if self.whole:
            tables: list[pl.DataFrame] = []
            chooser = Chooser(terms, tables.append)
            chooser.add(self._totals(terms))
            chooser.finish()
            return terms, pl.concat(tables).lazy()
        covered = scan_parquet([folder / WINNERS_FILE]).select(pl.len()).collect().item()
        is_current = saved and saved[0] == terms and covered == comparison.scenarios.count
        return saved if is_current else None

    def _totals(self, terms: Terms) -> Totals:
        """Add up the scenarios, counting once those of a group that differ only in a closure."""
        assert self.shown
        comparison, winners = self.comparison, self.shown.winners
        if (distinct := comparison.distinct(winners)).height == winners.height:
            return self.shown.totals
        if terms.separately:
            table = next(item for item in comparison.scenarios.dimensions if item.name == TABLE)
            groups = winners.group_by(pl.col("scenario") // table.stride, maintain_order=True)
            distinct = pl.concat(comparison.distinct(group) for _, group in groups)
        return comparison.decide(distinct["scenario"].to_numpy()).totals


def judge_again(today: Today) -> Judged | None:
    """Repeat the last `compare`, or else compare the model's own alternatives, if it has any."""
    asked = last_asked(today.results.folder)
    try:
        comparison, view = as_asked(today, asked)
    except InputError:
        return None
    shown: Decision | None
    if whole := today.results.manifest.points <= _ALL_POINTS:
        shown = comparison.decide(np.arange(comparison.scenarios.count))
    else:
        shown = comparison.decide(view.numbers.ravel()) if view else None
    return Judged(asked, comparison, view, shown, whole)
