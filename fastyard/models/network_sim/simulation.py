"""Runs the replications of a network.

Runs that differ only in a closure are identical until it starts. The run without a closure saves a
snapshot of each replication at that time, and the others resume from those snapshots.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats, Records
from fastyard_kernels.network_sim.network import network as kernel
from fastyard_kernels.station.world import World

from ..station.equipment import outbound_wagons
from ..station.history import HistoryBins
from ..station.kernel_state import build_world
from .network_layout import Joined

# Only the start of each pool is in use. These fields of the run say how much.
_POOL_SIZES = {"cuts": "fresh_cut", "trains": "fresh_train"}
# If the snapshots would take more than this, none is kept and each closure runs from the start.
_PAUSED_BYTES = 2**26


class Closure(NamedTuple):
    """A single closure of one station's hump. It starts at `focus_closed_from_h`."""

    station: int
    hours: float


class Runs(NamedTuple):
    """The results of a network's replications."""

    yards: Records  # [replication, yard]: the yard as it ended
    outcomes: Records  # [replication]
    percentiles: Floats  # as `World.percentiles`
    flow_sums: Floats  # as `World.flow_sums`
    paused: list[dict[str, Any]]  # each replication's snapshot, or empty if they are not kept
    settled: bool  # only a run with no closure is judged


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
    world = _world_of(joined, yards, point)
    pause_min = _pause_min(point)
    # Snapshots are of use only if there is a focus. They can't hold the tallies by flow.
    saves = not (closure or point["by_flow"] or np.isnan(point["focus"]))
    snapshots = []
    for replication in range(len(world.outcomes)):
        if paused:
            _restore(world, paused[replication])
        else:
            earlier = world.times.copy() if saves else None
            kernel(world, replication, pause_min, False)
            if saves:
                snapshots.append(_snapshot(world, earlier))
                snapshot_bytes = sum(array.nbytes for array in snapshots[0].values())
                saves = snapshot_bytes * len(world.outcomes) <= _PAUSED_BYTES
        _close_hump(world, closure, pause_min)
        kernel(world, replication, pause_min, True)
        if not world.outcomes["complete"][replication]:
            break
    if not saves or len(snapshots) < len(world.outcomes):
        snapshots = []
    settled = not closure and HistoryBins.of(point).is_settled(world.history, len(world.outcomes))
    return Runs(
        world.results, world.outcomes, world.percentiles, world.flow_sums, snapshots, settled
    )


def trace_network(
    joined: Joined,
    yards: Sequence[Mapping[str, float]],
    point: Mapping[str, float],
    closure: Closure | None,
    replication: int,
) -> World:
    """Run one replication, and return the world with its logs."""
    world = _world_of(joined, yards, point, replication)
    kernel(world, replication, _pause_min(point), False)
    _close_hump(world, closure, _pause_min(point))
    kernel(world, replication, _pause_min(point), True)
    return world


def _world_of(
    joined: Joined,
    yards: Sequence[Mapping[str, float]],
    point: Mapping[str, float],
    traced: int | None = None,
) -> World:
    flows = int(joined.legs["flow"][-1] + 1) * bool(point["by_flow"])
    run = {"joined": 1, "by_flow": bool(flows), "window_min": joined.window_min}
    lengths = tuple(range(1, max(map(outbound_wagons, yards)) + 1))
    bins = HistoryBins.of(point)
    return build_world(
        point,
        yards,
        joined.yard_fields,
        joined.sidings,
        lengths,
        {},
        run,
        bins,
        traced,
        legs=joined.legs,
        by_flow=flows,
    )


def _pause_min(point: Mapping[str, float]) -> float:
    """Even a run with no closure pauses here. All runs then add up their sums in the same order."""
    return 60 * min(point["focus_closed_from_h"], 24 * point["days"])


def _close_hump(world: World, closure: Closure | None, pause_min: float) -> None:
    if closure:
        yard = world.yards[closure.station]
        yard["closed_from"] = pause_min
        yard["closed_until"] = yard["recovered_at"] = pause_min + 60 * closure.hours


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
