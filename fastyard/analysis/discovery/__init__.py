"""When does it fail? Describes the failing rows of a result folder by a few boxes of inputs.

`rows` reads and judges the rows, `prim` searches for a box, `boxes` rounds and words it, `chance`
tests it, and `answer` holds the result.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from ...wording import count_of
from ..results import Results
from .answer import Discovery
from .boxes import Bound, Box, round_cuts, within
from .chance import SIGNIFICANCE, chance_of_box, least_chance
from .prim import Search
from .rows import CASE, FAILING, HELD_OUT, Rows

__all__ = ["Bound", "Box", "Discovery", "find_failures"]

MOST_BOXES = 3
_FEW_CASES = 100  # with fewer held out, the test may well miss a true box
_LEAST_GAIN = 0.05  # a further box must add this share of the failing rows


def find_failures(
    results: Results,
    limits: Sequence[str] = (),
    at: Mapping[str, Any] | None = None,
    most_points: int = 2000,
    noun: str = "row",
) -> Discovery:
    """Describe the rows that break a limit or are overloaded, among those with the values `at`.

    Nothing is written, and no note is issued: the notes are in the answer. They call a row `noun`.
    """
    rows = Rows(results, limits, at or {})
    found: list[tuple[Bound, ...]] = []
    if rows.unknown and rows.failing in (0, rows.count):
        reason = (
            f"{'Every' if rows.failing else 'No'} {noun} that can be judged fails, but for "
            f"{rows.unknown:,} more the range of [solve] is too narrow to tell. Widen it."
        )
    elif not rows.failing:
        reason = "There is no failure to describe."
    elif rows.failing == rows.count:
        reason = "Everything fails, so no input tells failure from success."
    elif not rows.inputs:
        reason = f"No input varies among these {noun}s, apart from those that control the run."
    else:
        found = _search(rows)
        reason = "" if found else _why_none(rows, noun)
    boxes, together = _measure(rows, found)
    return Discovery(
        limits=[str(limit) for limit in rows.limits],
        rows=rows.count,
        failing=rows.failing,
        held_out=rows.held_out,
        boxes=boxes,
        density=together[0],
        coverage=together[1],
        why_no_box=reason,
        points=rows.points(most_points),
        notes=rows.notes(noun),
    )


def _search(rows: Rows) -> list[tuple[Bound, ...]]:
    """Find one box after another, each among the rows that the earlier ones leave."""
    found: list[tuple[Bound, ...]] = []
    inputs = rows.kept.select(rows.inputs)
    failing, held_out, cases = (rows.kept[name].to_numpy() for name in (FAILING, HELD_OUT, CASE))
    left = np.ones(failing.size, bool)
    least_gain = _LEAST_GAIN * failing.sum()
    while len(found) < MOST_BOXES and np.count_nonzero(failing & left) >= least_gain:
        finding, testing = np.flatnonzero(left & ~held_out), np.flatnonzero(left & held_out)
        if failing[finding].all() or not failing[finding].any():
            break
        search = Search(inputs[finding], rows.choices, failing[finding], rows.passing_weight)
        if not (cuts := search.find_box()):
            break
        bounds = round_cuts(search, cuts, rows.kept, rows.continuous)
        inside = inputs.select(within(bounds)).to_series().to_numpy()
        chance = chance_of_box(inside[testing], failing[testing], cases[testing])
        gain = np.count_nonzero(failing & left & inside)
        if chance > SIGNIFICANCE or (found and gain < least_gain):
            break
        found.append(bounds)
        left &= ~inside
    return found


def _why_none(rows: Rows, noun: str) -> str:
    testing = rows.kept.filter(HELD_OUT)
    failing, cases = testing[FAILING].to_numpy(), testing[CASE].to_numpy()
    count = np.unique(cases).size
    span = f"span {count_of(count, 'scenario')}" if noun == "row" else f"number {count:,}"
    few = (
        f" The held-out {noun}s {span} and hold "
        f"{count_of(int(failing.sum()), 'failure')}. Run a larger [sample] or a finer [grid]."
    )
    if least_chance(failing, cases) > SIGNIFICANCE:
        return f"There are too few {noun}s to tell a box from chance." + few
    if count < _FEW_CASES:
        return f"No box is better than chance, but so few {noun}s may hide one." + few
    return f"No box is better than chance on the held-out {noun}s."


def _measure(
    rows: Rows, found: list[tuple[Bound, ...]]
) -> tuple[list[Box], tuple[float | None, float | None]]:
    """Measure each box, and then all of them together, on every held-out row."""
    if not found:
        return [], (None, None)
    regions = [within(bounds) for bounds in found]
    anywhere = pl.any_horizontal(regions)
    held_out = [region & pl.col(HELD_OUT) for region in (pl.lit(True), *regions, anywhere)]
    (_, failures), *counts = rows.count_inside(held_out)
    *each, together = ((hits / inside, hits / failures) for inside, hits in counts)
    boxes = [Box(bounds, *shares) for bounds, shares in zip(found, each, strict=True)]
    return boxes, together
