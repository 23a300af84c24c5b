"""The interface between the report and a model's own sections of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import polars as pl
from matplotlib.figure import Figure


class Focus(Protocol):
    """A view of the results around one reference point. A row maps each column to its value."""

    def reference_row(self) -> dict[str, Any]: ...

    def contrast_row(self, *preferred_axes: str) -> dict[str, Any] | None:
        """Return the reference point moved to one end of a preferred axis, or the shortest."""

    def rows_along(self, *axes: str) -> pl.DataFrame:
        """Return the rows that differ from the reference point only along these axes.

        Axes that the study doesn't have are ignored.
        """

    def describe(self, row: dict[str, Any], *left_out: str) -> str:
        """Return a phrase that says where a row lies in the study."""

    def difference(self, row: dict[str, Any], rows: Sequence[dict[str, Any]]) -> str:
        """Return a phrase that says how `row` differs from the other rows."""

    def value(self, row: dict[str, Any], name: str) -> Any:
        """Return an input's value in a row, even if the input is constant and has no column."""

    def summary(self, section: str) -> Any:
        """Return the manifest's summary of a section of the study file."""


class Named(NamedTuple):
    """A table cell that shows some words, with an identifier in small print."""

    words: str
    identifier: str


@dataclass
class Section:
    """One section of the report: a title and text, with any figures, table and warnings."""

    title: str
    text: str = ""
    figures: list[Figure] = field(default_factory=list)
    header: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()
    warnings: Sequence[str] = ()
    png_base64: str = ""
    finding: str = ""  # a sentence for the top of the page
