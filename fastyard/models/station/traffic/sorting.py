"""Combines a single yard's inputs and sections into a description of its traffic."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats, Integers

from ....errors import InputError, list_some, quote, suggest
from ....names import Numbered, name_key

MOST_DESTINATIONS = 1000


class Departure(NamedTuple):
    """A timetabled outbound train."""

    time_min: float  # from the start of the timetable's period
    destinations: tuple[int, ...]
    cutoff_min: float
    most_wagons: int
    number: str | None


@dataclass(frozen=True)
class Sorting:
    """A yard's inbound trains, destinations and timetable of departures.

    Destinations that get no wagons are left out, and the rest are numbered from 0.
    """

    shares: Floats  # [destination]: its share of the wagons
    outbound_wagons: Integers  # [destination]: the length of its full train
    train_wagons: Integers  # the length of each timetabled inbound train, or one length for all
    cuts: Integers | None = None  # [cut, train | destination | wagons], or None if they are drawn
    # The timetabled trains in order of time, and the period after which they repeat.
    departures: list[Departure] = field(default_factory=list)
    period_min: float = 0
    booked_min: Floats | None = None  # [cut]: minutes after its train is due, or −∞ if not booked
    # [destination]: NaN if its wagons need a train. It is None if all do.
    leaves_after_h: Floats | None = None
    names: list[str] = field(default_factory=list)  # [destination]
    # Only records give these two, which `WagonRecords` and `Observed` describe.
    compared_durations: Integers | None = None  # [cut]
    first_departed_wagons: Integers | None = None  # [destination]

    @property
    def by_train(self) -> Flags:
        """Whether each destination's wagons need a train."""
        if self.leaves_after_h is None:
            return np.ones(self.shares.size, bool)
        return np.asarray(np.isnan(self.leaves_after_h))

    def timetable_load(self, wagons_per_day: float) -> float:
        """Return the highest utilisation of the timetabled trains, over some sets of destinations.

        A set's utilisation is its wagons divided by the room in all the trains that take any of
        them. The sets are each train's destinations, each single destination, and each connected
        component of the destinations that share trains.
        """
        from scipy.sparse import csgraph

        # `kinds` is [kind of train, destination], and is true where that kind takes the wagons.
        every = np.flatnonzero(self.by_train)
        kinds, kind_of_train = np.unique(
            [np.isin(every, train.destinations) for train in self.departures],
            axis=0,
            return_inverse=True,
        )
        room = np.bincount(kind_of_train.ravel(), [train.most_wagons for train in self.departures])
        linked = csgraph.connected_components(kinds.T @ kinds, directed=False)[1]
        sets = np.vstack(
            [kinds, np.eye(every.size, dtype=bool), linked == np.unique(linked)[:, None]]
        )
        shares = self.shares[every]
        loads = [shares[chosen].sum() / room[kinds[:, chosen].any(1)].sum() for chosen in sets]
        return float(max(loads) * wagons_per_day * self.period_min / 1440)


