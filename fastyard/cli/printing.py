"""Plain text for the terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

import click

from ..wording import plain


def print_table(rows: Iterable[Sequence[Any]], indent: str = "") -> None:
    texts = [[plain(cell) for cell in row] for row in rows]
    widths = [
        max((len(cell) for cell in column if len(cell) <= 48), default=0)
        for column in zip(*texts, strict=True)
    ]
    for row in texts:
        click.echo((indent + "  ".join(map(str.ljust, row, widths))).rstrip())
