"""The runs of a network's trains along its links, and the links' limits."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np

from fastyard_kernels.core.arrays import Floats, Records
from fastyard_kernels.core.status import NOISE_MIN
from fastyard_kernels.station import records

from ..networks.equipped import EquippedNetwork
from ..networks.formation import Leg
from ..networks.routing.tracks import Route
from ..receiving.calendar import NO_SPANS
from ..receiving.open_times import Closures, closures

# Time advances by the shortest run, so even a run of 0 km must take some.
_ZERO_KM_RUN_MIN = 1.0
_MOST_SPANS_FOLLOWED = 4000  # for a queue whose entries always step over the closures


class Lines:
    """Collects the hops of the runs that are added, where trains must ask for links at all."""

    def __init__(
        self,
        network: EquippedNetwork,
        yards: Sequence[Mapping[str, float]],
        point: Mapping[str, float],
    ) -> None:
        count = len(network.links)
        lengths = (
            np.full(count, point["link_km"]) if network.lengths_km is None else network.lengths_km
        )
        self._km: list[float] = lengths.tolist()
        self._tracks = network.tracks
        # One yard's queue keeps the order of the trains that ask for the links from a junction.
        self._askers = {yard: yard for yard in range(len(yards))}
        self._yards = yards
        self._speed_kmh = point["line_speed_kmh"]
        self.closures: list[Closures] = list(
            map(closures, network.link_closed or [NO_SPANS] * count)
        )
        self.gaps_min = np.zeros(count)
        if network.capacity_trains is not None:
            capacity = network.capacity_trains * point["link_capacity_scale"]
            self.gaps_min = np.nan_to_num(1440 / capacity)
        # Any link may be the one that `focus_link` closes.
        self._limited = (self.gaps_min > 0) | [bool(each.spans) for each in self.closures]
        self._limited |= not math.isnan(point["focus_link"])
        self.has_bars = any(not math.isnan(yard["approach_trains"]) for yard in yards)
        self.hops: list[tuple[float, int, int]] = []
        self.shortest_min = math.inf  # of the runs, or of their hops

    def _route(self, run: Leg) -> Route:
        return run.detour or self._tracks.shortest(run.start, run.end)

    def links_of(self, run: Leg) -> list[int]:
        return self._tracks.links_of(self._route(run))

    def add_run(self, run: Leg) -> dict[str, float]:
        """Return a member's fields for the run between two stops of a train."""
        route = self._route(run)
        links = self._tracks.links_of(route)
        fields = {"run_km": math.fsum(self._km[link] for link in links)}
        fields["run_min"] = self._minutes(links, route[1:-1])
        if not (self.has_bars or self._limited.any()):
            self.shortest_min = min(self.shortest_min, fields["run_min"])
            return fields
        fields["first_hop"] = len(self.hops)
        asks = [i for i, link in enumerate(links) if not i or self._limited[link]]
        for first, stop in itertools.pairwise([*asks, len(links)]):
            # The train asks for its next link after its stop in transit.
            minutes = self._minutes(links[first:stop], route[first + 1 : min(stop + 1, len(links))])
            if route[first] not in self._askers:
                self._askers[route[first]] = self._tracks.yards_of(route[:first])[-1]
            self.hops.append((minutes, self._askers[route[first]], links[first]))
            self.shortest_min = min(self.shortest_min, minutes)
        return fields | {"stop_hop": len(self.hops)}

    def _minutes(self, links: Sequence[int], passed: Sequence[int]) -> float:
        km = math.fsum(self._km[link] for link in links)
        stops_min = math.fsum(self._yards[i]["transit_min"] for i in self._tracks.yards_of(passed))
        minutes = 60 * km / self._speed_kmh + stops_min
        return minutes if km else max(minutes, _ZERO_KM_RUN_MIN)

    def arrays(self) -> dict[str, Records]:
        """Return the world's arrays. `build_world` fills in the links' closures."""
        links = np.zeros(len(self._km), records.LINK)
        links["gap_min"] = self.gaps_min
        return {"links": links, "hops": np.array(self.hops, records.HOP)}

    @cached_property
    def capacity_per_day(self) -> Floats:
        """The trains that each link passes when one is always waiting, or ∞."""
        return np.array(list(map(_capacity_per_day, self.closures, self.gaps_min.tolist())))


@lru_cache(maxsize=1024)
def _capacity_per_day(closed: Closures, gap_min: float) -> float:
    """Follow an endless queue from one reopening of a link until it waits for the same one again.

    The open spans can't be counted one by one, since the gap after a train may outlast a closure.
    """
    if not gap_min:
        return math.inf
    if not closed.spans:
        return 1440 / gap_min
    period_min, trains = closed.period_min, 0
    time = first = closed.spans[0][1]
    seen: dict[float, tuple[int, float]] = {}  # by reopening: the trains and the time until then
    for _ in range(_MOST_SPANS_FOLLOWED):
        base = period_min * math.floor((time + NOISE_MIN) / period_min)
        ahead = (span for span in closed.spans if time + NOISE_MIN < base + span[1])
        closes, opens = next(ahead, (closed.spans[0][0] + period_min, math.nan))
        if time + NOISE_MIN < base + closes:
            entering = math.ceil((base + closes - time - NOISE_MIN) / gap_min)
            trains, time = trains + entering, time + entering * gap_min
            continue
        time = base + opens
        if opens in seen:
            return 1440 * (trains - seen[opens][0]) / (time - seen[opens][1])
        seen[opens] = trains, time
    return 1440 * trains / (time - first)
