"""Runs the replications of a network, with or without a closure."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers, Records
from fastyard_kernels.core.status import NOISE_MIN
from fastyard_kernels.network_sim.network import network as kernel
from fastyard_kernels.station.records import LINK
from fastyard_kernels.station.world import World

from ..networks.equipped import EquippedNetwork
from ..station.equipment import outbound_wagons
from ..station.history import HistoryBins
from ..station.kernel_state import build_world
from ..station.replications import run_replications
from .network_layout import Joined
from .trails import Trail, Trails

_HUMPED_WAGON_S = 1e-8  # a rough time for each wagon that a yard breaks up


class Closure(NamedTuple):
    """A single closure of a hump, a link or both. It starts at `focus_closed_from_h`."""

    station: int | None
    links: Sequence[int]  # the directions of the link
    hours: float

    @classmethod
    def of(cls, network: EquippedNetwork, point: Mapping[str, float]) -> "Closure | None":
        if not (point["focus_closed_h"] and has_focus(point)):
            return None
        links: Sequence[int] = ()
        if not math.isnan(point["focus_link"]):
            links = list(network.two_way_links.values())[int(point["focus_link"])]
        station = None if math.isnan(point["focus"]) else int(point["focus"])
        return cls(station, links, point["focus_closed_h"])


def has_focus(point: Mapping[str, float]) -> bool:
    return not (math.isnan(point["focus"]) and math.isnan(point["focus_link"]))


class Runs(NamedTuple):
    """The results of a network's replications."""

    yards: Records  # [replication, yard]: the yard as it ended
    outcomes: Records  # [replication]
    percentiles: Floats  # as `World.percentiles`
    flow_sums: Floats  # as `World.flow_sums`
    trails: Sequence[Trail | None]  # [replication], or None where none is kept
    settled: bool  # only a run with no closure is judged
    on_time: Integers  # as `World.on_time_by_replication`
    service_sums: Integers  # as in `World`, but whole only for a run with no closure
    recovered_min: Floats  # [replication]: when the queues that a closure built up were gone


def run_network(
    joined: Joined,
    yards: Sequence[Mapping[str, float]],
    point: Mapping[str, float],
    closure: Closure | None = None,
    trails: Sequence[Trail | None] = (),
) -> Runs:
    """Run the replications, and stop after the first that is not complete.

    `trails` are those that the same network left when it ran without the closure.
    """
    bins = None if closure else HistoryBins.of(point, joined.network.period_days or 1)
    days = point["warmup_days"] + point["days"]
    world, extras = run_replications(
        partial(_world_of, joined, yards, point, bins),
        partial(_run_share, point, closure),
        joined.inbound_wagons.sum() * days * point["replications"] * _HUMPED_WAGON_S,
        trails,
    )
    count = len(world.outcomes)
    found = [each for share in extras for each in share]
    left, recovered_min = zip(*found, *[(None, 0.0)] * (count - len(found)), strict=True)
    return Runs(
        world.results,
        world.outcomes,
        world.percentiles,
        world.flow_sums,
        left,
        bool(bins and bins.is_settled(world.history, count)),
        world.on_time_by_replication,
        world.service_sums,
        np.array(recovered_min),
    )


def _run_share(
    point: Mapping[str, float],
    closure: Closure | None,
    world: World,
    share: range,
    given: Sequence[Trail | None],
) -> list[tuple[Trail | None, float]]:
    """Run some replications, and return each one's trail and `recovered_min`."""
    pause_min, trails = _pause_min(point), Trails(world)
    # Trails are of use only if there is a focus. They can't hold the tallies by flow.
    leaves_trails = not closure and has_focus(point) and not point["by_flow"]
    found = []
    for i, replication in enumerate(share):
        trail = None
        if leaves_trails:
            trail = trails.lay(replication, pause_min)
        else:
            _run(world, replication, closure, pause_min, trails, given[i] if given else None)
        closed = _closed_yards(world, closure) + _closed_links(world, closure)
        found.append((trail, max([0.0, *(each["recovered_at"] for each in closed)])))
        if not world.outcomes["complete"][replication]:
            break
    return found


def _run(
    world: World,
    replication: int,
    closure: Closure | None,
    pause_min: float,
    trails: Trails,
    trail: Trail | None,
) -> None:
    """Run a replication, and use the open run's trail if there is one."""
    if trail and not _is_booked(trail, closure, pause_min):
        trails.start_from(trail)
        _close(_closed_links(world, closure), closure, pause_min)
    else:
        _close(_closed_links(world, closure), closure, pause_min)
        kernel(world, replication, True, pause_min, np.inf)
    _close(_closed_yards(world, closure), closure, pause_min)
    if not (trail and trails.rejoin(trail, replication)):
        kernel(world, replication, False, np.inf, np.inf)


def trace_network(
    joined: Joined,
    yards: Sequence[Mapping[str, float]],
    point: Mapping[str, float],
    closure: Closure | None,
    replication: int,
) -> World:
    """Run one replication, and return the world with its logs."""
    world = _world_of(joined, yards, point, None, replication)
    _run(world, replication, closure, _pause_min(point), Trails(world), None)
    return world


def _world_of(
    joined: Joined,
    yards: Sequence[Mapping[str, float]],
    point: Mapping[str, float],
    bins: HistoryBins | None,
    traced: int | None = None,
) -> World:
    flows = int(joined.legs["flow"][-1] + 1) * bool(point["by_flow"])
    run = {"joined": 1, "window_min": joined.window_min}
    run["has_bars"] = joined.lines.has_bars
    network = joined.network
    due_h = np.empty(0) if network.due_h is None else network.due_h
    lengths = tuple(
        range(
            1,
            max(
                *map(outbound_wagons, yards),
                int(joined.sidings.arrays["services"]["most_wagons"].max()),
            )
            + 1,
        )
    )
    return build_world(
        point,
        yards,
        joined.yard_fields,
        joined.sidings,
        lengths,
        [network.weekly(station) for station in range(len(yards))],
        run,
        bins,
        traced,
        joined.lines.closures,
        legs=joined.legs,
        swings=joined.swings.copy(),
        due_min=np.nan_to_num(60 * due_h, nan=np.inf),
        by_flow=flows,
        **joined.lines.arrays(),
    )


def _pause_min(point: Mapping[str, float]) -> float:
    """Even a run with no closure pauses here. All runs then add up their sums in the same order."""
    return 60.0 * min(point["focus_closed_from_h"], 24 * point["days"])


def _closed_yards(world: World, closure: Closure | None) -> list[Records]:
    return [] if not closure or closure.station is None else [world.yards[closure.station]]


def _closed_links(world: World, closure: Closure | None) -> list[Records]:
    return [world.links[link] for link in closure.links] if closure else []


def _is_booked(trail: Trail, closure: Closure | None, pause_min: float) -> bool:
    """Return whether a snapshot has a train waiting to enter a link that is about to close.

    Its entry was booked with no knowledge of the closure, so the run can't resume from there.
    """
    if not (closure and closure.links):
        return False
    links = trail.snapshot["links"].view(LINK)[list(closure.links)]
    return bool((links["free_at"] - links["gap_min"] + 2 * NOISE_MIN >= pause_min).any())


def _close(records: Sequence[Records], closure: Closure | None, pause_min: float) -> None:
    for record in records:
        assert closure
        record["closed_from"] = pause_min
        record["closed_until"] = record["recovered_at"] = pause_min + 60 * closure.hours
