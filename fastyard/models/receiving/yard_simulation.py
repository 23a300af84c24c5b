"""Allocates the buffers of the `yard` kernel, runs it, and collects its results."""

from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import LANES, Floats, Records
from fastyard_kernels.core.bundle import Bundle
from fastyard_kernels.receiving import yard as kernels
from fastyard_kernels.receiving.percentiles import DWELL_BINS, SECTIONS, WIDE_BINS
from fastyard_kernels.receiving.service import BLOCK
from fastyard_kernels.receiving.statistics import FIGURES, PROFILES

from ...memory import lane_tables
from ..batch import standard_error
from .kernel_inputs import lane_yard

_CACHED_BLOCKS = 4096  # the cache of draws: 25 MB of normals, and 25 MB of gamma variates


def blank(count: int) -> dict[str, Any]:
    """Return result columns for `count` points, filled with NaN."""
    suffixes = "", "_se"
    figures = [
        *(kernels.POOLED.names or ()),
        *(name + suffix for name in FIGURES for suffix in suffixes),
    ]
    return {name: np.full(count, np.nan) for name in figures} | {
        name + suffix: np.full((count, 24), np.nan) for name in PROFILES for suffix in suffixes
    }


def simulate(points: Records, calendar: Any) -> dict[str, Floats]:
    """Simulate points that share a seed, and return their means and standard errors by name."""
    count = len(points)
    tracks = int(points["tracks"].max())
    slots = _CACHED_BLOCKS if count > 1 else 1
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
    )
    tails = Bundle(
        slots=np.empty(BLOCK, np.uint32),
        bins=np.zeros((DWELL_BINS, 2)),
        by_section=np.zeros((SECTIONS // LANES, WIDE_BINS * LANES), np.uint32),
        more_than=np.zeros((tracks, SECTIONS)),
        **dict(zip(("minutes", "totals", "beyond"), np.zeros((3, SECTIONS)), strict=True)),
    )
    kernels.yard(points, calendar, lane_yard(points), runs, tails)
    results = {name: runs.pooled[name] for name in kernels.POOLED.names or ()}
    for i, name in enumerate(FIGURES):
        results[name], results[f"{name}_se"] = runs.means[:, i], runs.errors[:, i]
    for name, tallies in zip(PROFILES, np.split(runs.profiles, len(PROFILES), 1), strict=True):
        results[name] = tallies[..., 0]
        results[f"{name}_se"] = standard_error(tallies[..., 1], points["replications"][:, None])
    return results
