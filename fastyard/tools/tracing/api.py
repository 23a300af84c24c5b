"""The public function `trace`."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from ... import limits
from ...engine.frames import compute_frame
from ...errors import InputError, note, option, quote
from ...study.design import Design
from ...study.file import Study, load_study
from ...wording import Readable, count_of
from .replay import Replay, replay_network, replay_station
from .tables import TraceTables

_GROWN = ("warmup_days", "days", "replications")  # by `precision`


@dataclass(frozen=True, repr=False)
class Trace(Readable):
    """One replication of one point, wagon by wagon and train by train."""

    wagons: pl.DataFrame
    trains: pl.DataFrame

    def __str__(self) -> str:
        return (
            f"A trace of {count_of(self.trains['train'].n_unique(), 'train')}: "
            f"{count_of(self.wagons.height, 'row')} of wagons, and {self.trains.height:,} of trains"
        )


def trace(study: Study, point: int = 0, replication: int = 0) -> Trace:
    """Replay one replication of one point of `station` or `network_sim`, on the sweep's draws."""
    design = load_study(study)
    source = "study" if isinstance(study, Mapping) else str(study)
    tables = TraceTables(replay_point(design, point, replication, source))
    return Trace(tables.wagons(), tables.trains())


def replay_point(design: Design, point: int, replication: int, source: str) -> Replay:
    if design.model_name not in ("station", "network_sim"):
        raise InputError(
            f"{source}: the model is {design.model_name}, but only station and network_sim have a "
            "trace. A study of yard also runs as station."
        )
    point = _index_below(design.points, point, "point", source)
    inputs = _inputs_as_run(design, point, source)
    replication = _index_below(int(inputs["replications"]), replication, "replication", source)
    row = int(design.table_rows(point, 1)[0])
    try:
        if design.model_name == "network_sim":
            replay = replay_network(inputs, design.sections["network"], replication)
        else:
            name = design.labels["station"][row] if "station" in design.labels else None
            replay = replay_station(inputs, design.sections, row, replication, name or "yard")
    except InputError as error:
        raise InputError(f"{source}, point {point}: {error}") from None
    world = replay.world
    if world.run["traced_moments"] == len(world.moments) or world.run["traced_cuts"] == len(
        world.cut_stays
    ):
        raise InputError(
            f"{source}, point {point}: the trace passed {limits.TRACE_ROWS:,} rows, which is the "
            "limit. Shorten days, warmup_days or runout_days."
        )
    if not world.outcomes["complete"][-1]:
        note(f"{source}: so many wagons piled up that the run stopped before its last counted day.")
    return replay


def _index_below(count: int, value: Any, name: str, source: str) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not 0 <= value < count:
        raise InputError(
            f"{source}: {option(name)} is {quote(value)}, but must be a whole number from 0 to "
            f"{count - 1:,}."
        )
    return operator.index(value)


def _inputs_as_run(design: Design, point: int, source: str) -> dict[str, float]:
    """Return a point's inputs. `[solve]` and `precision` change some, so the point is run first."""
    values = design.unscaled(point, 1)
    if design.solve or "days_used" in design.optional_outputs:
        row = compute_frame(replace(design, kept_outputs=None), point, 1).row(0, named=True)
        if design.solve:
            if row[design.solve.item.name] is None:
                raise InputError(
                    f"{source}: point {point} has no solution to trace. Choose another."
                )
            values[design.solve.item.name] = float(row[design.solve.item.name])
        grown = {name: float(row[f"{name}_used"]) for name in _GROWN if f"{name}_used" in row}
    else:
        grown = {}
    scaled = design.apply_scales(values)
    return {name: float(np.ravel(value)[0]) for name, value in scaled.items()} | grown
