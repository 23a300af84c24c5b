"""Refuses a study of `station` whose sections contradict each other, and notes likely mistakes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....errors import InputError, list_some, note, quote
from ....names import name_key
from ....wording import count_of
from ...batch import Extremes
from ...receiving import common as receiving
from ...receiving.calendar import tell_of_odd_period
from .alignment import clock_time, tell_of_clocks, tell_of_missed_bookings, tell_of_uncovered_dates
from .departures import tell_of_empty_days
from .sorting import Sorting, sorting_of, timetabled_names


def departure_days(sections: Mapping[str, Any]) -> int:
    """Return the days after which the timetable of departures repeats, or 1 if there is none."""
    departures = sections.get("departures")
    return int(departures.placed(sections.get("arrivals"))[1]) if departures else 1


def check(study: Extremes) -> None:
    receiving.check(study, departure_days(study.sections))
    study.refuse(
        ("departures" in study.sections) & ~np.isnan(study.high["max_wait_h"]),
        "with [departures] only the timetable releases trains. Remove it, or max_wait_h.",
    )
    sections = [
        study.sections[name] for name in ("destinations", "departures") if name in study.sections
    ]
    inbound = study.sections.get("arrivals")
    if (departures := study.sections.get("departures")) and not departures.repeat_days:
        run_days = study.high["days"] + study.high["warmup_days"] * (
            "records" not in study.sections
        )
        tell_of_odd_period("departures", departures.placed(inbound)[1], run_days, study.source)
    if departures:
        tell_of_clocks(inbound, departures, study.source)
        if departures.dates and not departures.repeat_days:
            period_days = departures.placed(inbound)[1]
            tell_of_empty_days(f"{study.source}, [departures]", departures.dates, period_days)
    if inbound and inbound.booked_min is not None and not departures:
        note(f"{study.source}: the bookings have no effect, since there is no [departures].")
    rows = len(sections[0].row_stations) if sections else len(inbound.spans) if inbound else 0
    # Check that the sections agree, once for each combination of them that the table's rows use.
    seen = set()
    for row in range(rows):
        point = {
            name: float(values[row] if np.ndim(values) else values)
            for name, values in study.high.items()
        }
        key = (
            *(point[name] for name in ("destinations", "min_wagons", "train_wagons")),
            str(point["outbound_wagons"]),
            str(point["bowl_wagons"]),  # as text, since NaN equals nothing
            inbound and inbound.spans[row, 0],
            *(item.row_stations[row] for item in sections),
        )
        if key not in seen:
            seen.add(key)
            try:
                sorting = sorting_of(point, study.sections, row)
            except InputError as error:
                raise InputError(
                    f"{study.row_place(row) if row else study.source}: {error}"
                ) from None
            _tell_of_idle_trains(study, row, sorting)
            _tell_of_deadlock(study, row, sorting)
            if departures:
                place = study.row_place(row) if row else study.source
                tell_of_uncovered_dates(inbound, departures, sorting, row, place)
                _tell_of_idle_bookings(sorting, place)
                tell_of_missed_bookings(inbound, sorting, row, place)
                _tell_of_short_trains(sorting, point["min_wagons"], place)


def _tell_of_idle_trains(study: Extremes, row: int, sorting: Sorting) -> None:
    if not (departures := study.sections.get("departures")):
        return
    served = {name_key(sorting.names[i]) for i in np.flatnonzero(sorting.by_train)}
    taken = timetabled_names(departures.stations[departures.row_stations[row]])
    if idle := [quote(name) for key, name in taken.items() if key not in served]:
        note(
            f"{study.row_place(row) if row else study.source}: [departures] has trains for "
            f"{list_some(idle)}, but no wagon for there needs a train. Check the spelling."
        )


def _tell_of_idle_bookings(sorting: Sorting, place: str) -> None:
    if sorting.cuts is None or sorting.booked_min is None:
        return
    booked = np.unique(sorting.cuts[np.isfinite(sorting.booked_min), 1])
    if idle := [quote(sorting.names[i]) for i in booked[~sorting.by_train[booked]]]:
        note(
            f"{place}: the bookings for {list_some(idle)} have no effect, since those wagons have "
            "leaves_after_h and take no train. Remove one of the two."
        )


def _tell_of_short_trains(sorting: Sorting, least: float, place: str) -> None:
    if short := [
        f"{clock_time(train.time_min)} for "
        f"{quote(sorting.names[train.destinations[0]])} ({count_of(train.most_wagons, 'wagon')})"
        for train in sorting.departures
        if train.most_wagons < least
    ]:
        note(
            f"{place}: some trains of [departures] have no room for min_wagons ({least:g}): "
            f"{list_some(dict.fromkeys(short))}. Such a train is cancelled even if it could be "
            "filled, unless min_wagons are waiting. Lower min_wagons, or raise outbound_wagons."
        )


def _tell_of_deadlock(study: Extremes, row: int, sorting: Sorting) -> None:
    """Give a note if the bowl can fill up while every timetabled train is too short to run."""

    def at_row(values: Any) -> float:
        return float(values[row] if np.ndim(values) else values)

    least, room = at_row(study.high["min_wagons"]), at_row(study.low["bowl_wagons"])
    kinds = {train.destinations for train in sorting.departures}
    stranded = min(len(kinds), sorting.shares.size) * (least - 1)
    if stranded and stranded + sorting.train_wagons.max() > room:
        note(
            f"{study.row_place(row) if row else study.source}: the yard can lock up for good. Up "
            f"to {stranded:g} wagons can stand with no train having min_wagons ({least:g}), and "
            f"then bowl_wagons ({room:g}) leaves no room to break up another. A row is overloaded "
            "only if that happened in its own run. Lower min_wagons, or raise bowl_wagons."
        )
