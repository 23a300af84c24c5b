"""Turns the logs of a traced run into the frames `wagons` and `trains`."""

import heapq
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from fastyard_kernels.core.status import NOISE_MIN
from fastyard_kernels.station.tracing import ASKED, BLOCKED, LINK_ENTERED, MOMENTS, UNBLOCKED

from .replay import Replay, track_stops

# Each operation: the moments at which it starts and ends, and the kind of resource that it holds.
# `receiving` and `departure` are a train's whole stay on a track, and contain other operations.
OPERATIONS = {
    "line_hold": ("due_in", "arrived", None),
    "track_wait": ("arrived", "entered", "approach"),
    "receiving": ("entered", "humped", "receiving track"),
    "team_wait": ("entered", "inspection_start", None),
    "inspection": ("inspection_start", "inspected", "team"),
    "hump_wait": ("inspected", "breakup_start", None),
    "blocked": ("blocked", "unblocked", "hump"),
    "breakup": ("breakup_start", "humped", "hump"),
    "cancelled": ("cancelled", "cancelled_due", None),
    "departure_track_wait": ("released", "took_track", None),
    "departure": ("took_track", "left", "departure track"),
    "engine_wait": ("took_track", "engine_start", None),
    "makeup": ("makeup_start", "made_up", "engine"),
    "departure_team_wait": ("makeup_end", "check_start", None),
    "departure_inspection": ("check_start", "checked", "departure team"),
    "departure_wait": ("checked", "ready", None),
    "timetable_wait": ("ready", "may_leave", None),
    "bar_wait": ("barred", "asked", None),
    "link_wait": ("asked", "link_entered", "link"),
    "late": ("due_out", "left", None),
    "exchange_wait": ("exchange_arrived", "engine_start", None),
    "exchange": ("exchange_start", "made_up", "engine"),
    "run": ("run_start", "reached", "link"),
}
_OPERATION = pl.Enum(list(OPERATIONS))
_NUMBERED = ("receiving track", "team", "departure track", "engine", "departure team")
# A wait that takes no time has no row, but these always have one.
_ALWAYS_LISTED = (
    *(name for name, (_, _, resource) in OPERATIONS.items() if resource in _NUMBERED),
    *("breakup", "cancelled"),
)
_SAMPLED_MOMENTS = 200_000
_VISIT = ["train", "yard"]  # a train's stay at one station
_WAGON_TIMES = ("arrived", "humped", "released", "made_up", "departed")


