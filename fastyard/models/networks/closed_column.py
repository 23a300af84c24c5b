"""Reads the column `closed` of a network's links or stations."""

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ...errors import InputError, quote
from ...tables import Table
from ..columns import added_column
from ..receiving.closures_section import read_spans
from ..receiving.open_times import closures


def read_closed(table: Table, what: str) -> list[Floats] | None:
    """Return each row's spans in minutes from Monday 00:00, or None if nothing closes."""
    spans = added_column(table, "closed", read_spans)
    if spans is None or not any(map(len, spans)):
        return None
    column = table.need("closed")
    for row, own in enumerate(spans):
        if not closures(own).open_share:
            raise InputError(
                f"{table.place(row, column)}: {quote(table.text(column)[row])} leaves the {what} "
                "no open time. Shorten a closure."
            )
    return spans


def is_weekly(spans: Floats) -> bool:
    """Return whether some closures differ from one day to the next."""
    a_day_later = spans - spans[:, :1] + (spans[:, :1] + 1440) % (7 * 1440)
    return not np.array_equal(np.unique(spans, axis=0), np.unique(a_day_later, axis=0))
