"""Allocates the buffers of the `yard` kernel, runs it, and collects its results."""

from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import LANES, Floats, Integers, Records
from fastyard_kernels.core.bundle import Bundle
from fastyard_kernels.receiving import yard as kernels
from fastyard_kernels.receiving.history import STOCKS
from fastyard_kernels.receiving.percentiles import DWELL_BINS, SECTIONS, WIDE_BINS
from fastyard_kernels.receiving.service import BLOCK
from fastyard_kernels.receiving.statistics import FIGURES, PROFILES

from ...memory import lane_tables
from ..batch import standard_error
from ..steady_state import Bins, has_settled
from .kernel_inputs import lane_yard

_CACHED_BLOCKS = 4096  # the cache of draws: 25 MB of normals, and 25 MB of gamma variates
_MOST_BATCHES = 64
SHARES = ("tracks_share", "tracks_share_se")


def blank(count: int) -> dict[str, Any]:
    """Return result columns for `count` points, filled with NaN.

    A cell of `SHARES` is None, and later a list whose length depends on the point's tracks.
    """
    suffixes = "", "_se"
    figures = [
        *(kernels.POOLED.names or ()),
        *(name + suffix for name in FIGURES for suffix in suffixes),
    ]
    return {
        **{name: np.full(count, np.nan) for name in figures},
        **{name + suffix: np.full((count, 24), np.nan) for name in PROFILES for suffix in suffixes},
        **{name: np.full(count, None) for name in SHARES},
    }


def _tracks_shares(points: Records, runs: Any) -> dict[str, Any]:
    """Return the columns of `SHARES`, with None for a point that has no `profile`."""
    means, errors = np.full((2, len(points)), None)
    for index in np.flatnonzero(points["profile"]):
        tallies = runs.shares[runs.share_starts[index] : runs.share_starts[index + 1]]
        means[index] = tallies[:, 0].tolist()
        errors[index] = standard_error(tallies[:, 1], points["replications"][index]).tolist()
    return dict(zip(SHARES, (means, errors), strict=True))


def _new_history(edges_min: Floats, batches: int) -> Any:
    bins = max(edges_min.size - 1, 0)
    lanes = lane_tables(lanes=STOCKS * bins)["lanes"]
    lanes[:] = 0
    return Bundle(edges_min=edges_min, lanes=lanes, batches=np.zeros((STOCKS, batches, bins)))


def _run_and_judge(arguments: tuple[Any, ...], index: int, period_days: int) -> bool:
    """Run the kernel on one point, and return whether its stocks of trains have settled."""
    point = arguments[0][index]
    bins = Bins.of(point, period_days)
    edges_min = np.arange(-bins.warmup_bins, bins.counted_bins + 1, dtype=np.float64)
    edges_min *= 1440 * bins.width_days
    sizes = np.bincount(np.arange(point["replications"]) % _MOST_BATCHES)
    history = _new_history(edges_min, sizes.size)
    kernels.yard(*arguments, history, np.array([index]))
    return has_settled(history.batches / sizes[:, None], bins.warmup_bins, bins.period_bins)


def simulate(points: Records, calendar: Any, judged_periods: Integers) -> dict[str, Any]:
    """Simulate points that share a seed, and return their means and standard errors by name.

    `judged_periods` has the calendars' period in days for each point that is to be judged from its
    run, and 0 for the others. The result "drifts" marks those that are found not to have settled.
    """
    count = len(points)
    tracks = int(points["tracks"].max())
    slots = _CACHED_BLOCKS if count > 1 else 1
    share_starts = np.append(0, np.cumsum(np.where(points["profile"], points["tracks"] + 1, 0)))
    runs: Any = Bundle(
        # The cache of draws, which all points share.
        cached=np.full(slots, -1, kernels.CACHE_KEY),
        normals=np.empty((slots, 3, BLOCK), np.float32),
        times=np.empty((slots, 3, BLOCK), np.float32),
        # For the current group: the time with more than k tracks in use, and the hourly profiles.
        **lane_tables(more_than=tracks),
        hours=np.empty((LANES, len(PROFILES), 24)),
        totals=np.empty((points["replications"].max(), len(FIGURES))),
        # The results, by point.
        means=np.empty((count, len(FIGURES))),
        errors=np.empty((count, len(FIGURES))),
        pooled=np.empty(count, kernels.POOLED),
        profiles=np.zeros((count, len(PROFILES) * 24, 2)),
        shares=np.zeros((share_starts[-1], 2)),
        share_starts=share_starts,
    )
    tails = Bundle(
        slots=np.empty(BLOCK, np.uint32),
        bins=np.zeros((DWELL_BINS, 2)),
        by_section=np.zeros((SECTIONS // LANES, WIDE_BINS * LANES), np.uint32),
        more_than=np.zeros((tracks, SECTIONS)),
        **dict(zip(("minutes", "totals", "beyond"), np.zeros((3, SECTIONS)), strict=True)),
    )
    arguments = points, calendar, lane_yard(points), runs, tails
    kernels.yard(*arguments, _new_history(np.empty(0), 1), np.flatnonzero(judged_periods == 0))
    drifts = np.zeros(count, bool)
    for index in np.flatnonzero(judged_periods).tolist():
        drifts[index] = not _run_and_judge(arguments, index, int(judged_periods[index]))
    results = {name: runs.pooled[name] for name in kernels.POOLED.names or ()} | {"drifts": drifts}
    for i, name in enumerate(FIGURES):
        results[name], results[f"{name}_se"] = runs.means[:, i], runs.errors[:, i]
    for name, tallies in zip(PROFILES, np.split(runs.profiles, len(PROFILES), 1), strict=True):
        results[name] = tallies[..., 0]
        results[f"{name}_se"] = standard_error(tallies[..., 1], points["replications"][:, None])
    return results | _tracks_shares(points, runs)
