"""The yard's 95th percentiles, and their errors by Woodruff's method (1952).

The share beyond a percentile is a mean, whose error the replications give. The percentile's error
is how far it moves with that share. Replications are dealt among at most SECTIONS tallies.
"""

import numpy as np

from ..core.arrays import LANES, Counts, Floats
from ..core.compiling import helper, routine
from ..core.status import NOISE_MIN
from .service import BLOCK

# Dwells are binned by the leading bits of a single: 512 bins to each doubling from 2⁻¹⁰ min.
_BIN_SHIFT, _FIRST_BIN = 14, (127 - 10) * 512
DWELL_BINS, SECTIONS = 40 * 512, 64
_WIDE_SHIFT = 5  # a section's own bins are this many bits wider
WIDE_BINS = DWELL_BINS >> _WIDE_SHIFT


@routine
def bin_dwells(dwells: Floats, lanes_used: int, bins: Floats, by_lane: Counts) -> None:
    """Count and add up dwells in bins[bin, 2], and count them in by_lane[wide bin and lane]."""
    slots = np.empty(BLOCK, np.uint32)
    for i in range(BLOCK):
        leading = (np.float32(dwells[i]).view(np.int32) >> _BIN_SHIFT) - _FIRST_BIN
        slot = min(max(np.int32(leading), np.int32(1)), np.int32(DWELL_BINS - 1))
        slots[i] = slot if (dwells[i] > 0) & (i & LANES - 1 < lanes_used) else 0
    for i in range(BLOCK):
        slot = slots[i]
        if slot:
            bins[slot, 0] += 1
            bins[slot, 1] += dwells[i]
            by_lane[np.uint64((slot >> _WIDE_SHIFT) * LANES + (i & LANES - 1))] += 1


@helper
def _share_error(beyond: Floats, totals: Floats) -> float:
    share, squares = beyond.sum() / totals.sum(), 0.0
    for i in range(len(totals)):
        squares += (beyond[i] - share * totals[i]) ** 2
    return float(np.sqrt(squares * len(totals) / (len(totals) - 1)) / totals.sum())


@routine
def _bin_at(bins: Floats, first: int, passed: float, wanted: float) -> int:
    for slot in range(first, DWELL_BINS):
        passed += bins[slot, 0]
        if bins[slot, 0] and passed >= wanted - 1e-6:
            return slot
    return 0


@routine
def dwell_p95(bins: Floats, by_section: Counts, sections: int) -> tuple[float, float]:
    """The mean dwell in the bin that holds the percentile, and its error."""
    totals, beyond, first = np.zeros(sections), np.zeros(sections), DWELL_BINS
    for section in range(sections):
        own = by_section[section // LANES, section % LANES :: LANES]
        for wide in range(WIDE_BINS):
            totals[section] += own[wide]
            first = min(first, wide << _WIDE_SHIFT) if own[wide] else first
    total = totals.sum()
    if not total:
        return np.nan, np.nan
    slot = _bin_at(bins, first, 0.0, 0.95 * total)
    edge, above = slot >> _WIDE_SHIFT, 1 - (slot % 2**_WIDE_SHIFT + 0.5) / 2**_WIDE_SHIFT
    for section in range(sections):
        own = by_section[section // LANES, section % LANES :: LANES]
        beyond[section] = above * own[edge] + own[edge + 1 :].sum()
    reach = 2 * _share_error(beyond, totals)
    low = _bin_at(bins, first, 0.0, (0.95 - reach) * total)
    high = _bin_at(bins, first, 0.0, min(0.95 + reach, 1.0) * total)
    spread = bins[high, 1] / bins[high, 0] - bins[low, 1] / bins[low, 0]
    return bins[slot, 1] / bins[slot, 0], spread / 4


@routine
def tracks_p95(more_than: Floats, minutes: Floats) -> tuple[float, float]:
    """From the time with more than k tracks in use, as [k, section], and each section's time.

    Two errors reach every whole number that the replications can't rule out.
    """
    total, tracks, low, high = minutes.sum(), 0, 0, 0
    for beyond in more_than:
        excess = beyond.sum() - 0.05 * total - NOISE_MIN
        reach = 2 * _share_error(beyond, minutes) * total
        tracks, low, high = tracks + (excess > 0), low + (excess > reach), high + (excess > -reach)
    return float(tracks), max(high - tracks, tracks - low) / 2
