"""Checks a peer's Monte Carlo answers against ours."""

import numpy as np

from support import assert_within_error

REPLICATIONS = 64  # the default of every simulation


def assert_agrees(frame, name, replications_by_point):
    """The first rows of `frame` match the peer's replications, within the errors of both."""
    assert 0 < len(replications_by_point) <= frame.height
    for row, values in zip(frame.iter_rows(named=True), replications_by_point, strict=False):
        error = np.hypot(row[f"{name}_se"], np.std(values, ddof=1) / np.sqrt(len(values)))
        assert abs(row[name] - np.mean(values)) <= 5 * error + 1e-9, (row, np.mean(values))


def assert_mean_agrees(row, name, mean, replications):
    """For a peer with too few replications to estimate its own error, which is scaled from ours."""
    assert_within_error(row, name, mean, row[f"{name}_se"] * (REPLICATIONS / replications) ** 0.5)
