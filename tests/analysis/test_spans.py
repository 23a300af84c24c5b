"""A block is read in spans, so no result may depend on where spans, parts or blocks end."""

import itertools
import shutil

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import fastyard
from fastyard.analysis import results, spans
from fastyard.analysis.api import save_comparison
from fastyard.analysis.comparison import winners_map
from fastyard.analysis.spans import Block, read_block
from fastyard.store.reading import Survey, survey

CHUNK, LOST = 7, 20
AXES = {
    "variant": list(range(1, 9)),
    "hump_load": [0.4, 0.55, 0.7, 0.9, 1],
    "local_wagons_per_day": {"from": 25, "to": 600, "count": 43},
}
SCENARIO = ["hump_load", "local_wagons_per_day"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    study = {"model": "half_run", "set": {"length_m": 250, "speed_kmh": 40}}
    fastyard.run(study | {"grid": {"wagons": list(range(160))}}, out, chunk_points=CHUNK)
    next(out.glob(f"data/*0{LOST}.parquet")).unlink()
    return survey(out)


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    st.lists(st.integers(0, 49), min_size=1),
    st.lists(st.integers(0, 110), min_size=1, max_size=4),
    st.sampled_from([0, 160]),
)
def test_any_block_gives_just_its_rows(folder, starts, offsets, room):
    block = Block(np.array(starts), np.array(offsets))
    rows = read_block(folder, block, ["wagons"], room).select("point", "wagons")
    points = [start + offset for start in starts for offset in offsets]
    expected = [None if point // CHUNK == LOST else point for point in points]
    assert rows.schema == {"point": pl.Int64, "wagons": pl.Float64}
    assert rows["point"].to_list() == rows["wagons"].to_list() == expected


def test_one_span_is_read_for_each_alternative(folder, monkeypatch):
    read, scan_span = [], Survey.scan_span
    monkeypatch.delattr(spans, "fetch_rows")
    monkeypatch.setattr(
        Survey, "scan_span", lambda self, *span: read.append(span) or scan_span(self, *span)
    )
    read_block(folder, Block(np.arange(3, 13), np.array([0, 40, 80])), ["wagons"])
    assert read == [(3, 10), (43, 10), (83, 10)]


def compared(out):
    """What `compare` finds, with inputs in place of the numbers of points and scenarios."""
    costs, limits = ["365*total_cost_per_day + capital_cost/10"], ["delivery_h<30"]
    verdict = save_comparison(out, (), costs, (), limits, SCENARIO, (), 0.5, False)
    inputs = fastyard.scan(out).select("point", *AXES).collect()
    marks, winners, choices = (
        pl.read_parquet(out / f"{name}.parquet") for name in ("compare", "winners", "choices")
    )
    assert_frame_equal(verdict.mapped.select(winners.columns), winners)
    marks = marks.join(inputs, ["point", "variant"]).drop("point", "scenario").sort(*AXES)
    winners = winners.drop("scenario", "winner_point", "runner_up_point").sort(SCENARIO)
    assert marks.height == inputs.height
    return verdict._replace(mapped=None), marks, winners, choices.drop("point")


@pytest.mark.filterwarnings("ignore:Of 1,720 rows")
def test_neither_the_order_of_the_axes_nor_the_edges_of_blocks_matter(tmp_path, monkeypatch):
    monkeypatch.setattr(winners_map, "draw_winners", lambda *_: winners_map.Figure((1, 1)))
    out = tmp_path / "out"
    fastyard.run({"model": "junction", "grid": AXES}, out)
    summary, marks, winners, choices = compared(out)
    assert len(summary.wins) > 1
    assert 0 < marks["undominated"].sum() < marks["eligible"].sum() < marks.height
    edges = itertools.cycle([(97, 200), (400, 1720), (31, 333), (1720, 555)])
    for order, (part_points, block_points) in zip(
        itertools.permutations(AXES), edges, strict=False
    ):
        shutil.rmtree(out)
        grid = {name: AXES[name] for name in order}
        fastyard.run({"model": "junction", "grid": grid}, out, chunk_points=part_points)
        monkeypatch.setattr(results, "BLOCK_POINTS", block_points)
        found = compared(out)
        assert found[0] == summary
        assert_frame_equal(found[1], marks, check_exact=True)
        assert_frame_equal(found[2], winners, check_exact=True, check_column_order=False)
        assert_frame_equal(found[3], choices, rel_tol=1e-12)  # the sums are in another order
