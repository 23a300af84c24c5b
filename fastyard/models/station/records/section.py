"""Loads `[records]`: the inbound trains to replay, and the stays to compare with."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats, Integers
from fastyard_kernels.station.comparison import DURATION_COUNT

from ....errors import InputError, list_some, note, quote
from ....tables import Table
from ....tables.moments import DAY_S
from ....tables.rhythm import describe_holes, gaps_of, show_time, strays
from ....wording import count_of
from ...declaration import Loading
from ...receiving.arrivals_section import MOST_WAGONS, Inbound
from ...receiving.calendar import DRAWN_ARRIVALS
from ...receiving.station_choice import station_of_each_row, without_station
from ...receiving.timetables import weekday_of
from .observed import Observed
from .repeats import note_repeats
from .rows import NO_NAME, Rows, read_rows, rows_in_words
from .selection import humped_bias_min, stay_limits_s

_REPLACED = (*DRAWN_ARRIVALS, "destinations", "destination_skew", "days")
_WARMUP_DAYS = 2
_MOST_DAYS = 3660


@dataclass(frozen=True, kw_only=True)
class WagonRecords(Inbound):
    """The recorded trains in the form of `[arrivals]`, with what became of their wagons."""

    section: ClassVar[str] = "records"
    # [cut]: how many of DURATIONS are compared for it. That is none, only the dwell, or all.
    compared_durations: Integers
    stations: dict[str, Observed]
    row_stations: list[str]  # the station that each row of the study's table uses

    def summary(self) -> str:
        assert self.train_wagons is not None and self.first_day is not None
        return (
            f"{count_of(int(self.train_wagons.sum()), 'wagon')} in "
            f"{count_of(self.times_min.size, 'train')}, over {count_of(self.days, 'day')} from "
            f"{show_time(self.first_day * DAY_S)[:10]}"
        )

    def observed(self, row: int) -> Observed:
        """Return the stays at the station that this row of the study's table uses."""
        return self.stations[self.row_stations[row]]

    @property
    def trains_per_day(self) -> Floats:
        """Each station's rate over its own days, which may be fewer than the table's."""
        days = {name: own.stop_day - own.first_arrival_day for name, own in self.stations.items()}
        return np.asarray(np.diff(self.spans)[:, 0] / [days[name] for name in self.row_stations])


class _Replayed(NamedTuple):
    """One station's rows to replay, train after train and otherwise in the file's order."""

    rows: Rows
    train_starts: Integers  # each train's first row
    is_compared: Flags
    is_overdue: Flags  # never departed, though it has stood far longer than is usual


