"""Faults of one solver that the others would hide, since each starts from the last one's plan."""

import time

import pytest

from fastyard.models.plans.point import problems_of
from fastyard.models.plans.solvers.highs import solve_with_highs
from fastyard.study.broadcast import broadcast_design
from small_networks import random_line, write_network


@pytest.mark.parametrize("seed", range(3))
def test_highs_calls_a_plan_proved_only_when_its_bound_meets_the_cost(tmp_path, seed):
    network = write_network(tmp_path, *random_line(8, 100, seed), capacity_wagons=[150] * 8)
    design = broadcast_design("plan", {"network": network, "use_capacity": True})
    problem = problems_of(design.sections["network"], design.constants, False).designed
    solution = solve_with_highs(problem, None, time.monotonic() + 600)
    assert solution.proved
    assert problem.fits(solution.ridden)
    assert solution.bound == pytest.approx(problem.cost(solution.ridden), rel=1e-7)
