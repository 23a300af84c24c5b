"""The view of the results that the report's sections share: one output, and today's scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ...drawing import COLOURS, PLAIN_COLOURS, spread_positions
from ...models.phrasing import circumstances, clauses
from ...store.manifest import Column
from ...wording import amount_of, capitalised, joined, short
from ..naming import noun_for, words_for
from ..palette import Palette
from ..results import SAMPLE, TABLE, Dimension, Results
from ..sensitivity import Sensitivity
from ..slices import MOST_ACROSS, Slice, take_slice
from ..today import Today
from .judged import last_asked

_MOST_ALONG = 1000
_NAMED = 3  # the most rows that a sentence names
LISTED = 500  # the most rows of the study's table that a ranking lists
DRAWN = 20  # and the most that it draws


def row_names(today: Today, rows: pl.DataFrame, keys: Sequence[str]) -> list[str]:
    """Name each row by its `keys` for a sentence. Only a station needs no quotation marks."""
    names = [today.name_of(row) for row in rows.select(keys).rows(named=True)]
    if list(keys) == ["station"]:
        return names
    return ["“" + name.replace("“", "").replace("”", "") + "”" for name in names]


def key_names(today: Today, rows: pl.DataFrame, most: int) -> tuple[str, list[str]]:
    """Name rows for a picture in `most` letters each, and return any heading that they then need.

    If the names are too long, the heading lists the columns and each name just their values.
    """
    names = [today.name_of(row) for row in rows.rows(named=True)]
    if rows.width == 1 or max(map(len, names)) <= most:
        return "", [short(name, most) for name in names]
    heading = capitalised(
        ", ".join(words_for(today.results.columns[name]) for name in rows.columns)
    )
    values = (", ".join(amount_of(*item) for item in row.items()) for row in rows.rows(named=True))
    return short(heading, 60), [short(name, most) for name in values]


def some_rows(today: Today, rows: pl.DataFrame) -> str:
    """Name the first few rows of the table in a phrase, and count the rest."""
    more = f" and {rows.height - _NAMED:,} more" * (rows.height > _NAMED)
    names = row_names(today, rows.head(_NAMED), today.row_keys)
    return ", ".join(names) + more if more else joined(names, _NAMED)


@dataclass(frozen=True)
class Focus:
    """Implements `models.reporting.Focus`, which documents the methods that models call."""

    results: Results
    today: Today
    palette: Palette
    output: str
    ranking: pl.DataFrame | None  # the table's rows, with the worst first
    # Today's position along each dimension, in the first-ranked table row and at any choice.
    at: dict[str, int]
    sensitivity: Sensitivity | None  # the analysis saved in the folder
    fits: Sequence[pl.DataFrame] = ()

    @property
    def is_solved(self) -> bool:
        return self.results.solved is not None

    @property
    def column(self) -> Column:
        return self.results.columns[self.output]

    @property
    def subject(self) -> str:
        """The followed output, to open a sentence."""
        return capitalised(noun_for(self.column))

    @property
    def table(self) -> Dimension | None:
        """The study's table, unless its rows differ only in closures that the output leaves out."""
        results = self.results
        table, changes = results.dimensions.get(TABLE), results.model.interventions
        if not table or not changes or results.closure_affects([self.output]):
            return table
        inputs = {name for name in table.columns if results.columns[name].role == "input"}
        return None if inputs <= set(changes.closing) else table

    def show_beside(self, value: float, highest: float) -> str:
        """Format a value of the output. One that is lost beside `highest` is "nearly 0"."""
        is_lost = 0 < value < 1e-4 * min(highest, 10)
        return "nearly 0" if is_lost else self.results.show(self.output, value)

    def slice(
        self,
        across: Dimension | None,
        up: Dimension | None,
        most: tuple[int, int] = (MOST_ACROSS, 200),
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
        return self.today.describe(row, left_out)

    def difference(self, row: dict[str, Any], rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
        names = [*self.today.row_keys, *(axis.name for axis in self.results.axes)]
        differing = (name for name in names if any(other[name] != row[name] for other in rows))
        return {name: row[name] for name in differing}

    def name_of(self, values: Mapping[str, Any]) -> str:
        return self.today.name_of(values)

    def circumstances(self, values: Mapping[str, Any]) -> str:
        return circumstances(clauses(values, self.results.labels))

    def colour(self, values: Mapping[str, Any]) -> str:
        """If the page has alternatives, anything else is plain, so as not to be taken for one."""
        alternatives = {*self._alternatives, *self._compared}
        if alternatives and alternatives.isdisjoint(values):
            return self.palette.plain_colour(values)
        return self.palette.colour(values)

    def colour_of_row(self, row: Mapping[str, Any]) -> str:
        results = self.results
        if own := self._alternatives:
            return self.colour({name: row[name] for name in own})
        table = results.dimensions.get(TABLE)
        if table and 1 < table.count <= len(COLOURS):
            return self.colour({name: row[name] for name in self.today.row_keys})
        return PLAIN_COLOURS[0]

    def row_colours(self, rows: pl.DataFrame) -> list[str]:
        """Return the colours of the table's rows. A row that spans several plans is plain."""
        if not set(self._alternatives) <= set(rows.columns):
            return [PLAIN_COLOURS[0]] * rows.height
        return [self.colour_of_row(row) for row in rows.rows(named=True)]

    @cached_property
    def _alternatives(self) -> list[str]:
        """The model's own alternatives if the study varies them, or else those last compared."""
        dimensions = self.results.dimensions.values()
        varying = {name for item in dimensions if item.count > 1 for name in item.columns}
        own = [name for name in self.results.model.alternatives if name in varying]
        return own or [name for name in self._compared if name in varying]

    @cached_property
    def _compared(self) -> Sequence[str]:
        return list(last_asked(self.results.folder).get("by", ()))

    def value(self, row: dict[str, Any], name: str) -> Any:
        default = self.results.model.inputs_by_name[name].default
        return row.get(name, self.results.study["constants"].get(name, default))

    def summary(self, section: str) -> Any:
        return self.results.study["sections"][section]["summary"]
