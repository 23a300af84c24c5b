import numpy as np
import polars as pl
import pytest

import fastyard
from support import example_results, one
from twins.shunting import sorting_times_min, times_by_kind_min

SUMS = [f"{kind}_time_min" for kind in ("approach", "pull", "push", "draw_back")]


def test_check_values():
    fast = one("sorting", wagons=50, cuts=20, speed_kmh=40)
    slow = one("sorting", wagons=50, cuts=20, speed_kmh=15)
    for method, parts, minutes in (("", 6, 39.733), ("_moves", 5, 40.0375), ("_capped", 5, 38.532)):
        assert (fast[f"parts{method}"], slow[f"parts{method}"]) == (parts, 4)
        assert fast[f"time{method}_min"] == pytest.approx(minutes, abs=5e-4)
        assert slow[f"time{method}_min"] == pytest.approx(52.779, abs=5e-4)
    assert fast["time_statistical_min"] == pytest.approx(0.81 * 20 + 0.4 * 50)
    assert fast["a1_min"] * 20 + fast["b1_min"] * 50 == pytest.approx(fast["time_closed_min"])


def test_every_published_a1():
    cells = example_results("sorting-a1")
    assert cells.height == 27
    assert (cells["a1_min"] - cells["published"].cast(pl.Float64)).abs().max() <= 0.005


@pytest.mark.parametrize(("approach_m", "allowed"), [(94.5, 0.008), (97, 0.005)])
def test_every_published_b1(approach_m, allowed):
    cells = example_results("sorting-b1").filter(approach_m=approach_m)
    assert cells.height == 132
    assert (cells["b1_min"] - cells["published"].cast(pl.Float64)).abs().max() <= allowed


def test_agrees_with_adding_up_every_move():
    random, count = np.random.default_rng(1), 400
    wagons = random.integers(1, 81, count)
    frame = fastyard.evaluate(
        "sorting",
        wagons=wagons,
        cuts=random.integers(1, wagons + 1),
        speed_kmh=random.uniform(3, 90, count),
        wagon_length_m=random.uniform(8, 25, count),
        approach_m=random.choice([0, 20, 94.5, 600], count),
        throat_m=random.choice([0, 50, 400], count),
        lead_length_m=random.choice([None, None, 60, 150, 400], count),
        legacy_a_min=random.choice([0, 0.6, 2], count),
        legacy_b_min=random.uniform(0, 0.1, count),
    )
    assert set(frame["status"]) == {"ok", "infeasible"}
    for row in frame.iter_rows(named=True):
        given = [row[name] for name in frame.columns[1:10]]
        for method, times in sorting_times_min(*given[:7], given[7:]).items():
            if not times:
                assert (row["status"], row[f"time{method}_min"]) == ("infeasible", None)
                continue
            assert row[f"time{method}_min"] == pytest.approx(min(times.values()), rel=1e-10)
            if method != "_legacy":
                assert times[row[f"parts{method}"]] == pytest.approx(min(times.values()), rel=1e-10)
        if row["status"] == "ok":
            sums = times_by_kind_min(*given[:2], row["parts_capped"], *given[2:6])
            assert [row[name] for name in SUMS] == pytest.approx([*sums.values()], rel=1e-10)
            assert sum(row[name] for name in SUMS) == pytest.approx(row["time_capped_min"], 1e-12)
        else:
            assert [row[name] for name in SUMS] == [None] * 4
    assert (frame["time_capped_min"] <= frame["time_moves_min"]).all()
    assert (frame["parts_capped"] != frame["parts_moves"]).any()  # the search left its first guess


def test_the_traditional_norm_against_the_papers_method():
    rows = example_results("sorting-methods")
    assert set(rows["wagons"]) == {20, 50, 70}
    rows = rows.filter(pl.col("cuts").is_in([5, 45]), wagons=50)
    ratios = rows["time_statistical_min"] / rows["time_closed_min"]
    assert ratios.to_list() == pytest.approx([1.09, 0.61], abs=0.005)


def test_a_part_fits_a_lead_of_exactly_its_length():
    rows = fastyard.evaluate("sorting", wagons=50, cuts=20, speed_kmh=40, lead_length_m=[35, 34.9])
    assert rows["parts"].to_list() == [20, None]


def test_more_cuts_than_wagons_is_a_row_with_a_status():
    row = one("sorting", wagons=5, cuts=6, speed_kmh=15)
    assert (row["status"], row["parts"]) == ("infeasible", None)
    assert "time_legacy_min" not in row
