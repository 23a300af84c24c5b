"""What a section of the report is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl
from matplotlib.figure import Figure

from ..results import Dimension, Results
from ..sensitivity import Sensitivity
from ..slices import Slice, take_slice


@dataclass(frozen=True)
class Focus:
    results: Results
    output: str
    ranking: pl.DataFrame | None  # the table's rows, worst first
    at: dict[str, int]  # where dimensions stand while others are shown
    sensitivity: Sensitivity | None  # as saved

    def slice(
        self, across: Dimension | None, up: Dimension | None, most: tuple[int, int] = (300, 200)
    ) -> tuple[Slice, pl.DataFrame]:
        view = take_slice(list(self.results.dimensions.values()), across, up, self.at, most)
        return view, self.fetch(view.numbers.ravel())

    def fetch(self, points: Any) -> pl.DataFrame:
        """The inputs, the output and its error, and the status."""
        shown = {self.output, f"{self.output}_se"}
        columns = self.results.manifest.columns
        return self.results.fetch(
            points, [c.name for c in columns if c.role != "output" or c.name in shown]
        )

    def reference_row(self) -> dict[str, Any]:
        """The point at which all dimensions stand, or the first one if that is not done."""
        results = self.results
        view = take_slice(list(results.dimensions.values()), None, None, self.at)
        rows = results.fetch(view.numbers.ravel(), list(results.columns)).drop_nulls("point")
        return (rows if rows.height else results.scan().head(1).collect()).row(0, named=True)

    def describe(self, row: dict[str, Any]) -> str:
        names = [*self.results.row_columns[:1], *(axis.name for axis in self.results.axes)]
        return ", ".join(
            [f"point {row['point']}", *(f"{name} = {show(row[name])}" for name in names)]
        )


@dataclass
class Section:
    title: str
    text: str = ""
    figures: list[Figure] = field(default_factory=list)
    header: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()
    warnings: Sequence[str] = ()
    png_base64: str = ""


def show(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "–", True: "true", False: "false"}[value]
    if isinstance(value, int | float):
        return f"{value:,.0f}" if abs(value) >= 1000 or isinstance(value, int) else f"{value:.4g}"
    if isinstance(value, list):
        return ", ".join(map(show, value[:30])) + (
            f" and {len(value) - 30:,} more" if value[30:] else ""
        )
    return str(value)[:2000]
