"""The yard's 95th percentiles, and their errors by Woodruff's method (1952).

The share beyond a percentile is a mean, whose error the replications give. The percentile's error
is how far it moves with that share. Replications are dealt among at most SECTIONS tallies.
"""

from typing import Any, TypeAlias

import numpy as np

from ..core.arrays import LANES, Floats
from ..core.compiling import helper, routine
from ..core.lanes import count_and_add
from ..core.status import NOISE_MIN
from .service import BLOCK

Tails: TypeAlias = Any  # a bundle of the arrays that fastyard's models/yards/yard_runs.py lists

# Dwells are binned by the leading bits of a single: 512 bins to each doubling from 2⁻¹⁰ min.
_BIN_SHIFT, _FIRST_BIN = 14, (127 - 10) * 512
DWELL_BINS, SECTIONS = 40 * 512, 64
_WIDE_SHIFT = 5  # a section's own bins are this many bits wider
WIDE_BINS = DWELL_BINS >> _WIDE_SHIFT
_COUNT, _SUM = range(2)


@routine
def bin_dwells(dwells: Floats, lanes_used: int, group: int, tails: Tails) -> None:
    """Count and add up dwells in `bins`, and count them in their sections' wide bins."""
    slots, bins, by_lane = tails.slots, tails.bins, tails.by_section[group % (SECTIONS // LANES)]
    for i in range(BLOCK):
        leading = (np.float32(dwells[i]).view(np.int32) >> _BIN_SHIFT) - _FIRST_BIN
        slot = min(max(np.int32(leading), np.int32(1)), np.int32(DWELL_BINS - 1))
        slots[i] = slot if (dwells[i] > 0) & (i & LANES - 1 < lanes_used) else 0
    for first in range(np.uint64(0), np.uint64(BLOCK), np.uint64(LANES)):
        for lane in range(np.uint64(LANES)):
            slot = slots[first + lane]
            if slot:
                count_and_add(bins, slot, dwells[first + lane])
                by_lane[np.uint64((slot >> _WIDE_SHIFT) * LANES) + lane] += 1


@helper
def _sum(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@routine
def _share_error(beyond: Floats, totals: Floats) -> float:
    share, squares = _sum(beyond) / _sum(totals), 0.0
    for i in range(len(totals)):
        deviation = beyond[i] - share * totals[i]
        squares += deviation * deviation
    return float(np.sqrt(squares * len(totals) / (len(totals) - 1)) / _sum(totals))


@routine
def _bin_at(bins: Floats, first: int, wanted: float) -> int:
    passed = 0.0
    for slot in range(first, DWELL_BINS):
        passed += bins[slot, _COUNT]
        if bins[slot, _COUNT] and passed >= wanted - 1e-6:
            return slot
    return 0


@routine
def _count_from(tails: Tails, first_wide: int, stop_wide: int, counts: Floats) -> None:
    for section in range(len(counts)):
        own, count = tails.by_section[section // LANES], 0
        for wide in range(first_wide, stop_wide):
            count += own[np.uint64(wide * LANES + section % LANES)]
        counts[section] = count


@routine
def _wide_bins_used(tails: Tails) -> tuple[int, int]:
    first, stop = WIDE_BINS, 0
    for wide in range(WIDE_BINS):
        used = 0
        for group in range(SECTIONS // LANES):
            for lane in range(LANES):
                used |= tails.by_section[group, wide * LANES + lane]
        if used:
            first, stop = min(first, wide), wide + 1
    return first, stop


@routine
def take_dwell_p95(tails: Tails, sections: int) -> tuple[float, float]:
    """The mean dwell in the bin that holds the percentile, and its error. Empties the bins."""
    bins, totals, beyond = tails.bins, tails.totals[:sections], tails.beyond[:sections]
    first_wide, stop_wide = _wide_bins_used(tails)
    if not stop_wide:
        return np.nan, np.nan
    _count_from(tails, first_wide, stop_wide, totals)
    total, first = _sum(totals), first_wide << _WIDE_SHIFT
    slot = _bin_at(bins, first, 0.95 * total)
    edge, above = slot >> _WIDE_SHIFT, 1 - (slot % (1 << _WIDE_SHIFT) + 0.5) / (1 << _WIDE_SHIFT)
    _count_from(tails, edge + 1, stop_wide, beyond)
    for i in range(sections):
        beyond[i] += above * tails.by_section[i // LANES, edge * LANES + i % LANES]
    reach = 2 * _share_error(beyond, totals)
    low = _bin_at(bins, first, (0.95 - reach) * total)
    high = _bin_at(bins, first, min(0.95 + reach, 1.0) * total)
    spread = bins[high, _SUM] / bins[high, _COUNT] - bins[low, _SUM] / bins[low, _COUNT]
    found = bins[slot, _SUM] / bins[slot, _COUNT]
    for slot in range(first, stop_wide << _WIDE_SHIFT):
        bins[slot, _COUNT] = bins[slot, _SUM] = 0
    for group in range(SECTIONS // LANES):
        for i in range(first_wide * LANES, stop_wide * LANES):
            tails.by_section[group, i] = 0
    return found, spread / 4


@routine
def take_tracks_p95(tails: Tails, most_tracks: int, sections: int) -> tuple[float, float]:
    """From each section's time with more than k tracks in use, which is emptied.

    Two errors reach every whole number that the replications can't rule out.
    """
    minutes = tails.minutes[:sections]
    total, tracks, low, high = _sum(minutes), 0, 0, 0
    for k in range(most_tracks):
        beyond = tails.more_than[k][:sections]
        excess = _sum(beyond) - 0.05 * total - NOISE_MIN
        reach = 2 * _share_error(beyond, minutes) * total
        tracks, low, high = tracks + (excess > 0), low + (excess > reach), high + (excess > -reach)
        for section in range(sections):
            beyond[section] = 0
    for section in range(sections):
        minutes[section] = 0
    return float(tracks), max(high - tracks, tracks - low) / 2
