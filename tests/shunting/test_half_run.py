import runpy
from itertools import chain

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import EXAMPLES, example_results, one
from twins.shunting import half_run_s


def test_check_values():
    row = one("half_run", length_m=250, wagons=20, speed_kmh=40)
    assert row["norm_time_s"] == pytest.approx(89.7)
    assert row["time_s"] == pytest.approx(77.769, abs=5e-4)
    assert row["reachable_speed_kmh"] == pytest.approx(23.146, abs=5e-4)
    assert row["acceleration_ms2"] == pytest.approx(0.16534, abs=5e-6)


def test_every_published_cell_agrees_to_its_rounding():
    cells = example_results("half-run-norms").filter(pl.col("published") != "")
    assert cells.height == 525
    assert set(cells["speed_kmh"]) == {15, 25, 40}
    assert (cells["norm_time_s"] / 60 - cells["published"].cast(pl.Float64)).abs().max() <= 0.005


def test_the_full_tables_mark_the_cells_that_the_correction_changes():
    text = runpy.run_path(EXAMPLES / "half-run-norms" / "tables.py")["tables"]()
    tables = [
        [line.split()[1:] for line in block.splitlines()[2:]]
        for block in text.split("\n\n")
        if "length, m" in block
    ]
    found = []
    for norms, corrected in zip(tables[::2], tables[1::2], strict=True):
        pairs = list(zip(chain(*norms), chain(*corrected), strict=True))
        for norm, time in pairs:
            assert time.endswith("*") == (norm.strip("()") != time.strip("*"))
            assert norm.startswith("(") or not time.endswith("*")  # no legible cell changes
        changed = sum(time.endswith("*") for _, time in pairs)
        legible = sum(not norm.startswith("(") for norm, _ in pairs)
        found.append((len(pairs), changed, legible, norms[0][-1], corrected[0][-1]))
    assert found == [
        (240, 27, 206, "(1.42)", "0.73*"),
        (220, 47, 169, "(2.38)", "1.26*"),
        (260, 49, 150, "(3.71)", "1.63*"),
    ]
    assert "525 of the 525 legible norms agree" in text


@given(st.floats(0, 1e4), st.floats(0, 100), st.floats(1, 80), st.floats(0.1, 3), st.floats(0, 1))
def test_agrees_with_the_twin_and_with_kinematics(length, wagons, speed, alpha, beta):
    row = one("half_run", length_m=length, wagons=wagons, speed_kmh=speed, alpha=alpha, beta=beta)
    norm = half_run_s(length, wagons, speed, alpha, beta)
    corrected = half_run_s(length, wagons, speed, alpha, beta, capped=True)
    assert row["norm_time_s"] == pytest.approx(norm, rel=1e-12)
    assert row["time_s"] == pytest.approx(corrected, rel=1e-12)
    assert row["excess_s"] == pytest.approx(norm - corrected, abs=1e-9)
    assert row["excess_s"] >= 0
    assert row["speed_limited"] == (row["peak_speed_kmh"] < speed)
    peak_ms = row["peak_speed_kmh"] / 3.6
    assert row["delay_s"] == pytest.approx(peak_ms / row["acceleration_ms2"])
    assert peak_ms * (row["time_s"] - row["delay_s"]) == pytest.approx(length, abs=1e-6)
