"""Joins a network's yards under a plan: their tracks, trains and flows, for the kernel."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats, Records
from fastyard_kernels.station import records

from ..networks.equipped import EquippedNetwork
from ..networks.formation import Formation, Stations
from ..networks.network import last_but_one, route_between
from ..station.equipment import outbound_wagons
from ..station.track_layout import Sidings

_LONGEST_WINDOW_MIN = 360.0  # so that a run ends soon after its last counted wagon
Leg = tuple[int, int]


class Joined(NamedTuple):
    sidings: Sidings
    places: list[dict[str, Any]]  # by yard: fields of its record
    legs: Records
    window_min: float
    inbound_wagons: Floats  # a day, by yard
    outbound_wagons: Floats


def join(
    network: EquippedNetwork,
    plan: Formation,
    yards: Sequence[Mapping[str, float]],
    point: Mapping[str, float],
) -> Joined:
    flows = (network.wagons_per_day * point["flow_scale"]).tolist()
    grouped = {(train[0], stop) for train in plan.group_trains for stop in train[1:]}
    sidings, pairs = Sidings(), sorted({*plan.legs, *grouped})
    tracks = {pair: sidings.add_track() for pair in pairs}
    trains = sorted([*plan.group_trains, *(pair for pair in pairs if pair not in grouped)])

    legs: list[tuple[int, int]] = []
    riders: dict[Leg, dict[int, float]] = defaultdict(dict)  # by track: each leg's wagons a day
    starting: dict[int, dict[int, float]] = defaultdict(dict)
    inbound, outbound = np.zeros((2, len(yards)))
    for flow, chain in enumerate(plan.chains):
        starting[chain[0]][len(legs)] = flows[flow]
        for pair in itertools.pairwise(chain):
            riders[pair][len(legs)] = flows[flow]
            outbound[pair[0]] += flows[flow]
            inbound[pair[1]] += flows[flow]
            legs.append((tracks[pair], flow))
        legs.append((0, flow))

    runs, steady = _Runs(network, yards, point), _fed_by_whole_trains(plan, grouped, yards)
    fillings = {
        (train, i): sidings.add_service(
            [{"track": tracks.get((train[i], stop), 0)} for stop in train[i + 1 :]], 0
        )
        for train in plan.group_trains
        for i in range(1, len(train) - 1)
    }
    places, by_origin = (
        [],
        {key: list(own) for key, own in itertools.groupby(trains, lambda train: train[0])},
    )
    origins = np.array([origin for origin, _ in pairs])
    for number, yard in enumerate(yards):
        first, stop = 1 + np.searchsorted(origins, [number, number + 1])
        place = {"first_track": first, "stop_track": stop, "first_service": len(sidings.services)}
        for train in by_origin.get(number, ()):
            members = [
                {"track": tracks[number, end], "yard": end, "filling": fillings.get((train, i), 0)}
                | runs.between(start, end)
                for i, (start, end) in enumerate(itertools.pairwise(train), 1)
            ]
            sidings.release_when_full(
                sidings.add_service(members, outbound_wagons(yard)),
                not math.isnan(yard["max_wait_h"]),
            )
            aboard = {
                leg: wagons for end in train[1:] for leg, wagons in riders[number, end].items()
            }
            if aboard and train not in steady:
                most = min(
                    outbound_wagons(yard), 2 * yard["bowl_wagons"] / (stop - first)
                )  # NaN is no less
                picks = sidings.add_picks(list(aboard), list(aboard.values()))
                sidings.stock(
                    tracks[number, train[-1]], picks, math.fsum(aboard.values()), most, yard
                )
        place["stop_service"] = len(sidings.services)
        if own := starting[number]:
            place |= sidings.add_picks(list(own), list(own.values()))
            place["source_gap_min"] = 1440 * point["cut_wagons"] / math.fsum(own.values())
        places.append(place)
    window_min = min(
        _LONGEST_WINDOW_MIN, *(member.get("run_min", math.inf) for member in sidings.members)
    )
    return Joined(sidings, places, np.array(legs, records.LEG), window_min, inbound, outbound)


class _Runs:
    def __init__(
        self,
        network: EquippedNetwork,
        yards: Sequence[Mapping[str, float]],
        point: Mapping[str, float],
    ) -> None:
        lengths = (
            np.full(len(network.links), point["link_km"])
            if network.lengths_km is None
            else network.lengths_km
        )
        self._km = dict(zip(map(tuple, network.links.tolist()), lengths.tolist(), strict=True))
        self._before: Any = last_but_one(network.links, lengths, len(yards))
        self._yards, self._speed_kmh = yards, point["line_speed_kmh"]

    def between(self, start: int, end: int) -> dict[str, float]:
        route = route_between(self._before, start, end)
        km = math.fsum(self._km[link] for link in itertools.pairwise(route))
        stops_min = math.fsum(self._yards[passed]["transit_min"] for passed in route[1:-1])
        return {"run_km": km, "run_min": 60 * km / self._speed_kmh + stops_min}


def _fed_by_whole_trains(
    plan: Formation, grouped: set[Leg], yards: Sequence[Mapping[str, float]]
) -> set[Stations]:
    """The tracks that no random number of wagons reaches, and so would keep their first stock."""
    feeders: dict[Leg, set[Leg | None]] = defaultdict(set)
    fed: dict[Leg | None, set[Leg | None]] = defaultdict(set)
    for chain in plan.chains:
        for before, after in itertools.pairwise((None, *itertools.pairwise(chain), None)):
            fed[before].add(after)
            if after:
                feeders[after].add(before)

    def is_whole(train: Leg | None) -> bool:
        if train is None or train in grouped or len(fed[train]) > 1:
            return False
        return math.isnan(yards[train[0]]["max_wait_h"]) and math.isnan(
            yards[train[0]]["bowl_wagons"]
        )

    return {track for track, trains in feeders.items() if all(map(is_whole, trains))}
