"""The arguments that a model receives: a batch of points, or the extremes of a whole study."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_type_hints

import numpy as np

from fastyard_kernels.core.arrays import LANES, Flags, Floats, Records

from ..errors import InputError
from ..memory import Allocate

# Enough points to share the cost of drawing, and few enough that their state stays in cache.
_POINTS_PER_CALL = 512


def standard_error(squared_deviations: Floats, replications: Floats) -> Floats:
    """Return the standard error of a mean, from the sum of squared deviations about it."""
    return np.sqrt(squared_deviations / (replications * (replications - 1)))


def _plain(value: Any) -> Any:
    """Convert NumPy values to Python ones, with None for NaN and infinity."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True)
class Extremes:
    """The range of each input over a study, for checks and cost estimates.

    A value of `low` or `high` is one number, or an array with one for each row of the study's
    table.
    """

    low: Mapping[str, Any]
    high: Mapping[str, Any]
    sections: Mapping[str, Any]
    source: str
    row_place: Callable[[int], str]
    listed: Mapping[str, Any]  # all the values of the inputs that are swept through a list

    def takes(self, name: str, value: float) -> Any:
        """Return whether a choice or a switch has this value anywhere in the study."""
        return value in self.listed[name] if name in self.listed else self.high[name] == value

    def refuse(self, wrong: Any, message: str) -> None:
        """Raise an InputError if `wrong` is true anywhere, naming the first such table row."""
        if np.any(wrong):
            place = self.row_place(int(np.argmax(wrong))) if np.ndim(wrong) else self.source
            raise InputError(f"{place}: {message}")


@dataclass(frozen=True)
class Batch:
    """The inputs of points that are computed together. `batch[name]` has one value per point."""

    size: int
    values: Mapping[str, float | Floats]  # a constant is one number
    sections: Mapping[str, Any]
    allocate: Allocate = np.empty
    table_rows: Any = None  # each point's row of the study's table, where that matters

    def __getitem__(self, name: str) -> Floats:
        return np.broadcast_to(self.values[name], self.size)

    def only(self, points: Any) -> "Batch":
        """Return a batch of the points at these indexes."""
        values = {k: v[points] if np.ndim(v) else v for k, v in self.values.items()}  # type: ignore[index]
        rows = None if self.table_rows is None else self.table_rows[points]
        return Batch(len(points), values, self.sections, table_rows=rows)

    def formula(self, kernel: Callable[..., None], inputs: Any, outputs: Any) -> dict[str, Any]:
        """Call a kernel that maps a named tuple of columns to another, LANES points at a time."""
        padded = -(-self.size // LANES) * LANES
        given = [self._column(name, padded) for name in inputs._fields]
        results = {
            name: self.allocate(padded, np.bool_ if hint == Flags else np.float64)
            for name, hint in get_type_hints(outputs).items()
        }
        kernel(inputs(*given), outputs(**results))
        return {name: column[: self.size] for name, column in results.items()}

    def _column(self, name: str, padded: int) -> Floats:
        """Return an input as a column padded to whole lanes, or LANES copies of a constant."""
        value = self.values[name]
        if not isinstance(value, np.ndarray):
            return np.full(LANES, value)
        return value if padded == self.size else np.pad(value, (0, padded - self.size), "edge")

    def records(self, layout: np.dtype[Any], **derived: Any) -> Records:
        """Return one record per point. A field comes from `derived`, or the input of its name."""
        records = np.empty(self.size, layout)
        for name in layout.names or ():
            records[name] = derived[name] if name in derived else self.values[name]
        return records

    def sharing_draws(self, *alike: str) -> Iterator[tuple[int, Any]]:
        """Yield (seed, indexes) for groups of points that share their random numbers.

        The points are sorted by the inputs in `alike`, so that a kernel can reuse the previous
        point's draws when those inputs match.
        """
        order = np.lexsort([self[name] for name in (*reversed(alike), "seed")])
        seeds = self["seed"][order]
        for same_seed in np.split(order, np.flatnonzero(np.diff(seeds)) + 1):
            for start in range(0, same_seed.size, _POINTS_PER_CALL):
                yield int(self["seed"][same_seed[0]]), same_seed[start : start + _POINTS_PER_CALL]

    def point_by_point(
        self,
        work_out: Callable[[int, dict[str, float]], Mapping[str, Any]],
        outputs: Iterable[str],
        alike: Sequence[str] = (),
    ) -> dict[str, Any]:
        """Call `work_out(index, inputs)` for each point, and gather the rows into columns.

        This is for slow models. An output that is missing or NaN becomes null. Points with equal
        values of the inputs in `alike` are computed consecutively, so that a model can reuse work.
        """
        order = np.lexsort([np.arange(self.size), *(self[name] for name in reversed(alike))])
        columns = {name: self[name].tolist() for name in self.values}
        rows = {
            i: work_out(i, {name: cells[i] for name, cells in columns.items()})
            for i in order.tolist()
        }
        results: dict[str, Any] = {
            name: [_plain(rows[i].get(name)) for i in range(self.size)] for name in outputs
        }
        return results | {"status": np.array([rows[i]["status"] for i in range(self.size)])}

    def simulate(
        self,
        kernel: Callable[[int, Records, Floats], None],
        points: Records,
        figures: Sequence[str],
        alike: Sequence[str] = (),
    ) -> dict[str, Floats]:
        """Run `kernel(seed, points, tallies)`, and return each figure's mean and standard error.

        The kernel fills tallies[point, figure, mean | sum of squared deviations].
        """
        tallies = np.empty((self.size, len(figures), 2))
        for seed, indexes in self.sharing_draws(*alike):
            filled = np.zeros((indexes.size, len(figures), 2))
            kernel(seed, points[indexes], filled)
            tallies[indexes] = filled
        results = {}
        for i, name in enumerate(figures):
            results[name] = tallies[:, i, 0]
            results[f"{name}_se"] = standard_error(tallies[:, i, 1], self["replications"])
        return results
