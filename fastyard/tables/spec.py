"""What a study may say about a table."""

from typing import Any, Literal, Self

from pydantic import Field

from ..checking import Section


class TableSpec(Section):
    file: Any  # a path, or in Python a frame
    sheet: str | None = None
    columns: dict[str, str] = Field(default={})
    labels: list[str] = Field(default=[])
    where: dict[str, Any] = Field(default={})
    header_row: int | None = Field(default=None, ge=1)
    encoding: str | None = None
    delimiter: Literal[",", ";", "\t", "|"] | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    time_unit: Literal["h.mm", "hhmm", "hours", "days"] | None = None

    @classmethod
    def short_or_long(cls, raw: Any, place: str) -> Self:
        """Accept either a dict of these keys, or just the path or frame."""
        return cls.check(raw if isinstance(raw, dict) else {"file": raw}, place)