def sorting_of(point: Mapping[str, float], sections: Mapping[str, Any], row: int) -> Sorting:
    """Return the traffic of a point, which belongs to this row of the study's table.

    If the sections contradict each other, this raises an InputError. The caller must add the place
    to its message.
    """
    inbound, table, departures = map(sections.get, ("arrivals", "destinations", "departures"))
    listed: Any = table and table.stations[table.row_stations[row]]
    trains: Any = departures and departures.stations[departures.row_stations[row]]
    lengths = np.array([int(point["train_wagons"])])
    records = sections.get("records")
    cuts = booked_min = compared_durations = None
    if inbound:
        first, stop = inbound.spans[row]
        lengths = np.repeat(lengths, stop - first)
        if inbound.train_wagons is not None:
            lengths = inbound.train_wagons[first:stop]
        if inbound.cuts is not None:
            own_cuts = slice(*np.searchsorted(inbound.cuts[:, 0], [first, stop]))
            cuts = inbound.cuts[own_cuts] - [first, 0, 0]  # number this station's trains from 0
            if departures and inbound.booked_min is not None:
                booked_min = inbound.booked_min[own_cuts]
            if records:
                compared_durations = records.compared_durations[own_cuts]
    if inbound and cuts is not None:
        names = inbound.destinations
        shares = np.bincount(cuts[:, 1], cuts[:, 2], len(names)).astype(float)
        arriving = Numbered(names)
        for name in (name for name in (listed.names if listed else ()) if name not in arriving):
            raise InputError(
                f"[destinations] has {quote(name)}, for which no wagon arrives. "
                f"{suggest(name, names)}"
            )
    elif listed:
        if listed.shares is None:
            raise InputError("[destinations] has no column for share. Add it.")
        names, shares = listed.names, listed.shares
    else:
        names = [str(k + 1) for k in range(int(point["destinations"]))]
        if departures and trains and departures.names_destinations:
            names = list(timetabled_names(trains).values())
        powers = np.arange(1.0, len(names) + 1) ** -point["destination_skew"]
        # Round to single precision, since the last bit of a power differs between processors.
        shares = powers.astype("f4").astype(float)
    used = np.flatnonzero(shares)
    if used.size > MOST_DESTINATIONS:
        raise InputError(
            f"the yard has {used.size:,} destinations, and the limit is {MOST_DESTINATIONS:,}."
        )
    if cuts is not None:
        cuts[:, 1] = np.searchsorted(used, cuts[:, 1])
    names = [names[i] for i in used]

    def listed_values(values: Floats | None) -> Floats:
        """Return a column of [destinations] for these destinations, with NaN where it has none."""
        own = {} if values is None else dict(zip(map(name_key, listed.names), values, strict=True))
        return np.array([own.get(name_key(name), np.nan) for name in names])

    usual = point["train_wagons" if np.isnan(point["outbound_wagons"]) else "outbound_wagons"]
    most = np.nan_to_num(listed_values(listed and listed.outbound_wagons), nan=usual)
    leaves_after_h = listed_values(listed and listed.leaves_after_h)
    sorting = Sorting(
        shares[used] / shares.sum(),
        most.astype(np.int64),
        lengths,
        cuts,
        leaves_after_h=None if np.isnan(leaves_after_h).all() else leaves_after_h,
        names=names,
        compared_durations=compared_durations,
        first_departed_wagons=records and records.observed(row).first_departed_wagons[used],
    )
    if not departures:
        return sorting
    days = departures.placed(inbound)[1]
    times_min = (trains.times_min + departures.start_min(inbound)) % (1440 * days)
    timetable = _timetable(sorting, trains, times_min, point["cutoff_min"])
    return replace(sorting, departures=timetable, period_min=1440.0 * days, booked_min=booked_min)


def timetabled_names(trains: Any) -> dict[str, str]:
    """Return the destinations that a timetable names, in their first spelling, by `name_key`."""
    found: dict[str, str] = {}
    for name in dict.fromkeys(name for taken in trains.destinations for name in taken):
        found.setdefault(name_key(name), name)
    return found


def _timetable(
    sorting: Sorting, trains: Any, times_min: Floats, cutoff_min: float
) -> list[Departure]:
    """Return the trains that can take any wagons, in order of time."""
    numbers = {name_key(sorting.names[i]): int(i) for i in np.flatnonzero(sorting.by_train)}
    taken = timetabled_names(trains)
    if unserved := [sorting.names[i] for key, i in numbers.items() if key not in taken]:
        message = (
            f"no train of [departures] takes the destination {list_some(map(quote, unserved))}. "
            "Add one, or give it leaves_after_h under [destinations] if it needs no train."
        )
        if unknown := [name for key, name in taken.items() if key not in numbers]:
            message += f" It has {list_some(map(quote, unknown))}, for which no wagon arrives."
        raise InputError(message)
    key_of = functools.cache(name_key)
    timetable = []
    for i, listed in enumerate(trains.destinations):
        if destinations := sorted({numbers[key] for key in map(key_of, listed) if key in numbers}):
            cutoff = _own_or(trains.cutoff_min, i, cutoff_min)
            most = _own_or(trains.outbound_wagons, i, sorting.outbound_wagons[destinations].min())
            timetable.append(
                Departure(
                    float(times_min[i]), tuple(destinations), cutoff, int(most), trains.numbers[i]
                )
            )
    return sorted(timetable, key=lambda train: train.time_min)


def _own_or(values: Floats | None, train: int, usual: float) -> float:
    return usual if values is None or np.isnan(values[train]) else float(values[train])
