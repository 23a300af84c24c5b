"""Plain text for the terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

import click

from ..wording import table_text


def print_table(rows: Iterable[Sequence[Any]], indent: str = "") -> None:
    for line in table_text(rows, indent):
        click.echo(line)
