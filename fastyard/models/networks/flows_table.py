"""Reads `[network] flows`, as a list or as a matrix."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ... import limits
from ...errors import InputError, each_note_once, list_some, note, quote
from ...names import Numbered, name_key
from ...tables import Table, open_table
from ...tables.opening import total_row
from ..columns import added_input, input_column
from ..common import WAGONS_PER_DAY
from ..declaration import Input
from ..flows.wagon_flows import SD
from .matrix import read_matrix
from .station_names import station_pairs

_COLUMNS = ("origin", "destination", "wagons_per_day", "sd")
_DUE = Input("due_h", "h", "", 0, 10**6)
_WAGONS = WAGONS_PER_DAY.but(low=0)
# Rows of one pair are added up if a column such as the cargo tells them apart. A column with one of
# these headers does not count, because a date or a row's number does not divide a flow into parts.
_NOT_A_PART = re.compile(r"(?i)\b(date|day|week|month|year|scenario|id|no|дата|день|месяц|год)\b|№")


class Flow(NamedTuple):
    origin: int
    destination: int
    wagons: float
    sd: float
    place: str  # the file and the line, for messages
    due_h: float = np.nan


def read_flows(raw: Any, folder: Path, place: str, numbers: Numbered, with_due: bool) -> list[Flow]:
    """Return the flows with wagons that travel, sorted by origin and destination."""
    with each_note_once():
        table = open_table(raw, folder, place, _COLUMNS, with_totals=True)
        listed = any(table.find(name) is not None for name in _COLUMNS[1:3])
        matrix = None if listed else _open_matrix(raw, folder, place, numbers)
    if matrix and _is_matrix(matrix, table, numbers):
        flows = [Flow(*cell[:3], np.nan, cell.place) for cell in read_matrix(matrix, numbers)]
    else:
        flows = _listed_flows(_without_total(table, numbers), numbers, with_due)
    flows = sorted(flow for flow in flows if flow.wagons > 0)
    if staying := [flow for flow in flows if flow.origin == flow.destination]:
        names = list(numbers)
        each = list_some(f"{flow.wagons:g} at {quote(names[flow.origin])}" for flow in staying)
        note(
            f"{table.source}: passed over the wagons that stay at their station, and so need no "
            f"train: {each}."
        )
    flows = [flow for flow in flows if flow.origin != flow.destination]
    if not 0 < len(flows) <= limits.NETWORK_FLOWS:
        raise InputError(
            f"{table.source}: {len(flows):,} flows have wagons. "
            f"Give from 1 to {limits.NETWORK_FLOWS:,}."
        )
    return flows


def _open_matrix(raw: Any, folder: Path, place: str, numbers: Numbered) -> Table:
    codes = [key for key in map(name_key, numbers) if key.isdecimal()]
    headers = [*numbers, *codes, *(f"{code}.0" for code in codes)]
    return open_table(raw, folder, place, _COLUMNS, headers=headers, matrix=True, with_totals=True)


def _is_matrix(matrix: Table, as_list: Table, numbers: Numbered) -> bool:
    """A list under unknown headers has stations in its second column, and none in its header."""
    if len(matrix.headers) < 2:
        return False
    seconds = as_list.text(min(1, len(as_list.headers) - 1))
    return any(name in numbers for name in as_list.headers[1:]) or any(
        name not in numbers for name in seconds
    )


def _without_total(table: Table, numbers: Numbered) -> Table:
    """Leave out a last row that is headed as a total, and is the sum of the others."""
    name = total_row(table)
    if not name or name in numbers:
        return table
    *wagons, total = table.numbers(table.need("wagons_per_day"))
    if not math.isclose(total, math.fsum(wagons)):
        raise InputError(
            f"{table.place(table.rows - 1)}: the row {quote(name)} looks like a total, but the "
            f"flows add up to {math.fsum(wagons):.10g}. Correct them, or delete the row."
        )
    note(f"{table.source}: passed over the flows' own total, in the row {quote(name)}.")
    return table.only(pl.Series(np.arange(table.rows) < len(wagons)))


def _listed_flows(table: Table, numbers: Numbered, with_due: bool) -> list[Flow]:
    used = list(map(table.find, _COLUMNS))
    others = [
        i
        for i, header in enumerate(table.headers)
        if i not in used
        and i not in table.unreadable
        and not table.is_index(i)
        and not _NOT_A_PART.search(header)
    ]
    pairs = station_pairs(table, ("origin", "destination"), numbers, others)
    wagons = input_column(table, table.need("wagons_per_day"), _WAGONS)
    column = table.may_have("sd", *_COLUMNS)
    sd = np.full(table.rows, np.nan) if column is None else input_column(table, column, SD)
    flows = [Flow(*pair, wagons[row], sd[row], table.place(row)) for row, pair in enumerate(pairs)]
    known = (*_COLUMNS, *[_DUE.name] * with_due)
    if with_due and (due_h := added_input(table, _DUE)) is not None:
        flows = [flow._replace(due_h=hours) for flow, hours in zip(flows, due_h, strict=True)]
    used += map(table.find, known[len(_COLUMNS) :])
    if len(set(pairs)) < len(pairs):
        by = list_some(quote(table.headers[i]) for i in others)
        note(
            f"{table.source}: rows of one pair that differ in {by} are added up. "
            + "The least due_h counts for them all. " * any(flow.due_h >= 0 for flow in flows)
            + "To keep only some, use where."
        )
        # A column of words has done its job. One of figures may have been meant as an input.
        used += [i for i in others if table.text(i).str.contains(r"[^\d\s.,]").any()]
    table.tell_of_unused(used, known)
    return _added_up(flows)


def _added_up(flows: list[Flow]) -> list[Flow]:
    """Merge the rows of each pair. They count as independent, so their variances add."""
    whole: dict[tuple[int, int], Flow] = {}
    for flow in flows:
        if other := whole.get(flow[:2]):
            flow = other._replace(
                wagons=other.wagons + flow.wagons,
                sd=math.hypot(other.sd, flow.sd),
                due_h=np.fmin(other.due_h, flow.due_h),
            )
        whole[flow[:2]] = flow
    return list(whole.values())
