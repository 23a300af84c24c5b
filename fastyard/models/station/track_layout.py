"""Lays out the classification tracks of one yard or many, and the trains that take from them."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Records
from fastyard_kernels.station import records

_NEVER_WAGONS = 2**62  # a stock that no track reaches


class TimetabledTrain(NamedTuple):
    due_min: float  # from the start of the timetable's period
    cutoff_min: float
    service: int
    number: str | None = None  # for a trace


def as_record_array(layout: np.dtype[Any], rows: Sequence[Mapping[str, Any]]) -> Records:
    """Make a structured array from one mapping for each row. A field that is left out is 0."""
    filled = np.zeros(len(rows), layout)
    for name in {name for row in rows for name in row}:
        filled[name] = [row.get(name, 0) for row in rows]
    return filled


class Sidings:
    """Collects the tracks, services and alias tables, and turns them into the kernels' arrays.

    A yard's tracks must have consecutive indices, and so must its services, since its record refers
    to them as ranges. The lists of tracks, services and members start with an unused item 0.
    """

    def __init__(self) -> None:
        self.stocks: list[dict[str, Any]] = [{}]  # by track
        self.services: list[dict[str, Any]] = [{}]
        self.members: list[dict[str, Any]] = [{}]
        self.picks: list[tuple[int, int, int]] = []
        self._departures: list[tuple[float, float, int, int]] = []
        self.train_numbers: list[str | None] = []  # by departure
        self._headways: list[float] = []
        self._leaves_after_min: list[float] = [np.inf]  # by track
        self._takers: list[list[int]] = [[]]  # by track: the services that its stock releases
        # By track, these two fields of its record.
        self._quiet_below: list[int] = [0]
        self._timed_from: list[int] = [0]

    def add_track(self, leaves_after_h: float = np.nan) -> int:
        """Add a track that starts empty, and return its index.

        With `leaves_after_h` its wagons need no train.
        """
        needs_train = math.isnan(leaves_after_h)
        self._leaves_after_min.append(np.inf if needs_train else 60 * leaves_after_h)
        self.stocks.append({})
        self._takers.append([])
        self._quiet_below.append(_NEVER_WAGONS)
        self._timed_from.append(0 if needs_train else 1)
        return len(self.stocks) - 1

    def add_service(self, members: Sequence[dict[str, Any]], most_wagons: int) -> int:
        """Add a service and return its index.

        Its own stock doesn't release it unless `release_when_full` is called too.
        """
        span = {"first_member": len(self.members), "stop_member": len(self.members) + len(members)}
        self.members += members
        self.services.append(span | {"most_wagons": most_wagons})
        return len(self.services) - 1

    def release_when_full(self, service: int, yard: Mapping[str, float]) -> None:
        """Have a service released whenever its tracks hold a full train.

        If the yard has `max_wait_h`, short trains are released too.
        """
        tracks = self._tracks_of(service)
        most_wagons = self.services[service]["most_wagons"]
        for track in tracks:
            self._takers[track].append(service)
            # Only in the simple case does the track's own stock tell that no release is due.
            simple = len(tracks) == len(self._takers[track]) == 1
            self._quiet_below[track] = most_wagons * simple
            if not math.isnan(yard.get("max_wait_h", math.nan)):
                self._timed_from[track] = min(int(yard["min_wagons"]), most_wagons) * simple

    def add_timetable(
        self, trains: Sequence[TimetabledTrain], period_min: float, yard: Mapping[str, float]
    ) -> dict[str, float]:
        """Have some of a yard's services released by a timetable, and return the yard's fields."""
        dues: dict[int, set[float]] = defaultdict(set)
        for train in trains:
            self.services[train.service]["timetabled"] = 1
            for track in self._tracks_of(train.service):
                dues[track].add(train.due_min)
        # Trains that are due together are one connection, with one headway.
        headways = {}
        for track, own in dues.items():
            ordered = sorted(own)
            for before, due in itertools.pairwise([ordered[-1] - period_min, *ordered]):
                headways[track, due] = due - before
        # Trains are released in the order in which they would be due with the usual cut-off.
        placed = [
            (*divmod(train.due_min - (train.cutoff_min - yard["cutoff_min"]), period_min), train)
            for train in trains
        ]
        first = len(self._departures)
        for periods, _, train in sorted(placed, key=lambda item: item[1]):
            due_min = train.due_min - periods * period_min
            self._departures.append((due_min, train.cutoff_min, train.service, len(self._headways)))
            self.train_numbers.append(train.number)
            self._headways += [headways[i, train.due_min] for i in self._tracks_of(train.service)]
        # The run starts with the first of them in the warm-up, whose number is negative.
        periods, offset_min = divmod(-1440 * yard["warmup_days"], period_min)
        passed = sum(time < offset_min for _, time, _ in placed)
        return {
            "first_departure": first,
            "departure_count": len(trains),
            "next_departure": int(periods) * len(trains) + passed,
            "timetable_min": period_min,
        }

    def _tracks_of(self, service: int) -> list[int]:
        kind = self.services[service]
        return [each["track"] for each in self.members[kind["first_member"] : kind["stop_member"]]]

    def add_picks(self, legs: Sequence[int], weights: Sequence[float]) -> dict[str, int]:
        """Add an alias table that picks legs by weight, and return the fields that refer to it.

        This is Vose's algorithm. The weights are scaled to heights with a mean of 1. Each leg that
        is shorter than 1 then has its cell topped up from a leg that is taller.
        """
        scale = len(legs) / math.fsum(weights)
        heights = [weight * scale for weight in weights]
        picks = [(0, leg, leg) for leg in legs]
        low = [i for i, height in enumerate(heights) if height < 1]
        high = [i for i, height in enumerate(heights) if height >= 1]
        while low and high:
            short, tall = low.pop(), high[-1]
            picks[short] = min(round(heights[short] * 2**32), 2**32 - 1), legs[short], legs[tall]
            heights[tall] -= 1 - heights[short]
            if heights[tall] < 1:
                low.append(high.pop())
        self.picks += picks
        return {"first_pick": len(self.picks) - len(picks), "stop_pick": len(self.picks)}

    def stock(
        self,
        track: int,
        picks: Mapping[str, int],
        wagons_per_day: float,
        most_wagons: float,
        yard: Mapping[str, float],
    ) -> None:
        """Give a track a random initial stock, with legs from the alias table `picks`.

        Every stock that the track can have between two releases is equally likely. A release comes
        at `most_wagons`, or sooner if the yard has `max_wait_h`.
        """
        gathered = max(yard["min_wagons"], wagons_per_day * yard["max_wait_h"] / 24)
        below = int(most_wagons if math.isnan(yard["max_wait_h"]) else min(most_wagons, gathered))
        self.stocks[track] = {
            **picks,
            "below": below,
            "cut_wagons": round(yard["cut_wagons"]),
            "wagon_min": 0 if math.isnan(yard["max_wait_h"]) else 1440 / wagons_per_day,
        }

    def stock_from_plan(self, track: int, period_wagons: int, most_wagons: int) -> None:
        """Start a single yard's track as it stands after a random number of repetitions of a plan.

        Each repetition brings it `period_wagons`, and trains of `most_wagons` take them away.
        """
        sizes = {"below": most_wagons, "cut_wagons": most_wagons, "period_wagons": period_wagons}
        self.stocks[track] = self.add_picks([track], [1.0]) | sizes

    def stock_exactly(self, track: int, wagons: int) -> None:
        """Start a single yard's track with the same number of wagons in every replication."""
        sizes = {"known_wagons": wagons, "cut_wagons": wagons}
        self.stocks[track] = self.add_picks([track], [1.0]) | sizes

    @cached_property
    def arrays(self) -> dict[str, Any]:
        """The world's arrays for this layout. Nothing may be added after they are first read."""
        tracks = np.zeros(len(self.stocks), records.TRACK)
        tracks["stop_service"] = np.cumsum([len(takers) for takers in self._takers])
        tracks["first_service"][1:] = tracks["stop_service"][:-1]
        tracks["quiet_below"] = self._quiet_below
        tracks["timed_from"] = self._timed_from
        tracks["tail"] = np.arange(tracks.size)
        tracks["tracks_used"] = 1
        tracks["leaves_after_min"] = self._leaves_after_min
        return {
            "fresh_tracks": tracks,
            "track_services": np.array([i for takers in self._takers for i in takers], np.uint32),
            "services": as_record_array(records.SERVICE, self.services),
            "members": as_record_array(records.MEMBER, self.members),
            "departures": np.array(self._departures, records.DEPARTURE),
            "headways": np.array(self._headways, float),
            "picks": np.array(self.picks, records.PICK),
            "stocks": as_record_array(records.STOCK, self.stocks),
        }
