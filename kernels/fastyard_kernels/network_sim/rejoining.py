"""Tells whether two runs of a network have the same trains and wagons in the same places.

Their pools hand out different indices, so the records are read in the order of the queues and the
tracks, and the fields that hold indices of a pool are masked out.
"""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..core.compiling import helper, kernel, routine
from ..station.queues import first_at
from ..station.records import APPROACH, QUEUES, U32, U64
from ..station.statistics import save_results
from ..station.world import World

_ODD = U64(0x9E3779B97F4A7C15)


class PoolWords(Protocol):
    """The two pools as [record, 64-bit word], and for each the bits that are to be compared."""

    trains: NDArray[np.uint64]
    train_mask: NDArray[np.uint64]
    cuts: NDArray[np.uint64]
    cut_mask: NDArray[np.uint64]


@helper
def _mixed(digest: Any, word: Any) -> Any:
    product = (digest ^ word) * _ODD
    return product ^ (product >> U64(29))


@routine
def _with_cuts(world: World, words: PoolWords, digest: Any, number: int, count: int) -> Any:
    for _ in range(count):
        for i in range(len(words.cut_mask)):
            digest = _mixed(digest, words.cuts[number, i] & words.cut_mask[i])
        number = world.cuts[number].next
    return _mixed(digest, U64(count))


@routine
def _with_train(world: World, words: PoolWords, digest: Any, number: int) -> Any:
    """Mix in a train and each of its groups."""
    while number:
        train = world.trains[number]
        for i in range(len(words.train_mask)):
            digest = _mixed(digest, words.trains[number, i] & words.train_mask[i])
        digest = _with_cuts(world, words, digest, train.head, train.cuts)
        number = train.group
    return _mixed(digest, U64(1))


@kernel
def digest_pools(world: World, words: PoolWords) -> Any:
    """Return a 64-bit hash of every train and every cut, and of where each is."""
    digest = U64(1)
    for i in range(len(world.yards)):
        yard = world.yards[i]
        digest = _with_train(world, words, digest, yard.humping)
        for queue in range(QUEUES):
            sentinel = U32(yard.queues + queue)
            number = world.trains[sentinel].next
            while number != sentinel:
                digest = _with_train(world, words, digest, number)
                number = world.trains[number].next
            digest = _mixed(digest, U64(2))
    for track in range(1, len(world.tracks)):
        digest = _with_cuts(world, words, digest, world.cuts[track].next, world.tracks[track].cuts)
    return digest


@kernel
def has_recovered(world: World) -> bool:
    """Return whether every single closure is over, and no `recovered_at` can move any more."""
    passed = world.run.time - 1  # with a minute's margin for rounding
    for i in range(len(world.yards)):
        yard = world.yards[i]
        if yard.closed_until and yard.recovered_at >= min(passed, first_at(world, yard, APPROACH)):
            return False
    for i in range(len(world.links)):  # noqa: SIM110, since Numba has no generators here
        if world.links[i].recovered_at >= passed:
            return False
    return True


@kernel
def save_rejoined(world: World) -> None:
    """Save a replication whose closed tallies the caller has filled in."""
    save_results(world)
