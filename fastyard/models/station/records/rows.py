"""Reads the table of `[records]` into arrays, and refuses rows that can't be true."""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Flags, Floats, Integers

from ....errors import InputError, list_some, quote
from ....names import one_spelling
from ....tables import Table, open_table
from ....tables.logs import ARRIVALS
from ....tables.timestamps import read_timestamps
from ....wording import count_of
from ...columns import input_column
from ...declaration import Input, Loading
from ...receiving.arrivals_section import DESTINATION, MOST_WAGONS

NO_NAME = -1
_ALIASES = {
    "arrived": (
        *("arrival", "arrival_time", "прибытие", "прибыл", "время прибытия"),
        *("дата и время прибытия", "дата прибытия"),
    ),
    "departed": (
        *("departure", "departure_time", "отправление", "отправлен", "время отправления"),
        *("дата и время отправления", "дата отправления"),
    ),
    "destination": DESTINATION,
    "wagons": ("cars", "вагоны", "вагонов", "количество вагонов"),
    "inbound_train": ("arrival_train", "поезд прибытия", "train", *ARRIVALS["train"]),
    "humped": (
        *("hump_time", "роспуск", "окончание роспуска", "время роспуска"),
        *("расформирование", "расформирован"),
    ),
    "station": ("station_name", "yard", "станция"),
    "wagon_number": ("wagon", "wagon_id", "car_number", "вагон", "номер вагона", "№ вагона"),
}
_REQUIRED = ("arrived", "departed", "destination")
_OTHERS_OF_A_TRACE = ("origin", "released", "made_up", "outbound_train", "counted")
_WAGONS = Input("wagons", "", "", 0, MOST_WAGONS, kind="int")


@dataclass(frozen=True)
class Rows:
    """Some rows of the table. Times are seconds since the spreadsheet epoch, or NaN."""

    row: Integers  # the index in the table
    arrived_s: Floats
    humped_s: Floats
    departed_s: Floats
    wagons: Integers
    wagon_key: Integers  # a hash of the wagon's number, or 0
    # These index the lists of `Context`, or are NO_NAME.
    destination: Integers
    train: Integers
    station: Integers

    def __len__(self) -> int:
        return self.row.size

    def only(self, kept: Flags | Integers) -> "Rows":
        if kept.dtype == bool and kept.all():
            return self
        return Rows(*(getattr(self, item.name)[kept] for item in fields(self)))


class Context(NamedTuple):
    """What the numbers of `Rows` refer to."""

    destinations: list[str]
    trains: list[str]
    stations: list[str]  # only "" if the table has no such column
    utc_offset_s: float | None  # of the times, where the table gives offsets


def read_rows(raw: Any, study: Loading) -> tuple[Rows, Context, Table]:
    """Return the rows that hold wagons, their context, and the table without its cells."""
    table = open_table(raw, study.folder, study.place, _ALIASES, aliases=_ALIASES)
    known = (*_ALIASES, *_OTHERS_OF_A_TRACE)
    columns = {
        name: table.need(name) if name in _REQUIRED else table.may_have(name, *known)
        for name in _ALIASES
    }
    table.tell_of_unused([*columns.values(), *map(table.find, _OTHERS_OF_A_TRACE)], _ALIASES)
    times_s, utc_offset_s = _read_times(table, columns)
    wagons: Any = np.ones(table.rows, np.int32)
    if (column := columns["wagons"]) is not None:
        wagons = input_column(table, column, _WAGONS).astype(np.int32)
    destination, destinations = _read_names(table, columns["destination"])
    train, trains = _read_names(table, columns["inbound_train"])
    station, stations = _read_names(table, columns["station"])
    # A wagon that is not yet sorted may lack its destination.
    for name, lacking in (
        ("destination", (destination == NO_NAME) & ~np.isnan(times_s["departed"])),
        ("station", station == NO_NAME),
    ):
        if columns[name] is not None and lacking.any():
            place = table.place(int(np.argmax(lacking)), columns[name])
            raise InputError(f"{place}: the cell is empty. Fill it, or delete the row.")
    rows = Rows(
        np.arange(table.rows, dtype=np.int32),
        times_s["arrived"],
        times_s["humped"],
        times_s["departed"],
        wagons,
        _read_keys(table, columns["wagon_number"]),
        destination,
        train,
        np.maximum(station, 0),
    )
    context = Context(destinations, trains, stations or [""], utc_offset_s)
    return rows.only(wagons > 0), context, replace(table, cells=[], exact={})


