"""Rows are found by arithmetic on their points, so any choice of points must give just those."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastyard
from fastyard.store import fetching
from fastyard.store.fetching import fetch_rows
from fastyard.store.reading import survey

POINTS, CHUNK, LOST = 100, 7, (0, 5, 6)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    study = {"model": "half_run", "set": {"length_m": 250, "speed_kmh": 40}}
    fastyard.run(study | {"grid": {"wagons": list(range(POINTS))}}, out, chunk_points=CHUNK)
    for part in LOST:
        next(out.glob(f"data/*00{part}.parquet")).unlink()
    return survey(out)


@settings(derandomize=True, max_examples=80, deadline=None, database=None)
@given(
    st.integers(0, 85),
    st.lists(st.integers(0, 14), min_size=1),
    st.sets(st.integers(0, 99), max_size=2),
)
def test_any_points_with_parts_missing(folder, first, near, far):
    points = [*(first + step for step in near), *far]
    rows = fetch_rows(folder, np.array(points), ["wagons"])
    expected = [None if point // CHUNK in LOST else point for point in points]
    assert rows.schema == {"point": pl.Int64, "wagons": pl.Float64}
    assert rows["point"].to_list() == rows["wagons"].to_list() == expected


def test_a_span_for_each_alternative_is_read_with_no_search(folder, monkeypatch):
    """The spans lie in neighbouring parts, with a row group between them."""
    monkeypatch.setitem(fetching.PARQUET_OPTIONS, "row_group_size", 4)
    monkeypatch.delattr(fetching, "_search")
    points = [8, 18, 26, 9, 19, 27]
    assert fetch_rows(folder, np.array(points), ["wagons"])["wagons"].to_list() == points


def test_the_ends_of_a_study_with_a_trillion_parts(tmp_path):
    axis = {"from": 1, "to": 100, "count": 10_000}
    grid = dict.fromkeys(("length_m", "wagons", "speed_kmh"), axis)
    fastyard.run(
        {"model": "half_run", "grid": grid}, tmp_path, chunk_points=1, shard=(0, 10**12 - 1)
    )
    rows = fetch_rows(survey(tmp_path), np.array([10**12 - 1, 5, 0]), ["wagons"])
    assert rows["wagons"].to_list() == [100, None, 1]