class TraceTables:
    """Until the two frames are made, names are indices and times are minutes from counted day 0.

    What has not happened when the run stops is null.
    """

    def __init__(self, replay: Replay, most_moments: int | None = None) -> None:
        self.replay = replay
        world = replay.world
        self._moments = world.moments[: world.run["traced_moments"]][:most_moments]
        self._cuts = world.cut_stays[: world.run["traced_cuts"]]

    @cached_property
    def visits(self) -> pl.DataFrame:
        """A row for each train at each station or junction, with a column for each moment."""
        replay, log = self.replay, _at_junctions(self._moments, self.replay)
        keys = log["train"].astype(np.int64) * len(replay.places) + log["yard"]
        _, first, visit = np.unique(keys, return_index=True, return_inverse=True)
        logged = {name: np.flatnonzero(log["moment"] == i) for i, name in enumerate(MOMENTS)}

        def at(moment: str, field: str) -> pl.Series:
            values = np.full(first.size, np.nan)
            values[visit[logged[moment]]] = log[field][logged[moment]]
            return pl.Series(values, nan_to_null=True).cast(float if field == "time" else pl.UInt32)

        visits = pl.DataFrame(
            {name: log[name][first] for name in (*_VISIT, "wagons")}
            | {moment: at(moment, "time") for moment in MOMENTS}
            | {
                "wagons_out": at("left", "wagons").fill_null(at("asked", "wagons")),
                "link": at("asked", "detail"),
                "planned": at("due_in", "detail"),
                "came_with": at("arrived", "detail"),
                "next_stop": at("reached", "detail"),
                "departure": at("due_out", "detail").fill_null(at("cancelled", "detail")),
            }
        )
        waits_min = [yard["departure_wait_min"] for yard in replay.yards]
        waits_min += [0] * len(replay.junctions)
        ready = pl.col("checked") + _look_up(waits_min, "yard", pl.Float64)
        cutoff_min = _look_up(replay.world.departures["cutoff_min"], "departure", pl.Float64)
        is_exchange = pl.col("exchange_arrived").is_not_null()
        derived = {
            "ready": ready,
            "may_leave": pl.when(ready.is_not_null()).then(pl.max_horizontal(ready, "due_out")),
            "makeup_start": pl.when(~is_exchange).then("engine_start"),
            "makeup_end": pl.when(~is_exchange).then("made_up"),
            "run_start": pl.when(pl.lit(replay.is_network)).then("left"),
            "exchange_start": pl.when(is_exchange).then("engine_start"),
        }
        # The kernel logs some moments ahead of their time.
        stop = replay.stopped_min + NOISE_MIN
        times = pl.col(*MOMENTS, *derived)
        return (
            visits.filter(pl.coalesce("arrived", "exchange_arrived", -np.inf) <= stop)
            .with_columns(**derived, cancelled_due=pl.col("cancelled") + cutoff_min)
            .with_columns(pl.when(times <= stop).then(times).name.keep())
        )

    @cached_property
    def names(self) -> pl.DataFrame:
        """Each train's `number` and its `name`, which is unique, in the row of its trace number.

        In a network a train keeps both to its end, and so does each group that it drops.
        """
        replay = self.replay
        own = self.visits.filter(pl.coalesce("arrived", "released", "cancelled").is_not_null())
        is_group = pl.col("came_with").fill_null(0) > 0
        is_inbound = pl.col("arrived").is_not_null()
        letter = pl.when(is_inbound).then(pl.lit("A")).otherwise(pl.lit("D"))
        count = pl.col("train").rank("ordinal")
        named = own.filter(~is_group).select(
            "train",
            number=pl.coalesce(
                _look_up([text or None for text in replay.inbound_numbers], "planned"),
                _look_up([text or None for text in replay.outbound_numbers], "departure"),
                letter + count.over(is_inbound).cast(str),
            ),
        )
        # A number that is used again, as on each day of a timetable, is followed by its count.
        named = named.with_columns(
            name=pl.when(pl.len().over("number") > 1)
            .then(pl.format("{}/{}", "number", count.over("number")))
            .otherwise("number")
        )
        sources = np.arange(int(replay.world.run["traced_trains"]) + 1, dtype=np.uint32)
        groups = own.filter(is_group)
        sources[groups["train"].to_numpy()] = groups["came_with"].to_numpy()
        return pl.DataFrame({"train": sources}).join(named, "train", "left", maintain_order="left")

    @cached_property
    def operations(self) -> pl.DataFrame:
        """A row for each operation, in order of station and time. `unit` numbers its resource."""
        parts = []
        link_ends = _look_up([link.end for link in self.replay.links], "link", pl.UInt32)
        towards = {"run": pl.col("next_stop"), "link_wait": link_ends}
        for name, (start, end, _) in OPERATIONS.items():
            # A train may be blocked many times, so those moments are not read from its visit.
            spans = self._blockings() if name == "blocked" else self.visits
            lasts = (pl.col(end) - pl.col(start) > NOISE_MIN).fill_null(True)
            parts.append(
                spans.lazy()
                .filter(pl.col(start).is_not_null(), lasts | (name in _ALWAYS_LISTED))
                .select(
                    *_VISIT,
                    operation=pl.lit(name, _OPERATION),
                    start=start,
                    end=end,
                    wagons="wagons_out" if name in towards else "wagons",
                    towards=towards.get(name, pl.lit(None, pl.UInt32)),
                )
            )
        rows = pl.concat(parts).sort("yard", "start", "train", "operation").collect()
        return rows.with_columns(unit=_units(rows))

    def _blockings(self) -> pl.DataFrame:
        """The spans in which a full bowl stops the hump. A try that fails doesn't end one."""
        log = self._moments
        spans = (
            _frame(log[np.isin(log["moment"], (BLOCKED, UNBLOCKED))])
            .with_columns(end=pl.col("time").shift(-1).over("yard"))
            .filter(pl.col("moment") == BLOCKED)
        )
        is_new = (pl.col("time") > pl.col("end").shift() + NOISE_MIN).fill_null(True)
        return (
            spans.with_columns(span=is_new.cum_sum().over(_VISIT))
            .group_by(*_VISIT, "span")
            .agg(pl.first("wagons"), blocked=pl.first("time"), unblocked=pl.last("end"))
        )

    @cached_property
    def stays(self) -> pl.DataFrame:
        """A row for each cut at each station.

        `track` is its classification track, or 0 if it has none. `pulled` is when it left that.
        """
        world, visits = self.replay.world, self.visits
        inbound = visits.select("yard", "arrived", "humped", inbound="train")
        outbound = visits.select(
            "yard",
            "made_up",
            pulled=pl.coalesce("makeup_start", "made_up"),
            departed="left",
            outbound="train",
        )
        needs_no_train = pl.col("outbound") == 0
        # A logged cut is already on its next leg. One whose trip ends here never lands.
        tracks = world.legs["track"][self._cuts["leg"] - 1]
        if self.replay.is_network:
            is_over = track_stops(world)[tracks] == self._cuts["yard"]
            tracks = np.where(is_over, 0, tracks)
        stays = (
            _frame(self._cuts)
            .with_columns(pl.col("released").fill_nan(None), track=tracks)
            .join(inbound, ["yard", "inbound"], "left", maintain_order="left")
            .join(outbound, ["yard", "outbound"], "left", maintain_order="left")
            .with_columns(
                *(
                    pl.when(needs_no_train).then("released").otherwise(name).alias(name)
                    for name in ("pulled", "made_up", "departed")
                ),
                # A wagon that starts here appears on its track, or is there from the start.
                humped=pl.coalesce("humped", pl.col("born").clip(float(world.run["start_min"]))),
                counted=pl.col("counted") > 0,
            )
            .drop("born")
        )
        return pl.concat([stays, self._not_humped(stays)], how="diagonal")

    def _not_humped(self, stays: pl.DataFrame) -> pl.DataFrame:
        """The wagons of the trains that have arrived, but are not broken up when the run stops."""
        replay = self.replay
        trains = self.visits.filter(pl.col("arrived").is_not_null(), pl.col("humped").is_null())
        if not replay.is_network:
            # A single yard looks at a train's cuts only at the break-up.
            counted = pl.col("arrived").is_between(-NOISE_MIN, replay.end_min - NOISE_MIN, "left")
            return trains.select("yard", "wagons", "arrived", inbound="train", counted=counted)
        boarded = stays.filter(pl.col("outbound") > 0).select(
            *("wagons", "counted", "leg"),
            came_with="outbound",
            yard=_look_up(track_stops(replay.world), "track", pl.UInt32),
        )
        known = trains.select("yard", "came_with", "arrived", inbound="train")
        return boarded.join(known, ["yard", "came_with"], maintain_order="left").drop("came_with")

    def trains(self) -> pl.DataFrame:
        stations = self.replay.places
        kind = _resource_kind()
        return self.operations.select(
            station=_look_up(stations, "yard"),
            train=self._name_of("train"),
            operation=pl.col("operation").cast(pl.String),
            resource=pl.coalesce(
                pl.concat_str(kind, "unit", separator=" "),
                _look_up(stations, "yard") + "→" + _look_up(stations, "towards"),
                kind.replace("link", None),
            ),
            start=self._datetime("start"),
            end=self._datetime("end"),
            wagons=pl.col("wagons").cast(pl.Int64),
        )

    def wagons(self) -> pl.DataFrame:
        replay = self.replay
        shared = ["yard", "leg", "inbound", "outbound", "humped", "released", "counted"]
        groups = (
            self.stays.group_by(shared, maintain_order=True)
            .agg(pl.col("wagons").cast(pl.Int64).sum(), pl.first("arrived", "made_up", "departed"))
            .sort("yard", pl.coalesce("arrived", "humped"), "inbound", maintain_order=True)
        )
        return groups.select(
            _look_up(replay.stations, "yard").alias("station"),
            "wagons",
            *([_look_up(replay.origins, "leg").alias("origin")] if replay.origins else []),
            _look_up(replay.destinations, "leg").alias("destination"),
            self._name_of("inbound").alias("inbound_train"),
            *map(self._datetime, _WAGON_TIMES),
            self._name_of("outbound").alias("outbound_train"),
            "counted",
        )

    def _datetime(self, minutes: str) -> pl.Expr:
        microseconds = (pl.col(minutes) * 60e6).round().cast(pl.Int64)
        return (self.replay.start + pl.duration(microseconds=microseconds)).alias(minutes)

    def _name_of(self, column: str) -> pl.Expr:
        return pl.lit(self.names["name"]).gather(pl.col(column))


