"""Today's scenario: the point of a study at which sentences and pictures stand.

Today every scale is 1, every input has its given or default value, and nothing is closed or
improved. Where a study doesn't hold that value, the nearest one is taken and marked as such.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ..models.phrasing import Clause, circumstances, clause, is_numeral, listed
from ..wording import amount_of, joined, short, show
from .results import SAMPLE, TABLE, Dimension, Results

_NEAREST = "the nearest to today's"
_MOST_KEYS = 4  # the number of a table's columns that name one of its rows


def is_scale(name: str) -> bool:
    return name.endswith("_scale")


class Today:
    """Finds today's scenario in a study, and names any scenario in words."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.positions: dict[str, int] = {}  # today's index along each dimension
        self.values: dict[str, Any] = {}  # the value of each axis there
        self._nearest: dict[str, Any] = {}  # the values that stand in for one the study lacks
        self.chosen: dict[str, Any] = {}  # the values of the alternative that a page recommends
        self._arbitrary = False  # whether some axis has no value of today's
        # The table's rows that are nearest to today, or None if all are equally near.
        self.table_rows: list[int] | None = None
        for name, value in results.study["constants"].items():
            if self._is_change(name) and value != self._usual(name):
                self._nearest[name] = value
        for name in results.study["axis_order"]:
            self._place_on_axis(results.dimensions[name])
        if TABLE in results.dimensions:
            self._place_in_table()
        if sample := results.dimensions.get(SAMPLE):
            self.positions[SAMPLE] = sample.count // 2  # one arbitrary draw

    @property
    def exists(self) -> bool:
        """A sampled study has no scenario that could stand for today's."""
        return SAMPLE not in self.results.dimensions

    @property
    def is_exact(self) -> bool:
        """Whether the study holds today's scenario itself."""
        return self.exists and not self._nearest and not self._arbitrary

    @cached_property
    def row_keys(self) -> list[str]:
        """The columns that name a row of the table.

        A station's name is enough. Mere numbers, such as an age, are followed by the row's inputs.
        """
        results = self.results
        keys = results.row_columns
        if keys in ([], ["station"]) or keys != results.labels:
            return keys[:_MOST_KEYS]
        rows = results.table_rows(keys).drop_nulls("point")
        if "station" in keys and rows["station"].is_unique().all():
            return ["station"]
        if all(is_numeral(cell) for key in keys for cell in rows[key].drop_nulls()):
            keys = keys + [
                name
                for name in results.dimensions[TABLE].columns
                # A scaled input has no one value in a row.
                if name not in keys and f"{name}_scale" not in results.columns
            ]
        return keys[:_MOST_KEYS]

    def move_to(self, point: int) -> None:
        """Take this point for today's scenario, as when it fits today's records best."""
        results = self.results
        row = results.fetch(np.array([point]), list(self.values)).row(0, named=True)
        self.values = {name: row[name] for name in self.values}
        for name, dimension in results.dimensions.items():
            self.positions[name] = point // dimension.stride % dimension.count
        self._nearest, self._arbitrary, self.table_rows = {}, False, None

    def rows(self, apart_from: Dimension | None = None) -> pl.Expr:
        """Return a filter for the rows at which every axis but one stands at today's value."""
        axes = (axis for axis in self.results.axes if axis != apart_from)
        matches = [axis.position() == self.positions[axis.name] for axis in axes]
        return pl.all_horizontal(pl.col("point") >= 0, *matches)

    def _is_change(self, name: str) -> bool:
        """Return whether this input is a scale, or the size of a closure or an improvement."""
        changes = self.results.model.interventions
        sizes = (changes.closed_h, *changes.improvements) if changes else ()
        return is_scale(name) or name in sizes

    def _usual(self, name: str) -> Any:
        """Return an input's value today, or None if it has no default."""
        return 1 if is_scale(name) else self.results.model.inputs_by_name[name].default

    def _place_on_axis(self, axis: Dimension) -> None:
        name = axis.name
        values = self.axis_values(axis)
        item = self.results.model.inputs_by_name.get(name)
        usual = self._usual(name)
        cells = values[name]
        if values.is_empty():  # the run is unfinished, and has not reached this axis's points
            self.positions[name] = axis.count // 2
            self._arbitrary = True
            return
        is_nearest = False
        if (matches := cells.eq_missing(usual)).any():
            index = matches.arg_true()[0]
        elif axis.count == 1 and not self._is_change(name):  # that is the given value
            index = 0
        elif item and item.is_limit:
            index, is_nearest = cells.arg_max(), True
        elif usual is not None and cells.dtype.is_numeric() and name != "seed":
            # Rounding makes 0.9 and 1.1 equally near to 1, so that the first is taken.
            index, is_nearest = (cells - usual).abs().round(12).arg_min(), True
        else:
            index = cells.len() // 2 if cells.dtype.is_numeric() else 0
            self._arbitrary = True
        self.positions[name], self.values[name] = values.row(index or 0)
        if is_nearest:
            self._nearest[name] = self.values[name]

    def axis_values(self, axis: Dimension) -> pl.DataFrame:
        """Return an axis's positions and values. The manifest lists only a short axis in full."""
        results = self.results
        if listed := results.study["axes"][axis.name].get("values"):
            values = pl.Series(axis.name, listed, results.manifest.schema[axis.name])
            return pl.DataFrame([pl.Series("_position", range(axis.count)), values])
        return pl.concat(
            results.fetch(positions * axis.stride, [axis.name])
            .drop_nulls("point")
            .select(axis.position().alias("_position"), axis.name)
            for positions in results.blocks(axis.count, 1)
        )

    def _place_in_table(self) -> None:
        """Narrow the table to its rows nearest today's, if its columns hold scales or changes."""
        table = self.results.dimensions[TABLE]
        self.positions[TABLE] = 0
        inputs = (name for name in table.columns if self.results.columns[name].role == "input")
        names = sorted(filter(self._is_change, inputs), key=is_scale, reverse=True)
        changes = self.results.model.interventions
        places = [name for name in changes.places if name in table.columns] if changes else []
        if not names and not places:
            return
        rows = self.results.table_rows([*names, *places]).drop_nulls("point")
        if rows.is_empty():
            return
        for name in names:
            if not is_scale(name) and self._unplaced(rows, places).height:
                continue
            value = rows.sort((pl.col(name) - self._usual(name)).abs(), maintain_order=True)[
                0, name
            ]
            rows = rows.filter(pl.col(name).eq_missing(value))
            if value != self._usual(name):
                self._nearest[name] = value
        if (unplaced := self._unplaced(rows, places)).height:
            rows = unplaced
            self._nearest = {
                name: value
                for name, value in self._nearest.items()
                if is_scale(name) or not self._is_change(name)
            }
        self.table_rows = np.asarray(rows["point"] // table.stride).tolist()
        self.positions[TABLE] = self.table_rows[0]

    def _unplaced(self, rows: pl.DataFrame, places: list[str]) -> pl.DataFrame:
        """Return the table's rows that change nothing, since they name no station and no link."""
        results = self.results
        changes = results.model.interventions
        elsewhere = (name for name in (changes.places if changes else ()) if name not in places)
        if not places or any(name in results.columns or self._constant(name) for name in elsewhere):
            return rows.clear()
        return rows.filter(pl.all_horizontal(pl.col(places).is_null()))

    def describe(
        self, row: Mapping[str, Any], left_out: Collection[str] = (), outputs: Sequence[str] = ()
    ) -> str:
        """Name the scenario of a row, as in "at North, with 6 tracks and the given traffic".

        An input that varies is named only if `row` holds it and it is not in `left_out`. If the
        phrase is for some `outputs`, a closure that affects none of them is not named.
        """
        results = self.results
        known = {
            name: value
            for name, value in (results.study["constants"] | dict(row)).items()
            if name not in left_out and (name in row or name not in results.columns)
        }
        changes = results.model.interventions
        names = [name for name in self._naming_inputs(known) if name in known]
        plain = [name for name in names if not changes or name not in changes.inputs]
        drawn = results.dimensions[SAMPLE].columns if not self.exists else ()
        said = self._clauses({name: known[name] for name in plain if name not in drawn})
        if draw := self._clauses({name: known[name] for name in plain if name in drawn}):
            said.append(Clause("in", "one draw of the sample").remarked(listed(draw)))
        changed = self._interventions(known, outputs)
        return circumstances(said + [Clause("with", words) for words in changed])

    def name_of(self, values: Mapping[str, Any], outputs: Sequence[str] = ()) -> str:
        """Name an alternative or a row of the table, as in "6 tracks and 2 teams".

        What has a name of its own comes first, as in "North, with 6 tracks". If the name is for
        some `outputs`, a closure that affects none of them is left out.
        """
        results = self.results
        changes = results.model.interventions
        changed = []
        if changes and any(values.get(name) for name in changes.places):
            constants = results.study["constants"].items()
            fixed = {name: value for name, value in constants if name not in results.columns}
            if values.keys() & {changes.link, changes.closed_h, changes.closed_from_h}:
                outputs = ()  # the closure is what tells the names apart
            if changed := self._interventions({**fixed, **values}, outputs):
                values = {name: values[name] for name in values if name not in changes.inputs}
        own = {name: self._own_name(name, value, len(values)) for name, value in values.items()}
        others = [
            clause(name, value, name in results.labels).name
            for name, value in values.items()
            # Beside a name, a switch is mentioned only if it is on.
            if not own[name] and not (value is False and any(own.values()))
        ]
        names, rest = ", ".join(filter(None, own.values())), others + changed
        return ", with ".join(filter(None, [names, joined(rest, len(rest))]))

    def _own_name(self, name: str, value: Any, columns: int) -> str:
        """Return a value that needs no heading, such as a plan or a station, or else nothing."""
        titles = self.results.model.alternatives.get(name)
        if titles is not None and value is not None:
            return f"{value}: {titles[value]}" if titles else short(value, 80)
        if name not in self.results.labels or not value:
            return ""
        return short(value, 80) * (name == "station" or (columns == 1 and not is_numeral(value)))

    def _naming_inputs(self, known: Mapping[str, Any]) -> list[str]:
        """Return the columns and constants that tell a scenario from others, or from today's."""
        results = self.results
        sample = results.dimensions.get(SAMPLE)
        keys = self.row_keys
        if not known.keys() >= set(keys):  # name a group of the table's rows by what they share
            keys = [name for name in results.dimensions[TABLE].columns if name in known]
        names = [
            *keys[:_MOST_KEYS],
            *(axis.name for axis in results.axes),
            *self._nearest,
            *(caveat.input for caveat in results.model.caveats if known.get(caveat.input)),
            *(sample.columns if sample else ()),
        ]
        if results.solved and known.get(results.solved.name) is not None:
            names.append(results.solved.name)
        return list(dict.fromkeys(names))

    def _clauses(self, values: Mapping[str, Any]) -> list[Clause]:
        """Say each value. An input's column is already scaled, so its scale is only a remark."""
        scales = {f"{name}_scale" for name in values if name not in self.results.labels}
        said = []
        for name, value in values.items():
            if name in scales:
                continue
            item = clause(name, value, name in self.results.labels)
            if (scale := f"{name}_scale") in scales and scale in values:
                name, value = scale, values[scale]
                item = item.remarked(f"{show(value)} times the given figure" * (value != 1))
            said.append(item.remarked(self._remark(name, value)))
        return said

    def _remark(self, name: str, value: Any) -> str:
        solved = self.results.solved
        if solved and name == solved.name:
            return "the end of the searched range" if solved.is_bound(name, value) else "as solved"
        if name in self.chosen and self.chosen[name] == value:
            return ""  # it is there as the choice, and not as a stand-in
        return _NEAREST * (name in self._nearest and self._nearest[name] == value)

    def _interventions(self, known: Mapping[str, Any], outputs: Sequence[str]) -> list[str]:
        """Return words for a row's closure, and for each input of its improvement."""
        changes = self.results.model.interventions
        if not changes:
            return []
        station = self._chosen(known, changes.place, "the chosen station")
        link = self._chosen(known, changes.link, "the chosen link", "the link ")
        closed = " and ".join(filter(None, (station and f"{station}'s hump", link)))
        closure_counts = not outputs or self.results.closure_affects(outputs)
        sizes = [*changes.improvements] * bool(station)
        sizes += [changes.closed_h] * (closure_counts and bool(closed))
        phrases = []
        for name in (name for name in sizes if known.get(name) not in (None, self._usual(name))):
            if name != changes.closed_h:
                what = f"{clause(name, known[name]).words} at {station}"
            else:
                what = f"{closed} closed for {amount_of(name, known[name])}"
                if (start := changes.closed_from_h) in known and start in self.results.columns:
                    what += f" from hour {show(known[start])}"
            phrases.append(what)
        # A picture's own axis may be the size of the change. Its place must still be named.
        varying = [name for name in sizes if name in self.results.columns and name not in known]
        if not phrases and varying and any(known.get(name) for name in changes.places):
            closes = changes.closed_h in varying
            phrases += [f"the change at {station}"] * (varying != [changes.closed_h])
            phrases += [f"{closed} closed"] * closes
        return phrases

    def _chosen(self, known: Mapping[str, Any], name: str, unknown: str, article: str = "") -> str:
        """Name the station or the link that an input chooses. The text is empty if it has none."""
        if name in known:
            return "" if known[name] is None else article + short(known[name], 60)
        return unknown * (name in self.results.columns or bool(self._constant(name)))

    def _constant(self, name: str) -> Any:
        return self.results.study["constants"].get(name)
