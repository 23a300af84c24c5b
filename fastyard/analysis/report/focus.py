"""The view of the results that the report's sections share: one output, and today's scenario."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ...drawing import spread_positions
from ...wording import joined, settings_of, short
from ..results import SAMPLE, TABLE, Dimension, Results
from ..sensitivity import Sensitivity
from ..slices import Slice, take_slice
from ..today import Today

_MOST_ALONG = 1000
_NAMED = 3  # the most rows that a sentence names
LISTED = 500  # the most rows of the study's table that a ranking lists
DRAWN = 20  # and the most that it draws


def row_names(rows: pl.DataFrame, keys: Sequence[str]) -> list[str]:
    """Name each row by its `keys`. A station or a lone label needs no column name before it."""
    named = [
        key for key in keys if key == "station" or (rows[key].dtype == pl.String and not keys[1:])
    ]
    return [
        ", ".join(
            short(value, 80) if key in named else settings_of({key: value})
            for key, value in row.items()
        )
        for row in rows.select(keys).rows(named=True)
    ]


def some_rows(rows: pl.DataFrame, keys: Sequence[str]) -> str:
    """Name the first few rows in a phrase, and count the rest."""
    more = f" and {rows.height - _NAMED:,} more" * (rows.height > _NAMED)
    names = row_names(rows.head(_NAMED), keys)
    return ", ".join(names) + more if more else joined(names, _NAMED)


@dataclass(frozen=True)
class Focus:
    """Implements `models.reporting.Focus`, which documents the methods that models call."""

    results: Results
    today: Today
    output: str
    ranking: pl.DataFrame | None  # the table's rows, with the worst first
    at: dict[str, int]  # today's position along each dimension, in the first-ranked table row
    sensitivity: Sensitivity | None  # the analysis saved in the folder
    fits: Sequence[pl.DataFrame] = ()

    @property
    def is_solved(self) -> bool:
        return self.results.solved is not None

    @property
    def table(self) -> Dimension | None:
        """The study's table, unless its rows differ only in closures that the output leaves out."""
        results = self.results
        table, changes = results.dimensions.get(TABLE), results.model.interventions
        if not table or not changes or results.closure_affects([self.output]):
            return table
        inputs = {name for name in table.columns if results.columns[name].role == "input"}
        return None if inputs <= set(changes.closing) else table

    def slice(
        self, across: Dimension | None, up: Dimension | None, most: tuple[int, int] = (300, 200)
    ) -> tuple[Slice, pl.DataFrame]:
        """Return a slice through today's scenario, and its rows."""
        view = take_slice(list(self.results.dimensions.values()), across, up, self.at, most)
        return view, self.fetch(view.numbers.ravel())

    def fetch(self, points: Any) -> pl.DataFrame:
        """Fetch these points' inputs and status, and the followed output with its error."""
        shown = {self.output, f"{self.output}_se"}
        columns = self.results.columns.values()
        return self.results.fetch(
            points, [c.name for c in columns if c.role != "output" or c.name in shown]
        )

    def caption(self, view: Slice, rows: pl.DataFrame) -> str:
        """Name the inputs that stand still in a slice of the followed output."""
        return view.caption(self.today, rows, [self.output])

    def todays_axes(self, *left_out: str) -> str:
        """Name today's scenario without the table's row, for a sentence on all the rows."""
        return self.today.describe(self.today.values, left_out, [self.output])

    def row_at(self, point: int) -> dict[str, Any]:
        return self.results.fetch(np.array([point]), list(self.results.columns)).row(0, named=True)

    def reference_row(self) -> dict[str, Any]:
        """In an unfinished folder that lacks today's scenario, return the first row instead."""
        results = self.results
        view = take_slice(list(results.dimensions.values()), None, None, self.at)
        rows = results.fetch(view.numbers.ravel(), list(results.columns)).drop_nulls("point")
        if rows.is_empty():
            first, _ = results.manifest.span(results.survey.good[0])
            rows = results.fetch(np.array([first]), list(results.columns))
        return rows.row(0, named=True)

    def contrast_row(self, *preferred_axes: str) -> dict[str, Any] | None:
        if not (axes := self.results.axes):
            return None
        axis = min(axes, key=lambda axis: (axis.name not in preferred_axes, axis.count))
        point = self.reference_row()["point"]
        position = point // axis.stride % axis.count
        other = point + ((0 if position else axis.count - 1) - position) * axis.stride
        return self.row_at(other)

    def rows_along(self, *inputs: str) -> pl.DataFrame:
        results = self.results
        reference = self.reference_row()
        points = np.array([reference["point"]])
        for dimension in results.dimensions.values():
            if dimension.name != SAMPLE and set(inputs) & set(dimension.columns):
                steps = spread_positions(dimension.count, _MOST_ALONG)
                steps = steps - reference["point"] // dimension.stride % dimension.count
                points = np.ravel(points[:, None] + steps * dimension.stride)
        rows = results.fetch(points, list(results.columns)).drop_nulls("point")
        table = results.dimensions.get(TABLE)
        solved = results.solved.name if results.solved else ""
        for name in table.columns if table else ():
            if results.columns[name].role == "input" and name not in (*inputs, solved):
                rows = rows.filter(pl.col(name).eq_missing(reference[name]))
        return rows

    def scenarios(self, outputs: Sequence[str], most: int) -> tuple[pl.DataFrame, list[str], int]:
        results = self.results
        total = results.manifest.points
        # Evenly spaced points could miss some values of an axis altogether.
        points = np.sort(np.random.default_rng(0).choice(total, min(total, most), replace=False))
        keys = [*results.row_columns]
        keys += [
            name
            for key, each in results.dimensions.items()
            if key != TABLE
            for name in each.columns
        ]
        kept = [name for name in results.manifest.names("output") if name in outputs]
        return results.fetch(points, [*keys, *kept]).drop_nulls("point"), keys, total

    def describe(self, row: dict[str, Any], *left_out: str) -> str:
        table = self.results.dimensions.get(TABLE)
        if table and set(left_out) & set(table.columns):
            # The phrase covers several rows of the table, so no one row's label applies.
            left_out = (*left_out, *self.results.labels)
        return self.today.describe(row, left_out) or "the given inputs" * (not left_out)

    def difference(self, row: dict[str, Any], rows: Sequence[dict[str, Any]]) -> str:
        names = [*self.today.row_keys, *(axis.name for axis in self.results.axes)]
        differing = (name for name in names if any(other[name] != row[name] for other in rows))
        return settings_of({name: row[name] for name in differing})

    def value(self, row: dict[str, Any], name: str) -> Any:
        default = self.results.model.inputs_by_name[name].default
        return row.get(name, self.results.study["constants"].get(name, default))

    def summary(self, section: str) -> Any:
        return self.results.study["sections"][section]["summary"]
