"""Lays the rows out on sheets, one day to a sheet, and fills in the page."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jinja2

from ....version import __version__
from ....wording import count_of, show
from ..replay import Replay
from ..tables import TraceTables
from .diary import Diary, length_of
from .looks import LOOKS, REPEATED
from .rows import Row, Strip, arrival_mark, departure_mark, limit_line, rows_of
from .shapes import (
    HEIGHT,
    LABEL_SIZE,
    LEFT,
    RIGHT,
    WIDTH,
    Box,
    Group,
    Line,
    Shape,
    Text,
    fitted,
    hatched,
    width_of,
    x_of,
)

_TOP = 58  # of the first row
_LEGEND_ROOM = 72  # with the lower scale of hours
_ROOM = HEIGHT - _TOP - _LEGEND_ROOM


class Sheet(NamedTuple):
    title: str
    height: float
    shapes: list[Shape]


def chart_page(
    tables: TraceTables,
    station: int | None,
    days: range,
    title: str,
    scenario: str,
    doubts: Sequence[str],
) -> str:
    """Return the page. Without a station it shows the busiest."""
    diary = Diary(tables, station, days)
    name = show(tables.replay.stations[diary.station])
    parts = _divide(rows_of(diary))
    about = f"{title}. {scenario}" if title else scenario
    about = _provenance(tables.replay) + about
    sheets = []
    for day in days:
        for i, rows in enumerate(parts):
            heading = f"{fitted(name, 17, 300)} · {diary.date(day)} · day {day}"
            heading += " · simulated" * tables.replay.replays_records
            heading += f" · sheet {i + 1} of {len(parts)}" * (len(parts) > 1)
            strips = _strips(rows, day)
            shapes = [
                *_header(diary, day, heading, about, " ".join(doubts)),
                *_body(rows, strips),
                *_legend(diary, strips[-1]),
            ]
            sheets.append(Sheet(heading, strips[-1].bottom + _LEGEND_ROOM, shapes))
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", ""), autoescape=True, trim_blocks=True
    )
    environment.filters["n"] = lambda number: f"{round(number, 1):g}"
    return environment.get_template("page.html").render(
        station=name,
        about=show(about),
        sheets=sheets,
        looks=LOOKS,
        width=WIDTH,
        version=__version__,
    )


def _provenance(replay: Replay) -> str:
    """Say what real dates and train numbers might hide. It comes first, so it is never cut off."""
    words = "Only the arrivals are recorded: the rest is simulated. " * replay.replays_records
    if replay.utc_offset_s is not None:
        hours, minutes = divmod(round(abs(replay.utc_offset_s) / 60), 60)
        words += (
            f"Times are UTC{'-' if replay.utc_offset_s < 0 else '+'}{hours:02d}:{minutes:02d}. "
        )
    return words


def _least_height(rows: Sequence[Row]) -> float:
    return sum(row.heights[0] for row in rows)


def _divide(rows: list[Row]) -> list[list[Row]]:
    """Divide a day's rows among sheets. If one won't do, the trains are parted from the stocks."""
    if _least_height(rows) <= _ROOM:
        return [rows]
    sheets: list[list[Row]] = []
    for are_stocks in (False, True):
        own = [row for row in rows if (row.band.kind == "stock") == are_stocks]
        if not own:
            continue
        even_share = _least_height(own) / math.ceil(_least_height(own) / _ROOM)
        sheets.append([])
        for row in own:
            filled = _least_height(sheets[-1])
            if filled >= even_share or filled + row.heights[0] > _ROOM:
                sheets.append([])
            sheets[-1].append(row)
    return sheets


def _strips(rows: Sequence[Row], day: int) -> list[Strip]:
    """Give each row its least height, and a share of the room that is left."""
    least, most = _least_height(rows), sum(row.heights[1] for row in rows)
    share = min((_ROOM - least) / (most - least), 1)
    strips, top = [], float(_TOP)
    for low, high in (row.heights for row in rows):
        strips.append(Strip(day, top, top := top + low + share * (high - low)))
    return strips


def _header(diary: Diary, day: int, heading: str, about: str, doubt: str) -> Iterator[Shape]:
    holds = Strip(day, 0, 0).holds
    visits = diary.visits
    due = [visit for visit in visits if holds(visit.due)]
    counts = [
        f"{count_of(sum(holds(visit.arrived) for visit in visits), 'train')} in",
        f"{sum(holds(visit.left) for visit in visits):,} out",
    ]
    if due:
        late = sum(bool(visit.late) for visit in due)
        cancelled = sum(visit.is_cancelled for visit in due)
        counts.append(f"{len(due):,} due to leave: {late:,} late, {cancelled:,} cancelled")
    yield Text(0, 17, heading, "heading")
    yield Text(WIDTH, 17, ", ".join(counts), "about end")
    room = WIDTH - 1.15 * width_of(doubt, 11) - 10
    yield Text(0, 35, fitted(about, 11, room), "about")
    if doubt:
        yield Text(WIDTH, 35, doubt, "about end late")


def _body(rows: Sequence[Row], strips: Sequence[Strip]) -> Iterator[Shape]:
    top, bottom = strips[0].top, strips[-1].bottom
    placed = list(zip(rows, strips, strict=True))
    for row, strip in placed:
        if row.band.kind == "server":
            yield Box(0, strip.top, WIDTH, strip.bottom - strip.top, "stripe")
        yield from row.closures(strip)
    for style, step_min in (("half-hours", 30), ("hours", 60), ("frame", 360)):
        places = (x_of(minutes, 0) for minutes in range(0, 1441, step_min))
        yield Line("".join(f"M{x:.1f} {top}V{bottom:.1f}" for x in places), style)
    for hour in range(25):
        for y in (top - 4, bottom + 11):
            yield Text(x_of(60 * hour, 0), y, f"{hour:02d}", "hour")
    yield Line(f"M0 {bottom:.1f}H{WIDTH}", "divider")
    for i, (row, strip) in enumerate(placed):
        if not i or row.band != rows[i - 1].band:
            yield Line(f"M0 {strip.top:.1f}H{WIDTH}", "divider")
        else:
            yield Line(f"M{LEFT} {strip.top:.1f}H{RIGHT}", "hours")
        baseline = (strip.top + strip.bottom) / 2 + 3
        label = Text(2, baseline, fitted(row.title, LABEL_SIZE, LEFT - 6), "label")
        yield label if label.text == row.title else Group(show(row.title), [label])
        if figure := row.figure(strip):
            yield Text(WIDTH - 1, baseline, figure, "figure")
    for row, strip in placed:
        yield from row.draw(strip)


def _legend(diary: Diary, last: Strip) -> Iterator[Shape]:
    """Explain what the chart uses, and add up the day's waiting of each kind."""
    minutes: dict[str, float] = defaultdict(float)
    for visit in diary.visits:
        for operation in (op for op in visit.operations if op.name not in REPEATED):
            for start, end, look in operation.pieces:
                minutes[look] += last.overlap_min(start, end)
    work = [(name, look.words) for name, look in LOOKS.items() if name in minutes and not look.tint]
    waits = [
        (name, f"{look.words}: {length_of(minutes[name]) if minutes[name] else 'none'}")
        for name, look in LOOKS.items()
        if name in minutes and look.tint
    ]
    arrival = "arrival" + ", or entry to a link" * any(v.link is not None for v in diary.visits)
    marks = [("closed", "closure"), ("arrival", arrival), ("stock", "wagons in the bowl")]
    marks.append(("limit", "a full train, or a full bowl"))
    if any(visit.due is not None for visit in diary.visits):
        marks += [("punctual", "due, and on time"), ("late", "late (+ minutes)")]
        marks.append(("cancelled", "cancelled"))
    lines: list[tuple[str, list[tuple[float, str, str]]]] = []
    for title, keys in (("Work", work), ("Trains wait for", waits), ("Marks", marks)):
        x = float(LEFT)
        lines.append((title, []))
        for name, words in keys:
            width = 24 + width_of(words, LABEL_SIZE)
            if x + width > WIDTH:
                x = LEFT
                lines.append(("", []))
            lines[-1][1].append((x, name, words))
            x += width + 10
    for i, (title, placed) in enumerate(lines):
        y = last.bottom + 30 + 38 * i / (len(lines) - 1)
        yield Text(2, y, title, "label strong")
        for x, name, words in placed:
            yield from hatched(Box(x, y - 8, 20, 9, name)) if name in LOOKS else [_mark(name, x, y)]
            yield Text(x + 24, y, words, "label")
    sides = "At the right: the share of the day in use, or the day's highest count."
    yield Text(WIDTH - 1, last.bottom + 30, sides, "figure")


def _mark(name: str, x: float, baseline: float) -> Shape:
    if name == "arrival":
        return arrival_mark(x + 14, baseline)
    if name in ("punctual", "late", "cancelled"):
        return departure_mark(x + 14, baseline - 6, name)
    if name == "limit":
        return limit_line(x, x + 20, baseline - 3)
    if name == "stock":
        return Line(f"M{x:.1f} {baseline + 1:.1f}v-3h7v-3h7v-3h6v9", name)
    return Box(x, baseline - 8, 20, 9, name)
