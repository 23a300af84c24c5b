"""Reads the flows' column `period` or `fitted_period`."""

from ...errors import InputError, notes_dropped, quote
from ...names import one_spelling
from ...tables import Table
from ...tables.opening import total_row

PERIOD, FITTED_PERIOD = "period", "fitted_period"


def period_column(table: Table) -> int | None:
    found = [i for name in (PERIOD, FITTED_PERIOD) if (i := table.find(name)) is not None]
    found = [i for i in dict.fromkeys(found) if table.headers[i] not in table.spec.labels]
    if len(found) > 1:
        first, second = (quote(table.headers[i]) for i in found)
        raise InputError(
            f"{table.source}: both {first} and {second} give a period. Keep one, or pass over the "
            f"other with labels = [{first}]."
        )
    return found[0] if found else None


def period_cells(table: Table) -> list[str]:
    """Return each row's period in one spelling, or nothing if the table has no such column."""
    if (column := period_column(table)) is None:
        return []
    return one_spelling(table.names(column), table.source)


def period_names(table: Table) -> list[str]:
    """Return the periods in the order in which they first occur. A row of totals has none."""
    if (column := period_column(table)) is None:
        return []
    cells = table.text(column).to_list()
    if total_row(table) and cells[-1] == total_row(table):
        cells.pop()
    with notes_dropped():
        return list(dict.fromkeys(one_spelling(list(filter(None, cells)), table.source)))


def refuse_fitted_periods(table: Table) -> None:
    """Refuse to add up the months or the quarters that `fit flows` wrote."""
    if (column := table.find(FITTED_PERIOD)) is not None:
        raise InputError(
            f"{table.source}: the column {quote(table.headers[column])} divides the flows by "
            "period, and periods can't be added up. Name one with period under [set], or write "
            'period = "each" under [grid].'
        )
