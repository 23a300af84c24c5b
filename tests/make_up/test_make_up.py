import numpy as np
import pytest

from fastyard.models.make_up.policy import Dispatcher
from fastyard.study.broadcast import broadcast_design
from support import one
from twins import make_up as twin

COSTS = ("cost_wagon_hours", "cost_sectional", "cost_separate")


def point_of(near, far, **inputs):
    flows = {"near_wagons_per_day": near, "far_wagons_per_day": far}
    point = dict(broadcast_design("make_up", flows | inputs).constants)
    return point | {name: int(point[name]) for name in ("train_wagons", "track_wagons")}


@pytest.mark.parametrize(
    ("near", "far", "costs"),
    [
        (200, 150, (2702.592155, 2840.362492, 2768.066275)),
        (300, 60, (2244.849747, 2249.742283, 2488.195674)),
    ],
)
def test_check_values(near, far, costs):
    """They come from the NumPy peer in `bench/`, all in double precision, run to 1e-12."""
    row = one("make_up", **point_of(near, far))
    assert [row[name] for name in COSTS] == pytest.approx(costs, rel=1e-8)
    assert row["status"] == "ok"


@pytest.mark.parametrize("seed", range(8))
def test_against_a_linear_programme(seed):
    rng = np.random.default_rng(seed)
    point = point_of(
        *rng.uniform(5, 30, 2),
        train_wagons=int(rng.integers(3, 9)),
        track_wagons=int(rng.integers(6, 18)),
        cut_wagons=rng.uniform(1, 3),
        train_cost_wagon_hours=rng.uniform(5, 40),
        saving_h=rng.uniform(0, 6),
    )
    row, allowed = (
        one("make_up", **point),
        (twin.ACTIONS, ("wait", "mixed"), ("wait", "near", "through")),
    )
    expected = [twin.least_cost(point, actions) for actions in allowed]
    assert [row[name] for name in COSTS] == pytest.approx(expected, rel=1e-5)


def test_against_a_simulation_of_its_own_policy():
    point = point_of(200, 150, track_wagons=70)
    row, policy = one("make_up", **point), Dispatcher(point).best().actions
    cost, action, wagons = twin.simulate(point, policy, 40_000, np.random.default_rng(0))
    seen = {"cost_wagon_hours": (cost, row["cost_wagon_hours"])}
    for code, kind in enumerate(twin.ACTIONS[1:], 1):
        trains = row[f"{kind}_trains_per_day"]
        seen[kind] = action == code, trains
        seen[f"{kind} wagons"] = wagons * (action == code), trains * row[f"{kind}_train_wagons"]
    for name, (values, expected) in seen.items():
        batches = 12 * values.reshape(40, -1).mean(1)
        assert abs(batches.mean() - expected) < 4 * batches.std(ddof=1) / 40**0.5, name


def test_no_wagon_is_lost_and_too_many_overload():
    row = one("make_up", **point_of(400, 300))
    sent = sum(
        row[f"{k}_trains_per_day"] * (row[f"{k}_train_wagons"] or 0) for k in twin.ACTIONS[1:]
    )
    assert sent + row["overflow_wagons_per_day"] == pytest.approx(700, rel=1e-5)
    assert row["status"] == "overloaded"


def test_a_train_that_is_never_sent_has_no_length():
    row = one("make_up", **point_of(200, 0))
    assert row["through_trains_per_day"] == 0
    assert (row["through_train_wagons"], row["status"]) == (None, "ok")


def test_a_policy_that_sheds_wagons_is_out_of_range():
    point = point_of(100, 250, train_cost_wagon_hours=2000, track_wagons=90)
    shed, carried = (one("make_up", **point | {"overflow_h": hours}) for hours in (48, 5000))
    assert (shed["overflow_wagons_per_day"], shed["status"]) == (
        pytest.approx(250, 0.01),
        "out_of_range",
    )
    assert carried["status"] == "ok"


def test_a_thin_flows_overflow_is_judged_against_that_flow():
    near_trains_only = np.ones((61, 61), np.int64)
    long_run = Dispatcher(point_of(200, 5, track_wagons=60)).follow(near_trains_only)
    assert long_run.figures["overflow_wagons_per_day"] < 0.05 * 205
    assert long_run.overflows


def test_a_fixed_plan_that_sheds_wagons_is_out_of_range_too():
    # Six paths a day can empty both short tracks only if some trains take from both.
    row = one("make_up", **point_of(70, 70, paths_per_day=6, track_wagons=25, cut_wagons=1.5))
    assert row["overflow_wagons_per_day"] < 0.05 * 70
    assert row["status"] == "out_of_range"


@pytest.mark.parametrize("tracks", [45, 75])
def test_the_quick_verdict_on_overflow_is_the_long_runs(tracks):
    """Each flow in turn rises through the limit, under a policy that sends only full trains."""
    near, far = np.indices((tracks + 1, tracks + 1))
    actions = np.where(near >= 40, 1, np.where(far >= 40, 3, 0))
    verdicts = []
    for wagons in range(20, 500, 30):
        for flows in ((wagons, 20), (20, wagons)):
            dispatcher = Dispatcher(point_of(*flows, track_wagons=tracks, train_wagons=40))
            verdicts.append(dispatcher.overflows(actions))
            assert verdicts[-1] == dispatcher.follow(actions).overflows, flows
    assert set(verdicts) == {False, True}
