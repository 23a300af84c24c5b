"""Works out the utilisation of each stage of a whole yard, and whether its runs have settled.

Most utilisations follow from the mean times. But a train that waits for a server also holds a
track, and this blocking lowers the capacity. Where it may matter, a capacity test simulates the
yard under more traffic and measures the throughput.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fastyard_kernels.core.arrays import Floats, Records
from fastyard_kernels.core.status import FULL_LOAD

from ..receiving.open_times import server_closures
from .sides import Side, isolate_side
from .simulation import Setting, simulate
from .traffic.sorting import Sorting

_TEST_TRAFFIC_FACTOR = 1.3  # a capacity test multiplies the traffic by this
_TEST_TRAINS = 8000  # counted in each of its two replications
_TEST_WARMUP_TRAINS = 400
_TEST_SEED = 2**53
# A test is run only if the share of trains that wait for a track, or the tracks' utilisation,
# exceeds its threshold. Below both, blocking is too rare to limit the capacity.
_TEST_ABOVE_SHARE = 0.25
_TEST_ABOVE_LOAD = 0.6
_EVEN_ARRIVALS = {"arrival_cv": 0, "window_h": 0, "window_start_h": 0, "window_share": 1}
# With trains of one wagon, each break-up releases one train at once.
_ONE_WAGON = {
    **dict.fromkeys(("train_wagons", "cut_wagons", "min_wagons"), 1),
    **dict.fromkeys(("max_wait_h", "bowl_wagons"), np.nan),
    **dict.fromkeys(("cutoff_min", "connection_h"), 0),
}


def _ratio(total: Records, count: Records) -> float:
    """Divide a total by a count, over all replications. The result is 0 if the count is."""
    return float(total.sum() / count.sum()) if count.any() else 0.0


@dataclass(frozen=True)
class Strain:
    """The utilisation of one yard under the traffic that is offered to it.

    The mean break-up time, make-up time and length of an outbound train come from its runs.
    """

    yard: Mapping[str, float]  # its inputs
    runs: Records  # [replication]: its record, as it ended
    weekly: Mapping[str, Floats]  # closures, by what they close
    inbound_per_day: float  # trains
    outbound_wagons_per_day: float
    alone: Setting | None = None  # the setting of a single yard, or None in a network
    cutoffs_min: Sequence[float] = ()  # of each train in its timetable of departures

    @cached_property
    def hump_min(self) -> float:
        return _ratio(self.runs["breakup_min"], self.runs["timed_breakups"])

    @cached_property
    def makeup_min(self) -> float:
        return _ratio(self.runs["makeup_min"], self.runs["outbound_trains"])

    @cached_property
    def outbound_per_day(self) -> float:
        return self.outbound_wagons_per_day * _ratio(
            self.runs["outbound_trains"], self.runs["outbound_wagons"]
        )

    @cached_property
    def loads(self) -> dict[str, float]:
        """The utilisation of each resource over the whole day, including any time it is closed.

        A train's work for a track is the time that it would stay there if it never queued.
        """
        yard = self.yard
        inbound = self.inbound_per_day / 1440
        outbound = self.outbound_per_day / 1440
        exchanges = self.runs["exchanges"].mean() / (1440 * yard["days"])
        stay_min = self.makeup_min + yard["departure_min"] + yard["departure_wait_min"]
        if self.cutoffs_min:
            stays_min = np.maximum(stay_min, self.cutoffs_min)
            timetabled_min = float(stays_min.mean() if np.ptp(stays_min) else stays_min[0])
            # In a network some of a yard's trains may have no timetable.
            share = (
                1 if self.alone else _ratio(self.runs["left_trains"], self.runs["outbound_trains"])
            )
            stay_min = share * timetabled_min + (1 - share) * stay_min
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
        """The utilisation of each stage over the time that it is open."""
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
            # This is the share of the hump's spare time during which full tracks block it.
            "classification_tracks": blocked / spare if spare > 0 else 0.0,
            "engines": loads["engine_load"] / opens["engines"],
            "departure_teams": loads["departure_team_load"] / opens["teams"],
            "departure_tracks": loads["departure_track_load"],
        }

    def sides(self) -> tuple[float, float]:
        """Return the utilisations of the receiving and the departure side, including blocking."""
        stages, runs = self.stages, self.runs
        receiving = max(stages[name] for name in ("receiving_tracks", "inspection", "hump"))
        departure = max(stages[name] for name in ("engines", "departure_teams"))
        # Under a timetable the tracks' load includes waiting for the time of departure. A late
        # train skips that wait, so the load doesn't show whether the tracks are overloaded.
        if not self.cutoffs_min:
            departure = max(departure, stages["departure_tracks"])
        held = _ratio(runs["held_trains"], runs["inbound_trains"])
        waiting = _ratio(runs["track_waits"], runs["outbound_trains"])
        blocked = stages["classification_tracks"]
        if receiving < FULL_LOAD and (
            held > _TEST_ABOVE_SHARE or max(stages["receiving_tracks"], blocked) > _TEST_ABOVE_LOAD
        ):
            receiving = max(receiving, self._tested_receiving(blocked))
        if departure < FULL_LOAD and (
            waiting > _TEST_ABOVE_SHARE or stages["departure_tracks"] > _TEST_ABOVE_LOAD
        ):
            departure = max(departure, self._tested("departure"))
        return receiving, departure

    def _tested_receiving(self, blocked: float) -> float:
        """Measure the receiving side's utilisation.

        `blocked` is the share of the hump's spare time during which full tracks block it. If there
        is any, a single yard is tested as a whole.
        """
        if blocked and self.alone:
            return _run_capacity_test(self.alone, self.inbound_per_day, "humped")
        # A yard of a network can't be tested as a whole. It counts as overloaded if blocking took
        # 98% of its hump's spare time.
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
        return _run_capacity_test(
            Setting(point, Sorting(np.ones(1), one, one), weekly), per_day, passing
        )

    def is_locked(self) -> bool:
        """Return whether a full bowl has stopped the hump for good in some replication.

        Nothing more can change once the hump has stood through two periods of the calendars.
        """
        period_days = self.alone.period_days if self.alone else 1
        booked_min = self.alone.sorting.booked_min if self.alone else None
        booked_days = 0 if booked_min is None else max(booked_min.max(), 0) / 1440
        idle_days = (self.runs["now"] - self.runs["last_humped_at"]) / 1440
        stuck = self.runs["ended_blocked"] & (self.runs["standing_trains"] == 0)
        stuck &= np.isinf(self.runs["local_at"])
        return bool((stuck & (idle_days > 2 * period_days + booked_days)).any())


def _run_capacity_test(setting: Setting, per_day: float, passing: str) -> float:
    """Run a capacity test, and return `per_day` divided by the throughput at a checkpoint.

    Trains arrive evenly, at a higher rate than `per_day`. The result is 0 if the yard keeps up
    even with that rate, and ∞ if the test can't be completed or no train passes.
    """
    if not per_day:
        return 0.0
    rate = _TEST_TRAFFIC_FACTOR * per_day
    lengths = setting.sorting.train_wagons
    # The test lasts for whole periods of the closures and the timetable.
    period = 7 if any(len(spans) for spans in setting.weekly.values()) else 1
    period = math.lcm(period, max(1, round(setting.sorting.period_min / 1440)))
    days, warmup_days = (
        period * math.ceil(trains / rate / period) for trains in (_TEST_TRAINS, _TEST_WARMUP_TRAINS)
    )
    sizes = {"days": days, "warmup_days": warmup_days, "runout_days": days, "replications": 2}
    test = replace(
        setting,
        point={
            **setting.point,
            **_EVEN_ARRIVALS,
            **sizes,
            "trains_per_day": rate,
            "seed": _TEST_SEED,
        },
        weekly={what: spans for what, spans in setting.weekly.items() if what != "line"},
        times_min=np.linspace(0, lengths.size * 1440 / rate, lengths.size, endpoint=False),
        timetable_min=lengths.size * 1440 / rate,
        day_periods=None,
    )
    runs = simulate(test)
    if not runs.outcomes["complete"].all():
        return np.inf
    passed = runs.yards[passing]["within"].mean() / days / lengths.mean()
    return 0.0 if passed > 0.98 * rate else float(per_day / passed) if passed else np.inf
