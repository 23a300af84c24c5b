import math
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastyard
from support import one
from twins import queues


def at_load(load, service_min=17, servers=1, **inputs):
    per_day = load * 1440 * servers / service_min
    return one(
        "queue_formula", trains_per_day=per_day, service_min=service_min, servers=servers, **inputs
    )


@pytest.mark.parametrize(
    ("per_day", "service", "servers", "wait"),
    [(60, 17, 1, 14.543), (60, 21.6, 1, 45.148), (100, 20, 2, 6.131)],
)
def test_check_waits(per_day, service, servers, wait):
    row = one("queue_formula", trains_per_day=per_day, service_min=service, servers=servers)
    assert row["wait_min"] == pytest.approx(wait, abs=5e-4)


@pytest.mark.parametrize(("load", "queue"), [(0.8, 0.3424), (1, 1.7118), (1.2, 7.7647)])
def test_check_values_of_the_fit_which_is_continuous(load, queue):
    assert at_load(load)["queue_fit_trains"] == pytest.approx(queue, abs=5e-5)
    assert at_load(load - 1e-7, servers=3)["queue_fit_trains"] == pytest.approx(3 * queue, abs=2e-4)


@given(st.floats(0.01, 0.8), st.floats(0, 2))
def test_both_waits_are_pollaczek_khinchine_for_random_arrivals(load, cv):
    row = at_load(load, arrival_cv=1, service_cv=cv)
    exact = queues.mg1_wait(load * 1440 / 17, 17, cv)
    assert (row["wait_min"], row["wait_klb_min"]) == pytest.approx((exact, exact), rel=1e-10)


@given(st.floats(0.01, 0.8), st.integers(1, 30))
def test_erlang_c(load, servers):
    row = at_load(load, servers=servers, arrival_cv=1, service_cv=1)
    exact = queues.mmc_wait(load * servers * 1440 / 17, 17, servers)
    assert row["wait_klb_min"] == pytest.approx(exact, rel=1e-10)
    assert servers > 3 or row["wait_min"] == pytest.approx(exact, rel=1e-10)


@given(st.floats(0.05, 0.99), st.floats(0, 2), st.floats(0.1, 2))
def test_the_klb_factor(load, arrival_cv, service_cv):
    a, s = arrival_cv**2, service_cv**2
    if a <= 1:
        factor = math.exp(-2 * (1 - load) * (1 - a) ** 2 / (3 * load * (a + s)))
    else:
        factor = math.exp(-(1 - load) * (a - 1) / (a + 4 * s))
    expected = queues.mmc_wait(load * 2 * 1440 / 17, 17, 2) * (a + s) / 2 * factor
    row = at_load(load, servers=2, arrival_cv=arrival_cv, service_cv=service_cv)
    assert row["wait_klb_min"] == pytest.approx(expected, rel=1e-10)


def test_where_a_formula_has_no_value():
    full, beyond, bursty = at_load(1), at_load(1.21), at_load(0.3, arrival_cv=2)
    assert (full["status"], full["wait_min"], full["wait_klb_min"]) == ("overloaded", None, None)
    assert beyond["queue_fit_trains"] is None
    assert (bursty["status"], bursty["wait_min"]) == ("out_of_range", None)
    assert bursty["wait_klb_min"] > 0
    assert at_load(0.99, service_min=2)["status"] == "out_of_range"
    assert at_load(0.5, arrival_cv=0, service_cv=0)["wait_klb_min"] == 0


def test_a_load_of_exactly_0_8_takes_the_first_formula():
    for service in range(5, 60):
        assert at_load(0.8, service)["wait_min"] == pytest.approx(
            at_load(0.8 - 1e-9, service)["wait_min"]
        )


def notes_on(model, **inputs):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        row = fastyard.evaluate(model, **inputs).row(0, named=True)
    return row, " ".join(str(item.message) for item in notes)


@pytest.mark.parametrize(
    ("arrival_cv", "load", "servers", "word"),
    [
        (0.2, 0.6, 1, "too long"),
        (0.55, 0.3, 2, "too long"),
        (0.8, 0.92, 1, "far under"),
        (0.8, 0.4, 2, None),
        (0.6, 0.75, 1, None),
    ],
)
def test_a_note_tells_where_the_norm_is_far_from_the_simulation(arrival_cv, load, servers, word):
    given = {"trains_per_day": 48, "service_min": 30 * load * servers}
    given |= {"servers": servers, "arrival_cv": arrival_cv}
    norm, text = notes_on("queue_formula", **given)
    true, _ = notes_on("queue", **given, trains=20_000, warmup_trains=5000)
    ratio = norm["wait_min"] / true["wait_min"]
    assert word == ("too long" if ratio > 1.25 else "far under" if ratio < 0.8 else None)
    assert word in text if word else not text


def test_junction_has_that_note_only_with_the_norm():
    given = {"variant": 6, "local_wagons_per_day": 100, "arrival_cv": 0.35}
    assert "too long" in notes_on("junction", **given)[1]
    assert not notes_on("junction", **given, wait_method="klb")[1]
    assert not notes_on("junction", **given | {"arrival_cv": 0.8})[1]
