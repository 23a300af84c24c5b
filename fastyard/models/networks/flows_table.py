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
from ...tables.spec import TableSpec
from ..columns import added_input, input_column
from ..common import WAGONS_PER_DAY
from ..declaration import Input
from ..flows.wagon_flows import DESIGN_SHARE, SD
from .matrix import read_matrix
from .period_column import period_cells, period_column, period_names, refuse_fitted_periods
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
    shares: tuple[float, float] = (0.0, 1.0)  # as a row of `Network.design_shares`
    period: str = ""


def read_period_names(section: Any, folder: Path, place: str) -> list[str]:
    """Return the periods of the flows of `[network]`, as a study writes it."""
    if not isinstance(section, dict) or "flows" not in section:
        return []
    return period_names(_open(section["flows"], folder, f"{place} flows"))


def read_flows(
    raw: Any, folder: Path, place: str, numbers: Numbered, with_due: bool, by_period: bool
) -> tuple[list[Flow], list[str]]:
    """Return the flows with wagons that travel, sorted by origin and destination.

    If they are read `by_period`, a pair has a flow for each of its periods, which are returned too.
    """
    with each_note_once():
        table = _open(raw, folder, place)
        listed = any(table.find(name) is not None for name in _COLUMNS[1:3])
        matrix = None if listed else _open_matrix(raw, folder, place, numbers)
    if matrix and _is_matrix(matrix, table, numbers):
        flows = [Flow(*cell[:3], np.nan, cell.place) for cell in read_matrix(matrix, numbers)]
    else:
        flows = _listed_flows(_without_total(table, numbers), numbers, with_due, by_period)
    flows = sorted(flow for flow in flows if flow.wagons > 0)
    if staying := [flow for flow in flows if flow.origin == flow.destination]:
        names = list(numbers)
        each = list_some(f"{flow.wagons:g} at {quote(names[flow.origin])}" for flow in staying)
        note(
            f"{table.source}: passed over the wagons that stay at their station, and so need no "
            f"train: {each}."
        )
    flows = [flow for flow in flows if flow.origin != flow.destination]
    if not 0 < (count := len({flow[:2] for flow in flows})) <= limits.NETWORK_FLOWS:
        raise InputError(
            f"{table.source}: {count:,} flows have wagons. Give from 1 to {limits.NETWORK_FLOWS:,}."
        )
    if not by_period:
        return flows, []
    periods = Numbered(period_names(table))
    flows = [flow._replace(period=periods.spelling(flow.period)) for flow in flows]
    busy = {flow.period for flow in flows}
    if empty := [quote(name) for name in periods if name not in busy]:
        note(f"{table.source}: no wagons travel in the period {list_some(empty)}.")
    return flows, list(periods)


def _open(raw: Any, folder: Path, place: str, **options: Any) -> Table:
    """Later columns may be mapped too, but have no say in finding the header of an older file."""
    mapped = TableSpec.short_or_long(raw, place).columns
    later = [name for name in (DESIGN_SHARE.name, "period", _DUE.name) if name in mapped]
    return open_table(raw, folder, place, (*_COLUMNS, *later), with_totals=True, **options)


def _open_matrix(raw: Any, folder: Path, place: str, numbers: Numbered) -> Table:
    codes = [key for key in map(name_key, numbers) if key.isdecimal()]
    headers = [*numbers, *codes, *(f"{code}.0" for code in codes)]
    return _open(raw, folder, place, headers=headers, matrix=True)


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


def _listed_flows(table: Table, numbers: Numbered, with_due: bool, by_period: bool) -> list[Flow]:
    if not by_period:
        refuse_fitted_periods(table)
    period = [i for i in [period_column(table)] if i is not None] if by_period else []
    used = [*map(table.find, _COLUMNS), *period]
    others = [
        i
        for i, header in enumerate(table.headers)
        if i not in used
        and i not in table.unreadable
        and not table.is_index(i)
        and not _NOT_A_PART.search(header)
    ]
    pairs = station_pairs(table, ("origin", "destination"), numbers, [*period, *others])
    wagons = input_column(table, table.need("wagons_per_day"), _WAGONS)
    column = table.may_have("sd", *_COLUMNS)
    sd = np.full(table.rows, np.nan) if column is None else input_column(table, column, SD)
    flows = [Flow(*pair, wagons[row], sd[row], table.place(row)) for row, pair in enumerate(pairs)]
    known = (*_COLUMNS, DESIGN_SHARE.name, *[_DUE.name] * with_due)
    if by_period:
        cells = zip(flows, period_cells(table), strict=True)
        flows = [flow._replace(period=name) for flow, name in cells]
    if (shares := added_input(table, DESIGN_SHARE)) is not None:
        flows = [
            flow if np.isnan(share) else flow._replace(shares=(share, 0.0))
            for flow, share in zip(flows, shares, strict=True)
        ]
    if with_due and (due_h := added_input(table, _DUE)) is not None:
        flows = [flow._replace(due_h=hours) for flow, hours in zip(flows, due_h, strict=True)]
    used += map(table.find, known[len(_COLUMNS) :])
    if len({(*flow[:2], flow.period) for flow in flows}) < len(flows):
        by = list_some(quote(table.headers[i]) for i in others or period)
        note(
            f"{table.source}: rows of one pair that differ in {by} are added up. "
            + "The least due_h counts for them all. " * any(flow.due_h >= 0 for flow in flows)
            + "Their design_share is weighted by their wagons. " * (shares is not None)
            + "To keep only some, use where."
            + " To take one period at a time, set period." * (table.find("period") in others)
        )
        # A column of words has done its job. One of figures may have been meant as an input.
        used += [i for i in others if table.text(i).str.contains(r"[^\d\s.,]").any()]
    remark = "The flows of all periods count together. To take one at a time, set period."
    table.tell_of_unused(used, known, remark * (table.find("period") in table.unused(used)))
    return _added_up(flows)


def _added_up(flows: list[Flow]) -> list[Flow]:
    """Merge the rows of each pair. They count as independent, so their variances add."""
    whole: dict[tuple[int, int, str], Flow] = {}
    for flow in flows:
        key = flow.origin, flow.destination, flow.period
        if other := whole.get(key):
            flow = other._replace(
                wagons=other.wagons + flow.wagons,
                sd=math.hypot(other.sd, flow.sd),
                due_h=np.fmin(other.due_h, flow.due_h),
                shares=_weighted_shares(other, flow),
            )
        whole[key] = flow
    return list(whole.values())


def _weighted_shares(one: Flow, other: Flow) -> tuple[float, float]:
    if one.shares == other.shares or not other.wagons:
        return one.shares
    weights = one.wagons, other.wagons
    own, without_own = np.average([one.shares, other.shares], 0, weights).tolist()
    return own, without_own
