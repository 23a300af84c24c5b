"""Reads `[network] links`."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ...errors import InputError
from ...names import Numbered
from ...tables import Table, open_table
from ..columns import added_column, added_input, input_column
from ..declaration import Input, switch
from ..receiving.calendar import NO_SPANS
from .closed_column import read_closed
from .station_names import station_pairs

_COLUMNS = ("from", "to", "length_km")
_LENGTH = Input("length_km", "", "", 0, 100_000)
_CAPACITY = Input("capacity_trains", "", "", 0.001, 10**9)
_ONE_WAY = switch("one_way", "")
_SHORTEST_KM = 0.001  # a shorter link counts as 0 km


class Link(NamedTuple):
    """One direction of a link."""

    length_km: float
    capacity_trains: float = np.nan  # a day, or NaN if there is no limit
    closed: Floats = NO_SPANS  # [span, start | end], in minutes from Monday 00:00
    one_way: bool = False


def read_links(
    raw: Any, folder: Path, place: str, numbers: Numbered, with_closures: bool
) -> dict[tuple[int, int], Link]:
    """Return each link in each direction.

    A link runs both ways, unless it is `one_way` or its reverse has its own row. With no table, the
    stations are a line of links that are 1 km long.
    """
    links = {(i, i + 1): Link(1.0) for i in range(len(numbers) - 1)}
    if raw is not None:
        links = _listed_links(raw, folder, place, numbers, with_closures)
    back = {(end, start): link for (start, end), link in links.items() if not link.one_way}
    return back | links


def _capacities(table: Table, column: int) -> Floats:
    try:
        return input_column(table, column, _CAPACITY.but(optional=True))
    except InputError as error:
        if not (table.numbers(column, may_be_empty=True) == 0).any():
            raise
        raise InputError(
            f"{error} To close a link, delete its row. To close one direction, keep only the "
            "other, and mark it one_way."
        ) from None


def _listed_links(
    raw: Any, folder: Path, place: str, numbers: Numbered, with_closures: bool
) -> dict[tuple[int, int], Link]:
    known = (*_COLUMNS, _CAPACITY.name, _ONE_WAY.name, *["closed"] * with_closures)
    table = open_table(raw, folder, place, known)
    pairs = station_pairs(table, ("from", "to"), numbers)
    for row, (start, end) in enumerate(pairs):
        if start == end:
            raise InputError(f"{table.place(row)}: the link ends where it starts. Delete it.")
    km = input_column(table, table.need("length_km"), _LENGTH)
    capacity, one_way = (
        np.full(table.rows, np.nan) if cells is None else cells
        for cells in (
            added_column(table, _CAPACITY.name, _capacities),
            added_input(table, _ONE_WAY),
        )
    )
    closed = read_closed(table, "link") if with_closures else None
    rows = map(
        Link,
        np.where(km < _SHORTEST_KM, 0.0, km).tolist(),
        capacity.tolist(),
        closed or [NO_SPANS] * table.rows,
        (one_way == 1).tolist(),
    )
    remark = "Every link runs both ways, unless a column one_way says otherwise."
    table.tell_of_unused(map(table.find, known), known, "" if (one_way == 1).any() else remark)
    return dict(zip(pairs, rows, strict=True))
