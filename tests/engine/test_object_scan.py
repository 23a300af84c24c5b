"""A scan of a store gives what polars gives from a disk, and downloads only what it needs."""

import os
import sys

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fastyard
from fastyard.store import object_scan
from fastyard.store.objects import ObjectPath
from fastyard.store.places import parquet_metadata, scan_parquet
from support import process

ROWS, GROUP_ROWS = 3000, 1000  # of each of two files
POINT = pl.col("point")


@pytest.fixture
def files(store, proxy, tmp_path, monkeypatch):
    """The same files on a disk and in the store. They count as large, and so do their footers."""
    monkeypatch.setattr(object_scan, "_TAIL_BYTES", 100)
    monkeypatch.setattr(object_scan, "_GAP_BYTES", 1000)
    noise = np.random.default_rng(0).random((4, 2 * ROWS))
    frame = pl.DataFrame(dict(zip(("a", "a.b", "c", "d"), noise, strict=True))).select(
        pl.int_range(pl.len()).alias("point"),
        pl.all(),
        pair=pl.when(pl.col("a") > 0.2).then(pl.concat_list("c", "d")),
        status=pl.when(pl.col("a") > 0.5).then(pl.lit("ok")),
    )
    local = [tmp_path / "0.parquet", tmp_path / "1.parquet"]
    for path, rows in zip(local, frame.iter_slices(ROWS), strict=True):
        rows.write_parquet(path, row_group_size=GROUP_ROWS, metadata={"asked": "ж"})
        store.put_object(Bucket="yards", Key=f"scan/{path.name}", Body=path.read_bytes())
    return local, [ObjectPath("yards", f"scan/{path.name}") for path in local]


def test_queries_agree_with_a_disk_and_download_only_their_share(files, proxy):
    local, remote = files
    whole = sum(path.stat().st_size for path in local)
    # A column is at most a third of the bytes, and a row group a sixth.
    for query, most_share in (
        (lambda rows: rows, 1.1),
        (lambda rows: rows.select("status", "a"), 0.3),
        (lambda rows: rows.select("pair"), 0.45),
        (lambda rows: rows.select(pl.len()), 0.2),
        (lambda rows: rows.head(1001), 0.45),
        (lambda rows: rows.head(1500).filter(pl.col("a") > 0.5), 0.5),
        (lambda rows: rows.filter(POINT.is_between(2999, 3000)), 0.4),
        (lambda rows: rows.filter(POINT < 0), 0.05),
        (lambda rows: rows.filter(POINT > 4000, pl.col("status").is_null()).select("c"), 0.35),
        (lambda rows: rows.sort("a").head(3), 1.3),
        # This one is last, since its downloads may go on after it has its rows.
        (lambda rows: rows.filter(pl.col("a") > 0.5).head(3), 1.3),
    ):
        proxy.bytes_sent.clear()
        found = query(scan_parquet(remote)).collect()
        assert_frame_equal(found, query(scan_parquet(local)).collect(), check_exact=True)
        assert sum(proxy.bytes_sent) <= most_share * whole, query(scan_parquet(local)).explain()
    assert parquet_metadata(remote[0])["asked"] == parquet_metadata(local[0])["asked"] == "ж"


def test_a_file_that_changes_or_is_no_parquet(files, store, proxy, cli):
    local, remote = files

    def replace_after_the_footer(request):
        if not request.headers["Range"].startswith("bytes=-"):
            store.put_object(Bucket="yards", Key=remote[0].key, Body=local[1].read_bytes())

    proxy.rule = replace_after_the_footer
    for path in (remote[0], remote[0] / "gone"):
        with pytest.raises(fastyard.FastyardError, match="deleted or replaced"):
            scan_parquet([path], pl.read_parquet_schema(local[0])).collect()
    proxy.rule = lambda _: None
    for content in (b"", b"words"):
        store.put_object(Bucket="yards", Key="scan/other", Body=content)
        assert "not Parquet" in cli("export", "s3://yards/scan/other", "a.csv", code=2).stderr


def test_scans_side_by_side_need_no_second_thread_of_polars(files):
    script = """
import polars as pl
from fastyard.store.places import place_of, scan_parquet
scans = [scan_parquet([place_of(f"s3://yards/scan/{i}.parquet")]) for i in (0, 1)]
rows = pl.concat(scan.filter(pl.col("point") % 2 == 0) for scan in scans)
print(*(rows.collect(engine=engine).height for engine in ("in-memory", "streaming")))
"""
    env = os.environ | {"POLARS_MAX_THREADS": "1"}
    with process([sys.executable, "-c", script], env=env) as running:
        assert running.communicate(timeout=60) == (f"{ROWS} {ROWS}\n", "")