def expected_rows(replay: Replay) -> float:
    """Estimate the rows from the start of the logs, which is quick. A full log has lost some."""
    world = replay.world
    moments, cuts = int(world.run["traced_moments"]), int(world.run["traced_cuts"])
    if moments == len(world.moments) or cuts == len(world.cut_stays):
        return np.inf
    if moments <= _SAMPLED_MOMENTS:
        return cuts
    return (
        cuts + TraceTables(replay, _SAMPLED_MOMENTS).operations.height * moments / _SAMPLED_MOMENTS
    )


def _at_junctions(log: Any, replay: Replay) -> Any:
    """Move the moments of a wait at a junction there, from the yard that the kernel logs it at."""
    if not replay.junctions:
        return log
    log = log.copy()
    starts = np.array([link.start for link in replay.links])
    # Each asking is followed by its entry, unless the log is cut short between them.
    asked, entered = (np.flatnonzero(log["moment"] == moment) for moment in (ASKED, LINK_ENTERED))
    places = starts[log["detail"][asked]]
    log["yard"][asked], log["yard"][entered] = places, places[: entered.size]
    return log


def _frame(records: Any) -> pl.DataFrame:
    return pl.DataFrame({name: np.ascontiguousarray(records[name]) for name in records.dtype.names})


def _look_up(values: Sequence[Any] | Any, index: str, kind: Any = pl.String) -> pl.Expr:
    # The spare null keeps a list of one value from being taken for a constant.
    return pl.lit(pl.Series([*values, None], dtype=kind)).gather(pl.col(index))


