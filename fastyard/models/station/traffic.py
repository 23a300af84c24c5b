"""Combines a single yard's inputs and sections into a description of its traffic."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers

from ...errors import InputError, list_some, quote, suggest

MOST_DESTINATIONS = 1000


@dataclass(frozen=True)
class Sorting:
    """A yard's inbound trains, destinations and timetable of departures.

    Destinations that get no wagons are left out, and the rest are numbered from 0.
    """

    shares: Floats  # [destination]: its share of the wagons
    outbound_wagons: Integers  # [destination]: the length of its full train
    train_wagons: Integers  # the length of each timetabled inbound train, or one length for all
    cuts: Integers | None = None  # [cut, train | destination | wagons], or None if they are drawn
    # Each timetabled departure's time and destinations, and the period after which they repeat.
    departures: list[tuple[float, tuple[int, ...]]] = field(default_factory=list)
    period_min: float = 0

    def timetable_load(self, wagons_per_day: float) -> float:
        """Return the highest utilisation of the timetabled trains, over some sets of destinations.

        A set's utilisation is its wagons divided by the room in all the trains that take any of
        them. The sets are each train's destinations, each single destination, and each connected
        component of the destinations that share trains.
        """
        from scipy.sparse import csgraph

        # `kinds` is [kind of train, destination], and is true where that kind takes the wagons.
        kinds, counts = np.unique(
            [np.isin(np.arange(self.shares.size), taken) for _, taken in self.departures],
            axis=0,
            return_counts=True,
        )
        room = counts * np.array([self.outbound_wagons[kind].min() for kind in kinds])
        linked = csgraph.connected_components(kinds.T @ kinds, directed=False)[1]
        sets = np.vstack(
            [kinds, np.eye(self.shares.size, dtype=bool), linked == np.unique(linked)[:, None]]
        )
        loads = [self.shares[chosen].sum() / room[kinds[:, chosen].any(1)].sum() for chosen in sets]
        return float(max(loads) * wagons_per_day * self.period_min / 1440)


def sorting_of(point: Mapping[str, float], sections: Mapping[str, Any], row: int) -> Sorting:
    """Return the traffic of a point, which belongs to this row of the study's table.

    If the sections contradict each other, this raises an InputError. The caller must add the place
    to its message.
    """
    inbound, table, departures = map(sections.get, ("arrivals", "destinations", "departures"))
    listed = table and table.stations[table.row_stations[row]]
    trains = departures and departures.stations[departures.row_stations[row]]
    lengths = np.array([int(point["train_wagons"])])
    cuts = None
    if inbound:
        first, stop = inbound.spans[row]
        lengths = np.repeat(lengths, stop - first)
        if inbound.train_wagons is not None:
            lengths = inbound.train_wagons[first:stop]
        if inbound.cuts is not None:
            own_cuts = slice(*np.searchsorted(inbound.cuts[:, 0], [first, stop]))
            cuts = inbound.cuts[own_cuts] - [first, 0, 0]  # number this station's trains from 0
    if inbound and cuts is not None:
        names = inbound.destinations
        shares = np.bincount(cuts[:, 1], cuts[:, 2], len(names)).astype(float)
        for name in set(listed.names if listed else ()) - set(names):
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
            names = list(dict.fromkeys(name for taken in trains.destinations for name in taken))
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
    own = dict(zip(listed.names, listed.outbound_wagons, strict=True)) if listed else {}
    usual = point["train_wagons" if np.isnan(point["outbound_wagons"]) else "outbound_wagons"]
    most = np.nan_to_num([own.get(name, np.nan) for name in names], nan=usual).astype(np.int64)
    timetable = _timetable(names, trains, departures, inbound) if departures else ([], 0.0)
    return Sorting(shares[used] / shares.sum(), most, lengths, cuts, *timetable)


def _timetable(
    names: list[str], trains: Any, departures: Any, inbound: Any
) -> tuple[list[tuple[float, tuple[int, ...]]], float]:
    """Return `Sorting.departures` and `Sorting.period_min`, for the destinations in `names`."""
    taken = dict.fromkeys(name for listed in trains.destinations for name in listed)
    if unserved := [name for name in names if name not in taken]:
        unknown = [name for name in taken if name not in names]
        message = (
            f"no train of [departures] takes the destination {list_some(map(quote, unserved))}. "
            "Add one."
        )
        if unknown:
            message += f" It has {list_some(map(quote, unknown))}, for which no wagon arrives."
        raise InputError(message)
    # Dated departures keep their dates if the arrivals are dated too, and else their weekdays.
    shift_days = 0
    days = departures.days
    if departures.first_day is not None:
        shift_days = departures.first_weekday
        if inbound and inbound.first_day is not None:
            shift_days = departures.first_day - inbound.first_day
            days = max(days, inbound.days)
    numbers = {name: i for i, name in enumerate(names)}
    times = (trains.times_min + 1440 * shift_days) % (1440 * days)
    entries = [
        (time, tuple(sorted(numbers[name] for name in listed if name in numbers)))
        for time, listed in zip(times.tolist(), trains.destinations, strict=True)
    ]
    with_wagons = [(time, destinations) for time, destinations in entries if destinations]
    return sorted(with_wagons, key=lambda entry: entry[0]), 1440.0 * days