def _read_times(
    table: Table, columns: dict[str, int | None]
) -> tuple[dict[str, Floats], float | None]:
    """Return the three times in the zone that most arrivals use, and its offset if written."""
    times_s = {}
    zoned = {}
    usual_offset_s = 0.0
    for name in ("arrived", "humped", "departed"):
        if (column := columns[name]) is None:
            times_s[name] = np.full(table.rows, np.nan)
            continue
        local_s, offset_s, is_zoned = read_timestamps(table, column)
        if (filled := ~np.isnan(local_s)).any():
            zoned[is_zoned] = quote(table.headers[column])
        elif name in _REQUIRED:
            raise InputError(
                f"{table.source}: no row has a time under {quote(table.headers[column])}. Fill "
                f'that column, or name another with columns = {{ {name} = "Header" }}.'
            )
        if name == "arrived" and is_zoned:
            offsets_s, counts = np.unique(offset_s[filled], return_counts=True)
            usual_offset_s = offsets_s[counts.argmax()]
        times_s[name] = local_s - offset_s + usual_offset_s
    if len(zoned) > 1:
        raise InputError(
            f"{table.source}: the times under {zoned[True]} have an offset from UTC, and those "
            f"under {zoned[False]} have none. Give all the times in one zone."
        )
    for earlier, later, complaint in (
        ("arrived", "departed", "departs at {}, before it arrives at {}"),
        ("arrived", "humped", "is humped at {}, before it arrives at {}"),
        ("humped", "departed", "departs at {}, before it is humped at {}"),
    ):
        if (wrong := np.flatnonzero(times_s[later] < times_s[earlier])).size:
            row = int(wrong[0])
            cells = (quote(table.text(table.need(name))[row]) for name in (later, earlier))
            raise InputError(
                f"{table.place(row)}: the wagon {complaint.format(*cells)}. Correct the row, or "
                "delete it."
                + f" The same holds for {rows_in_words(table, wrong[1:])}."
                * (wrong.size > 1)
            )
    return times_s, float(usual_offset_s) if True in zoned else None


def _read_keys(table: Table, column: int | None) -> Integers:
    if column is None:
        return np.zeros(table.rows, np.int8)
    texts = table.text(column)
    return np.where(texts.is_null().to_numpy(), 0, texts.hash().to_numpy().view(np.int64))


def _read_names(table: Table, column: int | None) -> tuple[Integers, list[str]]:
    """Return each row's index into a sorted list of the column's names, and that list."""
    if column is None or (texts := table.text(column)).is_null().all():
        return np.full(table.rows, NO_NAME, np.int32), []
    is_first = texts.is_first_distinct() & texts.is_not_null()
    written = table.only(is_first).names(column)
    counts = texts.drop_nulls().unique_counts().to_numpy()
    # `one_spelling` keeps the first of equally common spellings.
    distinct = [written[i] for i in np.argsort(-counts.astype(np.int64), kind="stable")]
    spelt = one_spelling(distinct, table.source)
    numbers = {name: i for i, name in enumerate(sorted(set(spelt)))}
    codes = texts.replace_strict(
        distinct, [numbers[name] for name in spelt], default=NO_NAME, return_dtype=pl.Int32
    )
    return codes.to_numpy(), list(numbers)


def rows_in_words(table: Table, rows: Integers) -> str:
    """Count some rows and name the first few, as in "2 rows (line 7, 12)"."""
    lines = list_some(table.lines[row] for row in rows[:5].tolist()) + ", …" * (rows.size > 5)
    return f"{count_of(rows.size, 'row')} ({'line' if table.delimiter else 'row'} {lines})"
