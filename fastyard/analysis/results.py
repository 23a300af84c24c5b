"""A result folder seen as the grid of points that its study describes."""

import copy
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Integers

from ..conditions import Limit
from ..errors import InputError, option, quote, suggest
from ..expressions import Expression
from ..models import get_model
from ..models.declaration import Caveat, Model
from ..models.phrasing import figure_of, quantity_of
from ..store.fetching import fetch_rows
from ..store.manifest import Column
from ..store.places import Place
from ..store.reading import open_results
from ..wording import count_of, is_or_are, show
from .solved import Solved
from .spans import Block, BlockRows, read_block

TABLE = "table"
SAMPLE = "sample"
BLOCK_POINTS = 2**20
_MOST_BLOCKS = 10**5
_NUMBERS = ("float", "int", "bool")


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
        self.solved = Solved.of(self.study)
        self._derived = self._derive_columns()
        # The expressions that were added as columns, in terms of the folder's own columns.
        self._expressions: dict[str, Expression] = {}
        self._counted: dict[str, list[tuple[str, int, int]]] = {}
        if not self.survey.good:
            raise InputError(
                f"{self.folder}: no part is done yet, so there is nothing to analyse. "
                "Run the study."
            )

    def _derive_columns(self) -> dict[str, pl.Expr]:
        """Return the columns that are computed as rows are read, and add new ones to `columns`."""
        derived = {}
        if (solved := self.solved) and f"{solved.name}_low" in self.columns:
            name = f"{solved.name}_se"
            if name not in self.columns:
                derived[name] = solved.error()
                self.columns[name] = Column(name, "output", "float", self.columns[solved.name].unit)
        # An output that needs an optional input is null in the rows without that input. Nothing
        # misleads in those rows, so the headline itself stands in.
        headline = self.model.headline
        optional = {output.name for output in self.model.outputs if output.only_with}
        for instead in optional & {caveat.instead[headline] for caveat in self.model.caveats}:
            for end in ("", "_se"):
                if {instead + end, headline + end} <= self.columns.keys():
                    derived[instead + end] = pl.coalesce(instead + end, headline + end)
        return derived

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
        if self.solved:
            return self.solved.name
        if self.model.calibration and self.model.calibration.misfit in self.columns:
            return self.model.calibration.misfit
        if self.model.headline not in self.columns:
            kept = [self.columns[name] for name in self.manifest.names("output")]
            return next((item.name for item in kept if item.kind in ("float", "int")), kept[0].name)
        remedies = (caveat.instead[self.model.headline] for caveat in self._caveats)
        return next((name for name in remedies if name in self.columns), self.model.headline)

    def is_benefit(self, column: str) -> bool:
        """Return whether more of a column is better."""
        if self.solved and column == self.solved.name:
            return self.solved.goal == "most"
        return column in self.model.benefits

    def benefits_forgone(self, column: str, sign: int) -> list[str]:
        """Return the benefits that one seeks less of, in seeking the least `sign` × `column`."""
        expression = self._expressions.get(column)
        return [
            name
            for name in self.sources([column])
            if self.is_benefit(name)
            and sign * (expression.direction(name) if expression else 1) > 0
        ]

    @property
    def open_range_end(self) -> float | None:
        """The end of the range of `[solve]`, unless the input can have no value beyond it."""
        if not (solved := self.solved):
            return None
        item = self.model.inputs_by_name.get(solved.name)
        return None if item and solved.range_end in (item.low, item.high) else solved.range_end

    def leeways(self, columns: Sequence[str]) -> dict[str, int]:
        """Return those of the columns that are only bounds where `[solve]` ran out of range.

        Each has 1 if its true value may be higher, −1 if lower, and 0 if either.
        """
        if not (solved := self.solved) or self.open_range_end is None:
            return {}
        answers = {solved.name, solved.name.removesuffix("_scale")}
        onward = 1 if solved.goal == "most" else -1
        found = {}
        for column in columns:
            expression = self._expressions.get(column)
            used = answers.intersection(self.sources([column]))
            if ways := {expression.direction(name) if expression else 1 for name in used}:
                found[column] = onward * ways.pop() if len(ways) == 1 else 0
        return found

    @cached_property
    def _caveats(self) -> list[Caveat]:
        """The model's caveats whose condition arises in these results."""
        return [caveat for caveat in self.model.caveats if self._arises(caveat)]

    def _arises(self, caveat: Caveat) -> bool:
        """Judge by the outputs if the study kept them, or else by the input."""
        headline = self.model.headline
        if {headline, instead := caveat.instead[headline]} <= self.columns.keys():
            gap = (pl.col(headline) - pl.col(instead)).abs()
            return bool(self.count_statuses(gap > 1e-9 * pl.col(headline).abs()))
        if caveat.input in self.columns:
            return bool(self.count_statuses(pl.col(caveat.input) > 0))
        return bool(self.study["constants"].get(caveat.input))

    def misleading(self, outputs: Sequence[str]) -> list[str]:
        """Return a note on each of these outputs that misleads here.

        A solved input misleads if the outputs that limit it do.
        """
        outputs = self.sources(outputs)
        if self.solved and self.solved.name in outputs:
            outputs += [name for limit in self.solved.limits for name in limit.names]
        if not any(caveat.notes(outputs) for caveat in self.model.caveats):
            return []  # which saves reading the rows
        return [text for caveat in self._caveats for text in caveat.notes(outputs)]

    def closure_affects(self, columns: Sequence[str]) -> bool:
        """Return whether a one-off closure could change any of these columns."""
        changes = self.model.interventions
        return changes is None or any(
            name not in changes.without_closure
            and (self.columns[name].role == "output" or (self.solved and name == self.solved.name))
            for name in self.sources(columns)
        )

    def show(self, column: str, value: Any) -> str:
        """Format a column's value. One at the end of a searched range is shown as a bound."""
        if self.solved and self.solved.is_bound(column, value):
            return f"{self.solved.bound_words} {show(value)}"
        return show(value)

    def range_end_notes(self, columns: Sequence[str]) -> list[str]:
        """Return a note if the solved input is among the columns, and some values are bounds."""
        if not (solved := self.solved) or not (
            solved.name in self.sources(columns) or self.leeways(columns)
        ):
            return []
        count = sum(count for _, count, _ in self.count_statuses(pl.col("at_range_end")))
        note = (
            f"At {count_of(count, 'point')} the search reached the end of its range, so the "
            f"{quantity_of(solved.name)} there is only known to be {solved.bound_words} "
            f"{figure_of(solved.name, solved.range_end)}. Widen the range to find the value."
        )
        return [note] if count else []

    def statuses_with(self, output: str) -> list[tuple[str, int, int]]:
        """`count_statuses` of the rows that have a value of this output."""
        if output not in self._counted:
            self._counted[output] = self.count_statuses(pl.col(output).is_not_null())
        return self._counted[output]

    def keep_statuses(self, output: str, counts: pl.DataFrame) -> None:
        """Spare `statuses_with` its reading, given `by_status` of pieces that cover the folder."""
        self._counted[output] = _in_all(counts)

    def doubtful_rows(self, output: str, where: str) -> list[str]:
        """Return notes on rows that have this output, but whose status makes it unreliable.

        `where` names the figures that include those rows.
        """
        return [
            f"Of {self.manifest.points:,} points, {count:,} {is_or_are(count)} {status} "
            f"({'the first is ' * (count > 1)}point {point:,}). "
            f"Such points count in {where}, though their figures may not hold."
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
        """Return the name of the numeric column that the option `asked_by` gives, or refuse it.

        An expression is added to the columns, and is then read like any other.
        """
        place = f"{self.folder}: {option(asked_by)}"
        if isinstance(name, str) and name not in self.columns and not re.fullmatch(r"\w*", name):
            if not (expression := Expression.read(name, place)).is_column:
                return self._add(expression, place)
            name = expression.title
        if name not in self._numbers:
            fix = suggest(name, self._numbers)
            if name in self.labels:
                fix = f"It is a label. If it holds numbers, write 1*{quote(name)}. {fix}"
            raise InputError(f"{place} is {quote(name)}, which is no column of numbers here. {fix}")
        return name

    def read_limit(self, text: Any) -> Limit:
        """Read the option `limit`. The result's `column` is among the columns."""
        limit = Limit.read(text, option("limit"))
        if limit.expression:
            self._add(limit.expression, f"{self.folder}: {option('limit')}")
        else:
            self.number_column(limit.column, "limit")
        return limit._replace(names_expression=limit.column in self._expressions)

    @property
    def _numbers(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.kind in _NUMBERS][1:]

    @cached_property
    def _constants(self) -> dict[str, Any]:
        """The constant inputs that are numbers. A manifest omits newer ones at their default."""
        return {
            name: self.study["constants"].get(name, item.default)
            for name, item in self.model.inputs_by_name.items()
            if item.kind in _NUMBERS and name not in self.columns
        }

    def _add(self, expression: Expression, place: str) -> str:
        """Make an expression a column, with a standard error if it has one. Return its name."""
        unset = [name for name, value in self._constants.items() if value is None]
        given = {name: value for name, value in self._constants.items() if name not in unset}
        expression.check_names([*self._numbers, *given, *self.labels], unset, place)
        for name in (name for name in expression.names if name in self.labels):
            cells = self.table_rows([name])[name]
            wrong = cells.filter(cells.cast(pl.Float64, strict=False).is_null()).drop_nulls()
            expression.check_label(name, wrong, place)
        title = expression.title
        if self._expressions.get(title) == expression:
            return title
        if {title, f"{title}_se"} & self.columns.keys() or expression.name in self._constants:
            raise InputError(
                f"{place}: the name {quote(title)} is taken. Give the expression another, as in "
                + quote(f"my_{expression.name or 'figure'} = {expression.formula}")
                + "."
            )
        expression = expression.with_values(given | self._expressions)

        def read(name: str) -> pl.Expr:
            return self._derived.get(name, pl.col(name)).cast(pl.Float64, strict=False)

        def column(name: str) -> tuple[pl.Expr, pl.Expr | None]:
            has_error = f"{name}_se" in self._numbers
            return read(name), read(f"{name}_se").fill_null(0) if has_error else None

        value, error = expression.calculate(column, pl.lit, lambda x: x.replace(0.0, None))
        exists = pl.col("point").is_not_null() & value.is_finite()
        for name, formula in ((title, value), (f"{title}_se", error)):
            if formula is not None:
                self._derived[name] = pl.when(exists).then(formula)
                self.columns[name] = Column(name, "output", "float", "", expression.formula)
        self._expressions[title] = expression
        return title

    def sources(self, columns: Sequence[str]) -> list[str]:
        """Return these columns, with each expression replaced by the columns that it uses."""
        return [
            name
            for column in columns
            for name in (
                self._expressions[column].names if column in self._expressions else [column]
            )
        ]

    def written(self, column: str) -> str:
        """Return the text from which `number_column` would make this column again."""
        return str(self._expressions.get(column, column))

    def without_expressions(self) -> "Results":
        """Return a copy for another analysis, which may give the same names to other formulas."""
        added = {title + end for title in self._expressions for end in ("", "_se")}
        other = copy.copy(self)
        other.columns = {name: item for name, item in self.columns.items() if name not in added}
        other._derived = {name: item for name, item in self._derived.items() if name not in added}
        other._expressions, other._counted = {}, {}
        return other

    def by_slice(self, summary: Callable[[pl.LazyFrame], pl.LazyFrame]) -> pl.DataFrame:
        """Apply `summary` to each slice of the rows, and stack the results for the caller."""
        scans = (part.scan().with_columns(**self._derived) for part in self.survey.slices())
        frames = (summary(rows).collect(engine="streaming") for rows in scans)
        return pl.concat(frames).with_columns(pl.col(pl.UInt32).cast(pl.Int64))

    def count_statuses(self, kept: pl.Expr | bool = True) -> list[tuple[str, int, int]]:
        """Return (status, row count, first point) for the `kept` rows, the commonest first."""
        return _in_all(self.by_slice(lambda rows: by_status(rows, kept)))

    def fetch(self, points: Integers, columns: Sequence[str]) -> pl.DataFrame:
        """Return a row for each point, in order. A row is all null if its part is missing."""
        return self._complete(fetch_rows(self.survey, points, self._stored(columns)), columns)

    def read(self, block: Block, columns: Sequence[str], room: int = 0) -> BlockRows:
        """As `fetch`, but quicker for a large block. `room` is that of `read_block`."""
        rows = read_block(self.survey, block, self._stored(columns), room)
        return BlockRows(self._complete(rows.stored, columns), rows.order)

    def _stored(self, columns: Sequence[str]) -> list[str]:
        """Return the columns of the parts, other than `point`, from which these are made."""
        stored = [name for name in columns if name not in self._derived]
        for formula in self._formulas(columns).values():
            stored += formula.meta.root_names()
        return [name for name in dict.fromkeys(stored) if name != "point"]

    def _formulas(self, columns: Sequence[str]) -> dict[str, pl.Expr]:
        return {name: self._derived[name] for name in columns if name in self._derived}

    def _complete(self, stored: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
        """Make `point` and these columns from the stored ones."""
        if not (derived := self._formulas(columns)):
            return stored
        return stored.with_columns(**derived).select(*dict.fromkeys(["point", *columns]))

    def blocks(self, count: int, points_each: int) -> Iterator[Integers]:
        """Split range(count) into blocks of about BLOCK_POINTS points, at `points_each` an item."""
        step = max(1, BLOCK_POINTS // points_each)
        if count / step > _MOST_BLOCKS:
            raise InputError(
                f"{self.folder}: {self.manifest.points:,} points are too many for this analysis. "
                "Run a smaller study."
            )
        return (np.arange(start, min(start + step, count)) for start in range(0, count, step))


def by_status(rows: pl.LazyFrame, kept: pl.Expr | bool) -> pl.LazyFrame:
    """Count the `kept` rows of each status, and find the first of them."""
    return rows.filter(kept).group_by("status").agg(pl.len().cast(pl.Int64), pl.min("point"))


def _in_all(counts: pl.DataFrame) -> list[tuple[str, int, int]]:
    totals = counts.group_by("status").agg(pl.sum("len"), pl.min("point"))
    return totals.sort("len", "status", descending=[True, False]).rows()
