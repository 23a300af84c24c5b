"""Loads `[arrivals]`: a timetable to replay and, for a whole yard, the wagons of its trains."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers

from ...errors import InputError, list_some, note
from ...tables.logs import ARRIVALS, Log, read_log
from ...tables.moments import DAY_S, MONDAY_S
from ...tables.names import one_spelling
from ...tables.rhythm import describe_holes, gaps_of
from ..columns import input_column
from ..declaration import Input, Loading
from .calendar import DRAWN_ARRIVALS, Timetable
from .station_choice import station_of_each_row, without_station

MOST_WAGONS = 1000
DESTINATION = ("to", "destination_station", "назначение", "станция назначения")
_CUTS = {"destination": DESTINATION, "wagons": ("cars", "вагоны", "вагонов")}
_WAGONS = Input("wagons", "", "", 0, MOST_WAGONS, kind="int")


@dataclass(frozen=True)
class Inbound(Timetable):
    """A timetable together with its trains' wagons and cuts, where the file gives them."""

    first_day: int | None  # days since the spreadsheet epoch, or None if the times have no dates
    train_wagons: Integers | None  # one value for each train of `times_min`
    cuts: Integers | None  # [cut, train | destination | wagons], sorted by train
    destinations: list[str]


def load_timetable(raw: Any, study: Loading) -> Timetable:
    return _load(raw, study, ARRIVALS)[0]


def load_inbound(raw: Any, study: Loading) -> Inbound:
    timetable, log, trains, day = _load(raw, study, ARRIVALS | _CUTS)
    table = log.table
    first_day = day if log.dated else None
    destination, column = (table.may_have(name, *_CUTS, "train") for name in _CUTS)
    if destination is None and column is None:
        return Inbound(
            **vars(timetable), first_day=first_day, train_wagons=None, cuts=None, destinations=[]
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
        cuts = cuts[cuts[:, 2] > 0]
    return Inbound(
        **vars(timetable),
        first_day=first_day,
        train_wagons=totals,
        cuts=cuts,
        destinations=list(numbers),
    )


def _refuse_drawn(study: Loading, names: tuple[str, ...], what: str) -> None:
    """Raise an error if the study sets any of these inputs, which the file would override."""
    if unused := [name for name in names if name in study.given]:
        raise InputError(f"{study.place}: {what} {list_some(unused)}. Remove one of the two.")


def span_of(log: Log) -> tuple[int, int]:
    """Return a timetable's first day, and the number of days after which it repeats."""
    return _days_of(np.concatenate(list(log.times_s.values()))) if log.dated else (0, 1)


def _days_of(times_s: Floats) -> tuple[int, int]:
    first = int(times_s.min() // DAY_S)
    return first, int(times_s.max() // DAY_S) - first + 1


def _own_span(log: Log, station: str) -> tuple[int, int]:
    """Return the first day and the number of days of one station's timetable.

    This is normally the span of the whole file. The station gets its own span if that is under 90%
    of the file's, and its trains would fall so close together by chance less than once in a
    million.
    """
    whole = span_of(log)
    times_s = log.times_s[station]
    own = _days_of(times_s) if log.dated else whole
    share = own[1] / whole[1]
    return own if share < 0.9 and times_s.size * share ** (times_s.size - 1) < 1e-6 else whole


def _warn_of_gaps(log: Log, own: dict[str, tuple[int, int]]) -> None:
    """Tell the user about stations with short records, and about long gaps with no arrivals."""
    whole = span_of(log)[1]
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


def weekday_of(day: int) -> int:
    return (day - MONDAY_S // DAY_S) % 7


def _load(raw: Any, study: Loading, aliases: Any) -> tuple[Timetable, Log, list[list[int]], int]:
    """Return the timetable, the log it was read from, each train's rows in it, and the first day.

    If the times have dates, the study defaults to the timetable's days and to no warm-up.
    """
    _refuse_drawn(study, DRAWN_ARRIVALS, "the timetable replaces")
    raw, chosen = without_station(raw)
    log = read_log(raw, study.folder, study.place, aliases)
    log.tell_of_unused()
    if "" in log.times_s and len(set(study.labels.get("station", ()))) > 1:
        raise InputError(
            f"{log.source}: there is no column for station. Name it under [arrivals] with "
            'columns = { station = "Header" }.'
        )
    stations = station_of_each_row(log.source, log.times_s, chosen, study, "arrival at")
    own = {station: _own_span(log, station) for station in dict.fromkeys(stations)}
    _warn_of_gaps(log, own)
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
    return Timetable(np.concatenate(parts), by_row, days, weekday), log, trains, first_day
