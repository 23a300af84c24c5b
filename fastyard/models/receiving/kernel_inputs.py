"""Builds the arguments of a receiving yard's kernels: points, calendar and state buffers."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import LANES, Flags, Floats, Records
from fastyard_kernels.core.bundle import Bundle
from fastyard_kernels.core.draws import gamma_laws
from fastyard_kernels.core.status import NOISE_MIN
from fastyard_kernels.receiving import capacity
from fastyard_kernels.receiving.records import BLOCK_TRAINS, DAY_MIN, POINT
from fastyard_kernels.receiving.statistics import FIGURES
from fastyard_kernels.receiving.two_lines import ARRIVAL, LINE

from ...memory import lane_tables
from . import weekdays
from .calendar import NO_SPANS
from .open_times import Closures, as_records, closures

_CVS = ("arrival_cv", "inspection_cv", "hump_cv")  # in the order of the random streams
_ADMITTED = ("due", "arrived", "entered", "inspected_from")
_HUMPED = ("humped_arrived", "ready", "humped_from", "dwells")


@dataclass(frozen=True)
class Traffic:
    """A batch of receiving yards. Each of `inputs` is a number, or an array with one per point."""

    inputs: Mapping[str, Any]
    weights: Floats  # [point, hour]
    weekly: Mapping[str, Floats]  # the weekly closures of the line, the hump and so on
    times_min: Floats  # as in `Timetable`, or empty if arrivals are random

    @cached_property
    def _closed(self) -> tuple[list[Closures], dict[str, Any]]:
        """Return the distinct closures, and for each CLOSED field the points' indexes into them."""
        given = self.inputs
        daily = {
            "window_line": (
                "line",
                given["window_start_h"],
                given["window_h"] * (given["window_share"] > 0),
            ),
            "other_line": ("line", 0, 0),
            "hump_closed": ("hump", given["hump_break_start_h"], given["hump_break_h"]),
            "teams_closed": ("teams", 0, 0),
        }
        listed: list[Closures] = []
        indexes = {}
        for name, (what, start_h, length_h) in daily.items():
            pairs = [start_h + 1j * length_h]  # complex, so that np.unique can compare pairs
            which = 0
            if np.ndim(pairs[0]):
                pairs, which = np.unique(pairs[0], return_inverse=True)  # type: ignore[assignment]
            indexes[name] = len(listed) + which
            listed += (closures(self.weekly.get(what, NO_SPANS), h.real, h.imag) for h in pairs)
        return listed, indexes

    @cached_property
    def _closed_records(self) -> tuple[Records, Floats]:
        return as_records(self._closed[0])

    @cached_property
    def calendar(self) -> Any:
        return Bundle(spans=self._closed_records[1], times_min=self.times_min)

    @cached_property
    def points(self) -> Records:
        """One POINT record for each point."""
        points = np.zeros(len(self.weights), POINT)
        for name in self.inputs.keys() & set(POINT.names or ()):
            points[name] = self.inputs[name]
        for name, indexes in self._closed[1].items():
            points[name] = self._closed_records[0][indexes]
        cvs = np.stack([points[name] for name in _CVS], 1)
        points["laws"] = gamma_laws(cvs.ravel()).reshape(*cvs.shape, -1)
        if (uneven := np.ptp(self.weights, axis=1) > 0).any():
            points["stretch"][uneven], points["stretch_hours"][uneven] = _stretch(
                self.weights[uneven], 60.0
            )
        if (weekly := self.has_weekly_rhythm).any():
            weights = self.weekday_weights[weekly]
            points["week_stretch"][weekly], points["stretch_days"][weekly] = _stretch(
                weights, DAY_MIN
            )
            days = points["warmup_days"][weekly] % 7
            extra_days = weekdays.mean_days_in(weights, -days, days) - days
            points["extra_warmup_min"][weekly] = DAY_MIN * extra_days
        return points

    @cached_property
    def has_weekly_rhythm(self) -> Flags:
        """Whether each point's weekday weights are uneven. A timetable replaces them."""
        uneven = weekdays.are_uneven(self.inputs) & (not self.times_min.size)
        return np.full(len(self.weights), uneven)

    @cached_property
    def weekday_weights(self) -> Floats:
        """The weights as [point, weekday], with a mean of 1."""
        weights = np.ones((len(self.weights), 7))
        if (weekly := self.has_weekly_rhythm).any():
            given = np.broadcast_to(weekdays.weights_of(self.inputs), weights.shape)[weekly]
            given = given / given.max(1, keepdims=True)  # a mean of tiny numbers could underflow
            weights[weekly] = given / given.mean(1, keepdims=True)
        return weights

    @cached_property
    def opens(self) -> Flags:
        """Whether the lines, the hump and the teams all open, and some weekday has trains."""
        open_min = [self.points[name]["open_min"] for name in self._closed[1]]
        has_trains = weekdays.weights_of(self.inputs).any(-1) | bool(self.times_min.size)
        return np.asarray((np.min(open_min, 0) > NOISE_MIN) & has_trains)

    @np.errstate(divide="ignore", invalid="ignore")
    def line_capacity_per_day(self) -> Floats:
        """Return the total trains a day at which either of the two lines becomes saturated."""
        listed, indexes = self._closed
        points = self.points
        headway_min = points["headway_min"]
        share = points["window_share"]
        window_line = np.empty(len(points))
        which = np.broadcast_to(indexes["window_line"], len(points))
        for index in np.unique(which):
            alike = which == index
            window_line[alike] = listed[index].bunch_capacity_per_day(headway_min[alike])
        other_line = listed[indexes["other_line"]].bunch_capacity_per_day(headway_min)
        return np.asarray(np.minimum(window_line / share, other_line / (1 - share)))

    def capacity_per_day(self) -> Floats:
        """Return each yard's simulated capacity, or NaN where a line or server never opens."""
        found = np.full(len(self.points), np.nan)
        points = self.points[self.opens]
        if len(points):
            draws = np.empty((4, capacity.DRAWN_TRAINS * LANES), np.float32)
            per_day = np.empty(len(points))
            capacity.capacities(points, self.calendar, lane_yard(points), draws, per_day)
            found[self.opens] = per_day
        return found


