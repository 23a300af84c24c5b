"""Joins a header that takes several rows, such as Arrival merged above date and time."""

import bisect
from collections import Counter
from collections.abc import Collection, Sequence

from ..headers import TOTAL, match_key
from ..sheet import Sheet

_MOST_HEADER_ROWS = 3


def join_header(sheet: Sheet, top: int, known: Collection[str], given: Collection[str]) -> int:
    """Join a header that takes several rows, one of which is `top`, into the last of them.

    Return that row's index. `known` has the names that the reader looks for, and `given` the
    headers that the study mentions, both as `match_key` gives them.
    """
    first, last = _header_rows(sheet, top, known)
    if first == last:
        return top
    width = max(map(len, sheet.rows[first:]))
    columns = [_stacked(sheet, first, last, column) for column in range(width)]
    headers = []
    for column, (parts, grouped) in enumerate(columns):
        header = _best_form(parts, known, given) if parts else ""
        if len(parts) > 1 and not grouped and match_key(header) not in known:
            # Under a name of its own, the lower cell is a unit or a remark.
            header = parts[0] if match_key(parts[0]) in known else " ".join(parts)
        filled = any(sheet.cell(row, column) for row in range(last + 1, len(sheet.rows)))
        headers.append(header if filled or sheet.cell(top, column) else "")
    counts = Counter(map(match_key, headers))
    sheet.rows[last] = [
        " ".join(parts) if header and counts[match_key(header)] > 1 else header
        for header, (parts, _) in zip(headers, columns, strict=True)
    ]
    return last


def _header_rows(sheet: Sheet, top: int, known: Collection[str]) -> tuple[int, int]:
    """Return the indices of the first and the last row of the header that includes `top`."""
    first = last = top
    line = sheet.lines[top]
    leftmost = next(column for column, cell in enumerate(sheet.rows[top]) if cell)
    for (row, column), (last_row, _) in sheet.merged:
        if not row < line <= last_row + 1 <= row + _MOST_HEADER_ROWS:
            continue
        start = bisect.bisect_left(sheet.lines, row + 1)
        if sheet.lines[start] != row + 1 or not (text := sheet.cell(start, column)):
            continue
        first = min(first, start)
        # A box of remarks beside the table may reach down past the header.
        if column <= leftmost or match_key(text) in known:
            last = max(last, bisect.bisect_right(sheet.lines, last_row + 1) - 1)
    if first < last:
        return first, last
    # CSV keeps no merged cells, and some people leave the cells empty instead.
    if top and sheet.lines[top - 1] == line - 1 and _names_a_gap(sheet, top - 1, known):
        return top - 1, top
    if sheet.lines[top + 1 : top + 2] == [line + 1] and _divides_a_name(sheet, top + 1, leftmost):
        return top, top + 1
    return top, top


def _names_a_gap(sheet: Sheet, row: int, known: Collection[str]) -> bool:
    """Return whether a row has only words, and among them a known name above an empty cell."""
    cells = list(filter(None, sheet.rows[row]))
    if len(cells) < 2 or any(cell[0].isdigit() for cell in cells):
        return False  # a title, perhaps with a date
    return any(
        (match_key(cell) in known or TOTAL.fullmatch(cell)) and not sheet.cell(row + 1, column)
        for column, cell in enumerate(sheet.rows[row])
    )


def _divides_a_name(sheet: Sheet, row: int, leftmost: int) -> bool:
    """Return whether a row only has words that divide a name above them among its columns."""
    cells = sheet.rows[row]
    return (
        not sheet.cell(row, leftmost)
        and not any(cell[:1].isdigit() for cell in cells)
        and any(
            cells[column - 1] and cells[column] and not sheet.cell(row - 1, column)
            for column in range(leftmost + 1, len(cells))
        )
    )


def _stacked(sheet: Sheet, first: int, last: int, column: int) -> tuple[list[str], bool]:
    """Return the texts above a column from the top down, and whether one heads a group."""
    parts = []
    grouped = False
    for row in range(first, last + 1):
        span = _span(sheet, row, last, column)
        if text := sheet.cell(row, span[0]):
            parts.append(" ".join(text.split()))
            grouped |= len(span) > 1 and row < last
    return parts, grouped


def _span(sheet: Sheet, row: int, last: int, column: int) -> range:
    """Return the columns that share a cell of the header, whose last row is `last`."""
    for (top, left), (_, right) in sheet.merged:
        if top + 1 == sheet.lines[row] and left <= column <= right:
            # A name that is merged down to the data heads only its first column.
            divided = any(sheet.cell(below, column) for below in range(row + 1, last + 1))
            return range(left, right + 1) if divided else range(column, column + 1)

    def continues(i: int) -> bool:
        under = row < last and i > 0 and sheet.cell(last, i) and sheet.cell(last, i - 1)
        return bool(under) and not sheet.merged and not sheet.cell(row, i)

    left = right = column
    while continues(left):
        left -= 1
    while continues(right + 1):
        right += 1
    return range(left, right + 1)


def _best_form(parts: Sequence[str], known: Collection[str], given: Collection[str]) -> str:
    """Return the header of a column that has `parts` one above the other.

    That is the first of these that the study itself has `given`, or else the first that is `known`:
    all the parts, the lowest, or all the parts from the bottom up. Failing that, it is the lowest.
    """
    forms = (" ".join(parts), parts[-1], " ".join(reversed(parts)))
    for names in (given, known):
        for form in forms:
            if match_key(form) in names:
                return form
    return parts[-1]
