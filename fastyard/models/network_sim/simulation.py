"""Runs the replications of a network.

Runs that differ only in a closure share all that precedes it.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats, Records
from fastyard_kernels.network_sim.network import network as kernel

from ..station.equipment import outbound_wagons
from ..station.kernel_state import build_world
from .network_layout import Joined

# Only the start of each pool is in use. These fields of the run say how much.
_POOL_SIZES = {"cuts": "fresh_cut", "trains": "fresh_train"}
_PAUSED_BYTES = 2**26  # a larger network runs each closure from its start


class Closure(NamedTuple):
    station: int
    hours: float


class Runs(NamedTuple):
    yards: Records  # [replication, yard], as they ended
    outcomes: Records
    percentiles: Floats
    flow_sums: Floats  # [replication, flow, wagons | minutes]
    paused: list[dict[str, Any]]  # each replication when a closure would start, if they are kept


def run_network(
    joined: Joined,
    yards: Sequence[Mapping[str, float]],
    point: Mapping[str, float],
    closure: Closure | None = None,
    paused: Sequence[dict[str, Any]] = (),
) -> Runs:
    flows = int(joined.legs["flow"][-1] + 1) * bool(point["by_flow"])
    run = {"joined": 1, "by_flow": bool(flows), "window_min": joined.window_min}
    lengths = tuple(range(1, max(map(outbound_wagons, yards)) + 1))
    world = build_world(
        point,
        yards,
        joined.places,
        joined.sidings,
        lengths,
        {},
        run,
        legs=joined.legs,
        by_flow=flows,
    )
    # Every run pauses there, so that its sums are added up in the same order.
    pause_min = 60 * min(point["focus_closed_from_h"], 24 * point["days"])
    keeps, kept = not (closure or flows or np.isnan(point["focus"])), []
    for replication in range(len(world.outcomes)):
        if paused:
            _restore(world, paused[replication])
        else:
            earlier = world.times.copy() if keeps else None
            kernel(world, replication, pause_min, False)
            if keeps:
                kept.append(_saved(world, earlier))
                keeps = (
                    sum(array.nbytes for array in kept[0].values()) * len(world.outcomes)
                    <= _PAUSED_BYTES
                )
        if closure:
            yard = world.yards[closure.station]
            yard["closed_from"] = pause_min
            yard["closed_until"] = yard["recovered_at"] = pause_min + 60 * closure.hours
        kernel(world, replication, pause_min, True)
        if not world.outcomes["complete"][replication]:
            break
    whole = len(kept) == len(world.outcomes) and keeps
    return Runs(
        world.results, world.outcomes, world.percentiles, world.flow_sums, kept if whole else []
    )


def _saved(world: Any, earlier_times: Any) -> dict[str, Any]:
    """Copy the bundle's state, and what this replication has added to the histogram of trips."""
    state = {}
    for name in world.state_names:
        array = getattr(world, name)
        in_use = array[: world.run[_POOL_SIZES[name]]] if name in _POOL_SIZES else array
        state[name] = _as_bytes(in_use).copy()
    added = world.times - earlier_times
    return state | {"bins": np.flatnonzero(added), "wagons": added[added != 0]}


def _restore(world: Any, state: dict[str, Any]) -> None:
    for name in world.state_names:
        _as_bytes(getattr(world, name))[: state[name].size] = state[name]
    world.times[state["bins"]] += state["wagons"]


def _as_bytes(array: Any) -> Any:
    """NumPy copies records field by field, which is slow."""
    return array.reshape(-1).view(np.uint8)
