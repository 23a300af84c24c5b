"""Plain text for the terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

import click


def show(value: Any) -> str:
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.6g}" if abs(value) < 1e6 else f"{value:.0f}"
    if isinstance(value, list):
        return "[" + ", ".join(map(show, value)) + "]"
    # Users' text must not steer the terminal.
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(value))


def print_table(rows: Iterable[Sequence[Any]], indent: str = "") -> None:
    texts = [[show(cell) for cell in row] for row in rows]
    widths = [
        max((len(cell) for cell in column if len(cell) <= 48), default=0)
        for column in zip(*texts, strict=True)
    ]
    for row in texts:
        click.echo((indent + "  ".join(map(str.ljust, row, widths))).rstrip())


def duration(seconds: float) -> str:
    for unit, length_s in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length_s:
            return f"{seconds / length_s:,.1f} {unit}"
    return f"{seconds:.1f} s"


def size(count_bytes: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count_bytes >= scale:
            return f"{count_bytes / scale:,.1f} {unit}"
    return f"{count_bytes / 1e3:.0f} kB"
