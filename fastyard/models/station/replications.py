"""Runs all the replications of a world, at once or in shares whose results are then merged.

A share holds whole sections and whole batches, so no rounded sum has terms from two shares.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from fastyard_kernels.core.arrays import Integers
from fastyard_kernels.station.statistics import pool_percentiles
from fastyard_kernels.station.world import World

from ..sharing import divide, run_shares

Extra = TypeVar("Extra")

# Each row of these results belongs to one replication, section or batch.
_BY_PART = (
    *("results", "outcomes", "hours_by_replication", "on_time_by_replication", "flow_sums"),
    *("percentiles", "stay_times", "day_wagons", "day_minutes", "history"),
)
# These are exact sums over all the replications.
_SUMMED = ("service_sums", "all_times", "all_levels", "all_flow_times")


def part_edges(replications: int, parts: int) -> Integers:
    """Return where each of so many consecutive parts starts, and where the last one stops."""
    return replications * np.arange(parts + 1) // parts


def run_replications(
    build: Callable[[], World],
    run: Callable[[World, range, Sequence[Any]], Extra],
    seconds: float,
    given: Sequence[Any] = (),
) -> tuple[World, list[Extra]]:
    """Return a world that holds the results, and what `run` returned for each share.

    `run` gets a world, its share's replications, and their items of `given`, which has one for each
    replication or none. It must stop after a replication that is not complete. Both functions must
    pickle. `seconds` is a rough time for all the work.
    """
    world = build()
    shares = divide(_edges(world), seconds)
    if len(shares) == 1:
        extras = [run(world, shares[0], given)]
    else:
        extras = []
        works = [
            partial(_run_share, build, run, share, given[share.start : share.stop])
            for share in shares
        ]
        for share, (results, extra) in zip(shares, run_shares(works), strict=True):
            for name, rows in _results_of(world, share).items():
                rows[...] = rows + results[name] if name in _SUMMED else results[name]
            extras.append(extra)
            if not results["outcomes"]["complete"].all():
                break  # one core would have stopped here too
    if world.outcomes["complete"].all():
        pool_percentiles(world)
    return world, extras


def _edges(world: World) -> list[int]:
    count = len(world.outcomes)
    of_sections = part_edges(count, len(world.percentiles) - 1).tolist()
    of_batches = set(part_edges(count, len(world.history) or count).tolist())
    return [edge for edge in of_sections if edge in of_batches]


def _run_share(
    build: Callable[[], World], run: Callable[..., Extra], share: range, given: Sequence[Any]
) -> tuple[dict[str, Any], Extra]:
    world = build()
    world.run["first_replication"], world.run["stop_replication"] = share.start, share.stop
    extra = run(world, share, given)
    return _results_of(world, share), extra


def _results_of(world: World, share: range) -> dict[str, Any]:
    """Return views of the results that a share's replications write to."""
    results = {name: getattr(world, name) for name in _SUMMED}
    for name in _BY_PART:
        rows = getattr(world, name)
        if parts := len(rows) - (name == "percentiles"):
            edges = part_edges(len(world.outcomes), parts)
            results[name] = rows[slice(*np.searchsorted(edges, [share.start, share.stop]))]
    return results
