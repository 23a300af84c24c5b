"""Reads `[network] curves`: savings that vary with the wagons that a station re-sorts."""

import itertools
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ...errors import InputError, quote, suggest
from ...names import Numbered
from ...tables import open_table
from ..columns import input_column, refuse_repeats
from ..declaration import Input, Loading
from ..flows.wagon_flows import SAVING

_WAGONS = Input("resorted_wagons", "", "", 0, 10**9)
_COLUMNS = ("station", "resorted_wagons", "saving_h")
_MOST_POINTS = 100


def read_curves(raw: Any, numbers: Numbered, study: Loading) -> dict[int, Floats]:
    """Return the curves by station number, as [point, resorted_wagons | saving_h].

    A curve whose total cost is not convex is refused.
    """
    table = open_table(raw, study.folder, f"{study.place} curves", _COLUMNS)
    names = list(map(numbers.spelling, table.names(table.need("station"))))
    wagons, saving_h = (
        input_column(table, table.need(item.name), item) for item in (_WAGONS, SAVING.but(low=0))
    )
    refuse_repeats(
        [(name, f"{volume:g}") for name, volume in zip(names, wagons, strict=True)],
        table.place,
        "point",
    )
    curves = {}
    for name, group in itertools.groupby(
        sorted(range(table.rows), key=lambda row: (names[row], wagons[row])), names.__getitem__
    ):
        rows = list(group)
        if name not in numbers:
            raise InputError(
                f"{table.place(rows[0])}: there is no station {quote(name)}. "
                f"{suggest(name, numbers)}"
            )
        if len(rows) > _MOST_POINTS:
            raise InputError(
                f"{table.place(rows[-1])}: a curve may have {_MOST_POINTS} points. Drop some."
            )
        rows = [row for row in rows if wagons[row]]  # every curve passes through 0
        slopes = np.diff((wagons * saving_h)[rows], prepend=0) / np.diff(wagons[rows], prepend=0)
        for row, before, slope in zip(rows[1:], slopes, slopes[1:], strict=False):
            if slope < before * (1 - 1e-9):
                raise InputError(
                    f"{table.place(row)}: the curve of {quote(name)} is not convex. "
                    f"Each wagon up to {wagons[row]:g} adds {slope:.4g} h, "
                    f"less than the {before:.4g} h of those before. "
                    "Raise this saving_h, or drop the point before it."
                )
        curves[numbers[name]] = np.stack([wagons[rows], saving_h[rows]], 1)
    table.tell_of_unused(map(table.find, _COLUMNS), _COLUMNS)
    return dict(sorted(curves.items()))
