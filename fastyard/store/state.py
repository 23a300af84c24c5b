"""Reports a result folder's progress and any damage."""

import itertools
import os
from dataclasses import dataclass

from ..errors import list_some
from ..wording import Readable, duration, table_text
from .reading import Survey, survey

_LISTED_GAPS = 1000


@dataclass(frozen=True, repr=False)
class Status(Readable):
    model: str
    complete: bool
    points: int
    points_done: int
    parts: int
    parts_done: int
    missing_parts: list[tuple[int, int]]  # the first and last of each gap
    faults: dict[str, str]  # by file name: truncated, altered or foreign
    points_per_second: float | None

    def __str__(self) -> str:
        lines = [
            f"{self.model}: {self.points_done:,} of {self.points:,} points are done, "
            f"in {self.parts_done:,} of {self.parts:,} parts"
        ]
        if not self.complete:
            gaps = (f"{a}" if a == b else f"{a}-{b}" for a, b in self.missing_parts)
            lines.append(f"Missing part numbers: {list_some(gaps, 10)}")
        lines += table_text((fault, name) for name, fault in self.faults.items())
        if rate := self.points_per_second:
            left = self.points - self.points_done
            to_go = f", so about {duration(left / rate)} to go" if left else ""
            lines.append(f"Rate: {rate:,.{0 if rate >= 100 else 3}f} points a second{to_go}")
        return "\n".join(lines)


def status(out: str | os.PathLike[str]) -> Status:
    """What is done in a folder and what is missing, from each part's footer."""
    found = survey(out)
    return _status(found, found.points_per_second())


def verify(out: str | os.PathLike[str]) -> Status:
    """As `status`, but every byte is checked against its checksum."""
    return _status(survey(out, thorough=True), None)


def _status(found: Survey, rate: float | None) -> Status:
    manifest = found.manifest
    gaps = list(itertools.islice(found.missing(), _LISTED_GAPS))
    return Status(
        manifest.study["model"],
        found.complete,
        manifest.points,
        found.points_done,
        manifest.parts,
        len(found.good),
        gaps,
        found.faults,
        rate,
    )
