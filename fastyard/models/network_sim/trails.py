"""Lets a run with a closure skip what it has in common with the open run of the same replication.

The two are identical until the closure starts, so the closed run starts from a snapshot. They use
the same draws, and so often become identical again some days after the closure. The open run leaves
waypoints at which that is tested. From one that matches, the closed run takes the rest of the open
run's tallies instead of simulating them. That changes its sums only by rounding.
"""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastyard_kernels.core.arrays import Integers, Records
from fastyard_kernels.core.bundle import Bundle
from fastyard_kernels.network_sim.network import network
from fastyard_kernels.network_sim.rejoining import digest_pools, has_recovered, save_rejoined
from fastyard_kernels.station.records import CUT, LINK, PASSING, TRACK, TRAIN, YARD
from fastyard_kernels.station.world import World

Words: TypeAlias = Any  # records as [record, 64-bit word]

_MOST_BYTES = 2**27  # of all the trails of a run. Each replication has an equal part
# Only the start of each pool is in use. These fields of the run say how much.
_POOL_SIZES = {"cuts": "fresh_cut", "trains": "fresh_train"}
_OF_CLOSURE = ("closed_from", "closed_until", "recovered_at")
# The yard's fields that are sums, which no event reads. A field that is not listed here must be
# equal in the two runs, so a new tally that is left out costs speed but no accuracy.
_TALLIES = (
    *(name for name in YARD.names or () if YARD[name] == PASSING),
    *("breakup_min", "timed_breakups", "breakup_wagons", "blocked_min", "makeup_min", "late_min"),
    *("train_km", "wagon_km", "barred_min", "holding_min", "inbound_trains", "held_trains"),
    *("outbound_trains", "outbound_wagons", "short_trains", "track_waits", "left_trains"),
    *("cancelled_trains", "exchanges"),
)


def _mask_without(layout: Any, *names: str) -> Words:
    """Return a record's 64-bit words, with the bits of all its other fields set."""
    mask = np.zeros(layout.itemsize, np.uint8)
    for name, (field, offset) in layout.fields.items():
        mask[offset : offset + field.itemsize] = 255 * (name not in names)
    return mask.view(np.uint64)