def _stretch(weights: Floats, part_min: float) -> tuple[Floats, Any]:
    """Return POINT's `stretch` or `week_stretch`, and its rows in use, for weights[point, part].

    It maps the time of constant-rate arrivals to clock time. A part is an hour or a weekday, and
    those with traffic come first.
    """
    parts = weights.shape[1]
    until = weights.cumsum(1)
    total = until[:, -1:]
    before = np.pad(until[:, :-1], ((0, 0), (1, 0)))
    used = weights > 1e-12 * total
    clock = np.broadcast_to(part_min * np.arange(parts), weights.shape)
    slowing = total / (parts * np.where(used, weights, 1))
    rows = np.stack([before / total * (parts * part_min), clock, slowing], 2)
    return np.take_along_axis(rows, np.argsort(~used, 1, "stable")[..., None], 1), used.sum(1)


def lane_yard(points: Records) -> Any:
    """Allocate the kernels' `Yard` bundle, large enough for any of these points."""
    teams = int(np.minimum(points["teams"], points["tracks"]).max())
    ring = 1 << int(points["tracks"].max() + BLOCK_TRAINS).bit_length()
    tables = lane_tables(
        # When each team's last train is ready, the soonest first, and when that train arrived.
        **dict.fromkeys(("team_ready", "team_arrived"), teams),
        # Ring buffers, by step. The n-th humping takes the n-th draw, however many teams there are.
        **dict.fromkeys(("departures", "humpings", "entries"), ring),
        # The log of a block: the times of the train that each step admits, and of the one it humps.
        **dict.fromkeys((*_ADMITTED, *_HUMPED), BLOCK_TRAINS),
        **dict.fromkeys(("gaps_so_far", "no_sooner"), 1),
        sums=len(FIGURES),
    )
    tables["dwells"] = tables["dwells"].ravel()
    return Bundle(
        **tables, lines=np.empty((LANES, 2), LINE), merged=np.empty(BLOCK_TRAINS, ARRIVAL)
    )
