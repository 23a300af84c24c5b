"""Gathers what happened at one station on the days that are drawn. Times are in minutes."""

import datetime
import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Floats, Integers

from ....errors import list_some
from ....wording import count_of, short
from ..tables import TraceTables
from .looks import DRAWN, LOOKS, REPEATED, STOPPAGES

Span = tuple[float, float]
_SHORTEST_MIN = 1e-4  # anything shorter is rounding
_MOST_LINES = 30  # of a train's details


class Piece(NamedTuple):
    """A part of an operation that has one look."""

    start: float
    end: float
    look: str


class Operation(NamedTuple):
    name: str
    start: float
    end: float  # or the end of the run
    unit: int | None
    pieces: list[Piece]


@dataclass
class Visit:
    """A train's stay at the station."""

    number: str
    name: str
    wagons: int
    origin: str | None
    destinations: list[str]
    arrived: float | None
    due: float | None
    left: float | None
    is_cancelled: bool
    link: int | None  # the one that it asks for here, if it must ask
    link_entered: float | None
    operations: list[Operation] = field(default_factory=list)

    @property
    def late(self) -> Span | None:
        return next(((op.start, op.end) for op in self.operations if op.name == "late"), None)


class Steps(NamedTuple):
    """A count that changes over time. It is `levels[i]` from `times[i]` on, and starts as 0."""

    times: Floats
    levels: Integers

    @classmethod
    def of(cls, rises: Floats, falls: Floats, sizes: Integers) -> "Steps":
        times, which = np.unique(np.concatenate([[-np.inf], rises, falls]), return_inverse=True)
        changes = np.bincount(which, np.concatenate([[0], sizes, -sizes]))
        return cls(times, changes.cumsum().astype(np.int64))

    def between(self, start: float, end: float) -> "Steps":
        first, stop = np.searchsorted(self.times, [start + _SHORTEST_MIN, end - _SHORTEST_MIN])
        return Steps(np.maximum(self.times[first - 1 : stop], start), self.levels[first - 1 : stop])


