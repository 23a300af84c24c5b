"""The shapes that the page is made of, and the measures of a sheet in the units of its SVG."""

import math
import unicodedata
from typing import NamedTuple

from ....wording import short
from .looks import LOOKS

# These proportions fit both A4 and Letter in landscape.
WIDTH, HEIGHT = 1200, 815
LEFT, RIGHT = 128, 1160  # of the day
NUMBER_SIZE, LABEL_SIZE = 8, 9  # of type
_TILE_WIDTH, _MOST_TILE_HEIGHT = 4.5, 11  # of a hatching


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    style: str


class Text(NamedTuple):
    x: float
    y: float
    text: str
    style: str
    is_turned: bool = False  # so that it reads upwards


class Line(NamedTuple):
    path: str
    style: str


class Group(NamedTuple):
    """Shapes that show the same details when the pointer is over them."""

    details: str
    shapes: list["Shape"]


Shape = Box | Text | Line | Group


def hatched(box: Box) -> list[Shape]:
    """Return a box with its look's hatching. A browser would print an SVG pattern as a blur."""
    down = math.ceil(box.height / _MOST_TILE_HEIGHT)
    tile_height, tiles = box.height / down, box.width / _TILE_WIDTH
    path = ""
    for x0, y0, x1, y1 in LOOKS[box.style].hatching:
        for i in range(math.ceil(tiles - x0)):
            kept = min((tiles - i - x0) / (x1 - x0), 1) if x1 > x0 else 1  # the last is cut off
            step = f"l{kept * (x1 - x0) * _TILE_WIDTH:.1f} {kept * (y1 - y0) * tile_height:.1f}"
            for j in range(down):
                x, y = box.x + (i + x0) * _TILE_WIDTH, box.y + (j + y0) * tile_height
                path += f"M{x:.1f} {y:.1f}{step}"
    return [box, Line(path, f"{box.style}-hatching")] if path else [box]


def x_of(minutes: float, day: int) -> float:
    """Return the position of a time on a day's sheet. A time beyond the day is at its edge."""
    return LEFT + (RIGHT - LEFT) * min(max(minutes / 1440 - day, 0), 1)


def width_of(text: str, size: float) -> float:
    """Estimate a text's width, for the widest of the usual sans-serif fonts."""

    def share(char: str) -> float:
        if char in "MWmw@ЖШЩЮМЫжшщю…" or unicodedata.east_asian_width(char) in "WF":
            return 1
        return 0.36 if char in " .,:;()/'fijlrt" else 0.74 if char.isupper() else 0.64

    return size * sum(map(share, text))


def fitted(text: str, size: float, room: float) -> str:
    """Shorten a text until it fits."""
    most = min(len(text), int(room / size * 3))
    while most > 4 and width_of(short(text, most), size) > room:
        most -= 1
    return short(text, max(most, 4))
