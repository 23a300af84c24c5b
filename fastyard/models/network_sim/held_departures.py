"""Measures the capacity of a yard's departure side where links hold its trains.

A train that waits for its link keeps its departure track. A yard with few tracks then has too few
trains ready when the link opens, and passes fewer than either the tracks or the link could alone.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats
from fastyard_kernels.core.status import FULL_LOAD
from fastyard_kernels.network_sim.network import network as kernel
from fastyard_kernels.station import records

from ..receiving.calendar import NO_SPANS
from ..receiving.open_times import closures
from ..station.capacity import Strain
from ..station.kernel_state import build_world
from ..station.sides import isolate_side
from ..station.stage_times import NETWORK_STAGES, mean_wagons
from ..station.track_layout import Sidings
from .network_layout import Joined

# The test is run only if the share of trains that wait for a track, or the tracks' utilisation,
# exceeds its threshold.
_TEST_ABOVE_SHARE = 0.1
_TEST_ABOVE_LOAD = 0.6
_TEST_TRAFFIC_FACTOR = 4  # so a load under a quarter is not measured
_TEST_TRAINS = 2000  # of the real traffic, in each of two replications
_TEST_WAGONS = 8  # single wagons gather into such trains about as evenly as cuts into real ones
_TEST_RUN_MIN = 360.0
_AMPLE = 50  # tracks
# A load that is within this factor of a link's own is that link's doing.
_LINK_MARGIN = 1.02
_TESTED, _SINK, _FEEDER = range(3)  # the test's yards. The last sends the trains that pass


def track_load(strain: Strain) -> float:
    """Return the departure tracks' utilisation, with the time for which trains are held on them.

    Trains that pass wait without a track. The yard's own are taken to wait as long on average.
    """
    runs, yard = strain.runs, strain.yard
    load = strain.loads["departure_track_load"]
    if not (runs["holding_min"].any() and runs["outbound_trains"].any()):
        return load
    waiting_wagons = mean_wagons(runs, yard["days"], *NETWORK_STAGES["link_wait"]).mean()
    held_trains = waiting_wagons * runs["outbound_trains"].sum()
    held_trains /= max(runs["asked"]["within"].sum(), 1)
    holding_share = runs["holding_min"].mean() / (1440 * yard["days"])
    tracks = yard["departure_tracks"]
    return load + float(np.clip(held_trains / tracks, holding_share / tracks, holding_share))


def held_load(
    joined: Joined, number: int, strain: Strain, of_services: Floats, of_links: Floats
) -> float:
    """Return a yard's trains over those that it can send into its links, or 0 if that is ample.

    `of_services` and `of_links` are the trains a day that are offered to each.
    """
    own: dict[int, float] = defaultdict(float)
    for service, trains in zip(joined.services, of_services, strict=True):
        if service.origin == number and trains:
            own[service.links[0]] += trains
    lines, runs = joined.lines, strain.runs
    if not any(lines.gaps_min[link] or lines.closures[link].spans for link in own):
        return 0.0
    link_load = max(of_links[link] / lines.capacity_per_day[link] for link in own)
    often_full = runs["track_waits"].sum() > _TEST_ABOVE_SHARE * runs["outbound_trains"].sum()
    if link_load >= FULL_LOAD or not (often_full or track_load(strain) > _TEST_ABOVE_LOAD):
        return 0.0
    passing = {link: of_links[link] - trains for link, trains in own.items()}
    load = _run_capacity_test(joined, strain, own, passing)
    return load if load > _LINK_MARGIN * link_load else 0.0


def _run_capacity_test(
    joined: Joined, strain: Strain, own: Mapping[int, float], passing: Mapping[int, float]
) -> float:
    """Flood the departure side, while the trains that pass take their usual share of its links."""
    per_day = math.fsum(own.values())
    days = 7 * math.ceil(_TEST_TRAINS / per_day / 7)
    point = {"days": days, "warmup_days": 7, "runout_days": 0, "replications": 2}
    point |= {"seed": 2**53, "cut_wagons": 1}
    yard = {**strain.yard, "makeup_min": strain.makeup_min, "outbound_wagons": _TEST_WAGONS}
    yard |= dict.fromkeys(("max_wait_h", "bowl_wagons", "approach_trains"), np.nan)
    tested = isolate_side(yard, "departure")
    ample = isolate_side(tested, "receiving") | {"departure_tracks": _AMPLE}
    links = np.zeros(len(own) + 1, records.LINK)  # the last is the feeder's, and has no limit
    links["gap_min"][:-1] = joined.lines.gaps_min[list(own)]
    sidings = Sidings()
    legs: list[tuple[int, int]] = []
    hops: list[tuple[float, int, int]] = []
    fields: list[dict[str, Any]] = [{}, {}, {}]
    for number, factor, trains in ((_TESTED, _TEST_TRAFFIC_FACTOR, own), (_FEEDER, 1, passing)):
        first_track, first_service, wagons = len(sidings.stocks), len(sidings.services), {}
        for link, offered in enumerate(trains.values()):
            track, first_hop = sidings.add_track(), len(hops)
            hops += [(_TEST_RUN_MIN, _FEEDER, len(own))] * (number == _FEEDER)
            hops += [(_TEST_RUN_MIN, _TESTED, link)]
            member = {"track": track, "yard": _SINK, "first_hop": first_hop, "stop_hop": len(hops)}
            sidings.release_when_full(sidings.add_service([member], _TEST_WAGONS), {})
            if offered > 0:
                wagons[len(legs)] = factor * offered * _TEST_WAGONS
            legs += [(track, 0), (0, 0)]
        fields[number] = {"first_track": first_track, "stop_track": len(sidings.stocks)}
        fields[number] |= {"first_service": first_service, "stop_service": len(sidings.services)}
        if wagons:
            fields[number] |= sidings.add_picks(list(wagons), list(wagons.values()))
            fields[number]["source_gap_min"] = 1440 / math.fsum(wagons.values())
    world = build_world(
        point,
        [tested, ample, ample],
        fields,
        sidings,
        (_TEST_WAGONS,),
        [{}, {}, {}],
        {"joined": 1, "window_min": _TEST_RUN_MIN},
        None,
        link_closures=[*(joined.lines.closures[link] for link in own), closures(NO_SPANS)],
        legs=np.array(legs, records.LEG),
        links=links,
        hops=np.array(hops, records.HOP),
    )
    for replication in range(len(world.outcomes)):
        kernel(world, replication, True, np.inf, np.inf)
    released, left = (
        world.results[name]["within"][:, _TESTED].mean() for name in ("released", "left")
    )
    if left > 0.98 * released:
        return 0.0
    return float(per_day * days * _TEST_WAGONS / left) if left else math.inf
