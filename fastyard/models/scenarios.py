"""A whole study in a few small arrays, for conditions that are tested before anything is run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

_MOST_LEVELS = 33
_MOST_COMBINATIONS = 10**6


@dataclass
class Scenarios:
    """Every combination of the inputs that a condition reads.

    `study[name]` is an array that broadcasts as [swept inputs..., table row, station]. A swept
    input gets its dimension when it is first read, so the size of the rest of the study doesn't
    matter. A long axis of numbers is thinned out, but keeps its ends.
    """

    fixed: Mapping[str, Any]  # the constants, and the table's columns as [row, 1]
    swept: Mapping[str, Floats]  # each swept input's distinct values, in rising order
    choices: frozenset[str]  # the inputs whose values are never thinned out
    factors: Mapping[str, str]  # for each scaled input, the name of its scale factor
    station_columns: Mapping[str, Floats]  # NaN where a station takes the study's value
    sections: Mapping[str, Any]
    tabled: frozenset[str]  # the inputs that the study's table gives
    combinations: int  # the table's rows, times the levels of the swept inputs read so far
    _levels: dict[str, Floats] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        """Return an input as the model uses it: a station's own value if any, and scaled."""
        values = self.written(name)
        if name in self.station_columns:
            cells = self.station_columns[name]
            values = np.where(np.isnan(cells), values, cells)
        return values * self.written(self.factors[name]) if name in self.factors else values

    def written(self, name: str) -> Any:
        """Return an input as the study gives it, before any station's own value or any scale."""
        if name not in self.swept:
            return np.asarray(self.fixed[name])
        if name not in self._levels:
            values = self.swept[name] if name in self.choices else self._thinned(self.swept[name])
            self.combinations *= values.size
            self._levels[name] = values.reshape(-1, *[1] * (len(self._levels) + 2))
        return self._levels[name]

    def has(self, name: str) -> Any:
        """Return where an optional input has a value."""
        return ~np.isnan(self[name])

    def _thinned(self, values: Floats) -> Floats:
        missing = np.isnan(values)
        numbers = values[~missing]
        most = min(max(_MOST_COMBINATIONS // self.combinations, 2), _MOST_LEVELS, numbers.size)
        kept = np.linspace(0, numbers.size - 1, most).round().astype(int)
        return np.append(numbers[kept], values[missing][:1])
