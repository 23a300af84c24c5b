"""Tests whether the rows in a box fail more often than chance would have it."""

import math

import numpy as np

from fastyard_kernels.core.arrays import Flags, Integers

SIGNIFICANCE = 0.001


def fisher_test(inside: Flags, failing: Flags) -> float:
    """Return the chance that a box of as many rows, picked at random, holds as many failures."""
    rows, size, failures = inside.size, int(inside.sum()), int(failing.sum())
    least = max(0, size + failures - rows)
    hits = np.arange(least, min(size, failures), dtype=float)
    # The hypergeometric law, from the ratio of each term to the one before.
    ratios = (size - hits) * (failures - hits) / ((hits + 1) * (rows - size - failures + hits + 1))
    logs = np.concatenate([[0], np.log(ratios).cumsum()])
    terms = np.exp(logs - logs.max())
    return float(terms[np.count_nonzero(inside & failing) - least :].sum() / terms.sum())


def chance_of_box(inside: Flags, failing: Flags, cases: Integers) -> float:
    """Return the one-sided p-value of a box, on rows that played no part in finding it.

    The rows of one case are not independent: ten seeds of a scenario are not ten scenarios. Where
    cases have several rows, two tests share the level. The exact one takes a random row of each
    case, and is the stronger if those rows are alike. A score test takes all the rows, and its
    variance from the cases' sums.
    """
    distinct, case = np.unique(cases, return_inverse=True)
    exact = fisher_test(inside, failing)
    if distinct.size == cases.size or exact == 1:
        return exact
    sums = np.bincount(case, (inside - inside.mean()) * (failing - failing.mean()))
    score = sums.sum() / math.sqrt((sums**2).sum() or 1)
    shuffled = np.random.default_rng(0).permutation(case.size)
    single = shuffled[np.unique(case[shuffled], return_index=True)[1]]
    least = min(fisher_test(inside[single], failing[single]), math.erfc(score / math.sqrt(2)) / 2)
    return max(exact, min(2 * least, 1))


def least_chance(failing: Flags, cases: Integers) -> float:
    """Return the p-value of a perfect box. If that is too high, the rows are too few."""
    return chance_of_box(failing, failing, cases)
