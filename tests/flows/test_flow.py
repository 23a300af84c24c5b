import numpy as np
import pytest
from scipy import stats

from fastyard_kernels.core.draws import standard_normals
from support import assert_within_error, gamma_draws, one

PAPER = {"wagons_per_day": 180, "accumulation_wagon_hours": 600, "saving_h": 3, "sd": 37.7}
LAWS = {
    "normal": stats.norm(180, 37.7),
    "gamma": stats.gamma((180 / 37.7) ** 2, scale=37.7**2 / 180),
    "uniform": stats.uniform(180 - 3**0.5 * 37.7, 12**0.5 * 37.7),
}


def test_published_values():
    row = one("flow", **PAPER, min_share=0.37)
    published = {"days_above": 108.7, "paper_below": 153.9, "paper_above": 206.1}
    published |= {
        "mean_below": 161.4,
        "mean_above": 223.9,
        "petrov_low": 123.3,
        "petrov_high": 236.7,
    }
    assert {name: row[name] for name in published} == pytest.approx(published, abs=0.05)
    assert (row["critical_wagons"], row["separate"]) == (200, False)
    assert one("flow", **PAPER | {"accumulation_wagon_hours": 539})["separate"]
    assert one("flow", **PAPER | {"sd": None})["sd_used"] == pytest.approx(37.7, abs=0.05)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("critical", "design_share"), [(200, 1), (150, 1), (150, 0.8)])
def test_agrees_with_integrating_the_law(law, critical, design_share):
    row = one(
        "flow",
        **PAPER | {"accumulation_wagon_hours": 3 * critical},
        law=law,
        design_share=design_share,
    )
    exact, separate = LAWS[law], 180 * design_share >= critical
    side = {"ub": critical} if separate else {"lb": critical}
    assert row["separate"] == separate
    assert row["share_above"] == pytest.approx(exact.sf(critical))
    assert row["mean_below"] == pytest.approx(exact.expect(ub=critical, conditional=True))
    assert row["mean_above"] == pytest.approx(exact.expect(lb=critical, conditional=True))
    assert row["adjust_days"] == pytest.approx(365 * exact.expect(lambda _: 1, **side))
    assert row["loss_wagon_hours"] == pytest.approx(
        exact.expect(lambda x: 3 * abs(x - critical), **side)
    )


def test_auto_is_normal_only_above_120_wagons():
    for wagons, law in ((120, "gamma"), (121, "normal")):
        inputs = PAPER | {"wagons_per_day": wagons}
        assert one("flow", **inputs) == one("flow", **inputs, law=law)


def test_petrovs_figures():
    row = one("flow", **PAPER | {"wagons_per_day": 320}, min_share=0.5)
    # The flow is uniform on 160..480, and over 400 needs a second destination.
    assert row["petrov_share_stable"] == pytest.approx(0.75)
    assert row["petrov_cost"] == pytest.approx(0.75 * 600 + 0.25 * (1200 - 3 * 880 / 4))
    assert (row["petrov_max_loss"], row["min_plan_differs"]) == (600, True)
    outside = one("flow", **PAPER, min_share=0)
    assert (outside["petrov_cost"], outside["petrov_max_loss"]) == (None, None)


def test_a_flow_that_never_varies():
    row = one("flow", **PAPER | {"sd": 0, "wagons_per_day": 200})
    assert (row["separate"], row["days_above"], row["mean_below"]) == (True, 365, None)
    assert (row["adjust_days"], row["loss_wagon_hours"], row["mean_above"]) == (0, 0, 200)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    "changes", [{}, {"wagons_per_day": 230}, {"wagons_per_day": 230, "design_share": 0.8}]
)
def test_simulation_agrees_with_the_closed_form(law, changes):
    inputs = PAPER | changes | {"law": law}
    exact, row = one("flow", **inputs), one("flow_sim", **inputs, replications=1000)
    assert_within_error(row, "share_above", exact["share_above"])
    assert_within_error(row, "adjust_days", exact["adjust_days"])
    assert_within_error(row, "cost_design", exact["cost_wagon_hours"])
    assert_within_error(
        row, "cost_hindsight", exact["cost_wagon_hours"] - exact["loss_wagon_hours"]
    )


def test_policies_agree_with_a_plain_loop_on_shared_draws():
    def replication(r):
        shocks, z, flows = standard_normals(5, 0, r // 8, 60)[:, r % 8], None, []
        true_mean = 210 * gamma_draws(5, 1, r, 0.1, 1)[0]
        for shock in shocks:
            z = shock if z is None else 0.5 * z + 0.75**0.5 * shock
            flows.append(true_mean * (1 + 37.7 / 210 * z))
        history, running, adaptive, best = [210] * 4, True, 0, [0, 0]
        for flow in flows:
            wanted = np.mean(history[-4:]) >= 200
            adaptive += (600 if wanted else 3 * flow) + 50 * (wanted != running)
            running = wanted
            history.append(flow)
            best = [min(best[0], best[1] + 50) + 3 * flow, min(best[1], best[0] + 50) + 600]
        without = 3 * np.mean(flows)
        return without, 600, without, adaptive / 60, min(best) / 60

    inputs = {"forecast_cv": 0.1, "autocorrelation": 0.5, "switch_cost": 50, "review_days": 4}
    inputs |= {
        "wagons_per_day": 210,
        "design_share": 0.8,
        "days": 60,
        "replications": 10,
        "seed": 5,
    }
    row, expected = (
        one("flow_sim", **PAPER | inputs),
        np.mean([replication(r) for r in range(10)], 0),
    )
    policies = ("minimum", "mean", "design", "adaptive", "hindsight")
    assert [row[f"cost_{policy}"] for policy in policies] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("asked", [-0.3, 0.7])
def test_autocorrelation_is_there_at_the_asked_size(law, asked):
    """The mean of two days has the variance sd²(1 + r)/2, and cost_mean_se reveals it."""
    inputs = PAPER | {"law": law, "days": 2, "replications": 400_000, "saving_h": 1}
    inputs |= {"sd": 150} if law == "gamma" else {}
    sd = 150 if law == "gamma" else LAWS[law].std()
    row = one("flow_sim", **inputs, autocorrelation=asked)
    variance = row["cost_mean_se"] ** 2 * 400_000
    assert variance == pytest.approx(sd**2 * (1 + asked) / 2, rel=4 * (6 / 400_000) ** 0.5)


def test_forecast_error_is_there_at_the_asked_size():
    row = one("flow_sim", **PAPER | {"sd": 0}, forecast_cv=0.2, days=3, replications=100_000)
    assert_within_error(row, "cost_mean", 540)
    assert row["cost_mean_se"] * 100_000**0.5 == pytest.approx(540 * 0.2, rel=4 / 180_000**0.5)


def test_a_flow_is_never_negative_and_what_cannot_be_drawn_as_asked_says_so():
    wide = PAPER | {"wagons_per_day": 10, "sd": 30, "accumulation_wagon_hours": 31}
    cut_off = one("flow_sim", **wide, law="normal")
    assert_within_error(cut_off, "cost_mean", 3 * stats.norm(10, 30).expect(lb=0))
    swinging = one("flow_sim", **wide | {"sd": 15}, autocorrelation=-0.5)
    for row in (cut_off, swinging, one("flow_sim", **wide), one("flow", **wide, law="normal")):
        assert row["status"] == "out_of_range"
    assert one("flow_sim", **wide | {"sd": 15}, autocorrelation=-0.2)["status"] == "ok"
