"""`[solve]`: finds, for each point, the furthest value of one input that meets the limits.

It bisects, and scans the range where that finds nothing or may have missed something.
"""

from typing import Any

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Floats

from ...errors import list_some, note
from ...models.batch import Batch
from ...models.declaration import Output
from ...store.parts import part_path
from ...store.places import Place, scan_parquet
from ...study.design import Design
from ...wording import count_of
from .bisecting import Search, is_noisy
from .scanning import look_beyond, scan

# Raised whenever the search gives other results, as a model's revision is.
SEARCH_REVISION = 2
MET_TODAY = "met_today"


def solve_outputs(design: Design) -> list[Output]:
    """Return the columns that `[solve]` adds to the results."""
    if not design.solve:
        return []
    item = design.solve.item
    outputs = []
    if is_noisy(design):
        outputs += [
            Output(
                f"{item.name}_{end}",
                item.unit,
                f"the {end} end, with the limits met two errors either way",
                item.kind,
            )
            for end in ("low", "high")
        ]
    if item.name in design.columns:
        outputs.append(Output(f"{item.name}_given", item.unit, "its value in the table", item.kind))
    outputs.append(
        Output("at_range_end", "", "the limits are still met at the range's end", "bool")
    )
    if _has_today(design):
        outputs.append(Output(MET_TODAY, "", "the limits are met at today's value", "bool"))
    return outputs


def _has_today(design: Design) -> bool:
    """Return whether the input has a value today: the table's, or 1 for a scale."""
    assert design.solve
    name = design.solve.item.name
    return name in design.columns or any(factor == name for _, factor in design.scalings())


def solve(design: Design, batch: Batch) -> tuple[Floats, dict[str, Any]]:
    """Solve each point of `batch`, whose inputs must not be scaled yet.

    Return the values found, with NaN where none meets the limits, and the extra output columns.
    """
    assert design.solve
    search = Search(design, batch)
    name = design.solve.item.name
    extras = {f"{name}_given": batch[name]} if name in design.columns else {}
    search.narrow(0)
    look_beyond(search)
    if _has_today(design):
        extras[MET_TODAY] = _try_today(search, extras.get(f"{name}_given", np.ones(batch.size)))
    doubtful = np.isinf(search.good[0]) | search.failures.dips | search.reopened
    # A formula is cheap enough to scan with no sign of a window.
    scan(search, 0, doubtful | (search.is_formula & ~search.failures.overloaded))
    search.narrow(0)
    found = np.where(np.isinf(search.good[0]), np.nan, search.good[0])
    if is_noisy(design):
        search.narrow(1)
        scan(search, 1, ~np.isnan(found) & (np.isinf(search.good[1]) | search.reopened))
        search.narrow(1)
        search.narrow(2)
    strict, lenient = search.crossing(1), search.crossing(2)
    ends = search.sign * np.minimum(strict, found), search.sign * np.fmax(lenient, found)
    extras[f"{name}_low"], extras[f"{name}_high"] = ends[:: search.sign]
    return search.sign * found + 0.0, extras | {"at_range_end": found == search.far}


def _try_today(search: Search, today: Floats) -> Floats:
    """Return 1 where today's value meets the limits, and 0 where it doesn't.

    It is NaN outside the range, since the study's checks don't cover such a value.
    """
    values = search.sign * today
    met = np.full(today.size, np.nan)
    if (points := np.flatnonzero((search.near <= values) & (values <= search.far))).size:
        met[points] = search.look_at(0, points, values[points]).met[0]
    return met


def note_false_headroom(design: Design, folder: Place, parts: range) -> None:
    """Give a note on the points that seem to have headroom, but break the limits today."""
    assert design.solve
    name = design.solve.item.name
    today = pl.col(f"{name}_given") if name in design.columns else 1
    is_most = design.solve.goal == "most"
    rows = scan_parquet([part_path(folder, part) for part in parts]).filter(
        ~pl.col(MET_TODAY), pl.col(name) > today if is_most else pl.col(name) < today
    )
    if points := rows.select("point").collect()["point"].to_list():
        note(
            f"At {count_of(len(points), 'point')} (number {list_some(points)}), today's {name} "
            f"breaks the limits, although a {'larger' if is_most else 'smaller'} one meets them. "
            f"The difference is no headroom there: see the column {MET_TODAY}."
        )
