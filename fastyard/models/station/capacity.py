"""How near each stage of a whole yard is to its capacity, and so whether its row can be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fastyard_kernels.core.arrays import Floats, Records
from fastyard_kernels.core.status import FULL_LOAD

from ..estimates import Estimate
from ..receiving.open_times import server_closures
from ..settling import filling_trains, is_unsettled
from .sides import Side, isolate_side
from .simulation import Setting, simulate
from .traffic import Sorting

_PRESSURE = 1.3  # a test of capacity brings this much of the traffic
_TEST_TRAINS, _TEST_SEED = 8000, 2**53  # in each of two replications
# Under these, too few trains wait for a track for it to limit the capacity, and no test is run.
_CALM_SHARE, _CALM_LOAD = 0.25, 0.6
_EVEN = {"arrival_cv": 0, "window_h": 0, "window_start_h": 0, "window_share": 1}
_ONE_WAGON = {
    **dict.fromkeys(("train_wagons", "cut_wagons", "min_wagons"), 1),
    **dict.fromkeys(("max_wait_h", "bowl_wagons"), np.nan),
    **dict.fromkeys(("cutoff_min", "connection_h"), 0),
}


def _per(total: Records, count: Records) -> float:
    return float(total.sum() / count.sum()) if count.any() else 0.0


@dataclass(frozen=True)
class Strain:
    """A yard under the traffic that is offered to it, with the trains that its runs have shown."""

    yard: Mapping[str, float]
    runs: Records
    weekly: Mapping[str, Floats]
    inbound_per_day: float
    outbound_wagons_per_day: float
    arrival_scv: float  # of trains, in the long run
    alone: Setting | None = None

    @cached_property
    def hump_min(self) -> float:
        return _per(self.runs["breakup_min"], self.runs["timed_breakups"])

    @cached_property
    def makeup_min(self) -> float:
        return _per(self.runs["makeup_min"], self.runs["outbound_trains"])

    @cached_property
    def outbound_per_day(self) -> float:
        return self.outbound_wagons_per_day * _per(
            self.runs["outbound_trains"], self.runs["outbound_wagons"]
        )

    @cached_property
    def loads(self) -> dict[str, float]:
        """Work offered over the whole day. A track's work is a stay with no waiting."""
        yard, inbound, outbound = (
            self.yard,
            self.inbound_per_day / 1440,
            self.outbound_per_day / 1440,
        )
        exchanges = self.runs["exchanges"].mean() / (1440 * yard["days"])
        stay_min = self.makeup_min + yard["departure_min"] + yard["departure_wait_min"]
        if self.alone and self.alone.sorting.departures:
            stay_min = max(stay_min, yard["cutoff_min"])
        return {
            "track_load": inbound * (yard["inspection_min"] + self.hump_min) / yard["tracks"],
            "inspection_load": inbound * yard["inspection_min"] / yard["teams"],
            "hump_load": inbound * self.hump_min,
            "engine_load": (outbound * self.makeup_min + exchanges * yard.get("exchange_min", 0))
            / yard["engines"],
            "departure_team_load": outbound * yard["departure_min"] / yard["departure_teams"],
            "departure_track_load": outbound * stay_min / yard["departure_tracks"],
        }

    @cached_property
    def stages(self) -> dict[str, float]:
        """Each stage's load over the time that it is open."""
        loads = self.loads
        opens = {
            what: closed.open_share
            for what, closed in server_closures(self.yard, self.weekly).items()
        }
        blocked = self.runs["blocked_min"].mean() / (1440 * self.yard["days"])
        spare = opens["hump"] - loads["hump_load"]
        return {
            "receiving_tracks": loads["track_load"],
            "inspection": loads["inspection_load"] / opens["teams"],
            "hump": loads["hump_load"] / opens["hump"],
            # The share of the hump's spare time that a full yard takes from it.
            "classification_tracks": blocked / spare if spare > 0 else 0.0,
            "engines": loads["engine_load"] / opens["engines"],
            "departure_teams": loads["departure_team_load"] / opens["teams"],
            "departure_tracks": loads["departure_track_load"],
        }

    def sides(self) -> tuple[float, float]:
        """The traffic over the capacity, with blocking: up to the hump, and after it."""
        stages, runs = self.stages, self.runs
        receiving = max(stages[name] for name in ("receiving_tracks", "inspection", "hump"))
        departure = max(stages[name] for name in ("engines", "departure_teams"))
        timetabled = bool(self.alone and self.alone.sorting.departures)
        if (
            not timetabled
        ):  # a late train no longer waits for its time, so it can't fall behind by that
            departure = max(departure, stages["departure_tracks"])
        held, waiting = (
            _per(runs["held_trains"], runs["inbound_trains"]),
            _per(runs["track_waits"], runs["outbound_trains"]),
        )
        blocked = stages["classification_tracks"]
        if receiving < FULL_LOAD and (
            held > _CALM_SHARE or max(stages["receiving_tracks"], blocked) > _CALM_LOAD
        ):
            receiving = max(receiving, self._tested_receiving(blocked))
        if departure < FULL_LOAD and (
            waiting > _CALM_SHARE or stages["departure_tracks"] > _CALM_LOAD
        ):
            departure = max(departure, self._tested("departure"))
        return receiving, departure

    def _tested_receiving(self, blocked: float) -> float:
        if blocked and self.alone:
            return _pressed(self.alone, self.inbound_per_day, "humped")
        # In a network a full yard is judged by the run itself, where a hump that never idles fails.
        return max(self._tested("receiving"), blocked / 0.98)

    def _tested(self, side: Side) -> float:
        """Measure one side's utilisation, using trains of one wagon that take the mean times."""
        if side == "receiving":
            per_day, passing, elsewhere = self.inbound_per_day, "humped", "engines"
        else:
            per_day, passing, elsewhere = self.outbound_per_day, "left", "hump"
        weekly = {what: spans for what, spans in self.weekly.items() if what != elsewhere}
        at_means = {**self.yard, "hump_min": self.hump_min, "makeup_min": self.makeup_min}
        point = isolate_side(at_means, side) | _ONE_WAGON | {"headway_min": 0, "hump_factor": 1}
        one = np.ones(1, np.int64)
        return _pressed(Setting(point, Sorting(np.ones(1), one, one), weekly), per_day, passing)

    def is_unsettled(self, sides: tuple[float, float]) -> bool:
        yard = self.yard
        cvs = (
            max(yard["inspection_cv"], yard["hump_cv"]),
            max(yard["makeup_cv"], yard["departure_cv"]),
        )
        rates = self.inbound_per_day, self.outbound_per_day
        teams = ("teams", "inspection_load"), ("departure_teams", "departure_team_load")
        return any(
            is_unsettled(
                load,
                self.arrival_scv + cv**2,
                rate * yard["warmup_days"],
                rate * yard["days"],
                len(self.runs),
                filling_trains(self.loads[their_load], yard[count], cv),
            )
            for load, cv, rate, (count, their_load) in zip(sides, cvs, rates, teams, strict=True)
            if load > 0.5
        )

    def is_piling_up(self) -> bool:
        return is_piling_up(
            self.runs["backlog_first"], self.runs["backlog_last"], self.yard["train_wagons"]
        )


