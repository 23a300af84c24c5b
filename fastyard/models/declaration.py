"""How a model is declared. Validation, help, the result schema and the reference follow from it."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats

from ..errors import InputError, quote, suggest
from .batch import Batch, Extremes

if TYPE_CHECKING:
    from .reporting import Focus, Section

Kind = Literal["float", "int", "bool", "text", "float_list", "text_list"]
Value = float | int | bool | str | None


@dataclass(frozen=True)
class Input:
    """One input. Inside the engine every value is a float: a choice is its index, none is NaN."""

    name: str
    unit: str
    meaning: str
    low: float = 0
    high: float = 1
    default: Value = None
    kind: Kind = "float"
    choices: tuple[str, ...] = ()
    optional: bool = False  # may be left out, though it has no default
    origin: Literal["", "assumed", "typical"] = ""  # of a default that no source gives
    # Newer than its model's first release. The manifest omits its default, so older folders resume.
    added: bool = False
    named: str = ""  # for a choice that a section adds to: what it may be, in words
    scaled_with: str = ""  # an input that it replaces, and whose scale multiplies it too
    by_station: bool = False  # a section may give it for each station, and a scale multiplies that

    @property
    def required(self) -> bool:
        return self.default is None and not self.optional

    @property
    def domain(self) -> str:
        if self.named:
            return self.named
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.kind == "bool":
            return "true or false"
        number = "a whole number" if self.kind == "int" else "a number"
        return f"{number} from {self.low:,.16g} to {self.high:,.16g}"

    @property
    def default_text(self) -> str:
        if self.default is None:
            return "optional" if self.optional else "required"
        return str(self.default).lower() + {"": "", "assumed": " †", "typical": " ‡"}[self.origin]

    def but(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def outside(self, values: Floats) -> Flags:
        """Where numbers lie outside the domain. NaN does."""
        inside = (values >= self.low) & (values <= self.high)
        return ~(inside if self.kind == "float" else inside & (values == np.floor(values)))

    def refusal(self, place: str, value: object) -> InputError:
        hint = ""
        if isinstance(value, list):
            hint = " Several values go under [grid]."
        elif self.named:
            hint = f" {suggest(value, self.choices)}"
        elif isinstance(value, str) and not self.choices:
            hint = " Write it without quotes, units or a decimal comma."
        return InputError(
            f"{place}: {self.name} is {quote(value)}, but must be {self.domain}.{hint}"
        )

    def encode(self, value: object, place: str) -> float:
        """Check one value as a user wrote it, and give its number."""
        value = value.item() if isinstance(value, np.generic) else value
        if value is None and self.optional:
            return math.nan
        if self.kind == "text":
            value = str(value) if type(value) is int else value  # a station may be called 12
            if isinstance(value, str) and value in self.choices:
                return float(self.choices.index(value))
        elif (
            isinstance(value, int | float)
            and (self.kind == "bool" or not isinstance(value, bool))
            and self.low <= value <= self.high
            and (self.kind == "float" or value == int(value))
        ):
            return float(value) + 0.0  # the sum turns −0 into 0
        raise self.refusal(place, value)

    def decode(self, number: float) -> Value:
        if math.isnan(number):
            return None
        if self.choices:
            return self.choices[int(number)]
        return {"int": int, "bool": bool}.get(self.kind, float)(number)  # type: ignore[no-any-return]


def switch(name: str, meaning: str) -> Input:
    return Input(name, "", meaning, default=False, kind="bool")


def choice(name: str, meaning: str, *choices: str) -> Input:
    """An input that is one of some words. The first is the default."""
    return Input(name, "", meaning, 0, len(choices) - 1, choices[0], "text", choices)


@dataclass(frozen=True)
class Output:
    name: str
    unit: str
    meaning: str
    kind: Kind = "float"
    only_with: str = ""  # the column exists only where a study has this input or [section]
    per: str = ""  # what a list has one value for: a station, an hour

    @property
    def description(self) -> str:
        return self.meaning + (f" (only with {self.only_with})" if self.only_with else "")


def with_errors(*means: Output) -> tuple[Output, ...]:
    """Monte Carlo means, each followed by its standard error."""
    return tuple(
        output
        for mean in means
        for output in (
            mean,
            replace(mean, name=f"{mean.name}_se", meaning=f"standard error of {mean.name}"),
        )
    )


def deferred(beside: str, name: str) -> Callable[..., Any]:
    """Return a function that is imported only when it is first called.

    `name` is `module.function` in the family of the module `beside`, or `..family.module.function`.

    Loaders need pydantic and pictures need matplotlib, which every command would wait for.
    """
    module, _, function = name.rpartition(".")
    relative = module if module.startswith(".") else f".{module}"
    family = beside.rpartition(".")[0]
    return lambda *arguments: getattr(import_module(relative, family), function)(*arguments)


@dataclass(frozen=True)
class Loading:
    """What the loader of a section may know of its study, and change in it."""

    folder: Path  # that paths start from
    place: str  # of the section, for messages
    rows: int  # of the study's table
    labels: Mapping[str, Any]  # that table's columns of text
    given: frozenset[str]  # the inputs that are set, swept or scaled
    tabled: frozenset[str]  # and those that the study's table gives
    prefer: Callable[[str, float], None]  # sets an input that the study leaves open


class StudySection(NamedTuple):
    """A part of the study file that only some models take."""

    meaning: str
    # Gives a dataclass of plain values and arrays, with a `summary()` for the manifest.
    load: Callable[[Any, Loading], Any]
    # From what was loaded to further choices of some inputs. Such a section is loaded before them.
    choices: Callable[[Any], Mapping[str, Sequence[str]]] | None = None


@dataclass(frozen=True)
class Model:
    name: str
    summary: str
    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]
    # The outputs by name, and `status` as codes unless every row is ok.
    compute: Callable[[Batch], Mapping[str, Any]]
    # Roughly what a point takes on one core at most. It sizes chunks and never changes a result.
    cost_ns: Callable[[Extremes], float | Floats]
    example: Mapping[str, Any]  # inputs that work, for help and for the common tests
    check: Callable[[Extremes], None] | None = None  # refuses what single domains can't
    sections: Mapping[str, StudySection] = field(default_factory=dict)  # loaded in this order
    pictures: Callable[["Focus"], Iterable["Section | None"]] | None = None  # for the report
    # For each `per` of its lists: from the sections' summaries to the columns that name the places.
    list_names: Mapping[str, Callable[[Mapping[str, Any]], Mapping[str, Sequence[Any]]]] = field(
        default_factory=dict
    )
    headline: str = ""  # the output that summaries and reports lead with
    # Outputs that leave out the hold on the line, each with the one that counts it.
    with_hold: Mapping[str, str] = field(default_factory=dict)
    criteria: tuple[str, ...] = ()  # the outputs that `compare` goes by
    alternatives: Mapping[str, Mapping[int, str]] = field(default_factory=dict)  # titles, by input
    has_nulls: bool = True  # False spares a pass over each column to turn NaN into null
    revision: int = 1  # raised whenever any result changes, so that a resumed run can't mix two
    # Whether the rows that an earlier revision wrote for these points are what this one would
    # write, apart from new columns. If all are, that revision's unfinished folder resumes. For a
    # quick model, "recompute" finds out by working them out again.
    unchanged: Callable[[Batch, Any], bool] | Literal["recompute"] | None = None

    @cached_property
    def inputs_by_name(self) -> dict[str, Input]:
        return {item.name: item for item in self.inputs}

    @cached_property
    def output_names(self) -> tuple[str, ...]:
        return tuple(output.name for output in self.outputs)

    def with_choices(self, more: Mapping[str, Sequence[str]]) -> "Model":
        listed = {item.name: (*item.choices, *more.get(item.name, ())) for item in self.inputs}
        inputs = (
            item.but(choices=listed[item.name], high=len(listed[item.name]) - 1)
            if item.name in more
            else item
            for item in self.inputs
        )
        return replace(self, inputs=tuple(inputs))

    def is_section(self, name: str, value: Any) -> bool:
        """Where an input has a section's name, numbers are the input and a table is the section."""
        if name in self.sections and name in self.inputs_by_name:
            return isinstance(value, str | os.PathLike | dict) or hasattr(value, "columns")
        return name in self.sections

    def input(self, name: str, place: str) -> Input:
        if name not in self.inputs_by_name:
            raise InputError(
                f"{place}: {self.name} has no input {quote(name)}. "
                + suggest(name, self.inputs_by_name)
            )
        return self.inputs_by_name[name]
