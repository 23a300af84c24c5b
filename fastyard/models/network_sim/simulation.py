"""Runs the replications of a network.

Runs that differ only in a closure are identical until it starts. The run without a closure saves a
snapshot of each replication at that time, and the others resume from those snapshots.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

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

# Only the start of each pool is in use. These fields of the run say how much.
_POOL_SIZES = {"cuts": "fresh_cut", "trains": "fresh_train"}
# If the snapshots would take more than this, none is kept and each closure runs from the start.
_PAUSED_BYTES = 2**26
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
    paused: list[dict[str, Any]]  # each replication's snapshot, or empty if they are not kept
    settled: bool  # only a run with no closure is judged
    on_time: Integers  # as `World.on_time_by_replication`
    service_sums: Integers  # as in `World`, but whole only for a run with no closure
    recovered_min: Floats  # [replication]: when the queues that a closure built up were gone


def run_network(
    joined: Joined,
    yards: Sequence[Mapping[str, float]],
    point: Mapping[str, float],
    closure: Closure | None = None,
    paused: Sequence[dict[str, Any]] = (),
) -> Runs:
    """Run the replications, and stop after the first that is not complete.

    If `paused` holds snapshots, each replication resumes from its own.
    """
    bins = None if closure else HistoryBins.of(point, joined.network.period_days or 1)
    days = point["warmup_days"] + point["days"]
    world, extras = run_replications(
        partial(_world_of, joined, yards, point, bins),
        partial(_run_share, point, closure),
        joined.inbound_wagons.sum() * days * point["replications"] * _HUMPED_WAGON_S,
        paused,
    )
    count = len(world.outcomes)
    snapshots = [snapshot for own, _ in extras for snapshot in own]
    recovered_min = np.concatenate([own for _, own in extras])
    return Runs(
        world.results,
        world.outcomes,
        world.percentiles,
        world.flow_sums,
        snapshots if len(snapshots) == count else [],
        bool(bins and bins.is_settled(world.history, count)),
        world.on_time_by_replication,
        world.service_sums,
        np.pad(recovered_min, (0, count - recovered_min.size)),
    )


def _run_share(
    point: Mapping[str, float],
    closure: Closure | None,
    world: World,
    share: range,
    paused: Sequence[dict[str, Any]],
) -> tuple[list[dict[str, Any]], list[float]]:
    """Run some replications. Return any snapshots of them, and their `recovered_min`."""
    pause_min = _pause_min(point)
    # Snapshots are of use only if there is a focus. They can't hold the tallies by flow.
    saves = not (closure or point["by_flow"] or not has_focus(point))
    snapshots, recovered_min = [], []
    for i, replication in enumerate(share):
        if paused and not _is_booked(paused[i], closure, pause_min):
            _restore(world, paused[i])
            _close(_closed_links(world, closure), closure, pause_min)
        else:
            earlier = world.times.copy() if saves else None
            _close(_closed_links(world, closure), closure, pause_min)
            kernel(world, replication, pause_min, False)
            if saves:
                snapshots.append(_snapshot(world, earlier))
                snapshot_bytes = sum(array.nbytes for array in snapshots[0].values())
                saves = snapshot_bytes * len(world.outcomes) <= _PAUSED_BYTES
        _close(_closed_yards(world, closure), closure, pause_min)
        kernel(world, replication, pause_min, True)
        closed = _closed_yards(world, closure) + _closed_links(world, closure)
        recovered_min.append(max([0.0, *(each["recovered_at"] for each in closed)]))
        if not world.outcomes["complete"][replication]:
            break
    return snapshots if saves else [], recovered_min


def trace_network(
    joined: Joined,
    yards: Sequence[Mapping[str, float]],
    point: Mapping[str, float],
    closure: Closure | None,
    replication: int,
) -> World:
    """Run one replication, and return the world with its logs."""
    world = _world_of(joined, yards, point, None, replication)
    pause_min = _pause_min(point)
    _close(_closed_links(world, closure), closure, pause_min)
    kernel(world, replication, pause_min, False)
    _close(_closed_yards(world, closure), closure, pause_min)
    kernel(world, replication, pause_min, True)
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
    return 60 * min(point["focus_closed_from_h"], 24 * point["days"])


def _closed_yards(world: World, closure: Closure | None) -> list[Records]:
    return [] if not closure or closure.station is None else [world.yards[closure.station]]


def _closed_links(world: World, closure: Closure | None) -> list[Records]:
    return [world.links[link] for link in closure.links] if closure else []


def _is_booked(state: dict[str, Any], closure: Closure | None, pause_min: float) -> bool:
    """Return whether a snapshot has a train waiting to enter a link that is about to close.

    Its entry was booked with no knowledge of the closure, so the run can't resume from there.
    """
    if not (closure and closure.links):
        return False
    links = state["links"].view(LINK)[list(closure.links)]
    return bool((links["free_at"] - links["gap_min"] + 2 * NOISE_MIN >= pause_min).any())


def _close(records: Sequence[Records], closure: Closure | None, pause_min: float) -> None:
    for record in records:
        assert closure
        record["closed_from"] = pause_min
        record["closed_until"] = record["recovered_at"] = pause_min + 60 * closure.hours


def _snapshot(world: World, earlier_times: Any) -> dict[str, Any]:
    """Copy the bundle's state, and what this replication has added to the histogram of trips."""
    state = {}
    for name in world.state_names:
        array = getattr(world, name)
        in_use = array[: world.run[_POOL_SIZES[name]]] if name in _POOL_SIZES else array
        state[name] = _as_bytes(in_use).copy()
    added = world.times - earlier_times
    return state | {"bins": np.flatnonzero(added), "wagons": added[added != 0]}


def _restore(world: World, state: dict[str, Any]) -> None:
    for name in world.state_names:
        _as_bytes(getattr(world, name))[: state[name].size] = state[name]
    world.times[state["bins"]] += state["wagons"]


def _as_bytes(array: Any) -> Any:
    """View an array as bytes for copying. NumPy would copy records slowly, field by field."""
    return array.reshape(-1).view(np.uint8)
