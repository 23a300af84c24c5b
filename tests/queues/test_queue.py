import math

import numpy as np
import pytest

import fastyard
from support import assert_within_error, gamma_draws, one
from twins import queues

LONG = {"trains": 40_000, "warmup_trains": 3000, "replications": 128}


@pytest.mark.parametrize("servers", [1, 2, 3, 7])
@pytest.mark.parametrize("load", [0.5, 0.85])
def test_mmc(servers, load):
    service = load * servers * 24
    row = one(
        "queue",
        trains_per_day=60,
        service_min=service,
        servers=servers,
        arrival_cv=1,
        service_cv=1,
        **LONG,
    )
    waiting, wait = queues.erlang_c(load * servers, servers), queues.mmc_wait(60, service, servers)
    assert (row["load"], row["status"]) == (pytest.approx(load), "ok")
    assert_within_error(row, "wait_min", wait)
    assert_within_error(row, "share_waiting", waiting)
    assert_within_error(row, "share_late", waiting * math.exp(-30 * waiting / wait))
    assert_within_error(row, "queue_trains", wait * 60 / 1440)


@pytest.mark.parametrize("cv", [0, 0.35, 1.4, 2])
def test_mg1_and_md1(cv):
    row = one("queue", trains_per_day=60, service_min=17, arrival_cv=1, service_cv=cv, **LONG)
    assert_within_error(row, "wait_min", queues.mg1_wait(60, 17, cv))
    assert_within_error(row, "share_waiting", 17 / 24)


@pytest.mark.parametrize("cv", [0, 0.5, 1.5, 2])
def test_gm1(cv):
    row = one("queue", trains_per_day=60, service_min=17, arrival_cv=cv, service_cv=1, **LONG)
    waiting = queues.gm1_share_waiting(17 / 24, cv)
    assert_within_error(row, "share_waiting", waiting)
    assert_within_error(row, "wait_min", 17 * waiting / (1 - waiting))


@pytest.mark.parametrize(("servers", "warmup"), [(1, 0), (1, 192), (2, 50), (3, 400), (6, 7)])
def test_agrees_with_the_twin_on_shared_draws(servers, warmup):
    def times(stream, replication, cv):
        return gamma_draws(9, stream, replication, cv, warmup + 450)

    service = 21.0 * servers
    waits = np.array(
        [
            queues.waits(24 * times(0, r, 1.2), service * times(1, r, 0.4), servers)
            for r in range(11)
        ]
    )[:, warmup:]
    inputs = {"trains": 450, "warmup_trains": warmup, "replications": 11, "seed": 9}
    inputs |= {"servers": servers, "arrival_cv": 1.2, "service_cv": 0.4}
    row = one("queue", trains_per_day=60, service_min=service, **inputs)
    for name, values in (
        ("wait_min", waits),
        ("share_waiting", waits > 0),
        ("share_late", waits > 30),
    ):
        assert row[name] == pytest.approx(values.mean(), rel=1e-9)
        assert row[f"{name}_se"] == pytest.approx(values.mean(1).std(ddof=1) / 11**0.5, rel=1e-9)


def test_neighbours_share_times_only_where_their_variation_is_the_same():
    """From one point to the next, one coefficient changes, then the other, then neither."""
    cvs = {"arrival_cv": [1, 1, 0.5, 0.5], "service_cv": [0.3, 0.9, 0.9, 0.9]}
    inputs = {"trains_per_day": 60, "service_min": 17, "replications": 8}
    alone = [
        one("queue", **inputs, arrival_cv=arrival_cv, service_cv=service_cv)["wait_min"]
        for arrival_cv, service_cv in zip(*cvs.values(), strict=True)
    ]
    assert fastyard.evaluate("queue", **inputs, **cvs)["wait_min"].to_list() == alone


def test_intervals_cover_the_exact_answer_95_times_in_100():
    runs = 2000
    frame = fastyard.evaluate(
        "queue", trains_per_day=60, service_min=17, arrival_cv=1, seed=np.arange(runs)
    )
    errors = (frame["wait_min"] - queues.mg1_wait(60, 17, 0.35)).abs() / frame["wait_min_se"]
    student_t_63 = 1.998
    assert (errors < student_t_63).mean() == pytest.approx(
        0.95, abs=3 * (0.95 * 0.05 / runs) ** 0.5
    )


def test_overload_with_fixed_times_is_a_straight_line():
    row = one("queue", trains_per_day=60, service_min=30, arrival_cv=0, service_cv=0)
    assert row["status"] == "overloaded"
    assert row["wait_min"] == pytest.approx(6 * np.arange(200, 2200).mean())
    assert row["queue_trains"] == pytest.approx((1 - 24 / 30) * np.arange(200, 2200).mean())


def test_a_short_warm_up_is_unsettled():
    settling_trains = (0.8**2 + 0.35**2) / (1 - 0.95) ** 2
    warmups = [int(settling_trains), int(3 * settling_trains)]
    frame = fastyard.evaluate("queue", trains_per_day=60, service_min=22.8, warmup_trains=warmups)
    assert frame["status"].to_list() == ["unsettled", "ok"]
