"""Lays out the classification tracks of one yard or many, and the trains that take from them."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Records
from fastyard_kernels.station import records

_NEVER_WAGONS = 2**62  # a stock that no track reaches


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
        self._takers: list[list[int]] = [[]]  # by track: the services that its stock releases
        self._quiet_below: list[int] = [0]  # by track: that field of its record

    def add_track(self) -> int:
        """Add a track that starts empty, and return its index."""
        self.stocks.append({})
        self._takers.append([])
        self._quiet_below.append(_NEVER_WAGONS)
        return len(self.stocks) - 1

    def add_service(self, members: Sequence[dict[str, Any]], most_wagons: int) -> int:
        """Add a service and return its index.

        Its own stock doesn't release it unless `release_when_full` is called too.
        """
        span = {"first_member": len(self.members), "stop_member": len(self.members) + len(members)}
        self.members += members
        self.services.append(span | {"most_wagons": most_wagons})
        return len(self.services) - 1

    def release_when_full(self, service: int, has_timer: bool) -> None:
        """Have a service released whenever its tracks hold a full train.

        `has_timer` says whether short trains are released too, after `max_wait_h`.
        """
        kind = self.services[service]
        members = self.members[kind["first_member"] : kind["stop_member"]]
        for member in members:
            self._takers[member["track"]].append(service)
            # Only in the simple case does the track's own stock tell that no release is due.
            simple = len(members) == len(self._takers[member["track"]]) == 1 and not has_timer
            self._quiet_below[member["track"]] = kind["most_wagons"] * simple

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

    @cached_property
    def arrays(self) -> dict[str, Any]:
        """The world's arrays for this layout. Nothing may be added after they are first read."""
        tracks = np.zeros(len(self.stocks), records.TRACK)
        tracks["stop_service"] = np.cumsum([len(takers) for takers in self._takers])
        tracks["first_service"][1:] = tracks["stop_service"][:-1]
        tracks["quiet_below"] = self._quiet_below
        tracks["tail"] = np.arange(tracks.size)
        tracks["tracks_used"] = 1
        tracks["last_due"] = tracks["missed_before"] = -np.inf
        return {
            "fresh_tracks": tracks,
            "track_services": np.array([i for takers in self._takers for i in takers], np.uint32),
            "services": as_record_array(records.SERVICE, self.services),
            "members": as_record_array(records.MEMBER, self.members),
            "picks": np.array(self.picks, records.PICK),
            "stocks": as_record_array(records.STOCK, self.stocks),
        }
