"""The p-value of a box whose rows are not independent."""

import math

import numpy as np
import pytest

from fastyard.analysis.discovery.chance import chance_of_box


@pytest.mark.parametrize(("copies", "tests"), [(1, 1), (20, 2)])
def test_two_tests_share_the_level_where_cases_have_several_rows(copies, tests):
    """Of all the ways to pick 10 of 40 cases, only one picks just the 10 that fail."""
    cases = np.arange(40).repeat(copies)
    failing = cases < 10
    assert chance_of_box(failing, failing, cases) * math.comb(40, 10) == pytest.approx(tests)
