"""The yard's 95th percentiles, with standard errors by Woodruff's method (1952).

The share of values beyond a percentile is a mean, so the replications give its standard error.
Moving the share by that error, and seeing how far the percentile moves, gives the percentile's
error. To bound memory, replications are pooled into at most SECTIONS sections.
"""

from typing import Any, TypeAlias

import numpy as np

from ..core.arrays import LANES, Floats
from ..core.compiling import helper, routine
from ..core.lanes import count_and_add
from ..core.status import NOISE_MIN
from .service import BLOCK

Tails: TypeAlias = Any  # a bundle of histograms, from fastyard/models/receiving/yard_simulation.py

# A dwell's bin is the leading bits of its float32 form: 512 bins per doubling, from 2⁻¹⁰ min.
_BIN_SHIFT, _FIRST_BIN = 14, (127 - 10) * 512
DWELL_BINS, SECTIONS = 40 * 512, 64
_WIDE_SHIFT = 5  # each section has a coarser histogram, whose wide bins span 2⁵ fine ones
WIDE_BINS = DWELL_BINS >> _WIDE_SHIFT
_COUNT, _SUM = range(2)


@routine
def bin_dwells(dwells: Floats, lanes_used: int, group: int, tails: Tails) -> None:
    """Add a block's dwells to the overall histogram, and to their sections' coarse histograms.

    `tails.bins` is [bin, count | sum]. Zero dwells and unused lanes are skipped.
    """
    slots = tails.slots
    bins = tails.bins
    by_lane = tails.by_section[group % (SECTIONS // LANES)]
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
    """Return the standard error of sum(beyond) / sum(totals). Both have a value per section."""
    share = _sum(beyond) / _sum(totals)
    squares = 0.0
    for i in range(len(totals)):
        deviation = beyond[i] - share * totals[i]
        squares += deviation * deviation
    return float(np.sqrt(squares * len(totals) / (len(totals) - 1)) / _sum(totals))


@routine
def _bin_at(bins: Floats, first: int, wanted: float) -> int:
    """Return the first non-empty bin at which the cumulative count reaches `wanted`."""
    passed = 0.0
    for slot in range(first, DWELL_BINS):
        passed += bins[slot, _COUNT]
        if bins[slot, _COUNT] and passed >= wanted - 1e-6:
            return slot
    return 0


@routine
def _count_from(tails: Tails, first_wide: int, stop_wide: int, counts: Floats) -> None:
    """Fill counts[section] with the dwells in the wide bins from `first_wide` up to `stop_wide`."""
    for section in range(len(counts)):
        own = tails.by_section[section // LANES]
        count = 0
        for wide in range(first_wide, stop_wide):
            count += own[np.uint64(wide * LANES + section % LANES)]
        counts[section] = count


@routine
def _wide_bins_used(tails: Tails) -> tuple[int, int]:
    """Return the range of wide bins that hold any dwell, as (first, stop). Stop is 0 if none do."""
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
    """Return the 95th percentile of the dwell and its standard error, and clear the histograms.

    The percentile is estimated by the mean dwell in the bin that contains it.
    """
    bins = tails.bins
    totals, beyond = tails.totals[:sections], tails.beyond[:sections]
    first_wide, stop_wide = _wide_bins_used(tails)
    if not stop_wide:
        return np.nan, np.nan
    _count_from(tails, first_wide, stop_wide, totals)
    total = _sum(totals)
    first = first_wide << _WIDE_SHIFT
    slot = _bin_at(bins, first, 0.95 * total)
    # The wide bin that contains the percentile, and the share of that bin which lies above it.
    edge = slot >> _WIDE_SHIFT
    above = 1 - (slot % (1 << _WIDE_SHIFT) + 0.5) / (1 << _WIDE_SHIFT)
    _count_from(tails, edge + 1, stop_wide, beyond)
    for i in range(sections):
        beyond[i] += above * tails.by_section[i // LANES, edge * LANES + i % LANES]
    margin = 2 * _share_error(beyond, totals)
    low = _bin_at(bins, first, (0.95 - margin) * total)
    high = _bin_at(bins, first, min(0.95 + margin, 1.0) * total)
    spread = bins[high, _SUM] / bins[high, _COUNT] - bins[low, _SUM] / bins[low, _COUNT]
    found = bins[slot, _SUM] / bins[slot, _COUNT]
    for slot in range(first, stop_wide << _WIDE_SHIFT):
        bins[slot, _COUNT] = bins[slot, _SUM] = 0
    for group in range(SECTIONS // LANES):
        for i in range(first_wide * LANES, stop_wide * LANES):
            tails.by_section[group, i] = 0
    return found, spread / 4  # the spread covers two standard errors on each side


@routine
def take_tracks_p95(tails: Tails, most_tracks: int, sections: int) -> tuple[float, float]:
    """Return the 95th percentile of the tracks in use and its standard error, and clear the sums.

    tails.more_than[k, section] is the time with more than k tracks in use. The percentile is a
    whole number, so its error is set such that two errors cover every value that the replications
    can't rule out.
    """
    minutes = tails.minutes[:sections]
    total = _sum(minutes)
    tracks = low = high = 0
    for k in range(most_tracks):
        beyond = tails.more_than[k][:sections]
        excess = _sum(beyond) - 0.05 * total - NOISE_MIN
        margin = 2 * _share_error(beyond, minutes) * total
        tracks += excess > 0
        low += excess > margin
        high += excess > -margin
        for section in range(sections):
            beyond[section] = 0
    for section in range(sections):
        minutes[section] = 0
    return float(tracks), max(high - tracks, tracks - low) / 2
