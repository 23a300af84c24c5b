"""The rows of the chart. Each can draw any one day of itself, at any height."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ....wording import count_of, short
from ..tables import lowest_free
from .diary import Diary, Operation, Piece, Steps, Visit, overlaps
from .looks import BANDS, DRAWN, LOOKS, Band
from .shapes import LEFT, NUMBER_SIZE, RIGHT, Box, Group, Line, Shape, Text, hatched, width_of, x_of

_MOST_QUEUE_ROWS = 8  # a longer queue is drawn as a step line
_MOST_ROWS_WITH_IDLE = 16  # with more tracks, teams or engines, the idle ones share a row
_MOST_DESTINATIONS = 60  # the rest share a row
_NUMBER_ROOM = 8.5  # the height or width that a line of NUMBER_SIZE takes


class Strip(NamedTuple):
    """The part of a sheet that a row is drawn in."""

    day: int
    top: float
    bottom: float

    @property
    def span(self) -> tuple[float, float]:
        return 1440.0 * self.day, 1440.0 * (self.day + 1)

    def x(self, minutes: float) -> float:
        return x_of(minutes, self.day)

    def holds(self, minutes: float | None) -> bool:
        return minutes is not None and math.floor(minutes / 1440 + 1e-9) == self.day

    def overlap_min(self, start: float, end: float) -> float:
        return max(min(end, self.span[1]) - max(start, self.span[0]), 0)

    def box(self, start: float, end: float, top: float, bottom: float, style: str) -> Box:
        return Box(self.x(start), top, self.x(end) - self.x(start), bottom - top, style)

    def left_edges(self, bars: list["Bar"]) -> Iterator[tuple[float, float]]:
        """Yield where each bar starts, and where the next does."""
        return itertools.pairwise([*(self.x(bar.operation.start) for bar in bars), RIGHT + 14])


class Bar(NamedTuple):
    visit: Visit
    operation: Operation
    pieces: list[Piece]


@dataclass
class Row:
    """An empty row, and the base of all others."""

    diary: Diary
    band: Band
    title: str
    link: int | None = field(default=None, kw_only=True)  # the one that it stands for

    @property
    def heights(self) -> tuple[float, float]:
        """The least and the most."""
        return 11, 16

    def draw(self, strip: Strip) -> Iterator[Shape]:
        yield from ()

    def figure(self, strip: Strip) -> str:
        """Return what is written to the right of the row."""
        return ""

    def closures(self, strip: Strip) -> Iterator[Shape]:
        spans = self.diary.stoppages(self.band.closed, self.link) if self.band.closed else []
        for start, end in overlaps(spans, *strip.span):
            box = strip.box(start, end, strip.top, strip.bottom, "closed")
            times = "–".join(self.diary.clock(time, strip.day) for time in (start, end))
            yield Group(f"Closure of the {self.band.closed}, {times}", [box])


@dataclass
class MarksRow(Row):
    def draw(self, strip: Strip) -> Iterator[Shape]:
        for visit in self.diary.visits:
            time = getattr(visit, str(self.band.marked))
            if strip.holds(time) and self.link in (None, visit.link):
                mark = arrival_mark(strip.x(time), strip.bottom - 1)
                yield Group(self.diary.details(visit, strip.day), [mark])


@dataclass
class BarRow(Row):
    bars: list[Bar] = field(default_factory=list)  # in order of time

    def shown(self, strip: Strip) -> list[Bar]:
        return [bar for bar in self.bars if strip.overlap_min(*bar.operation[1:3]) > 1e-4]

    def boxes(self, bar: Bar, strip: Strip, top: float, bottom: float) -> list[Shape]:
        return [
            shape
            for start, end, look in bar.pieces
            if strip.overlap_min(start, end)
            for shape in hatched(strip.box(start, end, top, bottom, look))
        ]

    def figure(self, strip: Strip) -> str:
        if self.band.kind == "queue":
            return ""
        used = (bar.operation for bar in self.bars if bar.operation.name != "blocked")
        return f"{sum(strip.overlap_min(op.start, op.end) for op in used) / 1440:.0%}"


@dataclass
class TrackRow(BarRow):
    """A train's number stands over its bar, which leaves the hatching clear."""

    @property
    def heights(self) -> tuple[float, float]:
        return 16, 26

    def draw(self, strip: Strip) -> Iterator[Shape]:
        bars = self.shown(strip)
        top, bottom = strip.top + _NUMBER_ROOM + 0.5, strip.bottom - 1.5
        for bar, (left, following) in zip(bars, strip.left_edges(bars), strict=True):
            visit = bar.visit
            shapes = self.boxes(bar, strip, top, bottom)
            late = visit.late if self.band.within else None
            if late and strip.overlap_min(*late):
                since = max(late[0], bar.operation.start)
                shapes.append(strip.box(since, late[1], bottom, bottom + 1.5, "late"))
            number = short(visit.number) + (f" +{math.ceil(late[1] - late[0])}" if late else "")
            ends = [f"←{short(visit.origin)}"] if visit.origin else []
            if visit.destinations:
                ends = ["→" + ", ".join(map(short, visit.destinations))]
            for text in (" ".join([number, *ends]), number, short(visit.number)):
                if width_of(text, NUMBER_SIZE) <= following - left - 3:
                    shapes.append(Text(left, top - 1.3, text, "number late" if late else "number"))
                    break
            yield Group(self.diary.details(visit, strip.day), shapes)


