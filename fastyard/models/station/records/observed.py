"""What one yard's records say of its wagons' stays, and the days on which they are compared."""

from dataclasses import dataclass

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers
from fastyard_kernels.station.comparison import NOT_COMPARED

FEWEST_DAYS = 9


@dataclass(frozen=True)
class Observed:
    """Days are counted from the first midnight of the records."""

    first_arrival_day: int
    first_departure_day: int
    stop_day: int  # the day after the last arrival
    # The days before `stop_day` that can't yet show how long their slow wagons stayed.
    unfinished_days: int
    # [destination]: its replayed wagons that left with its first two recorded departures.
    first_departed_wagons: Integers
    # [day]: the replayed wagons, those of them that are still there long after the usual stay, and
    # those that left after an exceptional one.
    arrived_by_day: Floats
    overdue_by_day: Floats
    long_stays_by_day: Floats
    # The rest have an item for each group of compared wagons that share all their times.
    day: Integers  # of arrival
    wagons: Integers
    dwell_min: Floats
    receiving_min: Floats  # NaN where the end of the break-up is not recorded

    def compared_days(self, warmup_days: float) -> Integers:
        """Return the days to compare. One on which no compared wagon arrived is left out."""
        days = np.flatnonzero(np.bincount(self.day))
        first, stop = self.first_departure_day + warmup_days, self.stop_day - self.unfinished_days
        return days[(days >= first) & (days < stop)]

    def day_periods(self, warmup_days: float) -> Integers:
        """Return each day's index into PERIODS, or NOT_COMPARED."""
        days = self.compared_days(warmup_days)
        periods = np.full(self.stop_day, NOT_COMPARED)
        periods[days] = np.arange(days.size) >= 2 * days.size // 3
        return periods
