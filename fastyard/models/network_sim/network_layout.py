"""Lays out a network's tracks, services and flows under a formation plan, for the kernel."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats, Records
from fastyard_kernels.station import records

from ..networks.equipped import EquippedNetwork
from ..networks.formation import Formation, Leg, Train
from ..networks.listed_plans import OWN_PLANS
from ..station.equipment import outbound_wagons
from ..station.track_layout import Sidings, TimetabledTrain
from .lines import Lines
from .swings import swing_records
from .timetables import Path, listed_rows, station_paths

# A run can stop only between two windows. This limit lets it stop soon after its last trip.
_LONGEST_WINDOW_MIN = 360.0


class Service(NamedTuple):
    """A train of the plan."""

    numbers: list[int]  # its services in the kernel: one for each length that it runs at
    links: list[int]
    wagons_per_day: float  # from its origin, or NaN if other trains take from its tracks too
    flows: list[int]  # those that it takes from its origin
    timetable_load: float  # their wagons over the room in its departures, or 0 with no timetable
    origin: int
    paths_per_day: float  # or ∞ with no timetable


class Joined(NamedTuple):
    """The layout of a network under one plan."""

    sidings: Sidings
    yard_fields: list[dict[str, Any]]  # for each yard, the fields that refer to the layout
    legs: Records  # as `World.legs`
    window_min: float  # the lookahead, which is no longer than any run between two stops
    inbound_wagons: Floats  # [yard]: the wagons a day that it breaks up
    outbound_wagons: Floats  # [yard]: the wagons a day that it gathers and sends
    network: EquippedNetwork
    lines: Lines
    services: list[Service]
    swings: Records  # as `World.swings`
    cutoffs_min: list[list[float]]  # for each yard, those of its timetabled departures
    timetable_loads: list[float]  # [yard]: the wagons over the room in their trains, at worst


def join(
    network: EquippedNetwork,
    plan: Formation,
    yards: Sequence[Mapping[str, float]],
    point: Mapping[str, float],
) -> Joined:
    """Make a track for each leg of the plan, and a service for each of its trains."""
    flows = (network.wagons_per_day * point["flow_scale"]).tolist()
    grouped = plan.grouped
    sidings = Sidings()
    pairs = plan.tracks
    tracks = {pair: sidings.add_track() for pair in pairs}
    trains = plan.trains

    # Each flow has a LEG record for each train that it rides, and a last one that ends its trip.
    legs: list[tuple[int, int]] = []
    # The wagons a day of each LEG record: by the track that it uses, and by the flow's origin.
    riders: dict[Leg, dict[int, float]] = defaultdict(dict)
    starting: dict[int, dict[int, float]] = defaultdict(dict)
    inbound, outbound = np.zeros((2, len(yards)))
    for flow, ride in enumerate(plan.rides):
        starting[ride[0].start][len(legs)] = flows[flow]
        for pair in ride:
            riders[pair][len(legs)] = flows[flow]
            outbound[pair.start] += flows[flow]
            inbound[pair.end] += flows[flow]
            legs.append((tracks[pair], flow))
        legs.append((0, flow))

    lines = Lines(network, yards, point)
    listed = listed_rows(network, (*OWN_PLANS, *network.plans)[int(point["plan"])], plan)
    period_days = network.departures.period_days if network.departures else 1
    timetabled = listed if math.isnan(point["path_fill"]) else trains
    start_empty = _fed_by_whole_trains(plan, grouped, yards, timetabled)
    # At each exchange a group train fills up from that station's tracks for its later stops.
    fillings = {
        (train, i): sidings.add_service([{"track": tracks.get(leg, 0)} for leg in train.legs(i)], 0)
        for train in trains
        for i in range(1, len(train.stops) - 1)
    }
    by_origin = {
        key: list(own) for key, own in itertools.groupby(trains, lambda train: train.stops[0])
    }
    filled_from = {leg for train, i in fillings for leg in train.legs(i)}
    swings = swing_records(network, point, [leg for own in starting.values() for leg in own])
    yard_fields, services, cutoffs_min, timetable_loads = [], [], [], []
    origins = np.array([pair.start for pair in pairs])
    flow_origins = [chain[0] for chain in plan.chains]
    for number, yard in enumerate(yards):
        first, stop = 1 + np.searchsorted(origins, [number, number + 1])
        fields = {"first_track": first, "stop_track": stop, "first_service": len(sidings.services)}
        aboard = {
            train: {leg: wagons for own in train.legs() for leg, wagons in riders[own].items()}
            for train in by_origin.get(number, ())
        }
        taken = {train: math.fsum(wagons.values()) for train, wagons in aboard.items()}
        paths = station_paths(taken, listed, yard, period_days)
        # Group trains that pass may take any number of wagons from the tracks that fill them up.
        by_track = {
            leg: math.fsum(riders[leg].values()) * period_days
            for train in aboard
            for leg in train.legs()
            if leg not in filled_from
        }
        timetable_loads.append(_timetable_load(by_track, aboard, paths))
        timetable = []
        for train in aboard:
            members = [
                {"track": tracks[leg], "yard": leg.end, "filling": fillings.get((train, i), 0)}
                | lines.add_run(run)
                for i, (leg, run) in enumerate(zip(train.legs(), train.runs, strict=True), 1)
            ]
            lengths = [path.most_wagons for path in paths.get(train, ())] or [outbound_wagons(yard)]
            by_length = {
                most: sidings.add_service(members, most) for most in dict.fromkeys(lengths)
            }
            timetable += [
                TimetabledTrain(
                    path.time_min, path.cutoff_min, by_length[path.most_wagons], path.number
                )
                for path in paths.get(train, ())
            ]
            if train not in paths:
                sidings.release_when_full(by_length[lengths[0]], yard)
            if aboard[train] and train.legs()[-1] not in start_empty and train not in paths:
                # Without a limit bowl_wagons is NaN, and `min` then returns its first argument.
                most = min(outbound_wagons(yard), 2 * yard["bowl_wagons"] / (stop - first))
                picks = sidings.add_picks(list(aboard[train]), list(aboard[train].values()))
                sidings.stock(tracks[train.legs()[-1]], picks, taken[train], most, yard)
            others = {leg for other in aboard if other != train for leg in other.legs()}
            shares = any(leg in others or leg in filled_from for leg in train.legs())
            links = [link for run in train.runs for link in lines.links_of(run)]
            room = sum(lengths) / period_days if train in paths else math.inf
            services.append(
                Service(
                    [*by_length.values()],
                    links,
                    np.nan if shares else taken[train],
                    [legs[leg][1] for leg in aboard[train]],
                    # Where other trains share its tracks, it need not take all their wagons.
                    min(taken[train] / room, timetable_loads[-1]),
                    number,
                    len(lengths) / period_days if train in paths else math.inf,
                )
            )
        fields["stop_service"] = len(sidings.services)
        if timetable:
            fields |= sidings.add_timetable(timetable, 1440 * period_days, yard)
        cutoffs_min.append([train.cutoff_min for train in timetable])
        if own := starting[number]:
            fields |= sidings.add_picks(list(own), list(own.values()))
            fields["source_gap_min"] = 1440 * point["cut_wagons"] / math.fsum(own.values())
            fields["first_swing"] = flow_origins.index(number)
            fields["stop_swing"] = fields["first_swing"] + len(own)
        yard_fields.append(fields)
    return Joined(
        sidings,
        yard_fields,
        np.array(legs, records.LEG),
        min(_LONGEST_WINDOW_MIN, lines.shortest_min),
        inbound,
        outbound,
        network,
        lines,
        services,
        swings,
        cutoffs_min,
        timetable_loads,
    )


def _timetable_load(
    wagons: Mapping[Leg, float], trains: Collection[Train], paths: Mapping[Train, list[Path]]
) -> float:
    """Return a station's highest load of timetabled trains. `wagons` is a period's, by track.

    A set of tracks is held against the room in all the trains that take from any of them.
    """
    own_sets = [set(train.legs()) for train in paths]
    linked = [set().union(*(other for other in own_sets if other & own)) for own in own_sets]
    loads = [0.0]
    for chosen in (*own_sets, *linked, *({end} for own in own_sets for end in own)):
        takers = [train for train in trains if chosen.intersection(train.legs())]
        if all(train in paths for train in takers):
            room = sum(path.most_wagons for train in takers for path in paths[train])
            loads.append(math.fsum(wagons.get(end, 0) for end in chosen) / room)
    return max(loads)


def _fed_by_whole_trains(
    plan: Formation,
    grouped: set[Leg],
    yards: Sequence[Mapping[str, float]],
    timetabled: Collection[Train],
) -> set[Leg]:
    """Return the tracks that get their wagons only as entire full trains.

    Such a track never gets a random number of wagons. It would never forget a random initial
    stock, so it starts empty.
    """
    # For each leg, the legs that its wagons come from and go on to. None is an end of a trip.
    feeders: dict[Leg, set[Leg | None]] = defaultdict(set)
    successors: dict[Leg | None, set[Leg | None]] = defaultdict(set)
    timed = {leg for train in timetabled for leg in train.legs()}
    for ride in plan.rides:
        for before, after in itertools.pairwise((None, *ride, None)):
            successors[before].add(after)
            if after:
                feeders[after].add(before)

    def is_whole(train: Leg | None) -> bool:
        if train is None or train in grouped or train in timed or len(successors[train]) > 1:
            return False
        return math.isnan(yards[train[0]]["max_wait_h"]) and math.isnan(
            yards[train[0]]["bowl_wagons"]
        )

    whole = {track for track, trains in feeders.items() if all(map(is_whole, trains))}
    return whole - grouped
