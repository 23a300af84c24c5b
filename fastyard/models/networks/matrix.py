"""Reads flows from a matrix with origins down its side, and passes over its own totals."""

import re
from typing import NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ...errors import InputError, note, quote
from ...names import Numbered
from ...tables import Table
from ...tables.headers import match_key, normal_name
from ..columns import refuse_repeats
from ..common import WAGONS_PER_DAY
from .station_names import station_number

_WAGONS = WAGONS_PER_DAY.but(low=0, optional=True)
_NO_FLOW = ["-", "–", "—", "x", "X", "х", "Х"]
_ORIGIN = re.compile(r"from|orig(ins?)?|sources?|departure|откуда|из|от|отпр(авлени.)?")
_DESTINATION = re.compile(r"to|dest(inations?)?|arrival|куда|на|в|до|назн(ачени.)?|прибыти.")
_STATION = re.compile(r"stations?|stn|st|yards?|of|name|code|станци.|ст|пункты?|код")
_TOTAL = re.compile(r"\b(totals?|sum|all|итого?|всего|сумма)\b|^[Σ∑]?$", re.IGNORECASE)
_MOST_DECIMALS = 6


class Cell(NamedTuple):
    origin: int
    destination: int
    wagons: float
    place: str  # the file, the line and the column, for messages


def read_matrix(table: Table, numbers: Numbered) -> list[Cell]:
    """Return the cells that have wagons."""
    headers = _as_stations(table.headers, numbers)
    side, *columns = _used_columns(table, headers, numbers)
    _refuse_transposed(table, side, columns)
    origins = [numbers.spelling(name or "") for name in table.text(side)]
    destinations = [headers[column] for column in columns]
    wagons = np.zeros((table.rows, len(columns)))
    total_row, total_column = (_odd_one(names, numbers) for names in (origins, destinations))
    _check_names(table, origins, destinations, columns, (total_row, total_column), numbers)
    for i, column in enumerate(columns):
        table.cells[column] = table.text(column).replace(_NO_FLOW, None)
        wagons[:, i] = table.numbers(column, may_be_empty=True)
    rows = [row for row in range(table.rows) if row != total_row]
    kept = [i for i in range(len(columns)) if i != total_column]
    inner = wagons[np.ix_(rows, kept)]
    if (outside := _WAGONS.outside(inner) & ~np.isnan(inner)).any():
        row, i = np.argwhere(outside)[0]
        raise _WAGONS.refusal(table.place(rows[row], columns[kept[i]]), float(inner[row, i]))
    inner = np.nan_to_num(inner)
    starts = [numbers[origins[row]] for row in rows]
    ends = [numbers[destinations[i]] for i in kept]
    moving = inner * np.not_equal.outer(starts, ends)
    passed = []
    if total_row is not None:
        name = origins[total_row]
        places = [table.place(total_row, columns[i]) for i in kept]
        if not _is_total(name, wagons[total_row, kept], inner, moving, places):
            station_number(name, numbers, table.place(total_row))
        passed.append(f"the row {quote(name)}")
    if total_column is not None:
        name = destinations[total_column]
        places = [table.place(row, columns[total_column]) for row in rows]
        if not _is_total(name, wagons[rows, total_column], inner.T, moving.T, places):
            station_number(name, numbers, f"{table.source}, header of the matrix")
        passed.append(f"the column {quote(name)}")
    table.tell_of_unused([side, *columns], ())
    if passed:
        note(f"{table.source}: passed over the matrix's own totals, in {' and '.join(passed)}.")
    return [
        Cell(starts[row], ends[i], inner[row, i], table.place(rows[row], columns[kept[i]]))
        for row, i in np.argwhere(inner > 0).tolist()
    ]


def _refuse_transposed(table: Table, side: int, columns: list[int]) -> None:
    """Refuse a matrix whose corner, or else a caption, says that its rows are destinations."""
    corner = table.headers[side]
    # Each text that may name the rows or the columns, with whether it stands for the rows. An
    # arrow at the end of the corner points along the columns.
    texts = [("the corner", corner, not corner.endswith(("→", ">")) or len(_ends(corner)) > 1)]
    texts += [("a caption", table.captions.get(i, ""), False) for i in columns]
    texts += [("a caption", table.captions.get(side, ""), True)]
    beside = (table.text(i).drop_nulls().unique() for i in range(side))
    texts += [("a caption", cells[0], True) for cells in beside if len(cells) == 1]
    for where, text, names_rows in texts:
        ends = _ends(text)
        # A caption with both ends is a title, which tells nothing of the layout.
        if ends and (where == "the corner" or len(set(ends)) == 1):
            if (ends[0] == "origin") == names_rows:
                return
            raise InputError(
                f"{table.source}: {where} says {quote(text)}, but a matrix has origins down its "
                "side. Transpose it, or change the corner to from/to if they are."
            )


