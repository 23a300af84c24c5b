"""Loads `[arrivals]`: a timetable to replay and, for a whole yard, the wagons of its trains."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers

from ...errors import InputError, list_some, note, quote
from ...names import one_spelling
from ...tables import Table
from ...tables.logs import ARRIVALS, Log
from ...tables.moments import DAY_S, has_offsets, read_moments
from ...tables.rhythm import describe_holes, gaps_of
from ...tables.weekdays import later_days
from ...wording import count_of
from ..columns import added_column, input_column
from ..declaration import Input, Loading
from .calendar import DRAWN_ARRIVALS, Timetable
from .station_choice import station_of_each_row
from .timetables import (
    prefer_warmup,
    prefer_whole_periods,
    read_timetable,
    show_days,
    span_of,
    train_numbers,
    weekday_of,
)

MOST_WAGONS = 1000
DESTINATION = ("to", "destination_station", "назначение", "станция назначения")
_CUTS = {"destination": DESTINATION, "wagons": ("cars", "вагоны", "вагонов")}
_BOOKED = {"booked": ("booked_time", "booked_departure", "нитка")}
_MOST_BOOKED_DAYS = 366
_WAGONS = Input("wagons", "", "", 0, MOST_WAGONS, kind="int")


@dataclass(frozen=True)
class Inbound(Timetable):
    """A timetable together with its trains' wagons and cuts, where the file gives them."""

    section: ClassVar[str] = "arrivals"  # for messages
    first_day: int | None  # days since the spreadsheet epoch, or None if the times have no dates
    train_wagons: Integers | None  # one value for each train of `times_min`
    cuts: Integers | None  # [cut, train | destination | wagons], sorted by train
    destinations: list[str]
    # For each cut, its booked time in minutes after its train is due, or −∞ if it has none.
    booked_min: Floats | None = None
    # Only a trace shows the trains' numbers, so they are no part of the section's digest.
    numbers: list[str | None] = field(default_factory=list, compare=False)
    # That of `times_min`, where the file gives offsets. It only places the departures.
    utc_offset_s: float | None = field(default=None, compare=False)


def load_timetable(raw: Any, study: Loading) -> Timetable:
    timetable = _load(raw, study, ARRIVALS)[0]
    prefer_whole_periods(study, timetable.days)
    return timetable


def load_inbound(raw: Any, study: Loading) -> Inbound:
    timetable, log, trains, day = _load(raw, study, ARRIVALS | _CUTS | _BOOKED)
    table = log.table
    first_day = day if log.dated else None
    destination, column = (table.may_have(name, *_CUTS, "train", "station") for name in _CUTS)
    booked_min = added_column(table, "booked", partial(_read_bookings, log))
    if booked_min is not None and np.isinf(booked_min).all():
        booked_min = None
    if booked_min is not None and destination is None:
        note(f"{table.source}: the bookings are not used, since no destinations are given.")
        booked_min = None
    if booked_min is not None:
        prefer_warmup(study, booked_min.max() / 1440)
    prefer_whole_periods(study, timetable.days)
    if destination is None and column is None:
        return Inbound(
            **vars(timetable),
            first_day=first_day,
            train_wagons=None,
            cuts=None,
            destinations=[],
            numbers=train_numbers(log, trains),
            utc_offset_s=log.utc_offset_s,
        )
    wagons = input_column(table, table.need("wagons"), _WAGONS).astype(np.int64)
    totals = np.array([wagons[rows].sum() for rows in trains])
    for rows, total in zip(trains, totals.tolist(), strict=True):
        if not 0 < total <= MOST_WAGONS:
            raise InputError(
                f"{table.place(rows[0])}: this train has {total:,} wagons, but must have from 1 to "
                f"{MOST_WAGONS:,}. Correct it, or delete its rows."
            )
    cuts = None
    numbers = {}
    if destination is not None:
        _refuse_drawn(
            study, ("cut_wagons", "destinations", "destination_skew"), "the trains' cuts replace"
        )
        if table.find("train") is None and any(
            (np.diff(t) == 0).any() for t in log.times_s.values()
        ):
            # Rows with the same time could be one train or several, so the column is required.
            table.need("train")
        names = one_spelling(table.names(destination), table.source)
        numbers = {name: i for i, name in enumerate(dict.fromkeys(names))}
        cuts = np.array(
            [(i, numbers[names[row]], wagons[row]) for i, rows in enumerate(trains) for row in rows]
        )
        if booked_min is not None:
            booked_min = np.concatenate([booked_min[rows] for rows in trains])
            booked_min = booked_min[cuts[:, 2] > 0]
        cuts = cuts[cuts[:, 2] > 0]
    return Inbound(
        **vars(timetable),
        first_day=first_day,
        train_wagons=totals,
        cuts=cuts,
        destinations=list(numbers),
        booked_min=booked_min,
        numbers=train_numbers(log, trains),
        utc_offset_s=log.utc_offset_s,
    )


