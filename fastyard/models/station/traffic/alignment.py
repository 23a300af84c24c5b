"""Notes where a yard's arrivals and departures may not line up in time as the user expects."""

import numpy as np

from ....errors import note
from ....wording import count_of
from ...receiving.arrivals_section import Inbound
from ...receiving.timetables import show_days
from .departures import Departures
from .sorting import Sorting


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
