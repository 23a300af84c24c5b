"""What one whole yard sorts and sends, as its inputs and sections together say."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers

from ...errors import InputError, list_some, quote, suggest

MOST_DESTINATIONS = 1000


@dataclass(frozen=True)
class Sorting:
    """Only the destinations that get wagons are here, numbered from 0."""

    shares: Floats  # of the wagons
    outbound_wagons: Integers
    train_wagons: Integers  # of each train of the timetable, or of every train
    cuts: Integers | None = None  # [cut, train | destination | wagons], unless they are drawn
    # The timetable of departures: each train's time and destinations, and when it repeats.
    departures: list[tuple[float, tuple[int, ...]]] = field(default_factory=list)
    period_min: float = 0

    def timetable_load(self, wagons_per_day: float) -> float:
        """The most that a train's, a linked set's or one destination's wagons are of their room."""
        from scipy.sparse import csgraph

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
        shares = [
            self.shares[chosen].sum() / room[kinds[:, chosen].any(1)].sum() for chosen in sets
        ]
        return float(max(shares) * wagons_per_day * self.period_min / 1440)


def sorting_of(point: Mapping[str, float], sections: Mapping[str, Any], row: int) -> Sorting:
    """Raises an InputError with no place, where the sections don't fit together."""
    inbound, table, departures = map(sections.get, ("arrivals", "destinations", "departures"))
    listed = table and table.stations[table.row_stations[row]]
    trains = departures and departures.stations[departures.row_stations[row]]
    lengths, cuts = np.array([int(point["train_wagons"])]), None
    if inbound:
        first, stop = inbound.spans[row]
        lengths = np.repeat(lengths, stop - first)
        if inbound.train_wagons is not None:
            lengths = inbound.train_wagons[first:stop]
        if inbound.cuts is not None:
            cuts = inbound.cuts[slice(*np.searchsorted(inbound.cuts[:, 0], [first, stop]))] - [
                first,
                0,
                0,
            ]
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
        # In single precision, since the last bit of a power differs between processors.
        shares = (
            (np.arange(1.0, len(names) + 1) ** -point["destination_skew"])
            .astype("f4")
            .astype(float)
        )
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
    taken = dict.fromkeys(name for listed in trains.destinations for name in listed)
    if left := [name for name in names if name not in taken]:
        unknown = [name for name in taken if name not in names]
        raise InputError(
            f"no train of [departures] takes the destination {list_some(map(quote, left))}. Add "
            f"one."
            + f" It has {list_some(map(quote, unknown))}, for which no wagon arrives."
            * bool(unknown)
        )
    shift_days, days = 0, departures.days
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
    return sorted(
        (entry for entry in entries if entry[1]), key=lambda entry: entry[0]
    ), 1440.0 * days
