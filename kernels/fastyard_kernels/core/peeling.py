"""Peels a box of inputs, one thin slice after another, as the first stage of PRIM.

An input's values are given as levels: whole numbers from 0, in rising order.
"""

import numpy as np

from .arrays import Flags, Floats, Integers
from .compiling import helper, kernel

LOW, HIGH, VALUES = range(3)  # a face's side: it bounds a number, or lists a choice's values
FACE, FAILURES, PASSES = range(3)  # a step of the path: the face that moves, and the rows that stay


@helper
def _order_levels(counts: Integers, side: int, order: Integers, shares: Floats) -> int:
    """List the levels that have rows from the face's innermost outward, and return their number.

    `counts` is [level, failing]. The innermost value of a choice has the least share of passes.
    """
    found = 0
    for i in range(len(counts)):
        level = len(counts) - 1 - i if side == LOW else i
        rows = counts[level, 0] + counts[level, 1]
        if rows == 0:
            continue
        order[found] = level
        if side == VALUES:  # an insertion sort, which keeps equal shares in order
            shares[level] = counts[level, 0] / rows
            for place in range(found, 0, -1):
                if shares[order[place - 1]] <= shares[level]:
                    break
                order[place], order[place - 1] = order[place - 1], level
        found += 1
    return found


@helper
def _staying(counts: Integers, order: Integers, most_rows: float) -> tuple[int, int, int]:
    """Count the levels, failures and passes that stay. The innermost level always does."""
    kept = failures = passes = 0
    for level in order:
        if kept and failures + passes + counts[level, 0] + counts[level, 1] > most_rows:
            break
        kept, failures, passes = kept + 1, failures + counts[level, 1], passes + counts[level, 0]
    return kept, failures, passes


@kernel
def peel(
    levels: Integers,
    failing: Flags,
    passing_weight: float,
    peeled_share: float,
    inputs: Integers,
    sides: Integers,
    path: Integers,
    admitted: Flags,
) -> int:
    """Peel until the box's rows agree in every input, and return the number of steps.

    `levels` is [row, input], and `inputs` and `sides` describe the faces. Each step fills a row of
    `path`, and marks in admitted[step, level] the levels of its face's input that stay. It takes
    the slice that gains the most density for each row lost, or an input with few values would
    always win.
    """
    width = admitted.shape[1]
    counts = np.zeros((levels.shape[1], width, 2), np.int64)
    order, shares = np.zeros(width, np.int64), np.zeros(width)
    rows = np.arange(failing.size)  # those in the box come first
    size, all_failures = rows.size, 0
    for row in rows:
        all_failures += failing[row]
        for i in range(levels.shape[1]):
            counts[i, levels[row, i], int(failing[row])] += 1
    for step in range(len(path)):
        density = all_failures / (all_failures + passing_weight * (size - all_failures))
        most_rows = (1 - peeled_share) * size
        best, best_gain = -1, -np.inf
        for face in range(sides.size):
            own = counts[inputs[face]]
            found = _order_levels(own, sides[face], order, shares)
            if found > 1:
                _, failures, passes = _staying(own, order[:found], most_rows)
                rise = failures / (failures + passing_weight * passes) - density
                gain = rise / (size - failures - passes)
                if gain > best_gain:
                    best, best_gain = face, gain
        if best < 0:
            return step
        own = counts[inputs[best]]
        found = _order_levels(own, sides[best], order, shares)
        kept, all_failures, passes = _staying(own, order[:found], most_rows)
        path[step, FACE], path[step, FAILURES], path[step, PASSES] = best, all_failures, passes
        for level in order[:kept]:
            admitted[step, level] = True
        before, size = size, 0
        for row in rows[:before]:
            if admitted[step, levels[row, inputs[best]]]:
                rows[size] = row
                size += 1
            else:
                for i in range(levels.shape[1]):
                    counts[i, levels[row, i], int(failing[row])] -= 1
    return len(path)
