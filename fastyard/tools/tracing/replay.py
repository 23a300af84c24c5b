"""Runs one replication of `station` or `network_sim` with its logs on."""

import datetime
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers
from fastyard_kernels.station.world import World

from ...errors import InputError, quote
from ...models.network_sim.network_layout import join
from ...models.network_sim.point import formation_of, yards_of
from ...models.network_sim.simulation import Closure, trace_network
from ...models.networks.equipped import EquippedNetwork
from ...models.networks.formation import Leg
from ...models.networks.periods import in_period
from ...models.networks.routing.tracks import Tracks
from ...models.receiving.calendar import NO_SPANS
from ...models.receiving.open_times import Closures, closures, server_closures
from ...models.station.point import setting_of
from ...models.station.records.replay import LEG_SETS
from ...models.station.simulation import layout_of, trace_station
from ...tables.moments import EPOCH
from .point import TracedStudy
from .size import refuse_too_long

_USUAL_START = datetime.datetime(2024, 1, 1)  # a Monday


class Link(NamedTuple):
    """One direction of a network's link."""

    start: int
    end: int
    closures: Closures


@dataclass(frozen=True)
class Replay:
    """A traced run, and the names of what its logs refer to by index."""

    world: World
    start: datetime.datetime  # of the counted days
    stations: list[str]
    yards: Sequence[Mapping[str, float]]  # each station's inputs
    weekly: Sequence[Mapping[str, Floats]]  # each station's weekly closures
    track_names: list[str | None]  # by classification track: where its trains take its wagons
    # These go by the leg that a logged cut is on. A cut moves on by one leg when it lands.
    destinations: list[str | None]
    origins: list[str | None] | None = None  # in a network
    links: Sequence[Link] = ()
    junctions: Sequence[str] = ()  # a link's ends count them after the stations
    # The trains' numbers, by row of the plan and by departure.
    inbound_numbers: Sequence[str | None] = (None,)
    outbound_numbers: Sequence[str | None] = ()
    replays_records: bool = False
    utc_offset_s: float | None = None  # of the clock, where the arrivals give one

    @property
    def is_network(self) -> bool:
        return self.origins is not None

    @property
    def places(self) -> list[str]:
        """The stations, and then the junctions."""
        return [*self.stations, *self.junctions]

    @property
    def is_complete(self) -> bool:
        return bool(self.world.outcomes["complete"][-1])

    @property
    def end_min(self) -> float:
        """The end of the counted days."""
        return float(self.world.run["end_min"])

    @property
    def stopped_min(self) -> float:
        return float(self.world.outcomes["stopped_at"][-1])

    def moment(self, minutes: float) -> datetime.datetime:
        return self.start + datetime.timedelta(minutes=minutes)

    def closures(self, station: int) -> dict[str, Closures]:
        """Return a station's periodic closures, by what they close."""
        yard, weekly = self.yards[station], self.weekly[station]
        closed = server_closures(yard, weekly)
        if not self.is_network:
            window = yard["window_start_h"], yard["window_h"] * (yard["window_share"] > 0)
            closed["line"] = closures(weekly.get("line", NO_SPANS), *window)
        return closed


def track_stops(world: World) -> Integers:
    """Return for each classification track of a network the station that its wagons ride to."""
    stops = np.zeros(len(world.tracks), np.int64)
    # A member that only fills a group train up has no stop of its own, which reads as 0.
    np.maximum.at(stops, world.members["track"], world.members["yard"])
    return stops


def replay_point(study: TracedStudy, point: Mapping[str, float], replication: int) -> Replay:
    sections = study.design.sections
    refuse_too_long([point], sections, study.row)
    if study.is_network:
        return _replay_network(point, in_period(sections["network"], point), replication)
    return _replay_station(point, sections, study.row, replication, study.stations)


def _replay_station(
    point: Mapping[str, float],
    sections: Mapping[str, Any],
    row: int,
    replication: int,
    stations: list[str],
) -> Replay:
    setting = setting_of(point, sections, row)
    engines = server_closures(setting.point, setting.weekly)["engines"]
    if not (setting.weights.any() and setting.traffic.opens[0] and engines.open_share):
        raise InputError(
            "the point is infeasible, since no train is ever due or a part of the yard never "
            "opens. There is no run to trace."
        )
    inbound, departures = sections.get("arrivals"), sections.get("departures")
    start = _USUAL_START
    if inbound and inbound.first_day is not None:
        start = _midnight(inbound.first_day)
    elif departures and departures.first_day is not None:
        # The counted days begin on a Monday, unless every day is alike.
        start = _midnight(
            departures.first_day - departures.first_weekday * (setting.period_days > 1)
        )
    return Replay(
        trace_station(setting, replication),
        start,
        stations,
        [setting.point],
        [setting.weekly],
        track_names=[None, *setting.sorting.names],
        destinations=[None, *[None, *setting.sorting.names] * LEG_SETS],
        inbound_numbers=inbound.numbers[slice(*inbound.spans[row])] if inbound else [None],
        outbound_numbers=layout_of(setting).sidings.train_numbers,
        replays_records="records" in sections,
        utc_offset_s=inbound.utc_offset_s if inbound else None,
    )


def _replay_network(
    point: Mapping[str, float], network: EquippedNetwork, replication: int
) -> Replay:
    if not network.has_wagons:
        raise InputError("no wagons travel in the point's period, so there is no run to trace.")
    if (plan := formation_of(network, point)) is None:
        raise InputError(
            "the point is infeasible, since no plan keeps within the limits. There is no run "
            "to trace."
        )
    focus = None if math.isnan(point["focus"]) else int(point["focus"])
    yards = yards_of(network, point, focus)
    weekly = [network.weekly(station) for station in range(len(yards))]
    for name, yard, spans in zip(network.names, yards, weekly, strict=True):
        if not server_closures(yard, spans)["hump"].open_share:
            raise InputError(
                f"the point is infeasible, since the hump of {quote(name)} never opens. There is "
                "no run to trace."
            )
    joined = join(network, plan, yards, point)
    world = trace_network(joined, yards, point, Closure.of(network, point), replication)
    routes = [network.routes[flow] for flow in joined.legs["flow"]]
    return Replay(
        world,
        _USUAL_START,
        network.names,
        yards,
        weekly,
        track_names=[None, *_track_names(network.tracks, plan.tracks)],
        destinations=[network.names[route[-1]] for route in routes],
        origins=[network.names[route[0]] for route in routes],
        links=[
            Link(start, end, closed)
            for (start, end), closed in zip(
                network.links.tolist(), joined.lines.closures, strict=True
            )
        ],
        junctions=network.tracks.names[len(yards) :],
        outbound_numbers=joined.sidings.train_numbers,
    )


def _track_names(tracks: Tracks, legs: Sequence[Leg]) -> Iterator[str]:
    """Name each track after its leg's end. A second one to the same end also gets its own way."""
    for (start, end), own in itertools.groupby(legs, lambda leg: leg[:2]):
        routes = [leg.detour or tracks.shortest(start, end) for leg in own]
        yield tracks.names[end]
        for i, route in enumerate(routes[1:], 1):
            others = {station for other in routes[:i] + routes[i + 1 :] for station in other}
            way = [station for station in route if station not in others][:1] or route[1:-1]
            yield f"{tracks.names[end]} {f'by {tracks.spelt(way)}' if way else 'direct'}"


def _midnight(day: int) -> datetime.datetime:
    return datetime.datetime.combine(EPOCH, datetime.time()) + datetime.timedelta(day)