def _resource_kind() -> pl.Expr:
    kinds = {name: resource for name, (_, _, resource) in OPERATIONS.items()}
    return pl.col("operation").replace_strict(kinds, return_dtype=pl.String)


def lowest_free(starts: Sequence[float], ends: Sequence[float]) -> list[int]:
    """Give each span the lowest number from 1 on that is free then. They are in order of time."""
    busy: list[tuple[float, int]] = []
    free: list[int] = []
    numbers = []
    for start, end in zip(starts, ends, strict=True):
        while busy and busy[0][0] <= start + 2 * NOISE_MIN:
            heapq.heappush(free, heapq.heappop(busy)[1])
        numbers.append(heapq.heappop(free) if free else len(busy) + 1)
        heapq.heappush(busy, (end, numbers[-1]))
    return numbers


def _units(rows: pl.DataFrame) -> pl.Series:
    """Number the tracks, teams and engines. The kernel only counts them, since they are alike."""
    units = np.zeros(rows.height, np.uint32)
    numbered = (
        rows.select("yard", "start", pl.col("end").fill_null(np.inf), kind=_resource_kind())
        .with_row_index()
        .filter(pl.col("kind").is_in(_NUMBERED))
        .sort("start", "end", maintain_order=True)  # a job that takes no time goes first
    )
    for own in numbered.partition_by("yard", "kind"):
        units[own["index"].to_numpy()] = lowest_free(own["start"].to_list(), own["end"].to_list())
    return pl.Series(units).replace(0, None)