def _ends(text: str) -> list[str]:
    """Return the ends of a trip that a heading names, in its order."""
    words = normal_name(re.sub(r"(?<=[a-zа-я])(?=[A-ZА-Я])", " ", text)).split("_")
    words = [word for word in words if not _STATION.fullmatch(word)]
    ends = [
        end
        for word in words
        for end, pattern in (("origin", _ORIGIN), ("destination", _DESTINATION))
        if pattern.fullmatch(word)
    ]
    # In a title such as "Flows to May", a lone word of these names no end.
    return ends if len(ends) == len(words) or len(set(ends)) > 1 else []


def _as_stations(headers: list[str], numbers: Numbered) -> list[str]:
    """Respell the headers as stations. Punctuation may differ too, unless that is ambiguous."""
    by_key = {match_key(name): name for name in numbers}
    loose = by_key if len(by_key) == len(numbers) else {}
    return [
        numbers.spelling(name) if name in numbers else loose.get(match_key(name), name)
        for name in headers
    ]


def _used_columns(table: Table, headers: list[str], numbers: Numbered) -> list[int]:
    """Return the column of origins and those after it, without labels, filters and row numbers."""
    first = next((i for i, name in enumerate(headers) if i and name in numbers), 1)
    plain = set(table.unused([]))
    side = max(range(first), key=lambda i: sum(name in numbers for name in table.text(i)))
    after = range(side + 1, len(headers))
    return [side, *(i for i in after if i in plain or not headers[i] or headers[i] in numbers)]


def _odd_one(names: list[str], numbers: Numbered) -> int | None:
    """Return which of the names may head the totals: one that says so, or else is no station."""
    others = [i for i, name in enumerate(names) if name not in numbers]
    return max(others, key=lambda i: (bool(_TOTAL.search(names[i])), i), default=None)


def _check_names(
    table: Table,
    origins: list[str],
    destinations: list[str],
    columns: list[int],
    totals: tuple[int | None, int | None],
    numbers: Numbered,
) -> None:
    """Refuse a name that is repeated, or is no station and doesn't head the totals."""
    for row, name in enumerate(origins):
        if row != totals[0]:
            station_number(name, numbers, table.place(row))
    for i, name in enumerate(destinations):
        if i != totals[1] or not _holds_numbers(table, columns[i]):
            station_number(name, numbers, f"{table.source}, header of the matrix")
    refuse_repeats(origins, table.place, "origin")
    refuse_repeats(
        destinations, lambda i: f"{table.source}, column {columns[i] + 1}", "destination"
    )


def _holds_numbers(table: Table, column: int) -> bool:
    return bool(table.text(column).str.contains(r"\d").any())


def _is_total(name: str, stated: Floats, inner: Floats, moving: Floats, places: list[str]) -> bool:
    """Return whether the figures `stated` are the sums down the columns of a matrix.

    The sums may be those of `inner`, or those of `moving`, which lacks the diagonal. If they are
    neither, and `name` says that they are totals, they are refused: a flow may be missing.
    """
    named = bool(_TOTAL.search(name))
    stated = stated if named else np.nan_to_num(stated)
    terms = (inner > 0).sum(0)
    slack = _rounding(np.append(inner, np.nan_to_num(stated))) * (terms + 1) + 1e-9 * inner.sum(0)
    wrong = min((np.abs(stated - cells.sum(0)) > slack for cells in (inner, moving)), key=np.sum)
    if named and name and wrong.any():
        i = int(np.argmax(wrong))
        raise InputError(
            f"{places[i]}: the total is {stated[i]:.10g}, but its flows add up to "
            f"{inner[:, i].sum():.10g}. Correct them, or delete the totals."
        )
    # Under any other name, a sum of one flow may as well be a misspelt station's own flow.
    return not wrong.any() and (named or bool((terms > 1).any()))


def _rounding(figures: Floats) -> float:
    """Return how far a figure may have been rounded when it was saved. Whole numbers are exact."""
    for decimals in range(_MOST_DECIMALS):
        if np.allclose(figures, figures.round(decimals), rtol=0, atol=1e-9):
            return 0.5 * 10.0**-decimals if decimals else 0.0
    return 0.5 * 10.0**-_MOST_DECIMALS
