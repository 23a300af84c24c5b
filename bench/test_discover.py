"""`discover` beside EMA Workbench's PRIM. Both search the same rows, and are scored on the rest."""

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.analysis.discovery import find_failures
from fastyard.analysis.discovery.rows import FAILING, HELD_OUT, Rows
from fastyard.analysis.results import Results
from peers import prim
from timing import SLOW_ROUNDS, Contender

POINTS = 10_000
FACTORS = {
    "trains_per_day": {"uniform": [40, 80]},
    "service_min": {"uniform": [10, 30]},
    "arrival_cv": {"uniform": [0.5, 1]},
    "service_cv": {"uniform": [0.2, 0.6]},
    "servers": {"choice": [2, 3, 4, 5]},
}
TRAFFIC, SERVICE, _, _, SERVERS = map(pl.col, FACTORS)
CORNER = (TRAFFIC > 68) & (SERVICE > 22)
REGIONS = {
    "one box": CORNER,
    "two boxes": CORNER | (TRAFFIC.is_between(45, 55) & (SERVICE < 16)),
    "a box with a choice": SERVERS.is_in([2, 5]) & (TRAFFIC > 62),
    "a queue's long waits": None,
}
LIMIT = ["wait_min<0.5"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("sampled")
    drawn = {"method": "lhs", "n": POINTS, **FACTORS}
    fastyard.run({"model": "queue_formula", "sample": drawn}, out)
    return out


@pytest.mark.parametrize("name", REGIONS)
def test_discover(side_by_side, note, folder, name):
    """Our time includes reading the folder. The peer is handed the rows and the number of boxes."""
    flips = pl.Series(np.random.default_rng(0).random(POINTS) < 0.03)

    def opened():
        results = Results(folder)
        if (region := REGIONS[name]) is not None:  # planted, with 3% of the verdicts reversed
            fails = region.xor(pl.lit(flips).gather(pl.col("point")))
            results._derived["wait_min"] = fails.cast(pl.Float64)
        return results

    def for_peer(rows):
        inputs = rows.select(*FACTORS).to_pandas().astype({"servers": "category"})
        return inputs, rows[FAILING].to_numpy()

    kept = Rows(opened(), LIMIT, {}).kept
    searched, held_out = for_peer(kept.filter(~pl.col(HELD_OUT))), for_peer(kept.filter(HELD_OUT))
    count = len(find_failures(opened(), LIMIT).boxes)
    ours, theirs = side_by_side(
        f"`discover`, {POINTS:,} rows, {name}",
        Contender(lambda _: find_failures(opened(), LIMIT)),
        Contender(
            lambda _: prim.find_boxes(*searched, count), "EMA Workbench", aim=10, warm_up=False
        ),
        rounds=SLOW_ROUNDS,
    )
    assert ours.boxes
    # PRIM leaves the choice of a step to its user, so each box of ours is held against the peer's
    # whole trade-off: its density at our coverage, and its coverage at our density. A curved edge
    # is covered by different further boxes, so there only the first ones can be compared.
    curves = [prim.shares(peer, *held_out) for peer in theirs[: 1 if REGIONS[name] is None else 3]]
    for box in ours.boxes[: len(curves)]:
        density = max(np.interp(box.coverage, c[::-1, 1], c[::-1, 0], right=0) for c in curves)
        coverage = max(c[c[:, 0] >= box.density, 1].max(initial=0) for c in curves)
        note(
            f"`discover`, {name}: density {box.density:.3f} and coverage {box.coverage:.3f}. EMA "
            f"Workbench has density {density:.3f} at that coverage, and coverage {coverage:.3f} at "
            "that density"
        )
        assert box.density >= density - 0.02
        assert box.coverage >= coverage - 0.02
