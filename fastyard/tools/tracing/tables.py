"""Turns the logs of a traced run into the frames `wagons` and `trains`."""

import heapq
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from fastyard_kernels.core.status import NOISE_MIN
from fastyard_kernels.station.tracing import MOMENTS

from .replay import Replay

# Each operation: the moments at which it starts and ends, and the kind of resource that it holds.
# `receiving` and `departure` are a train's whole stay on a track, and contain other operations.
OPERATIONS = {
    "line_hold": ("due_in", "arrived", None),
    "track_wait": ("arrived", "entered", "approach"),
    "receiving": ("entered", "humped", "receiving track"),
    "team_wait": ("entered", "inspection_start", None),
    "inspection": ("inspection_start", "inspected", "team"),
    "hump_wait": ("inspected", "breakup_start", None),
    "breakup": ("breakup_start", "humped", "hump"),
    "cancelled": ("cancelled", "cancelled", None),
    "departure_track_wait": ("released", "took_track", None),
    "departure": ("took_track", "left", "departure track"),
    "engine_wait": ("took_track", "engine_start", None),
    "makeup": ("makeup_start", "made_up", "engine"),
    "departure_team_wait": ("makeup_end", "check_start", None),
    "departure_inspection": ("check_start", "checked", "departure team"),
    "departure_wait": ("checked", "ready", None),
    "timetable_wait": ("ready", "may_leave", None),
    "late": ("due_out", "left", None),
    "exchange_wait": ("exchange_arrived", "engine_start", None),
    "exchange": ("exchange_start", "made_up", "engine"),
    "run": ("run_start", "reached", None),
}
_NUMBERED = ("receiving track", "team", "departure track", "engine", "departure team")
_KEPT_IF_EMPTY = ("cancelled",)
_VISIT = ["train", "yard"]  # a train's stay at one station


