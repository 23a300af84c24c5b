"""Loads `[departures]`: the timetable of a whole yard's outbound trains."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ....errors import InputError, note, quote
from ....names import name_key
from ....tables.logs import DEPARTURES, Log
from ....tables.moments import DAY_S
from ....wording import count_of
from ...columns import added_input
from ...declaration import Input, Loading
from ...receiving.arrivals_section import DESTINATION
from ...receiving.station_choice import station_of_each_row
from ...receiving.timetables import (
    dates_of,
    prefer_whole_periods,
    read_timetable,
    show_days,
    train_numbers,
    weekday_of,
)
from ..equipment import CUTOFF
from .destinations import OUTBOUND_WAGONS

OWN_INPUTS = CUTOFF, OUTBOUND_WAGONS  # that a train may have its own value of


@dataclass(frozen=True)
class Trains:
    """One station's trains in `[departures]`."""

    times_min: Floats  # from the timetable's first midnight
    destinations: list[list[str]]  # for each train, the destinations that it takes
    # For each train its own value, or NaN. They are None if no train has one.
    cutoff_min: Floats | None = None
    outbound_wagons: Floats | None = None
    # Only a trace shows the trains' numbers, so they are no part of the section's digest.
    numbers: list[str | None] = field(default_factory=list, compare=False)


@dataclass(frozen=True)
class Departures:
    stations: dict[str, Trains]
    row_stations: list[str]  # the station that each row of the study's table uses
    days: int  # the span of the table, or `repeat_days`
    first_day: int | None  # days since the spreadsheet epoch, or None if the times have no dates
    first_weekday: int
    names_destinations: bool  # whether to use its destinations if no other section lists any
    repeat_days: int | None = None
    # That of the trains' times, where the file gives offsets.
    utc_offset_s: float | None = field(default=None, compare=False)
    dates: range = field(default=range(0), compare=False)  # as written, for notes
    # How far the arrivals' clock is ahead of the trains', or None if they are the same.
    clock_shift_min: float | None = None

    def summary(self) -> str:
        trains = sum(item.times_min.size for item in self.stations.values())
        return f"{count_of(trains, 'departure')} in {count_of(self.days, 'day')}"

    def placed(self, arrivals: Any) -> tuple[int, int]:
        """Return the day of the run on which the table starts, and the days after which it repeats.

        Dated departures keep their dates beside dated arrivals. Otherwise they keep their weekdays.
        """
        if self.first_day is None:
            return -arrivals.first_weekday if arrivals and self.days > 1 else 0, self.days
        if arrivals and arrivals.first_day is not None:
            return self.first_day - arrivals.first_day, self.repeat_days or max(
                self.days, arrivals.days
            )
        return self.first_weekday, self.repeat_days or whole_weeks(self.days)

    def start_min(self, arrivals: Any) -> float:
        """Return when the table starts in the run, which keeps the arrivals' clock."""
        return 1440.0 * self.placed(arrivals)[0] + (self.clock_shift_min or 0.0)


def whole_weeks(span_days: int) -> int:
    """Return the days after which dated trains keep their weekdays. A single date is daily."""
    return 7 * math.ceil(span_days / 7) if span_days > 1 else 1


def tell_of_empty_days(place: str, dates: range, period_days: int) -> None:
    """Give a note if dated trains repeat only after days that the table says nothing of."""
    empty = range(dates.stop, dates.start + period_days)
    is_working_week = period_days == 7 and weekday_of(dates.start) == 0 and len(dates) >= 5
    if empty and not is_working_week:
        note(
            f"{place}: the table repeats every {period_days} days, so {show_days(empty)} "
            f"{'has' if len(empty) == 1 else 'have'} no trains. Beside its file, write "
            f"repeat_days = {period_days} if that is meant, or repeat_days = {len(dates)} to "
            "repeat it with no gap."
        )


def load_departures(raw: Any, study: Loading) -> Departures:
    aliases = DEPARTURES | {"destination": DESTINATION} | {item.name: () for item in OWN_INPUTS}
    log, chosen, first_day, days, repeat_days = read_timetable(raw, study, aliases)
    column = log.table.need("destination")
    cells = log.table.names(column)
    listed = [[name.strip() for name in re.split("[,;]", cell) if name.strip()] for cell in cells]
    for row, names in enumerate(listed):
        if not names:
            raise InputError(
                f"{log.table.place(row, column)}: {quote(cells[row])} names no destination. "
                "Add one."
            )
    by_row = station_of_each_row(log.source, log.times_s, chosen, study, "departure from")
    cutoffs_min, lengths = (added_input(log.table, item) for item in OWN_INPUTS)
    stations = {
        station: Trains(
            (log.times_s[station] - first_day * DAY_S) / 60,
            [
                list(dict.fromkeys(name for row in rows for name in listed[row]))
                for rows in log.rows[station]
            ],
            cutoff_min=by_train(log, station, CUTOFF, cutoffs_min),
            outbound_wagons=by_train(log, station, OUTBOUND_WAGONS, lengths),
            numbers=train_numbers(log, log.rows[station]),
        )
        for station in dict.fromkeys(by_row)
    }
    numbered = all(name_key(name).isdigit() for names in listed for name in names)
    departures = Departures(
        stations,
        by_row,
        days,
        first_day if log.dated else None,
        weekday_of(first_day) if log.dated else 0,
        not numbered and "destinations" not in study.given,
        repeat_days,
        log.utc_offset_s,
        dates_of(log, log.rows) if log.dated else range(0),
        _clock_shift_min(study.sections.get("arrivals"), log),
    )
    # Dated arrivals have set these defaults already.
    prefer_whole_periods(study, departures.placed(None)[1])
    return departures


def _clock_shift_min(arrivals: Any, log: Log) -> float | None:
    if not arrivals or arrivals.utc_offset_s is None or log.utc_offset_s is None:
        return None
    return (arrivals.utc_offset_s - log.utc_offset_s) / 60 or None


def by_train(log: Log, station: str, item: Input, values: Floats | None) -> Floats | None:
    """Return the one value that each train's rows give, or NaN where they give none."""
    if values is None:
        return None
    found = []
    for rows in log.rows[station]:
        given = [row for row in rows if not np.isnan(values[row])]
        for row in given:
            if values[row] != values[given[0]]:
                raise InputError(
                    f"{log.table.place(row)}: {item.name} is {values[row]:g}, but the same train "
                    f"has {values[given[0]]:g} in {log.table.place(given[0])}. Keep one."
                )
        found.append(values[given[0]] if given else np.nan)
    return np.array(found)