def load_records(raw: Any, study: Loading) -> WagonRecords:
    if replaced := [name for name in _REPLACED if name in study.given | study.tabled & {"days"}]:
        raise InputError(
            f"{study.place}: the records replace {list_some(replaced)}. Remove one of the two."
        )
    raw, chosen = without_station(raw)
    rows, context, table = read_rows(raw, study)
    by_row = station_of_each_row(table.source, context.stations, chosen, study, "record of")
    stations = {
        name: _replayed(
            rows.only(rows.station == context.stations.index(name)),
            table,
            table.source + f", station {quote(name)}" * (len(context.stations) > 1),
        )
        for name in dict.fromkeys(by_row)
    }
    del rows
    arrived_s = [own.rows.arrived_s[own.train_starts] for own in stations.values()]
    first_day = int(min(times_s[0] for times_s in arrived_s) // DAY_S)
    days = int(max(times_s[-1] for times_s in arrived_s) // DAY_S) + 1 - first_day
    if days > _MOST_DAYS:
        raise InputError(
            f"{table.source}: the arrivals reach over {days:,} days from "
            f"{show_time(first_day * DAY_S)}, and the limit is {_MOST_DAYS:,}. Check their years."
        )
    study.prefer("days", days)
    study.prefer("warmup_days", _WARMUP_DAYS)
    stops = np.cumsum([times_s.size for times_s in arrived_s]).tolist()
    spans = dict(zip(stations, zip([0, *stops], stops, strict=False), strict=True))
    cuts, durations = zip(
        *(_cuts(own, spans[name][0]) for name, own in stations.items()), strict=True
    )
    return WagonRecords(
        times_min=(np.concatenate(arrived_s) - first_day * DAY_S) / 60,
        spans=np.array([spans[name] for name in by_row]),
        days=days,
        first_weekday=weekday_of(first_day),
        repeat_days=days,  # only the run-out goes past the end
        first_day=first_day,
        is_dated=True,
        utc_offset_s=context.utc_offset_s,
        train_wagons=np.concatenate([_train_wagons(own) for own in stations.values()]),
        cuts=np.concatenate(cuts),
        destinations=context.destinations,
        numbers=[
            None if train == NO_NAME else context.trains[train]
            for own in stations.values()
            for train in own.rows.train[own.train_starts].tolist()
        ],
        compared_durations=np.concatenate(durations),
        stations={
            name: _observed(own, first_day, len(context.destinations))
            for name, own in stations.items()
        },
        row_stations=by_row,
    )


def _replayed(rows: Rows, table: Table, source: str) -> _Replayed:
    """Choose the rows to replay and to compare, put them in trains, and note the others."""

    def tell(which: Flags, what: str) -> None:
        if which.any():
            note(f"{source}: {rows_in_words(table, np.sort(rows.row[which]))} {what}")

    rows = rows.only(~np.isnan(rows.arrived_s))
    if np.isnan(rows.departed_s).all():
        raise InputError(
            f"{source}: no wagon has both an arrival and a departure, so there is nothing to "
            "compare with. Add some."
        )
    note_repeats(rows, table, source)
    # Records that were chosen by their departures hold a few wagons from long before. Replaying
    # those would add weeks in which the yard stands empty.
    overdue_s, longest_s = stay_limits_s(rows)
    is_long = rows.departed_s - rows.arrived_s > longest_s
    tell(
        is_long,
        f"stayed over {longest_s / DAY_S:.1f} days, and so won't be compared. That is "
        f"{_share(rows, is_long)} of the wagons.",
    )
    rows = rows.only(~is_long | (rows.arrived_s >= rows.arrived_s[~is_long].min()))
    distinct_s = np.unique(rows.arrived_s)
    is_stray = np.isin(rows.arrived_s, distinct_s[strays(distinct_s)])
    tell(is_stray, "arrived far from all the others, and so won't be replayed. Check the dates.")
    is_unsorted = rows.destination == NO_NAME
    tell(is_unsorted, "gave neither a destination nor a departure, and so won't be replayed.")
    rows, train_starts = _in_trains(rows.only(~is_stray & ~is_unsorted))
    is_compared = rows.departed_s - rows.arrived_s <= longest_s
    is_overdue = np.isnan(rows.departed_s) & (rows.arrived_s < rows.arrived_s[-1:] - overdue_s)
    replayed = _Replayed(rows, train_starts, is_compared, is_overdue)
    if not replayed.is_compared.any():
        raise InputError(f"{source}: no row is left to compare with. Check the dates.")
    if (too_long := (lengths := _train_wagons(replayed)) > MOST_WAGONS).any():
        train = int(np.argmax(too_long))
        raise InputError(
            f"{table.place(rows.row[train_starts[train]])}: {lengths[train]:,} wagons arrive at "
            f"this time, but a train has at most {MOST_WAGONS:,}. Correct the times, or tell the "
            "trains apart in a column inbound_train."
        )
    # Wagons of the last days may simply be in the yard still.
    finished_s = (rows.arrived_s[-1] // DAY_S + 1 - _unfinished_days(replayed)) * DAY_S
    tell(
        is_overdue | np.isnan(rows.departed_s) & (rows.arrived_s < finished_s),
        "never departed, and so will be replayed but not compared." + _overdue_remark(replayed),
    )
    if not np.isnan(rows.humped_s).all():
        lacks_humped = np.isnan(rows.humped_s) & is_compared
        if bias_min := humped_bias_min(rows, is_compared):
            remark = (
                f"The wagons with one stay {abs(bias_min):,.0f} min "
                f"{'longer' if bias_min > 0 else 'less'} than the rest, so they are a biased "
                "selection. All will be compared by the dwell alone."
            )
            replayed = replayed._replace(rows=replace(rows, humped_s=np.full(len(rows), np.nan)))
        else:
            remark = (
                f"They hold {_share(rows, lacks_humped)} of the wagons, and will be compared by "
                "the dwell alone. If the others are a biased selection, such as the slow trains, "
                "their stages will mislead the fit."
            )
        tell(lacks_humped, f"gave no time of humping. {remark}")
    times_s = rows.arrived_s[train_starts]
    if holes := describe_holes("", times_s, gaps_of(times_s, np.zeros(times_s.size)).is_hole):
        note(
            f"{source}: no train arrives {list_some(holes)}. If records are missing there, the "
            "simulated trains fill too slowly: use a part without holes."
        )
    return replayed


def _share(rows: Rows, which: Flags) -> str:
    share = rows.wagons[which].sum() / rows.wagons.sum()
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def _overdue_remark(own: _Replayed) -> str:
    if not own.is_overdue.any():
        return ""
    ages_days = (own.rows.arrived_s[-1] - own.rows.arrived_s[own.is_overdue]) / DAY_S
    ages = " to ".join(dict.fromkeys(f"{age:.1f}" for age in (ages_days.min(), ages_days.max())))
    return (
        f" By the last arrival, {_share(own.rows, own.is_overdue)} of all the wagons had stood "
        f"for {ages} days, which is far longer than is usual."
    )


def _starts(*columns: Any) -> Integers:
    """Return the rows at which any of the columns changes, and the first row."""
    is_new = np.zeros(columns[0].size, bool)
    is_new[0] = True
    for column in columns:
        is_new[1:] |= column[1:] != column[:-1]
    return np.flatnonzero(is_new)


def _in_trains(rows: Rows) -> tuple[Rows, Integers]:
    """Sort the rows into trains, and return each train's first row too."""
    order = np.lexsort([rows.train, rows.arrived_s])
    starts = _starts(rows.arrived_s[order], rows.train[order])
    # Trains that arrive together keep the file's order, and not that of their numbers.
    first_of_train = np.repeat(order[starts], np.diff(starts, append=len(rows)))
    rows = rows.only(order[np.lexsort([first_of_train, rows.arrived_s[order]])])
    return rows, _starts(rows.arrived_s, rows.train)


def _train_wagons(own: _Replayed) -> Integers:
    return np.add.reduceat(own.rows.wagons, own.train_starts, dtype=np.int64)


def _unfinished_days(own: _Replayed) -> int:
    dwell_s = own.rows.departed_s - own.rows.arrived_s
    return math.ceil(float(dwell_s[own.is_compared].max()) / DAY_S)


def _cuts(own: _Replayed, first_train: int) -> tuple[Integers, Integers]:
    """Return `Inbound.cuts` with neighbours merged, and how many durations each is compared by."""
    rows = own.rows
    durations = (np.where(np.isnan(rows.humped_s), 1, DURATION_COUNT) * own.is_compared).astype(
        "i1"
    )
    starts = _starts(rows.arrived_s, rows.train, rows.destination, durations)
    trains = np.searchsorted(own.train_starts, starts, "right") - 1 + first_train
    columns = trains, rows.destination[starts], np.add.reduceat(rows.wagons, starts)
    return np.stack(columns, 1, dtype=np.int32), durations[starts]


def _observed(own: _Replayed, first_day: int, destinations: int) -> Observed:
    def day_of(time_s: Any) -> Any:
        return (time_s // DAY_S - first_day).astype(np.int32)

    def by_day(which: Flags | bool) -> Floats:
        return np.bincount(day_of(own.rows.arrived_s), own.rows.wagons * which).astype(float)

    rows = own.rows.only(own.is_compared)
    starts = _starts(rows.arrived_s, np.nan_to_num(rows.humped_s), rows.departed_s)
    arrived_s = rows.arrived_s[starts]
    return Observed(
        first_arrival_day=int(day_of(own.rows.arrived_s[0])),
        first_departure_day=int(day_of(rows.departed_s.min())),
        stop_day=int(day_of(own.rows.arrived_s[-1])) + 1,
        unfinished_days=_unfinished_days(own),
        first_departed_wagons=_first_departed_wagons(own.rows, destinations),
        arrived_by_day=by_day(True),
        overdue_by_day=by_day(own.is_overdue),
        long_stays_by_day=by_day(~own.is_compared & ~np.isnan(own.rows.departed_s)),
        day=day_of(arrived_s),
        wagons=np.add.reduceat(rows.wagons, starts, dtype=np.int32),
        dwell_min=(rows.departed_s[starts] - arrived_s) / 60,
        receiving_min=(rows.humped_s[starts] - arrived_s) / 60,
    )


def _first_departed_wagons(rows: Rows, destinations: int) -> Integers:
    """Count each destination's wagons in its first two departures, since those may overtake."""
    until_s = np.full(destinations, -np.inf)
    for _ in range(2):
        later = rows.departed_s > until_s[rows.destination]
        until_s = np.full(destinations, np.inf)
        np.minimum.at(until_s, rows.destination[later], rows.departed_s[later])
    among = rows.departed_s <= until_s[rows.destination]
    return np.bincount(rows.destination[among], rows.wagons[among], destinations).astype(np.int64)
