"""The event kernel's arrays for a run that replays records."""

from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Integers
from fastyard_kernels.core.percentiles import DOUBLINGS
from fastyard_kernels.station.comparison import DURATION_COUNT, FINENESS, PERIODS
from fastyard_kernels.station.records import ENTRY_WAGONS, LEG, PLANNED

from ..kernel_state import SECTIONS
from ..traffic.sorting import Sorting

LEG_SETS = DURATION_COUNT + 1  # each has a leg for every track


def recorded_trains(sorting: Sorting, cut_wagons: float) -> dict[str, Any]:
    """Return the world's arrays for the recorded trains, as `inbound_cuts.py` describes them.

    A cut's leg tells both its track and how many of its durations are compared, since there is a
    set of legs for each such number.
    """
    assert sorting.cuts is not None and sorting.compared_durations is not None
    trains, destinations, wagons = sorting.cuts.T
    tracks = sorting.shares.size + 1
    legs = np.zeros(LEG_SETS * tracks, LEG)
    compared_durations, legs["track"] = np.divmod(np.arange(legs.size), tracks)
    leg_of_cut = sorting.compared_durations.astype(np.int64) * tracks + destinations + 1
    cut_counts = np.bincount(trains)
    plan = np.zeros(cut_counts.size, PLANNED)
    plan["wagons"] = sorting.train_wagons
    # Index 0 is not used, and each train has two counts before its entries.
    plan["start"] = 1 + np.cumsum(cut_counts + 2) - cut_counts - 2
    entries = np.zeros(1 + trains.size + 2 * plan.size, np.uint32)
    entries[plan["start"]] = cut_counts
    # Records often merge cuts, so the break-up takes the mean number that a drawn train has.
    entries[plan["start"] + 1] = np.round(1 + (sorting.train_wagons - 1) / cut_wagons)
    entries[np.arange(trains.size) + 2 * trains + 3] = leg_of_cut * ENTRY_WAGONS + wagons
    return {
        "plan": plan,
        "entries": entries,
        "legs": legs,
        "compared_durations": compared_durations,
    }


def empty_tallies(day_periods: Integers, replications: int) -> dict[str, Any]:
    """Return the world's arrays that tally the compared stays."""
    sections = min(replications, SECTIONS)
    by_day = sections, day_periods.size, DURATION_COUNT
    histograms = sections, len(PERIODS) * DURATION_COUNT, DOUBLINGS << FINENESS
    return {
        "day_periods": day_periods,
        "stay_times": np.zeros(histograms, np.int64),
        "day_wagons": np.zeros(by_day),
        "day_minutes": np.zeros(by_day),
    }