def _read_bookings(log: Log, table: Table, column: int) -> Floats:
    """Return each row's booked time in minutes after its train is due, or −∞ if it has none."""
    day_s, clock_s, offset_s = read_moments(table, column, may_be_empty=True)
    due_s, ahead_s = np.full((2, table.rows), np.nan)
    for station, trains in log.rows.items():
        for rows, time_s, ahead in zip(
            trains, log.times_s[station], log.ahead_s[station], strict=True
        ):
            due_s[rows], ahead_s[rows] = time_s, ahead
    local_s = due_s + ahead_s  # when the train is due, on the booking's clock
    if has_offsets(table, column, offset_s):
        if log.utc_offset_s is None:
            note(
                f"{table.source}: the bookings have offsets from UTC, but the trains' times have "
                "none, so both are read on one clock. If they are not, give those offsets too."
            )
        else:
            local_s = due_s - log.utc_offset_s + offset_s
    midnight_s = local_s // DAY_S * DAY_S
    if not log.dated:
        midnight_s -= DAY_S * later_days(table)
    lead_s = np.where(np.isnan(day_s), midnight_s, day_s) + clock_s - local_s
    for wrong, complaint in (
        (~np.isnan(day_s) & np.isnan(clock_s), "has no time of day. Add it"),
        (~np.isnan(day_s) & (not log.dated), "has a date, but the train has none. Write 18:00+1"),
        (np.isnan(day_s) & (lead_s < 0), "is before its train arrives. For the next day, add +1"),
        (abs(lead_s) > _MOST_BOOKED_DAYS * DAY_S, "is over a year from its train. Correct it"),
    ):
        if wrong.any():
            row = int(np.argmax(wrong))
            raise InputError(
                f"{table.place(row, column)}: {quote(table.text(column)[row])} {complaint}."
            )
    return np.asarray(np.nan_to_num(lead_s / 60, nan=-np.inf))


def _refuse_drawn(study: Loading, names: tuple[str, ...], what: str) -> None:
    """Raise an error if the study sets any of these inputs, which the file would override."""
    if unused := [name for name in names if name in study.given]:
        raise InputError(f"{study.place}: {what} {list_some(unused)}. Remove one of the two.")


def _own_span(log: Log, station: str, whole: tuple[int, int]) -> tuple[int, int]:
    """Return the first day and the number of days of one station's timetable.

    This is normally the span of the whole file. The station gets its own span if that is under 90%
    of the file's, and its trains would fall so close together by chance less than once in a
    million.
    """
    times_s = log.times_s[station]
    own = span_of(log, [station]) if log.dated else whole
    share = own[1] / whole[1]
    return own if share < 0.9 and times_s.size * share ** (times_s.size - 1) < 1e-6 else whole


def _warn_of_gaps(log: Log, own: dict[str, tuple[int, int]], whole: int) -> None:
    """Tell the user about stations with short records, and about long gaps with no arrivals."""
    if short := [f"{name} {days}" for name, (_, days) in own.items() if days < whole]:
        note(
            f"{log.source}: of its {whole} days, some stations' records cover only these: "
            f"{list_some(short)}. Each repeats over its own span."
        )
    holes = [
        hole
        for name in own
        for hole in describe_holes(
            name, log.times_s[name], gaps_of(log.times_s[name], log.ahead_s[name]).is_hole
        )
    ]
    if log.dated and holes:
        note(
            f"{log.source}: no train arrives at {list_some(holes)}. If records are missing there, "
            "the loads are too low: replay a part without holes, or fit the log."
        )


def _tell_of_wrapping(log: Log, own: dict[str, tuple[int, int]]) -> None:
    """Give a note if a train comes after the last midnight, and so counts on another day."""
    for station, (first_day, days) in own.items():
        if (later := int(log.times_s[station][-1] // DAY_S) - first_day + 1) > days:
            note(
                f"{log.table.place(log.rows[station][-1][0])}: this train comes after the last "
                f"date's midnight. The table repeats after {count_of(days, 'day')}, so such trains "
                f"count at its start, from {show_days(range(first_day, first_day + 1))} on. Under "
                f"[arrivals], write repeat_days = {days} if that is meant, or {later} to keep them "
                "on their own days."
            )
            return


def _load(raw: Any, study: Loading, aliases: Any) -> tuple[Timetable, Log, list[list[int]], int]:
    """Return the timetable, the log it was read from, each train's rows in it, and the first day.

    If the times have dates, the study defaults to the timetable's days and to no warm-up.
    """
    _refuse_drawn(study, DRAWN_ARRIVALS, "the timetable replaces")
    log, chosen, table_first_day, table_days, repeat_days = read_timetable(raw, study, aliases)
    if "" in log.times_s and len(set(study.labels.get("station", ()))) > 1:
        raise InputError(
            f"{log.source}: there is no column for station. Name it under [arrivals] with "
            'columns = { station = "Header" }.'
        )
    stations = station_of_each_row(log.source, log.times_s, chosen, study, "arrival at")
    whole = table_first_day, table_days
    own = {
        name: whole if repeat_days else _own_span(log, name, whole)
        for name in dict.fromkeys(stations)
    }
    _warn_of_gaps(log, own, table_days)
    if log.dated and not repeat_days:
        _tell_of_wrapping(log, own)
    first_day = min(first for first, _ in own.values())
    days = max(map(sum, own.values())) - first_day
    spans = {}
    parts = []
    trains: list[list[int]] = []
    for station, (_, own_days) in own.items():
        # A station with a shorter span repeats its trains until the common span is filled.
        once_s = (log.times_s[station] - first_day * DAY_S) % (own_days * DAY_S)
        times_s = np.ravel(np.arange(0, days, own_days)[:, None] * DAY_S + once_s)
        order = np.argsort(times_s, kind="stable")[: (times_s < days * DAY_S).sum()]
        spans[station] = len(trains), len(trains) + order.size
        parts.append(times_s[order] / 60)
        trains += [log.rows[station][i % once_s.size] for i in order.tolist()]
    if log.dated:
        for name, value in (("days", days), ("warmup_days", 0)):
            study.prefer(name, value)
    weekday = weekday_of(first_day) if log.dated else 0
    by_row = np.array([spans[name] for name in stations])
    timetable = Timetable(
        np.concatenate(parts), by_row, days, weekday, repeat_days=repeat_days, is_dated=log.dated
    )
    return timetable, log, trains, first_day
