"""What a model's own part of the report is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import polars as pl
from matplotlib.figure import Figure


class Focus(Protocol):
    """The results, seen from one reference point. A row maps every column to its value."""

    def reference_row(self) -> dict[str, Any]: ...

    def contrast_row(self, *preferred_axes: str) -> dict[str, Any] | None:
        """The reference point moved to an end of one of these axes, or of the shortest."""

    def rows_along(self, *axes: str) -> pl.DataFrame:
        """The reference point, moved through the values of those of these axes that exist."""

    def describe(self, row: dict[str, Any], *left_out: str) -> str:
        """Where a row lies in the study."""

    def difference(self, row: dict[str, Any], rows: Sequence[dict[str, Any]]) -> str:
        """What tells a row from the others."""

    def value(self, row: dict[str, Any], name: str) -> Any:
        """An input at a row, whether it varies or not."""

    def summary(self, section: str) -> Any:
        """What the manifest keeps of a section of the study file."""


class Named(NamedTuple):
    """A table's cell, with its identifier in small print."""

    words: str
    identifier: str


@dataclass
class Section:
    title: str
    text: str = ""
    figures: list[Figure] = field(default_factory=list)
    header: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()
    warnings: Sequence[str] = ()
    png_base64: str = ""
    finding: str = ""  # a sentence for the top of the page
