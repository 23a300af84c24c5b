"""A design maps point numbers to inputs. It stores only its axes, and derives points on demand."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Floats

from .. import limits
from ..errors import InputError, list_some, note
from ..memory import Allocate
from ..models import get_model
from ..models.batch import Extremes
from ..models.declaration import Input, Model, Output
from .notes import note_study

if TYPE_CHECKING:
    from .sample import Sample
    from .solve import Solve

SCALE_SUFFIX = "_scale"
_SOLVING_RUNS = 12


def scale_input(name: str) -> Input:
    """Declare the input that holds the scale factor of the input `name`."""
    return Input(name + SCALE_SUFFIX, "", f"factor on {name}", 0, 1e9)


@lru_cache(maxsize=4)
def _with_choices(name: str, choices: tuple[tuple[str, tuple[str, ...]], ...]) -> Model:
    return get_model(name).with_choices(dict(choices))


@dataclass
class Design:
    """The points are table rows × grid × scale × sample, and the last varies fastest."""

    model_name: str
    constants: dict[str, float] = field(default_factory=dict)
    rows: int = 1
    labels: pl.DataFrame = field(default_factory=pl.DataFrame)
    columns: dict[str, Floats] = field(default_factory=dict)  # the table's inputs
    axes: dict[str, Floats] = field(default_factory=dict)  # the grid, then the scale factors
    sample: "Sample | None" = None
    solve: "Solve | None" = None
    scaled: list[str] = field(default_factory=list)  # inputs that a `_scale` value multiplies
    sections: dict[str, Any] = field(default_factory=dict)
    choices: tuple[tuple[str, tuple[str, ...]], ...] = ()  # words that sections add to inputs
    point_cost_ns: float = 0
    optional_outputs: list[str] = field(default_factory=list)  # those that this study turns on
    kept_outputs: list[str] | None = None  # None keeps all the outputs
    title: str = ""
    notes: tuple[str, ...] = ()  # those that loading the study gave

    @property
    def model(self) -> Model:
        return (
            _with_choices(self.model_name, self.choices)
            if self.choices
            else get_model(self.model_name)
        )

    @property
    def points(self) -> int:
        lengths = (values.size for values in self.axes.values())
        return self.rows * math.prod(lengths) * (self.sample.size if self.sample else 1)

    @property
    def swept(self) -> list[str]:
        """The names of the inputs that the grid, the scale, the sample or `[solve]` varies."""
        solved = [self.solve.item.name] if self.solve else []
        return [*self.axes, *(self.sample.names if self.sample else ()), *solved]

    @property
    def outputs(self) -> list[Output]:
        return [
            output
            for output in self.model.outputs
            if self._gives(output) and output.name not in self.labels.columns
        ]

    def _gives(self, output: Output) -> bool:
        return not output.only_with or output.name in self.optional_outputs

    @property
    def varying(self) -> list[Input]:
        """The inputs that are not plain constants, which become columns of the results."""
        names = dict.fromkeys([*self.columns, *self.swept, *self.scaled])
        inputs = self.model.inputs_by_name
        return [inputs.get(name) or scale_input(name.removesuffix(SCALE_SUFFIX)) for name in names]

    @cached_property
    def _row_numbers(self) -> Floats:
        return np.arange(self.rows, dtype=np.float64)

    def table_rows(self, first: int, count: int) -> Any:
        """Return the table row of each of `count` points from point `first` on."""
        return _spread(self._row_numbers, self.points // self.rows, first, np.empty(count)).astype(
            np.uint32
        )

    def inputs(
        self, first: int, count: int, allocate: Allocate = np.empty
    ) -> dict[str, float | Floats]:
        """Return every input of `count` points from point `first` on, after scaling."""
        return self.apply_scales(self.unscaled(first, count, allocate))

    def unscaled(
        self, first: int, count: int, allocate: Allocate = np.empty
    ) -> dict[str, float | Floats]:
        """Like `inputs`, but before scaling. A constant is one number, and the rest are arrays."""
        values: dict[str, float | Floats] = dict(self.constants)
        stride = self.points // self.rows
        for name, column in self.columns.items():
            values[name] = _spread(column, stride, first, allocate(count, np.float64))
        for name, axis in self.axes.items():
            stride //= axis.size
            values[name] = _spread(axis, stride, first, allocate(count, np.float64))
        if self.sample:
            values |= self.sample.inputs(first, count)
        return values

    def apply_scales(self, values: Mapping[str, Any]) -> dict[str, float | Floats]:
        values = dict(values)
        for item, factor_name in self.scalings():
            values[item.name] = _times(item, values[item.name], values[factor_name])
        return values

    def scalings(self) -> list[tuple[Input, str]]:
        """Return each scaled input with the name of its scale factor."""
        return [
            (item, name + SCALE_SUFFIX)
            for name in self.scaled
            for item in self.model.inputs
            if name in (item.name, item.scaled_with)
        ]

    def prefer(self, name: str, value: float) -> None:
        """Give an input this value instead of its default, unless the study sets it."""
        if name not in {*self.constants, *self.columns, *self.swept}:
            self.constants[name] = float(value)

    def complete(self, source: str, row_place: Callable[[int], str]) -> None:
        """Fill in defaults, check the whole study, estimate its cost, and give its notes."""
        if self.model.defaults:
            named = {*self.constants, *self.columns, *self.swept, *self.scaled}
            for name, value in self.model.defaults(named, self.sections).items():
                self.prefer(name, value)
        given = {*self.constants, *self.columns, *self.swept}
        absent = [item for item in self.model.inputs if item.name not in given]
        if missing := [f"{item.name} ({item.meaning})" for item in absent if item.required]:
            unused = f" The table's other columns are {list_some(self.labels.columns, 12)}; "
            hint = unused + 'name one with columns = { input = "Header" } under [table].'
            raise InputError(
                f"{source}: {self.model_name} needs {', '.join(missing)}. Give a value for each."
                + (hint if self.labels.width else "")
            )
        self.constants |= {item.name: item.encode(item.default, source) for item in absent}
        if self.points > limits.POINTS:
            raise InputError(
                f"{source}: the study has {self.points:,} points, and the limit is "
                f"{limits.POINTS:,}. Shorten an axis, or use [sample]."
            )
        extremes = self._extremes(source, row_place)
        if self.model.check:
            self.model.check(extremes)
        cost_ns = self.model.cost_ns(extremes)
        cost_ns = cost_ns * (_SOLVING_RUNS if self.solve else 1)
        self.point_cost_ns = float(np.max(cost_ns))
        extremes.refuse(
            cost_ns > limits.POINT_SECONDS * 1e9,
            f"one point would take about {self.point_cost_ns / 3.6e12:,.1f} hours, and the limit "
            f"is {limits.POINT_SECONDS / 3600:g}. Shorten the run or take fewer replications, and "
            "sweep seed for more.",
        )
        self.optional_outputs = [
            output.name
            for output in self.model.outputs
            if output.only_with and self._is_on(output.only_with, extremes.high)
        ]
        if lost := [
            output.name
            for output in self.model.outputs
            if output.name in self.labels.columns and self._gives(output)
        ]:
            note(
                f"{source}: the table has its own column {list_some(lost)}, so the output of that "
                "name is left out. To get both, rename the column under [table] columns."
            )
        note_study(self, given, source)
        self._note_misleading_limits(extremes, source)

    def _note_misleading_limits(self, extremes: Extremes, source: str) -> None:
        """Warn if `[solve]` limits an output that can mislead in this study."""
        limited = self.solve.limited if self.solve else []
        for caveat in self.model.caveats:
            if np.any(extremes.high[caveat.input] > 0) or caveat.in_sections(self.sections):
                for text in caveat.notes(limited):
                    note(f"{source}, [solve]: {text}")

    def _is_on(self, name: str, highest: Mapping[str, Any]) -> bool:
        """Return whether the study uses an input, a `[section]` or a column, or any of "a or b"."""
        if " or " in name:
            return any(self._is_on(each, highest) for each in name.split(" or "))
        if name in self.model.table_features(self.sections):
            return True
        if name.startswith("["):
            return name.strip("[]") in self.sections
        if name not in self.model.inputs_by_name:
            return False
        optional = self.model.inputs_by_name[name].optional
        return bool(np.any(~np.isnan(highest[name]) if optional else highest[name] > 0))

    def _extremes(self, source: str, row_place: Callable[[int], str]) -> Extremes:
        """Find each input's least and greatest value, and check that scaling keeps it valid."""
        low: dict[str, Any] = self.constants | self.columns
        high = dict(low)
        for name, axis in self.axes.items():
            low[name], high[name] = np.fmin.reduce(axis), np.fmax.reduce(axis)
        listed: dict[str, Any] = dict(self.axes)
        for factor in self.sample.factors if self.sample else ():
            if factor.law == "choice":
                listed[factor.name] = factor.numbers
            low[factor.name], high[factor.name] = factor.ends
        if self.solve:
            low[self.solve.item.name], high[self.solve.item.name] = self.solve.low, self.solve.high
        extremes = Extremes(low, high, self.sections, source, row_place, listed)
        for item, factor_name in self.scalings():
            name = item.name
            base = np.asarray(low[item.name])
            if np.isnan(base).all() and not item.by_station and factor_name == name + SCALE_SUFFIX:
                raise InputError(f"{source}: {name} is scaled, but has no value. Give it one.")
            ends = low[factor_name], high[factor_name]
            for factor in self.axes[factor_name] if item.kind == "int" else ends:
                product = np.asarray(_times(item, base, factor))
                wrong = item.outside(product) & ~np.isnan(base)
                extremes.refuse(
                    wrong,
                    f"{name} scaled by {factor:g} is {product.flat[np.argmax(wrong)]:g}, but must "
                    f"be {item.domain}. Change the value or the factor.",
                )
            low[name], high[name] = base * ends[0], high[name] * ends[1]
        return extremes


def _times(item: Input, value: Any, factor: Any) -> Any:
    # Rounded for whole inputs, since 1.1 × 10 is not quite 11.
    return np.round(value * factor, 6) if item.kind == "int" else value * factor


def _spread(values: Floats, stride: int, first: int, out: Floats) -> Floats:
    """Fill `out` with an axis's value at each point. The value changes every `stride` points."""
    from fastyard_kernels.core.axes import spread_axis

    spread_axis(values, stride, first, out)
    return out