def _words_of_kind(layout: Any, names: Iterable[str], kind: str) -> list[int]:
    """Return the words that these fields, or their own fields, hold as floats ("f") or integers."""
    words = []
    for field, offset in map(layout.fields.get, names):
        parts = field.fields.values() if field.fields else [(field, 0)]
        words += [(offset + inner) // 8 for part, inner in parts if part.kind == kind]
    return words


_MASKS = {
    "yards": _mask_without(YARD, *_TALLIES, *_OF_CLOSURE, "humping"),
    "links": _mask_without(LINK, *_OF_CLOSURE),
    "tracks": _mask_without(TRACK, "tail", "cursor"),
}
# These are compared in other ways, are tallies, or serve only a single yard.
_NOT_COMPARED_WHOLE = {*_MASKS, *_POOL_SIZES, "run", "draws", "on_time", "lines", "arrivals"}
_TRAIN_STATE = _mask_without(TRAIN, "next", "previous", "head", "tail", "group")
_CUT_STATE = _mask_without(CUT, "next")
_SUMMED_WORDS = {
    kind: np.array(_words_of_kind(YARD, (*_TALLIES, *_OF_CLOSURE), kind.kind))
    for kind in (np.dtype(np.float64), np.dtype(np.int64))
}


class Trips(NamedTuple):
    """The counted trips that end in some span of time."""

    bins: Integers  # those of `World.times` that they fall in
    wagons: Integers  # in each of those bins


class Waypoint(NamedTuple):
    """The open run at the end of some window."""

    look_min: float  # as the kernel takes it
    servers: bytes  # which are quick to compare, and nearly always tell two runs apart
    digest: tuple[int, bytes]  # of all the rest of its state
    yards: Words
    on_time: Integers


class Trail(NamedTuple):
    """What one replication of the open network leaves for the runs with a closure."""

    snapshot: dict[str, Any]  # the bytes of each array of the state, when the closure starts
    earlier_trips: Trips
    waypoints: list[Waypoint]
    later_trips: list[Trips]  # from each waypoint to the next, or to the end
    # The replication's results.
    yards: Words
    outcome: Records
    on_time: Integers

    @property
    def size_bytes(self) -> int:
        arrays = [*self.snapshot.values(), *self.earlier_trips, self.yards]
        for waypoint, trips in zip(self.waypoints, self.later_trips, strict=True):
            arrays += waypoint.yards, waypoint.on_time, *trips
        return sum(array.nbytes for array in arrays)


class Trails:
    """Lays trails in a world, and follows them."""

    def __init__(self, world: World) -> None:
        self._world = world
        # NumPy would copy records slowly, field by field.
        self._bytes = {
            name: array.reshape(-1).view(np.uint8)
            for name in world.state_names
            if (array := getattr(world, name)).size
        }
        self._yards = _words(world.yards)
        self._pools = Bundle(
            trains=_words(world.trains),
            train_mask=_TRAIN_STATE,
            cuts=_words(world.cuts),
            cut_mask=_CUT_STATE,
        )

    def lay(self, replication: int, pause_min: float) -> Trail | None:
        """Run a replication of the open network, and return what there is room for of its trail."""
        world = self._world
        # A section's trips move from the first histogram to the second when it ends.
        earlier = world.times + world.all_times

        def run_on(starts: bool, pause_min: float, look_min: float) -> Trips:
            network(world, replication, starts, pause_min, look_min)
            added = world.times + world.all_times - earlier
            earlier[...] += added
            bins = np.flatnonzero(added != 0)
            return Trips(bins, added[bins])

        earlier_trips, snapshot = run_on(True, pause_min, np.inf), self._snapshot()
        waypoints, trips = [], []
        for look_min in _look_times(pause_min, float(world.run["end_min"])):
            trips.append(run_on(False, np.inf, look_min))
            copies = self._yards.copy(), world.on_time.copy()
            waypoints.append(Waypoint(look_min, world.servers.tobytes(), self._digest(), *copies))
        trips.append(run_on(False, np.inf, np.inf))
        on_time = world.on_time_by_replication[replication].copy()
        results = self._yards.copy(), world.outcomes[replication].copy(), on_time
        trail = Trail(snapshot, earlier_trips, waypoints, trips[1:], *results)
        room_bytes = _MOST_BYTES / len(world.outcomes)
        if world.run["full"] or trail.size_bytes > room_bytes:
            trail = trail._replace(waypoints=[], later_trips=[])
        return trail if trail.size_bytes <= room_bytes else None

    def start_from(self, trail: Trail) -> None:
        for name, saved in trail.snapshot.items():
            self._bytes[name][: saved.size] = saved
        self._add(trail.earlier_trips)

    def rejoin(self, trail: Trail, replication: int) -> bool:
        """Run on to each waypoint. If one matches, end the replication there and return True."""
        world = self._world
        for i, waypoint in enumerate(trail.waypoints):
            network(world, replication, False, np.inf, waypoint.look_min)
            if (
                world.servers.tobytes() == waypoint.servers
                and has_recovered(world)
                and not world.run["full"]
                and self._digest() == waypoint.digest
            ):
                self._take_tallies_after(trail, i)
                world.outcomes[replication] = trail.outcome
                save_rejoined(world)
                return True
        return False

    def _take_tallies_after(self, trail: Trail, reached: int) -> None:
        waypoint, final = trail.waypoints[reached], trail.yards.copy()
        for kind, words in _SUMMED_WORDS.items():
            gap = self._yards.view(kind)[:, words] - waypoint.yards.view(kind)[:, words]
            final.view(kind)[:, words] += gap
        self._yards[:] = final
        self._world.on_time[:] += trail.on_time - waypoint.on_time
        for trips in trail.later_trips[reached:]:
            self._add(trips)

    def _add(self, trips: Trips) -> None:
        self._world.times[trips.bins] += trips.wagons

    def _snapshot(self) -> dict[str, Any]:
        world = self._world
        sizes = {
            name: world.run[field] * getattr(world, name).itemsize
            for name, field in _POOL_SIZES.items()
        }
        return {name: own[: sizes.get(name)].copy() for name, own in self._bytes.items()}

    def _digest(self) -> tuple[int, bytes]:
        world = self._world
        parts = [_words(getattr(world, name)) & mask for name, mask in _MASKS.items()]
        parts += [own for name, own in self._bytes.items() if name not in _NOT_COMPARED_WHOLE]
        parts.append(world.draws["used"])
        others = hashlib.sha1(b"".join(part.tobytes() for part in parts), usedforsecurity=False)
        return digest_pools(world, self._pools), others.digest()


def _look_times(pause_min: float, end_min: float) -> Iterator[float]:
    """Yield the waypoints' times, which grow further apart, so that a long run has few."""
    days = 1.0
    while (time := pause_min + 1440 * days) < end_min:
        yield time
        days += max(0.5, days // 3)


def _words(records: Records) -> Words:
    return records.view(np.uint64).reshape(len(records), records.itemsize // 8)