@dataclass
class ServerRow(BarRow):
    """A job is short, so its train's number is turned upright if it doesn't fit along the bar."""

    @property
    def heights(self) -> tuple[float, float]:
        return _upright_room(self.diary) + 1, 32

    def draw(self, strip: Strip) -> Iterator[Shape]:
        top, bottom = strip.top + 1, strip.bottom - 1
        middle = (top + bottom) / 2
        bars = self.shown(strip)
        for bar, (left, following) in zip(bars, strip.left_edges(bars), strict=True):
            shapes = self.boxes(bar, strip, top, bottom)
            right = strip.x(bar.operation.end)
            number, centre = short(bar.visit.number), (left + right) / 2
            length = width_of(number, NUMBER_SIZE - 1)
            is_work = not LOOKS[DRAWN[bar.operation.name].look].tint
            if is_work and length <= right - left - 1:
                shapes.append(Text(centre, middle + 2.5, number, "inside"))
            elif is_work and length <= bottom - top + 1:
                if right - left >= NUMBER_SIZE - 1.5:
                    shapes.append(Text(centre + 2.5, middle, number, "inside", True))
                elif following - right >= NUMBER_SIZE - 1:
                    shapes.append(Text(right + 6, middle, number, "beside", True))
            yield Group(self.diary.details(bar.visit, strip.day), shapes)


@dataclass
class StepRow(Row):
    """A count over time. Its scale is the same on every day."""

    steps: Steps
    counts: str  # what it is a count of
    style: str = "stock"
    limit: float = 0  # where a dashed line runs, if anywhere
    is_tall: bool = False

    @property
    def heights(self) -> tuple[float, float]:
        return (24, 50) if self.is_tall else (12, 34)

    def draw(self, strip: Strip) -> Iterator[Shape]:
        diary = self.diary
        most = max(self.steps.between(diary.start, diary.end).levels.max(), self.limit, 1)
        per_unit = (strip.bottom - strip.top - 2) / most
        times, levels = self.steps.between(*strip.span)
        path = "".join(
            f"H{strip.x(time):.1f}V{strip.bottom - per_unit * level:.1f}"
            for time, level in zip(times.tolist(), levels.tolist(), strict=True)
        )
        shapes: list[Shape] = [
            Box(LEFT, strip.top, RIGHT - LEFT, strip.bottom - strip.top, "clear"),
            Line(f"M{LEFT} {strip.bottom:.1f}{path}H{RIGHT}V{strip.bottom:.1f}", self.style),
        ]
        if self.limit:
            shapes.append(limit_line(LEFT, RIGHT, strip.bottom - per_unit * self.limit))
        mean = np.diff(times, append=strip.span[1]) @ levels / 1440
        details = (
            f"{short(self.title, 200)}: {self.counts}\n{levels[0]:,} at 00:00 and {levels[-1]:,} "
            f"at 24:00\nAt most {levels.max():,}, and {mean:,.1f} on average"
        )
        limit = f"\nThe dashed line is at {self.limit:,.0f}" if self.limit else ""
        yield Group(details + limit, shapes)

    def figure(self, strip: Strip) -> str:
        return f"≤{self.steps.between(*strip.span).levels.max():,}"


@dataclass
class TimetableRow(Row):
    @property
    def heights(self) -> tuple[float, float]:
        return _upright_room(self.diary) + 10, 42

    def draw(self, strip: Strip) -> Iterator[Shape]:
        due = [(v.due, v) for v in self.diary.visits if v.due is not None and strip.holds(v.due)]
        free = -math.inf  # where the next number can stand
        for time, visit in sorted(due, key=lambda pair: pair[0]):
            state = "cancelled" if visit.is_cancelled else "late" if visit.late else "punctual"
            # Trains that are due together stand side by side, so that none hides another.
            x = strip.x(time)
            has_room = free - x < 2 * _NUMBER_ROOM
            x = max(x, free) if has_room else x
            shapes: list[Shape] = [departure_mark(x, strip.top + 1.5, state)]
            number = short(visit.number)
            if has_room:
                free = x + _NUMBER_ROOM - 1
                if width_of(number, NUMBER_SIZE - 1) <= strip.bottom - strip.top - 9:
                    style = "due" if state == "punctual" else "due late"
                    shapes.append(Text(x + 2.5, strip.top + 9.5, number, style, True))
            yield Group(self.diary.details(visit, strip.day), shapes)


def _upright_room(diary: Diary) -> float:
    """Return the height that the trains' numbers need when they are turned, within reason."""
    return min(max(width_of(diary.longest_number, NUMBER_SIZE - 1) + 0.5, 19), 28)


