"""Which solvers run, and what annealing adds to descent."""

import numpy as np
import pytest

from fastyard.models.plans.point import best_plan, problems_of
from fastyard.models.plans.solvers import schedule, steps
from fastyard.models.plans.solvers.limited import LagrangianBound, LimitedAnnealing
from fastyard.study.broadcast import broadcast_design
from fastyard_kernels.plans.solvers.limited_annealing import Work
from fastyard_kernels.plans.solvers.limited_bound import Dual
from fastyard_kernels.plans.solvers.task import Task
from small_networks import random_line, track_network, write_network
from support import one


def test_annealing_finds_the_optimum_that_descent_misses(tmp_path, monkeypatch):
    optimum = 49_529  # proved by HiGHS: seed 4 under "Formation plans" in docs/performance.md
    network = write_network(tmp_path, *random_line(25, 60, 4))
    annealed = one("plan", network=network, time_limit_s=0)
    monkeypatch.setattr(steps, "_SEARCH_EFFORT_PER_LEG", 0)
    descended = one("plan", network=network, time_limit_s=0)
    assert round(annealed["cost_wagon_hours"]) == optimum < round(descended["cost_wagon_hours"])


def designed(network):
    design = broadcast_design("plan", {"network": network})
    return problems_of(design.sections["network"], design.constants, False).designed


def test_among_very_many_trains_a_focused_search_beats_a_broad_one(monkeypatch):
    problem = designed(track_network(200, 0, 1000))
    assert problem.train_count > steps.FOCUSED_TRAINS
    monkeypatch.setattr(steps, "_SEARCH_EFFORT_PER_LEG", 400)
    focused = problem.cost(best_plan(problem, 0).ridden)
    monkeypatch.setattr(steps, "FOCUSED_TRAINS", np.inf)
    assert focused < 0.995 * problem.cost(best_plan(problem, 0).ridden)


@pytest.mark.parametrize(("branched_trains", "keeps_bound"), [(0, False), (600, True)])
def test_leaving_out_the_bound_leaves_the_plan(tmp_path, monkeypatch, branched_trains, keeps_bound):
    problem = designed(write_network(tmp_path, *random_line(11, 100, 0)))
    monkeypatch.setattr(steps, "_BRANCHED_TRAINS", branched_trains)
    bounded, plain = best_plan(problem, 0, needs_bound=True), best_plan(problem, 0)
    assert (bounded.ridden == plain.ridden).all()
    assert bounded.bound > 0 and plain.bound == bounded.bound * keeps_bound


def test_a_plan_that_is_changed_in_place_is_costed_afresh(tmp_path):
    problem = designed(write_network(tmp_path, {(0, 2): 100}, [500, 500, 500], [3, 3, 3]))
    ridden = np.array([True, False, True])  # the legs 0→1, 0→2 and 1→2
    assert problem.cost(ridden) == 300
    np.logical_not(ridden, out=ridden)
    assert problem.cost(ridden) == 500


IGNORING_LIMITS = [steps.descend_or_anneal, steps.branch_and_bound]
UNDER_LIMITS = [steps.bound_under_limits, steps.anneal_under_limits]


@pytest.mark.parametrize(
    ("stations", "capacity", "time_limit_s", "expected"),
    [
        (6, None, 60, IGNORING_LIMITS),
        (6, 10_000, 60, IGNORING_LIMITS),  # the plan that ignores the capacities keeps them
        (8, 80, 0, IGNORING_LIMITS + UNDER_LIMITS),
        (8, 80, 60, [*IGNORING_LIMITS, *UNDER_LIMITS, steps.run_highs]),
        (16, 300, 0, UNDER_LIMITS),
        (16, 300, 600, [*UNDER_LIMITS, steps.bound_further, steps.anneal_further, steps.run_highs]),
    ],
)
def test_which_steps_run(tmp_path, monkeypatch, stations, capacity, time_limit_s, expected):
    ran = []

    def recorded(step):
        def run(progress):
            ran.append(step.run)
            # These follow the clock, so they are only recorded.
            if step.run not in (steps.bound_further, steps.anneal_further, steps.run_highs):
                step.run(progress)

        return step._replace(run=run)

    monkeypatch.setattr(schedule, "SCHEDULE", [recorded(step) for step in schedule.SCHEDULE])
    monkeypatch.setattr(schedule, "_compile", lambda linear: None)  # it would be recorded too
    limits = {"capacity_wagons": [capacity] * stations} if capacity else {}
    network = write_network(tmp_path, *random_line(stations, 100, 0), **limits)
    one("plan", network=network, use_capacity=bool(capacity), time_limit_s=time_limit_s)
    assert ran == expected


def test_each_protocol_lists_the_arrays_of_its_bundle(tmp_path):
    design = broadcast_design("plan", {"network": write_network(tmp_path, *random_line(4, 60, 0))})
    problem = problems_of(design.sections["network"], design.constants, False).designed
    bound = LagrangianBound(problem)
    annealing = LimitedAnnealing(problem, np.zeros(problem.layout.routes.leg_trains.size, bool))
    for protocol, bundle in ((Task, bound.task), (Dual, bound.dual), (Work, annealing.work)):
        assert set(protocol.__annotations__) == set(bundle.names)
