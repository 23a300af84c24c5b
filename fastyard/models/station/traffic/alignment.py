"""Notes where a yard's arrivals and departures may not line up in time as the user expects."""

import numpy as np

from fastyard_kernels.core.status import NOISE_MIN

from ....errors import list_some, note, quote
from ....wording import count_of
from ...receiving.arrivals_section import Inbound
from ...receiving.timetables import show_days
from .departures import Departures
from .sorting import Sorting

_NEAR_MISS_MIN = 60  # a booking so soon after a train was probably meant for that train


def clock_time(minutes: float) -> str:
    return f"{minutes % 1440 // 60:02.0f}:{minutes % 60 // 1:02.0f}"


def tell_of_clocks(inbound: Inbound | None, departures: Departures, source: str) -> None:
    if inbound and (inbound.utc_offset_s is None) != (departures.utc_offset_s is None):
        note(
            f"{source}: only one of [{inbound.section}] and [departures] has offsets from UTC, so "
            "both are read on one clock. If they are not, give the other its offsets too."
        )


def tell_of_uncovered_dates(
    inbound: Inbound | None, departures: Departures, sorting: Sorting, row: int, place: str
) -> None:
    """Give a note if dated arrivals leave by repeats of departures that have other dates."""
    if not inbound or inbound.first_day is None or not (dates := departures.dates):
        return
    arriving = range(inbound.first_day, inbound.first_day + inbound.days)
    shared_days = min(dates.stop, arriving.stop) - max(dates.start, arriving.start)
    if _takes_earlier_repeat(inbound, departures, sorting, row):
        effect = "wagons can leave by repeats of its trains from before its first date"
    elif 2 * shared_days < min(len(dates), len(arriving)):
        effect = "the two hardly overlap, and wagons wait for its trains or their repeats"
    else:
        return
    note(
        f"{place}: [{inbound.section}] covers {show_days(arriving)}, but [departures] covers "
        f"{show_days(dates)} and repeats after {count_of(departures.placed(inbound)[1], 'day')}. "
        f"So {effect}. Check the dates, or add the trains of the missing days."
    )


def _takes_earlier_repeat(
    inbound: Inbound, departures: Departures, sorting: Sorting, row: int
) -> bool:
    """Return whether some counted wagon is in time for a train of the period before the table."""
    due_min = inbound.times_min[slice(*inbound.spans[row])]
    booked_min = np.full(due_min.size, -np.inf)
    if sorting.cuts is not None and sorting.booked_min is not None:
        due_min = due_min[sorting.cuts[:, 0]]
        booked_min = due_min + sorting.booked_min
    trains = departures.stations[departures.row_stations[row]]
    last_min = trains.times_min[-1] + departures.start_min(inbound) - sorting.period_min
    cutoff_min = min((train.cutoff_min for train in sorting.departures), default=np.inf)
    return bool(((due_min < last_min - cutoff_min) & (booked_min <= last_min)).any())


def tell_of_missed_bookings(
    inbound: Inbound | None, sorting: Sorting, row: int, place: str
) -> None:
    """Give a note on bookings that match no train, and fall just after one that they must miss."""
    if not inbound or sorting.cuts is None or sorting.booked_min is None:
        return
    trains, destinations, _ = sorting.cuts.T
    booked_min = inbound.times_min[slice(*inbound.spans[row])][trains] + sorting.booked_min
    is_booked, period_min = np.isfinite(booked_min), sorting.period_min
    missed = []
    for number in np.unique(destinations[is_booked & sorting.by_train[destinations]]).tolist():
        dues = [train.time_min for train in sorting.departures if number in train.destinations]
        dues_min = np.array([dues[-1] - period_min, *dues, dues[0] + period_min])
        times_min = np.unique(booked_min[is_booked & (destinations == number)] % period_min)
        taken = np.searchsorted(dues_min, times_min - NOISE_MIN)
        after_min, until_min = times_min - dues_min[taken - 1], dues_min[taken] - times_min
        is_near = after_min < np.minimum(until_min, _NEAR_MISS_MIN)
        missed += [
            f"{clock_time(time)} for {quote(sorting.names[number])} (after {clock_time(due)})"
            for time, due in zip(times_min[is_near], dues_min[taken - 1][is_near], strict=True)
        ]
    if missed:
        note(
            f"{place}: some bookings match no train, and fall just after one: "
            f"{list_some(dict.fromkeys(missed))}. Their wagons wait for the next train. If they "
            "are meant for the earlier one, write its time."
        )
