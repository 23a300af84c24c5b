"""A file's cells, before it is known which row is the header."""

from dataclasses import dataclass, field

from .. import limits
from ..errors import InputError


class NumberCell(str):
    """A spreadsheet's number: it reads as the text shown, and keeps its exact value."""

    value: float

    def __new__(cls, shown: str, value: float) -> "NumberCell":
        cell = super().__new__(cls, shown)
        cell.value = value
        return cell


@dataclass
class Sheet:
    source: str
    delimiter: str = ""  # empty for a workbook
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def add(self, line: int, cells: list[str]) -> None:
        if any(cells):
            self.rows.append(cells)
            self.lines.append(line)
            if len(self.rows) > limits.TABLE_ROWS + 1:
                raise too_many_rows(self.source)


def too_many_rows(source: str) -> InputError:
    return InputError(
        f"{source}: the table has over {limits.TABLE_ROWS:,} rows, which is the limit. Split it, "
        "or describe the rows with [grid]."
    )