class TraceTables:
    """Times are in minutes from the start of the counted days, until the frames are made."""

    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        world = replay.world
        self._moments = _frame(world.moments[: world.run["traced_moments"]]).with_columns(
            moment=pl.col("moment")
            .cast(pl.UInt8)
            .replace_strict(dict(enumerate(MOMENTS)), return_dtype=pl.Enum(MOMENTS))
        )
        self._cuts = _frame(world.cut_stays[: world.run["traced_cuts"]]).fill_nan(None)

    @cached_property
    def _visits(self) -> pl.DataFrame:
        """A row for each train at each station, with a column for each moment."""

        def at(moment: str, column: str = "time") -> pl.Expr:
            return pl.col(column).filter(pl.col("moment") == moment).first()

        visits = self._moments.group_by(_VISIT, maintain_order=True).agg(
            *(at(moment).alias(moment) for moment in MOMENTS),
            wagons=pl.first("wagons"),
            wagons_out=at("left", "wagons"),
            planned=at("due_in", "detail"),
            came_with=at("arrived", "detail"),
            departure=pl.coalesce(at("due_out", "detail"), at("cancelled", "detail")),
        )
        waits_min = pl.Series([yard["departure_wait_min"] for yard in self._replay.yards])
        ready = pl.col("checked") + pl.lit(waits_min).gather(pl.col("yard"))
        is_exchange = pl.col("exchange_arrived").is_not_null()
        # The kernel knows of some trains before they come.
        comes = pl.coalesce("arrived", "exchange_arrived", 0.0) <= self._replay.stopped_min
        return visits.filter(comes).with_columns(
            ready=ready,
            may_leave=pl.when(ready.is_not_null()).then(pl.max_horizontal(ready, "due_out")),
            makeup_start=pl.when(~is_exchange).then("engine_start"),
            makeup_end=pl.when(~is_exchange).then("made_up"),
            run_start=pl.when(pl.col("reached").is_not_null()).then("left"),
            exchange_start=pl.when(is_exchange).then("engine_start"),
        )

    @cached_property
    def _names(self) -> pl.Series:
        """Each train's name, by its trace number. In a network it keeps that name to its end."""
        replay = self._replay
        first = self._visits.unique("train", keep="first", maintain_order=True)
        is_inbound = pl.col("arrived").is_not_null()
        given = pl.coalesce(
            _look_up(replay.inbound_numbers, "planned"),
            _look_up(replay.outbound_numbers, "departure"),
        )
        letter = pl.when(is_inbound).then(pl.lit("A")).otherwise(pl.lit("D"))
        name = pl.coalesce(
            given, letter + pl.col("train").rank("ordinal").over(is_inbound).cast(str)
        )
        # A number that is used again, as on each day of a timetable, is followed by its count.
        named = first.with_columns(name=name).with_columns(
            name=pl.when(pl.len().over("name") > 1)
            .then(pl.format("{}/{}", "name", pl.col("train").rank("ordinal").over("name")))
            .otherwise("name")
        )
        names = pl.Series([None], dtype=pl.String).new_from_index(
            0, int(replay.world.run["traced_trains"]) + 1
        )
        names.scatter(named["train"], named["name"])
        groups = named.filter(pl.col("came_with") > 0)
        return names.scatter(groups["train"], names.gather(groups["came_with"]))

    def _datetime(self, minutes: str) -> pl.Expr:
        microseconds = (pl.col(minutes) * 60e6).round().cast(pl.Int64)
        return (self._replay.start + pl.duration(microseconds=microseconds)).alias(minutes)

    def _name_of(self, column: str) -> pl.Expr:
        return pl.lit(self._names).gather(pl.col(column))

    def trains(self) -> pl.DataFrame:
        rows = pl.concat(
            [
                self._visits.select(
                    *_VISIT,
                    operation=pl.lit(name),
                    resource=pl.lit(resource, pl.String),
                    start=start,
                    end=end,
                    wagons="wagons_out" if name == "run" else "wagons",
                )
                for name, (start, end, resource) in OPERATIONS.items()
            ]
            + [self._blockings()]
        )
        lasts = (pl.col("end") - pl.col("start") > NOISE_MIN).fill_null(True)
        is_work = pl.col("resource").is_in([*_NUMBERED, "hump"]).fill_null(False)
        is_work &= pl.col("operation") != "blocked"
        rows = rows.filter(
            pl.col("start").is_not_null(),
            lasts | is_work | pl.col("operation").is_in(_KEPT_IF_EMPTY),
        ).sort("yard", "start", "train", maintain_order=True)
        return rows.select(
            station=_look_up(self._replay.stations, "yard"),
            train=self._name_of("train"),
            operation="operation",
            resource=_numbered_resources(rows),
            start=self._datetime("start"),
            end=self._datetime("end"),
            wagons=pl.col("wagons").cast(pl.Int64),
        )

    def _blockings(self) -> pl.DataFrame:
        """The spans in which a full bowl stops the hump. A try that fails doesn't end one."""
        moment = pl.col("moment")
        spans = (
            self._moments.filter(moment.is_in(["blocked", "unblocked"]))
            .with_columns(end=pl.col("time").shift(-1).over("yard"))
            .filter(moment == "blocked")
        )
        is_new = (pl.col("time") > pl.col("end").shift() + NOISE_MIN).fill_null(True)
        merged = spans.with_columns(span=is_new.cum_sum().over(_VISIT)).group_by(
            *_VISIT, "span", maintain_order=True
        )
        return merged.agg(pl.first("wagons"), pl.last("end"), start=pl.first("time")).select(
            *_VISIT,
            pl.lit("blocked").alias("operation"),
            pl.lit("hump").alias("resource"),
            "start",
            "end",
            "wagons",
        )

    def wagons(self) -> pl.DataFrame:
        replay, visits = self._replay, self._visits
        inbound = visits.select("yard", "arrived", "humped", inbound="train")
        outbound = visits.select("yard", "made_up", departed="left", outbound="train")
        needs_no_train = pl.col("outbound") == 0
        stays = (
            self._cuts.join(inbound, ["yard", "inbound"], "left", maintain_order="left")
            .join(outbound, ["yard", "outbound"], "left", maintain_order="left")
            .with_columns(
                *(
                    pl.when(needs_no_train).then("released").otherwise(name).alias(name)
                    for name in ("made_up", "departed")
                ),
                # A wagon that starts here appears on its track, or is there from the start.
                humped=pl.coalesce(
                    "humped", pl.col("born").clip(float(replay.world.run["start_min"]))
                ),
                counted=pl.col("counted") > 0,
                destination=_look_up(replay.destinations, "leg"),
                origin=_look_up(replay.origins or [None] * len(replay.destinations), "leg"),
            )
        )
        # The wagons of a train that was never broken up are known only as a whole.
        waiting = visits.filter(pl.col("arrived").is_not_null(), pl.col("humped").is_null())
        in_counted_days = pl.col("arrived").is_between(
            -NOISE_MIN, float(replay.world.run["end_min"]) - NOISE_MIN, "left"
        )
        waiting = waiting.select(
            "yard",
            "wagons",
            "arrived",
            inbound="train",
            counted=pl.lit(None, pl.Boolean) if replay.origins else in_counted_days,
        )
        rows = pl.concat([stays, waiting], how="diagonal").sort(
            "yard", pl.coalesce("arrived", "humped"), "inbound", maintain_order=True
        )
        shared = rows.select(
            pl.col("wagons").cast(pl.Int64),
            _look_up(replay.stations, "yard").alias("station"),
            *["origin"] * bool(replay.origins),
            "destination",
            self._name_of("inbound").alias("inbound_train"),
            *map(self._datetime, ("arrived", "humped", "released", "made_up", "departed")),
            self._name_of("outbound").alias("outbound_train"),
            "counted",
        )
        keys = shared.columns[1:]
        return (
            shared.group_by(keys, maintain_order=True).sum().select("station", "wagons", *keys[1:])
        )


def _frame(records: Any) -> pl.DataFrame:
    return pl.DataFrame({name: np.ascontiguousarray(records[name]) for name in records.dtype.names})


def _look_up(texts: list[Any], index: str) -> pl.Expr:
    return pl.lit(pl.Series([*texts, None], dtype=pl.String)).gather(pl.col(index))


def _numbered_resources(rows: pl.DataFrame) -> pl.Series:
    """Give each operation the lowest-numbered free resource of its kind. Rows are in order of time.

    The kernel only counts a yard's tracks, teams and engines, since those of a kind are alike.
    """
    numbers = np.zeros(rows.height, np.int64)
    numbered = rows.with_row_index().filter(pl.col("resource").is_in(_NUMBERED))
    for own in numbered.partition_by("yard", "resource"):
        busy: list[tuple[float, int]] = []
        free: list[int] = []
        for index, start, end in own.select(
            "index", "start", pl.col("end").fill_null(np.inf)
        ).iter_rows():
            while busy and busy[0][0] <= start + 2 * NOISE_MIN:
                heapq.heappush(free, heapq.heappop(busy)[1])
            numbers[index] = number = heapq.heappop(free) if free else len(busy) + 1
            heapq.heappush(busy, (end, number))
    suffixes = (" " + pl.Series(numbers).cast(pl.String)).replace(" 0", "")
    return rows["resource"] + suffixes