class Diary:
    def __init__(self, tables: TraceTables, station: int | None, days: range) -> None:
        self.replay = replay = tables.replay
        self._tables = tables
        self.station = _busiest(tables) if station is None else station
        self.days = days
        self.start, self.end = 1440.0 * days.start, 1440.0 * days.stop
        self.inputs = replay.yards[self.station]
        self._stays = tables.stays.filter(yard=self.station)
        here = tables.operations.filter(yard=self.station).with_columns(
            pl.col("end").fill_null(replay.stopped_min)
        )
        is_seen = (pl.col("start") < self.end) & (pl.col("end") >= self.start)
        passing = tables.visits.filter(pl.col("link_entered").is_between(self.start, self.end))
        trains = pl.concat(
            rows.filter(yard=self.station)["train"]
            for rows in (here.filter(is_seen, pl.col("operation") != "run"), passing)
        ).unique()
        shown = here.filter(pl.col("train").is_in(trains.implode()))
        # A train's details cover its whole stay, which may reach beyond the days drawn.
        reach = shown.select(pl.min("start").fill_null(0), pl.max("end").fill_null(0)).row(0)
        self.links = [i for i, link in enumerate(replay.links) if link.start == self.station]
        self._stoppages = self._closures(min(reach[0], self.start), max(reach[1], self.end))
        self._stoppages["bowl"] = here.filter(operation="blocked").select("start", "end").rows()
        self.visits = self._visits(trains, shown)
        self.longest_number = max((visit.number for visit in self.visits), key=len, default="")

    def stoppages(self, what: str, link: int | None = None) -> list[Span]:
        """Return when something stands still. For "link", that is the link with this index."""
        return self._stoppages.get(f"link {link}" if what == "link" else what, [])

    def _closures(self, start: float, end: float) -> dict[str, list[Span]]:
        replay = self.replay
        periodic = replay.closures(self.station)
        periodic |= {f"link {i}": replay.links[i].closures for i in self.links}
        closed = {}
        for what, (period, spans, _) in periodic.items():
            periods = range(math.floor(start / period), math.ceil(end / period))
            closed[what] = [(a + i * period, b + i * period) for i in periods for a, b in spans]
        records = {f"link {i}": replay.world.links[i] for i in self.links}
        for what, record in (records | {"hump": replay.world.yards[self.station]}).items():
            if record["closed_until"] > record["closed_from"]:
                closed[what].append((float(record["closed_from"]), float(record["closed_until"])))
        return {what: _merged(spans) for what, spans in closed.items()}

    def _visits(self, trains: pl.Series, operations: pl.DataFrame) -> list[Visit]:
        tables, replay = self._tables, self.replay
        is_shown = pl.col("train").is_in(trains.implode())
        loads = self._stays.select("track", train="outbound").filter(is_shown).unique()
        tracks = dict(loads.sort("track").group_by("train").agg("track").iter_rows())
        formed = tables.visits.filter(pl.col("released").is_not_null())
        origins = dict(formed.select("train", "yard").iter_rows()) if replay.is_network else {}
        here = tables.visits.filter(is_shown, yard=self.station)
        names = tables.names[here["train"]].select("number", "name")
        visits = {}
        for row in here.hstack(names).iter_rows(named=True):
            origin = origins.get(row["came_with"] or row["train"], self.station)
            visits[row["train"]] = Visit(
                row["number"],
                row["name"],
                row["wagons"],
                None if origin == self.station else replay.stations[origin],
                [str(replay.track_names[track]) for track in tracks.get(row["train"], ())],
                row["arrived"],
                row["due_out"] if row["cancelled"] is None else row["cancelled_due"],
                row["left"],
                row["cancelled"] is not None,
                row["link"],
                row["link_entered"],
            )
        columns = "train", "operation", "start", "end", "unit"
        for train, name, start, end, unit in operations.select(columns).iter_rows():
            pieces = self._pieces(name, start, end, visits[train].link) if name in DRAWN else []
            visits[train].operations.append(Operation(name, start, end, unit, pieces))
        return list(visits.values())

    def _pieces(self, name: str, start: float, end: float, link: int | None) -> list[Piece]:
        """Divide an operation by what the train is really waiting for."""
        look, stopped_by = DRAWN[name]

        def divided(start: float, end: float, causes: tuple[str, ...]) -> Iterable[Piece]:
            if not causes:
                yield Piece(start, end, look)
                return
            for stops, goes in overlaps(self.stoppages(causes[0], link), start, end):
                yield from divided(start, stops, causes[1:])
                yield Piece(stops, goes, STOPPAGES[causes[0]])
                start = goes
            yield from divided(start, end, causes[1:])

        return [p for p in divided(start, end, stopped_by) if p.end - p.start > _SHORTEST_MIN]

    def stock(self, tracks: Iterable[int]) -> Steps:
        """Return the wagons that stand on these classification tracks."""
        stays = self._stays.filter(pl.col("track").is_in(list(tracks)))
        # A train that is pulled out the moment that it is complete still shows as a peak.
        pulled = stays["pulled"].fill_null(np.inf) + _SHORTEST_MIN / 10
        columns = stays["humped"], pulled, stays["wagons"].cast(int)
        return Steps.of(*(column.to_numpy() for column in columns))

    def tracks_by_traffic(self) -> list[int]:
        """Return the station's classification tracks, with the busiest first."""
        yard = self.replay.world.yards[self.station]
        wagons = dict(self._stays.group_by("track").agg(pl.sum("wagons")).iter_rows())
        return sorted(
            range(yard["first_track"], yard["stop_track"]), key=lambda t: -wagons.get(t, 0)
        )

    def full_train_wagons(self, track: int) -> int:
        """Return the length of the longest train that starts with wagons from a track, or 0."""
        world = self.replay.world
        members = np.flatnonzero(world.members["track"] == track)[:, None]
        takes = (world.services["first_member"] <= members) & (
            members < world.services["stop_member"]
        )
        return int(world.services["most_wagons"][takes.any(0)].max(initial=0))

    def clock(self, minutes: float, day: int) -> str:
        """Format a time. One that falls on another day than this has its weekday and date."""
        moment = self.replay.moment(round(minutes))
        elsewhen = "" if round(minutes) // 1440 == day else f"{moment:%a} {moment.day} "
        return f"{elsewhen}{moment:%H:%M}"

    def date(self, day: int) -> str:
        moment = self.replay.start + datetime.timedelta(day)
        return f"{moment:%A} {moment.day} {moment:%B %Y}"

    def details(self, visit: Visit, day: int) -> str:
        """Return a train's whole stay in words."""
        if visit.is_cancelled and visit.due is not None:
            due = self.clock(visit.due, day)
            return f"Train {short(visit.name)}, due at {due}, is cancelled: too few wagons"
        lines = [f"Train {short(visit.name)}, {count_of(visit.wagons, 'wagon')}"]
        lines[0] += f", from {short(visit.origin)}" if visit.origin else ""
        if visit.destinations:
            lines[0] += f", for {list_some(map(short, visit.destinations))}"
        told = [op for op in visit.operations if op.name not in REPEATED]
        for start, end, look in sorted(piece for op in told for piece in op.pieces)[:_MOST_LINES]:
            words = "waits for " * bool(LOOKS[look].tint) + LOOKS[look].words
            span = f"{self.clock(start, day)}–{self.clock(end, day)}"
            lines.append(f"{span}  {words}, {length_of(end - start)}")
        if visit.link is not None and visit.link_entered is not None:
            towards = short(self.replay.places[self.replay.links[visit.link].end])
            lines.append(f"Enters the link to {towards} at {self.clock(visit.link_entered, day)}")
        if visit.due is not None:
            late = f", {length_of(visit.late[1] - visit.late[0])} late" if visit.late else ""
            lines.append(f"Due to leave at {self.clock(visit.due, day)}{late}")
        return "\n".join(lines)


def _busiest(tables: TraceTables) -> int:
    """Return the station that the most counted wagons stop at."""
    wagons = tables.stays.filter("counted").group_by("yard").agg(pl.col("wagons").cast(int).sum())
    return next(iter(wagons.sort(-pl.col("wagons"), "yard")["yard"]), 0)


def _merged(spans: list[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1] + _SHORTEST_MIN:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    return merged


def overlaps(spans: list[Span], start: float, end: float) -> Iterable[Span]:
    """Yield the parts of some sorted, separate spans that lie between two times."""
    for i in range(bisect_right(spans, start, key=lambda span: span[1]), len(spans)):
        if spans[i][0] >= end:
            return
        yield max(spans[i][0], start), min(spans[i][1], end)


def length_of(minutes: float) -> str:
    hours, rest = divmod(round(minutes), 60)
    if not hours:
        return f"{rest} min" if rest else "under 1 min"
    return f"{hours:,} h" + f" {rest} min" * bool(rest)
