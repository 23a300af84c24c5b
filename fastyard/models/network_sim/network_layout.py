"""Lays out a network's tracks, services and flows under a formation plan, for the kernel."""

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

# A run can stop only between two windows. This limit lets it stop soon after its last trip.
_LONGEST_WINDOW_MIN = 360.0
# Time advances by the shortest run, so even a run of 0 km must take some.
_ZERO_KM_RUN_MIN = 1.0
Leg = tuple[int, int]  # the station where wagons board a train, and the one where they leave it


class Joined(NamedTuple):
    """The layout of a network under one plan."""

    sidings: Sidings
    yard_fields: list[dict[str, Any]]  # for each yard, the fields that refer to the layout
    legs: Records  # as `World.legs`
    window_min: float  # the lookahead, which is no longer than any run between two stops
    inbound_wagons: Floats  # [yard]: the wagons a day that it breaks up
    outbound_wagons: Floats  # [yard]: the wagons a day that it gathers and sends


def join(
    network: EquippedNetwork,
    plan: Formation,
    yards: Sequence[Mapping[str, float]],
    point: Mapping[str, float],
) -> Joined:
    """Make a track for each leg of the plan, and a service for each of its trains.

    A train is written as the stations where it starts, exchanges groups and ends.
    """
    flows = (network.wagons_per_day * point["flow_scale"]).tolist()
    grouped = {(train[0], stop) for train in plan.group_trains for stop in train[1:]}
    sidings = Sidings()
    pairs = sorted({*plan.legs, *grouped})
    tracks = {pair: sidings.add_track() for pair in pairs}
    trains = sorted([*plan.group_trains, *(pair for pair in pairs if pair not in grouped)])

    # Each flow has a LEG record for each train that it rides, and a last one that ends its trip.
    legs: list[tuple[int, int]] = []
    # The wagons a day of each LEG record: by the track that it uses, and by the flow's origin.
    riders: dict[Leg, dict[int, float]] = defaultdict(dict)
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

    routes = _Routes(network, yards, point)
    start_empty = _fed_by_whole_trains(plan, grouped, yards)
    # At each exchange a group train fills up from that station's tracks for its later stops.
    fillings = {
        (train, i): sidings.add_service(
            [{"track": tracks.get((train[i], stop), 0)} for stop in train[i + 1 :]], 0
        )
        for train in plan.group_trains
        for i in range(1, len(train) - 1)
    }
    by_origin = {key: list(own) for key, own in itertools.groupby(trains, lambda train: train[0])}
    yard_fields = []
    origins = np.array([origin for origin, _ in pairs])
    for number, yard in enumerate(yards):
        first, stop = 1 + np.searchsorted(origins, [number, number + 1])
        fields = {"first_track": first, "stop_track": stop, "first_service": len(sidings.services)}
        for train in by_origin.get(number, ()):
            members = [
                {"track": tracks[number, end], "yard": end, "filling": fillings.get((train, i), 0)}
                | routes.between(start, end)
                for i, (start, end) in enumerate(itertools.pairwise(train), 1)
            ]
            sidings.release_when_full(
                sidings.add_service(members, outbound_wagons(yard)),
                not math.isnan(yard["max_wait_h"]),
            )
            aboard = {
                leg: wagons for end in train[1:] for leg, wagons in riders[number, end].items()
            }
            if aboard and train not in start_empty:
                # Without a limit bowl_wagons is NaN, and `min` then returns its first argument.
                most = min(outbound_wagons(yard), 2 * yard["bowl_wagons"] / (stop - first))
                picks = sidings.add_picks(list(aboard), list(aboard.values()))
                sidings.stock(
                    tracks[number, train[-1]], picks, math.fsum(aboard.values()), most, yard
                )
        fields["stop_service"] = len(sidings.services)
        if own := starting[number]:
            fields |= sidings.add_picks(list(own), list(own.values()))
            fields["source_gap_min"] = 1440 * point["cut_wagons"] / math.fsum(own.values())
        yard_fields.append(fields)
    window_min = min(
        _LONGEST_WINDOW_MIN, *(member.get("run_min", math.inf) for member in sidings.members)
    )
    return Joined(sidings, yard_fields, np.array(legs, records.LEG), window_min, inbound, outbound)


class _Routes:
    """The distances and running times between stations, along the shortest routes."""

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
        self._yards = yards
        self._speed_kmh = point["line_speed_kmh"]

    def between(self, start: int, end: int) -> dict[str, float]:
        """Return a member's fields for a run. Its time includes the stops in transit."""
        route = route_between(self._before, start, end)
        km = math.fsum(self._km[link] for link in itertools.pairwise(route))
        stops_min = math.fsum(self._yards[passed]["transit_min"] for passed in route[1:-1])
        run_min = 60 * km / self._speed_kmh + stops_min
        return {"run_km": km, "run_min": run_min if km else max(run_min, _ZERO_KM_RUN_MIN)}


def _fed_by_whole_trains(
    plan: Formation, grouped: set[Leg], yards: Sequence[Mapping[str, float]]
) -> set[Stations]:
    """Return the tracks that get their wagons only as entire full trains.

    Such a track never gets a random number of wagons. It would never forget a random initial
    stock, so it starts empty.
    """
    # For each leg, the legs that its wagons come from and go on to. None is an end of a trip.
    feeders: dict[Leg, set[Leg | None]] = defaultdict(set)
    successors: dict[Leg | None, set[Leg | None]] = defaultdict(set)
    for chain in plan.chains:
        for before, after in itertools.pairwise((None, *itertools.pairwise(chain), None)):
            successors[before].add(after)
            if after:
                feeders[after].add(before)

    def is_whole(train: Leg | None) -> bool:
        if train is None or train in grouped or len(successors[train]) > 1:
            return False
        return math.isnan(yards[train[0]]["max_wait_h"]) and math.isnan(
            yards[train[0]]["bowl_wagons"]
        )

    return {track for track, trains in feeders.items() if all(map(is_whole, trains))}
