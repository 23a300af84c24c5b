"""Checks a peer's Monte Carlo answers against ours."""

import numpy as np


def assert_agrees(frame, name, replications_by_point):
    """The first rows of `frame` match the peer's replications, within the errors of both."""
    for row, values in zip(frame.iter_rows(named=True), replications_by_point, strict=False):
        error = np.hypot(row[f"{name}_se"], np.std(values, ddof=1) / np.sqrt(len(values)))
        assert abs(row[name] - np.mean(values)) <= 5 * error + 1e-9, (row, np.mean(values))
