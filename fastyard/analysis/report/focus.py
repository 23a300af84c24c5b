"""The results as the report's sections see them: from one output and one reference point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ...drawing import spread_positions
from ...wording import settings_of, short
from ..results import Dimension, Results
from ..sensitivity import Sensitivity
from ..slices import Slice, take_slice

_MOST_ALONG = 1000
LISTED, DRAWN = 500, 20  # of the table's ranked rows


def row_names(rows: pl.DataFrame, keys: Sequence[str]) -> list[str]:
    """A station or a lone label stands alone. Other values need their columns' names."""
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
        return (
            rows if rows.height else results.survey.scan(results.survey.good[:1]).head(1).collect()
        ).row(0, named=True)

    def contrast_row(self, *preferred_axes: str) -> dict[str, Any] | None:
        if not (axes := self.results.axes):
            return None
        axis = min(axes, key=lambda axis: (axis.name not in preferred_axes, axis.count))
        point = self.reference_row()["point"]
        position = point // axis.stride % axis.count
        other = point + ((0 if position else axis.count - 1) - position) * axis.stride
        return self.results.fetch(np.array([other]), list(self.results.columns)).row(0, named=True)

    def rows_along(self, *axes: str) -> pl.DataFrame:
        points = np.array([self.reference_row()["point"]])
        for axis in self.results.axes:
            if axis.name in axes:
                steps = spread_positions(axis.count, _MOST_ALONG)
                steps = steps - points[0] // axis.stride % axis.count
                points = np.ravel(points[:, None] + steps * axis.stride)
        return self.results.fetch(points, list(self.results.columns)).drop_nulls("point")

    def _placing(self) -> list[str]:
        return [*self.results.row_columns[:4], *(axis.name for axis in self.results.axes)]

    def describe(self, row: dict[str, Any], *left_out: str) -> str:
        settings = {name: row[name] for name in self._placing() if name not in left_out}
        return settings_of(settings) or "the given inputs" * (not left_out)

    def difference(self, row: dict[str, Any], rows: Sequence[dict[str, Any]]) -> str:
        differing = (
            name for name in self._placing() if any(other[name] != row[name] for other in rows)
        )
        return settings_of({name: row[name] for name in differing})

    def value(self, row: dict[str, Any], name: str) -> Any:
        default = self.results.model.inputs_by_name[name].default
        return row.get(name, self.results.study["constants"].get(name, default))

    def summary(self, section: str) -> Any:
        return self.results.study["sections"][section]["summary"]
