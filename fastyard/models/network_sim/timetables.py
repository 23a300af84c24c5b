"""The timetables of a network's trains under one plan: as listed, or by `path_fill`."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...errors import InputError, quote
from ..networks.equipped import EquippedNetwork
from ..networks.formation import Formation, TimetableRow, Train
from ..station.equipment import outbound_wagons


class Path(NamedTuple):
    """One departure of a train."""

    time_min: float
    cutoff_min: float
    most_wagons: int
    number: str | None = None


def listed_rows(
    network: EquippedNetwork, name: str, plan: Formation
) -> dict[Train, list[TimetableRow]]:
    """Return the rows of `departures` that apply to a plan, by train. Refuse one that it lacks.

    With the flows of one period, such a train just doesn't run.
    """
    trains = defaultdict(list)
    for train in plan.trains:
        trains[train.stops[0], train.stops[-1]].append(train)
    found = defaultdict(list)
    for row in network.departures.rows if network.departures else ():
        if row.plan not in (None, name):
            continue
        own = trains[row.origin, row.destination]
        if row.route:
            own = [train for train in own if train.detour == network.tracks.detour(row.route)]
        origin, destination = (
            quote(network.tracks.names[i]) for i in (row.origin, row.destination)
        )
        if not own and network.period:
            continue
        if not own:
            way = f" by {quote(network.tracks.spelt(row.route))}" if row.route else ""
            raise InputError(
                f"{row.place}: the plan {quote(name)} has no train from {origin} to {destination}"
                f"{way}. Delete the row, or name the plan that it belongs to in a column plan."
            )
        if len({train.detour for train in own}) > 1:
            raise InputError(
                f"{row.place}: the plan {quote(name)} has {len(own)} trains from {origin} to "
                f"{destination}. Say which it is in a column route."
            )
        found[own[-1]].append(row)
    return dict(found)


def station_paths(
    wagons_per_day: Mapping[Train, float],
    listed: Mapping[Train, Sequence[TimetableRow]],
    yard: Mapping[str, float],
    period_days: int,
) -> dict[Train, list[Path]]:
    """Return one period's departures for each of a station's trains that has a timetable.

    `wagons_per_day` has all the station's trains, each with the wagons that it takes from there.
    """
    most, cutoff_min = outbound_wagons(yard), yard["cutoff_min"]
    paths = {}
    for k, train in enumerate(sorted(wagons_per_day, key=lambda train: train.stops[-1])):
        if train in listed:
            paths[train] = [
                Path(
                    row.time_min,
                    cutoff_min if math.isnan(row.cutoff_min) else row.cutoff_min,
                    most if math.isnan(row.outbound_wagons) else int(row.outbound_wagons),
                    row.number,
                )
                for row in listed[train]
            ]
        elif not math.isnan(yard["path_fill"]) and wagons_per_day[train]:
            count = max(math.ceil(wagons_per_day[train] / (yard["path_fill"] * most) - 1e-9), 1)
            paths[train] = [
                Path(1440 * day + (j + k / len(wagons_per_day)) * 1440 / count, cutoff_min, most)
                for day in range(period_days)
                for j in range(count)
            ]
    return paths
