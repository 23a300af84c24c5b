"""Which row of the table is overloaded first, as each scale moves away from today's value."""

from typing import Any

import polars as pl

from ...models.phrasing import circumstances, clause, quantity_of
from ...wording import is_or_are, show
from ..results import TABLE, Dimension
from ..today import is_scale
from .focus import Focus, some_rows


class Overloads:
    """For each row of the table, the nearest factors on either side of today's that overload it.

    One scale moves at a time, and all the other axes stand at today's values.
    """

    def __init__(self, focus: Focus) -> None:
        self._focus = focus
        today = focus.today
        self._scales = [
            axis for axis in focus.results.axes if is_scale(axis.name) and axis.name in today.values
        ]
        overloaded = pl.col("status") == "overloaded"
        # Each measure is a maximum or a minimum, so that the slices' results can be combined.
        greatest = {"_already": overloaded & today.rows()}
        least = {}
        for axis in self._scales:
            factor, now = pl.col(axis.name), today.values[axis.name]
            along = today.rows(apart_from=axis)
            least[f"{axis.name} above"] = pl.when(along & overloaded & (factor > now)).then(factor)
            greatest[f"{axis.name} below"] = pl.when(along & overloaded & (factor < now)).then(
                factor
            )
            further_from_one = (factor - now) * (now - 1) > 0
            greatest[f"{axis.name} recovers"] = along & ~overloaded & further_from_one
        near_today = pl.any_horizontal(today.rows(), *map(today.rows, self._scales))
        summaries = [
            pl.col(today.row_keys).first(),
            *map(pl.max, greatest),
            *map(pl.min, least),
        ]
        slices = focus.results.by_slice(
            lambda rows: (
                rows.filter(near_today)
                .with_columns(**greatest, **least)
                .group_by(_row=focus.results.dimensions[TABLE].position())
                .agg(summaries)
            )
        )
        self._rows = slices.group_by("_row").agg(summaries).sort("_row")

    def _names(self, rows: pl.DataFrame) -> str:
        return some_rows(self._focus.today, rows)

    def _place(self, *left_out: str) -> str:
        return self._focus.today.describe(self._focus.today.values, left_out)

    def _bound(self, axis: Dimension) -> str:
        """Return the bound on the overloading factor of a row that fails at the first one swept."""
        now = self._focus.today.values[axis.name]
        return "" if now == 1 else f"{'at most' if now > 1 else 'at least'} {show(now)}"

    def finding(self) -> str:
        """Say which rows are overloaded today, and which are the first as each scale moves."""
        already = self._rows.filter("_already")
        sentences = [self._already(already)] if already.height else []
        others = self._rows.filter(~pl.col("_already"))
        for axis in self._scales:
            place = self._place(axis.name)
            for side, factor in (
                ("above", others[f"{axis.name} above"].min()),
                ("below", others[f"{axis.name} below"].max()),
            ):
                if factor is not None:
                    first = others.filter(pl.col(f"{axis.name} {side}") == factor)
                    sentences.append(
                        f"The {'next' if already.height else 'first'} to be overloaded "
                        f"{is_or_are(first.height)} {self._names(first)}, "
                        + circumstances([clause(axis.name, factor)])
                        + f", {place}" * bool(place)
                        + f". {self._step_before(axis, factor)}"
                    )
        return " ".join(sentences)

    def _step_before(self, axis: Dimension, factor: Any) -> str:
        """Say how coarse the sweep is, since the overload starts somewhere within that step."""
        today = self._focus.today
        tried = today.axis_values(axis)[axis.name]
        is_above = factor > today.values[axis.name]
        before = (
            tried.filter(tried < factor).max() if is_above else tried.filter(tried > factor).min()
        )
        other = "the given value" if before == 1 else f"{show(before)} times"
        return f"The overload starts somewhere between that and {other}."

    def _skips_today(self, axis: Dimension) -> bool:
        """Return whether a scale has values on both sides of 1, but not 1 itself."""
        tried = self._focus.today.axis_values(axis)[axis.name]
        return (tried < 1).any() and (tried > 1).any() and not (tried == 1).any()

    def _already(self, rows: pl.DataFrame) -> str:
        place = self._place()
        text = (
            f"{self._names(rows)} {is_or_are(rows.height)} overloaded"
            + " already" * (not any(map(self._skips_today, self._scales)))
            + " today" * self._focus.today.is_exact
            + f", {place}" * bool(place)
            + "."
        )
        for axis in self._scales:
            if (bound := self._bound(axis)) and not rows[f"{axis.name} recovers"].any():
                text += f" So the {quantity_of(axis.name)} at which that starts is {bound}."
        return text

    def columns(self, ranking: pl.DataFrame) -> dict[str, list[Any]]:
        """Return a column of the ranking's table for each scale that overloads some row."""
        rows = ranking.select("_row").join(self._rows, "_row", "left", maintain_order="left")
        return {
            f"{quantity_of(axis.name)} that overloads": [
                self._cell(axis, row) for row in rows.rows(named=True)
            ]
            for axis in self._scales
            if rows[f"{axis.name} above"].count() or rows[f"{axis.name} below"].count()
        }

    def _cell(self, axis: Dimension, row: dict[str, Any]) -> str:
        if row["_already"]:
            return self._bound(axis) * (not row[f"{axis.name} recovers"]) or "already"
        factors = (row[f"{axis.name} {side}"] for side in ("below", "above"))
        return " and ".join(show(factor) for factor in factors if factor is not None) or show(None)

    def explanation(self) -> str:
        """Say where the other axes stand while each scale moves."""
        return "".join(
            f" The nearest {quantity_of(axis.name)} that overloads is found {place}."
            for axis in self._scales
            if (place := self._place(axis.name))
        )