def arrival_mark(x: float, bottom: float) -> Line:
    return Line(f"M{x:.1f} {bottom:.1f}l-2.5-6h5z", "punctual")


def departure_mark(x: float, top: float, state: str) -> Line:
    if state == "cancelled":
        return Line(f"M{x - 3:.1f} {top:.1f}l6 6m0-6l-6 6", "cancelled")
    return Line(f"M{x:.1f} {top:.1f}l-3 6h6z", "late" if state == "late" else "on-time")


def limit_line(left: float, right: float, y: float) -> Line:
    return Line(f"M{left:.1f} {y:.1f}H{right:.1f}", "limit")


def rows_of(diary: Diary) -> list[Row]:
    makers = {"queue": _queue, "stock": _stocks, "links": _links, "timetable": _timetable}
    return [row for band in BANDS for row in makers.get(band.kind, _equipment)(diary, band)]


def _bars(diary: Diary, band: Band) -> list[Bar]:
    bars = []
    for visit in diary.visits:
        within = [p for op in visit.operations if op.name in band.within for p in op.pieces]
        bars += [
            Bar(visit, op, within or op.pieces)
            for op in visit.operations
            if op.name in band.operations and op.start < diary.end and op.end > diary.start
        ]
    return sorted(bars, key=lambda bar: bar.operation[1:3])


def _equipment(diary: Diary, band: Band) -> Iterator[Row]:
    kind = TrackRow if band.kind == "track" else ServerRow
    bars = _bars(diary, band)
    if not band.counted_by:
        yield kind(diary, band, band.title, bars)
        return
    count = int(diary.inputs[band.counted_by])
    used = max((bar.operation.unit or 0 for bar in bars), default=0)
    drawn = count if count <= max(_MOST_ROWS_WITH_IDLE, used + 1) else used
    rows = [kind(diary, band, f"{band.title} {unit + 1}") for unit in range(drawn)]
    for bar in bars:
        rows[(bar.operation.unit or 1) - 1].bars.append(bar)
    yield from rows
    if drawn < count:
        yield Row(diary, band, f"{count - drawn:,} more, idle")


def _is_on_a_track(bar: Bar) -> bool:
    """Return whether a track's row shows this wait already."""
    tracks = [band for band in BANDS if bar.operation.name in band.within]
    return any(op.name in band.operations for band in tracks for op in bar.visit.operations)


def _links(diary: Diary, band: Band) -> Iterator[Row]:
    """Yield a row for each link out of the station that is ever closed, or has a capacity."""
    replay = diary.replay
    for link in diary.links:
        if diary.stoppages("link", link) or replay.world.links[link]["gap_min"]:
            title = f"{band.title} {replay.places[replay.links[link].end]}"
            yield MarksRow(diary, band, title, link=link)


def _queue(diary: Diary, band: Band) -> Iterator[Row]:
    if band.marked:
        yield MarksRow(diary, band, band.title)
    bars = [bar for bar in _bars(diary, band) if not _is_on_a_track(bar)]
    if not bars:
        return
    starts, ends = [bar.operation.start for bar in bars], [bar.operation.end for bar in bars]
    places = lowest_free(starts, ends)
    title = "Held on the approach" if band.marked else band.title
    if max(places) > _MOST_QUEUE_ROWS:
        steps = Steps.of(np.array(starts), np.array(ends), np.ones(len(bars), np.int64))
        look = DRAWN[band.operations[0]].look
        counts = f"trains that wait for {LOOKS[look].words}"
        yield StepRow(diary, band, title, steps, counts, look, is_tall=True)
        return
    rows = [TrackRow(diary, band, title * (not place)) for place in range(max(places))]
    for bar, place in zip(bars, places, strict=True):
        rows[place - 1].bars.append(bar)
    yield from rows


def _stocks(diary: Diary, band: Band) -> Iterator[Row]:
    tracks = diary.tracks_by_traffic()
    counts = "wagons on the classification tracks"
    for track in sorted(tracks[:_MOST_DESTINATIONS]):
        name, limit = str(diary.replay.track_names[track]), diary.full_train_wagons(track)
        title = f"Destination {name}" if name.isdigit() else f"For {name}"
        yield StepRow(diary, band, title, diary.stock([track]), counts, limit=limit)
    if rest := tracks[_MOST_DESTINATIONS:]:
        title = f"For {count_of(len(rest), 'other')}"
        yield StepRow(diary, band, title, diary.stock(rest), counts)
    room = np.nan_to_num(diary.inputs["bowl_wagons"])
    if len(tracks) > 1 or (tracks and room):
        whole = diary.stock(tracks)
        yield StepRow(diary, band, "Whole bowl", whole, counts, "stock all", room, is_tall=True)


def _timetable(diary: Diary, band: Band) -> Iterator[Row]:
    if diary.replay.world.yards[diary.station]["departure_count"]:
        yield TimetableRow(diary, band, band.title)
