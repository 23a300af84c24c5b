"""A result folder seen as the grid of points that its study describes."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Integers

from ..errors import InputError, option, quote, suggest
from ..models import get_model
from ..models.declaration import Model
from ..store.fetching import fetch_rows
from ..store.manifest import Column
from ..store.places import Place
from ..store.reading import open_results

TABLE = "table"
SAMPLE = "sample"
BLOCK_POINTS = 2**20
_MOST_BLOCKS = 10**5


@dataclass(frozen=True)
class Dimension:
    """The table, one axis, or the sample: `count` positions, `stride` points apart."""

    name: str
    count: int
    stride: int
    columns: tuple[str, ...]

    def position(self) -> pl.Expr:
        """Return an expression for each row's index along this dimension."""
        return pl.col("point") // self.stride % self.count


class Results:
    def __init__(self, out: str | os.PathLike[str], incomplete: bool = False) -> None:
        self.survey = open_results(out, incomplete, thorough=True)
        self.folder: Place = self.survey.folder
        self.manifest = self.survey.manifest
        self.study: dict[str, Any] = self.manifest.study
        self.model: Model = get_model(self.study["model"], f"{self.folder}: ")
        self.columns: dict[str, Column] = {column.name: column for column in self.manifest.columns}
        self.labels = self.manifest.names("label")
        self._counted: dict[str, list[tuple[str, int, int]]] = {}
        if not self.survey.good:
            raise InputError(
                f"{self.folder}: no part is done yet, so there is nothing to analyse. "
                "Run the study."
            )

    @cached_property
    def dimensions(self) -> dict[str, Dimension]:
        """The study's dimensions by name, from the slowest varying to the fastest."""
        study = self.study
        shapes = [(name, study["axes"][name]["count"], (name,)) for name in study["axis_order"]]
        if study["table"]:
            shapes.insert(0, (TABLE, study["table"]["rows"], tuple(study["table"]["columns"])))
        if study["sample"]:
            shapes.append(
                (SAMPLE, study["sample"]["points"], tuple(study["sample"]["factor_order"]))
            )
        dimensions = {}
        stride = self.manifest.points
        for name, count, columns in shapes:
            stride //= count
            dimensions[name] = Dimension(name, count, stride, columns)
        return dimensions

    @property
    def axes(self) -> list[Dimension]:
        """The grid and scale axes that have more than one value."""
        return [
            self.dimensions[name]
            for name in self.study["axis_order"]
            if self.dimensions[name].count > 1
        ]

    @property
    def row_columns(self) -> list[str]:
        """The columns that identify a table row: its labels if unique, or else all of them."""
        if not (table := self.study["table"]):
            return []
        return self.labels if table["labels_are_unique"] else list(table["columns"])

    @property
    def headline(self) -> str:
        """The name of the column that analyses use by default."""
        if solve := self.study.get("solve"):
            return str(solve["input"])
        if self.model.headline not in self.columns:
            kept = [self.columns[name] for name in self.manifest.names("output")]
            return next((item.name for item in kept if item.kind in ("float", "int")), kept[0].name)
        return self._with_hold.get(self.model.headline, self.model.headline)

    @cached_property
    def _with_hold(self) -> Mapping[str, str]:
        """Maps outputs to their versions that include the time held on the line.

        It is empty if no train in these results was held.
        """
        fuller = self.model.with_hold.get(self.model.headline)
        if fuller is None or not {fuller, self.model.headline} <= self.columns.keys():
            return {}
        held = self.count_statuses(pl.col(fuller) > pl.col(self.model.headline))
        return self.model.with_hold if held else {}

    def note_on_hold(self, name: str) -> list[str]:
        """Return a warning if this output leaves out time that trains were held on the line."""
        if name not in self.model.with_hold or not self._with_hold:
            return []
        return [
            f"{name} leaves out the hold on the line, so a closure can seem to save. "
            f"{self._with_hold[name]} counts it."
        ]

    def statuses_with(self, output: str) -> list[tuple[str, int, int]]:
        """`count_statuses` of the rows that have a value of this output."""
        if output not in self._counted:
            self._counted[output] = self.count_statuses(pl.col(output).is_not_null())
        return self._counted[output]

    def doubtful_rows(self, output: str) -> list[str]:
        """Return notes on rows that have this output, but whose status makes it unreliable."""
        return [
            f"Of {self.manifest.points:,} rows, {count:,} are {status}, first point {point:,}. "
            "They count here, though their figures may not hold."
            + " Set precision to settle them."
            * (status == "unsettled")
            for status, count, point in self.statuses_with(output)
            if status in ("unsettled", "out_of_range", "time_limit")
        ]

    def table_rows(self, columns: Sequence[str]) -> pl.DataFrame:
        """Fetch the first point of each row of the study's table."""
        table = self.dimensions[TABLE]
        return self.fetch(np.arange(table.count) * table.stride, columns)

    def number_column(self, name: str, asked_by: str) -> str:
        """Return `name` if it is a numeric column, or else refuse the option `asked_by`."""
        numbers = [
            key for key, column in self.columns.items() if column.kind in ("float", "int", "bool")
        ]
        if not isinstance(name, str) or name not in numbers[1:]:
            raise InputError(
                f"{self.folder}: {option(asked_by)} is {quote(name)}, which is no column of "
                "numbers here. " + suggest(name, numbers[1:])
            )
        return name

    def by_slice(self, summary: Callable[[pl.LazyFrame], pl.LazyFrame]) -> pl.DataFrame:
        """Apply `summary` to each slice of the rows, and stack the results for the caller."""
        frames = (summary(part.scan()).collect(engine="streaming") for part in self.survey.slices())
        return pl.concat(frames).with_columns(pl.col(pl.UInt32).cast(pl.Int64))

    def count_statuses(self, kept: pl.Expr | bool = True) -> list[tuple[str, int, int]]:
        """Return (status, row count, first point) for the `kept` rows, the commonest first."""
        counts = self.by_slice(
            lambda rows: rows.filter(kept).group_by("status").agg(pl.len(), pl.min("point"))
        )
        counts = counts.group_by("status").agg(pl.sum("len"), pl.min("point"))
        return counts.sort("len", "status", descending=[True, False]).rows()

    def fetch(self, points: Integers, columns: Sequence[str]) -> pl.DataFrame:
        """Return a row for each point, in order. A row is all null if its part is missing."""
        wanted = [name for name in dict.fromkeys(columns) if name != "point"]
        return fetch_rows(self.survey, points, wanted)

    def blocks(self, count: int, points_each: int) -> Iterator[Integers]:
        """Split range(count) into blocks of about BLOCK_POINTS points, at `points_each` an item."""
        step = max(1, BLOCK_POINTS // points_each)
        if count / step > _MOST_BLOCKS:
            raise InputError(
                f"{self.folder}: {self.manifest.points:,} points are too many for this analysis. "
                "Run a smaller study."
            )
        return (np.arange(start, min(start + step, count)) for start in range(0, count, step))
