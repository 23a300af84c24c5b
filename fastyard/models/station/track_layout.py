"""Lays out the classification tracks of one yard or many, and the trains that take from them."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Records
from fastyard_kernels.station import records

_NEVER_WAGONS = 2**62


def as_record_array(layout: np.dtype[Any], rows: Sequence[Mapping[str, Any]]) -> Records:
    """A field that a row doesn't name is 0."""
    filled = np.zeros(len(rows), layout)
    for name in {name for row in rows for name in row}:
        filled[name] = [row.get(name, 0) for row in rows]
    return filled


class Sidings:
    """Each yard's tracks and services must be added together, in the order of the yards."""

    def __init__(self) -> None:
        self.stocks: list[dict[str, Any]] = [{}]  # by track
        self.services: list[dict[str, Any]] = [{}]
        self.members: list[dict[str, Any]] = [{}]
        self.picks: list[tuple[int, int, int]] = []
        self._takers: list[list[int]] = [[]]  # by track: the services that its stock releases
        self._quiet_below: list[int] = [0]

    def add_track(self) -> int:
        self.stocks.append({})
        self._takers.append([])
        self._quiet_below.append(_NEVER_WAGONS)
        return len(self.stocks) - 1

    def add_service(self, members: Sequence[dict[str, Any]], most_wagons: int) -> int:
        """One that only a timetable or an exchange sets going, until `release_when_full`."""
        span = {"first_member": len(self.members), "stop_member": len(self.members) + len(members)}
        self.members += members
        self.services.append(span | {"most_wagons": most_wagons})
        return len(self.services) - 1

    def release_when_full(self, service: int, has_timer: bool) -> None:
        kind = self.services[service]
        members = self.members[kind["first_member"] : kind["stop_member"]]
        for member in members:
            self._takers[member["track"]].append(service)
            simple = len(members) == len(self._takers[member["track"]]) == 1 and not has_timer
            self._quiet_below[member["track"]] = kind["most_wagons"] * simple

    def add_picks(self, legs: Sequence[int], weights: Sequence[float]) -> dict[str, int]:
        """Vose's way to build Walker's table: each pick is one leg, topped up with another."""
        scale = len(legs) / math.fsum(weights)
        heights = [weight * scale for weight in weights]
        picks = [(0, leg, leg) for leg in legs]
        low, high = (
            [i for i, h in enumerate(heights) if (h < 1) == side] for side in (True, False)
        )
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
        """Start a track with any stock it can have between two releases, all equally likely."""
        gathered = max(yard["min_wagons"], wagons_per_day * yard["max_wait_h"] / 24)
        below = int(most_wagons if math.isnan(yard["max_wait_h"]) else min(most_wagons, gathered))
        self.stocks[track] = {
            **picks,
            "below": below,
            "cut_wagons": round(yard["cut_wagons"]),
            "wagon_min": 0 if math.isnan(yard["max_wait_h"]) else 1440 / wagons_per_day,
        }

    @cached_property
    def arrays(self) -> dict[str, Any]:
        tracks = np.zeros(len(self.stocks), records.TRACK)
        tracks["stop_service"] = np.cumsum([len(takers) for takers in self._takers])
        tracks["first_service"][1:] = tracks["stop_service"][:-1]
        tracks["quiet_below"], tracks["tail"] = self._quiet_below, np.arange(tracks.size)
        tracks["tracks_used"], tracks["last_due"], tracks["missed_before"] = 1, -np.inf, -np.inf
        return {
            "fresh_tracks": tracks,
            "track_services": np.array([i for takers in self._takers for i in takers], np.uint32),
            "services": as_record_array(records.SERVICE, self.services),
            "members": as_record_array(records.MEMBER, self.members),
            "picks": np.array(self.picks, records.PICK),
            "stocks": as_record_array(records.STOCK, self.stocks),
        }
