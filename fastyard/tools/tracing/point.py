"""Finds the inputs with which a sweep runs one point of a study, and that point's status."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...engine.frames import compute_frame
from ...engine.progress import tell_of_compiling
from ...errors import InputError, option, quote
from ...models.batch import Batch
from ...models.phrasing import circumstances, clauses
from ...models.station.point import setting_of
from ...study.file import Study, _read_toml, load_study
from .size import refuse_too_long

_UNNAMED_YARD = "yard"
_GROWN = ("warmup_days", "days", "replications")  # by `precision`
_CHEAP_NS = 2e9  # a point that is estimated to take longer is not run just for its status


def whole_number(value: Any, name: str, low: int, high: int, source: str) -> int:
    """Return the value of the option `name`, or refuse it if it is out of this range."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not low <= value <= high:
        allowed = f"a whole number from {low} to {high:,}" if high > low else low
        raise InputError(f"{source}: {option(name)} is {quote(value)}, but must be {allowed}.")
    return int(value)


@dataclass(frozen=True)
class PointAsRun:
    inputs: dict[str, float]
    description: str  # its number, and what sets it apart from the study's other points
    status: Callable[[], str | None]


class TracedStudy:
    """A study of whole yards, and the one point of it that is traced."""

    def __init__(self, study: Study, point: int) -> None:
        tell_of_compiling()
        self.design = design = load_study(study)
        self.source = "study" if isinstance(study, Mapping) else str(study)
        if design.model_name not in ("station", "network_sim"):
            raise InputError(
                f"{self.source}: the model is {design.model_name}, but only station and "
                "network_sim have a trace."
                + ' Write model = "station", which has the same receiving yard.'
                * (design.model_name == "yard")
            )
        self.point = whole_number(point, "point", 0, design.points - 1, self.source)
        self.place = f"{self.source}, point {self.point}"
        self.row = int(design.table_rows(self.point, 1)[0])
        self.is_network = design.model_name == "network_sim"
        self.stations: list[str] = (
            design.sections["network"].names if self.is_network else [self._yard_name(study)]
        )

    def _yard_name(self, study: Study) -> str:
        """Return the station that the sections choose, or else the one of the study's table."""
        design = self.design
        # A loaded timetable doesn't keep its key `station`.
        written: Mapping[str, Any] = study if isinstance(study, Mapping) else {}
        if design.sections and not isinstance(study, Mapping) and Path(study).is_file():
            written = _read_toml(Path(study))
        names = [
            written[name].get("station")
            for name in design.model.sections
            if isinstance(written.get(name), Mapping)
        ]
        if "station" in design.labels:
            names.append(design.labels["station"][self.row])
        names += [
            section.row_stations[self.row]
            for section in design.sections.values()
            if hasattr(section, "row_stations")
        ]
        return next(filter(None, names), _UNNAMED_YARD)

    def counted_days(self, inputs: Mapping[str, float]) -> int:
        """Return the counted days of a run with these inputs, which a yard's sections may set."""
        if not self.is_network:
            inputs = setting_of(inputs, self.design.sections, self.row).point
        return int(inputs["days"])

    def as_run(self, check: Callable[[dict[str, float]], None]) -> PointAsRun:
        """Return the point as the sweep runs it. `check` is given its inputs as soon as can be.

        `[solve]` and `precision` change some inputs, so such a point is computed first.
        """
        design = self.design
        values = design.unscaled(self.point, 1)
        ends: list[dict[str, float]] = [{}]  # of the solved input's range
        if solve := design.solve:
            ends = [{solve.item.name: end} for end in (solve.low, solve.high)]
        candidates = [_numbers(design.apply_scales(values | end)) for end in ends]
        try:
            refuse_too_long(candidates, design.sections, self.row)
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from None
        inputs = candidates[-1]
        if math.isnan(inputs["precision"]):
            check(inputs)
            if not solve:
                return PointAsRun(inputs, self._describe(inputs), self._status_if_cheap)
        inputs, row = self._compute()
        if solve and row[solve.item.name] is None:
            raise InputError(
                f"{self.place}: no {solve.item.name} meets the limits of [solve], so there is no "
                "run to trace. Choose another point."
            )
        inputs |= {name: float(row[f"{name}_used"]) for name in _GROWN if f"{name}_used" in row}
        check(inputs)
        return PointAsRun(inputs, self._describe(inputs), lambda: row["status"])

    def _compute(self) -> tuple[dict[str, float], dict[str, Any]]:
        """Return the inputs that the model is finally given, and the point's row."""
        given: dict[str, float] = {}

        def compute(batch: Batch) -> Mapping[str, Any]:
            given.update(_numbers(batch.values))
            return self.design.model.compute(batch)

        frame = compute_frame(replace(self.design, kept_outputs=None), self.point, 1, compute)
        return given, frame.row(0, named=True)

    def _status_if_cheap(self) -> str | None:
        return self._compute()[1]["status"] if self.design.point_cost_ns <= _CHEAP_NS else None

    def _describe(self, inputs: Mapping[str, float]) -> str:
        design = self.design
        labels = design.labels.row(self.row, named=True) if design.labels.width else {}
        varying = {item.name: item.decode(inputs[item.name]) for item in design.varying}
        values = {name: x for name, x in (labels | varying).items() if x not in (None, "")}
        told = circumstances(clauses(values, labels))
        return f"Point {self.point}" + f" ({told})" * bool(told)


def _numbers(values: Mapping[str, Any]) -> dict[str, float]:
    return {name: float(np.ravel(value)[0]) for name, value in values.items()}