def is_piling_up(first: Floats, last: Floats, train_wagons: float) -> bool:
    """Whether clearly and materially more wagons wait after the counted days than before them."""
    gain = Estimate.mean(last - first)
    return len(first) > 1 and bool(
        gain.value > max(4 * gain.error, 2 * train_wagons, first.mean() / 4)
    )


def _pressed(setting: Setting, per_day: float, passing: str) -> float:
    """The traffic over what passes when more of it comes, or 0 if all of that passes too."""
    if not per_day:
        return 0.0
    rate, lengths = _PRESSURE * per_day, setting.sorting.train_wagons
    period = 7 if any(len(spans) for spans in setting.weekly.values()) else 1
    period = math.lcm(period, max(1, round(setting.sorting.period_min / 1440)))
    days, warmup_days = (
        period * math.ceil(trains / rate / period) for trains in (_TEST_TRAINS, 400)
    )
    sizes = {"days": days, "warmup_days": warmup_days, "runout_days": days, "replications": 2}
    pressed = replace(
        setting,
        point={**setting.point, **_EVEN, **sizes, "trains_per_day": rate, "seed": _TEST_SEED},
        weekly={what: spans for what, spans in setting.weekly.items() if what != "line"},
        times_min=np.linspace(0, lengths.size * 1440 / rate, lengths.size, endpoint=False),
        timetable_min=lengths.size * 1440 / rate,
    )
    runs = simulate(pressed)
    if not runs.outcomes["complete"].all():
        return np.inf
    passed = runs.yards[passing]["within"].mean() / days / lengths.mean()
    return 0.0 if passed > 0.98 * rate else float(per_day / passed) if passed else np.inf
