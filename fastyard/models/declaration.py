"""The classes that declare a model.

Validation, help, the result schema and the manual's reference tables are all derived from them.
"""

import math
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats

from ..errors import InputError, quote, suggest
from ..names import link_among
from .batch import Batch, Extremes
from .scenarios import Scenarios

if TYPE_CHECKING:
    from .reporting import Focus, Section

Kind = Literal["float", "int", "bool", "text", "float_list", "text_list", "bool_list"]
Value = float | int | bool | str | None


@dataclass(frozen=True)
class Input:
    """One input of a model.

    Inside the engine every value is a float. A choice is stored as its index, and a missing value
    as NaN.
    """

    name: str
    unit: str
    meaning: str
    low: float = 0
    high: float = 1
    default: Value = None
    kind: Kind = "float"
    choices: tuple[str, ...] = ()
    optional: bool = False  # may be left out, though it has no default
    origin: Literal["", "assumed", "typical"] = ""  # marks a default that no source gives
    # Set for an input added after the model's first release. The manifest omits it while it has
    # its default, so that older result folders still resume.
    added: bool = False
    # For a choice whose options a section extends: a description of the allowed values.
    named: str = ""
    # The name of an input that this one replaces. Scaling that input scales this one too.
    scaled_with: str = ""
    # Set if a section may give a value for each station. A scale then multiplies those values.
    is_link: bool = False  # its choices are links, which may be named from either end
    by_station: bool = False
    # Set for an optional upper limit. Its greatest value is then the nearest to having none.
    is_limit: bool = False

    @property
    def required(self) -> bool:
        return self.default is None and not self.optional

    @property
    def domain(self) -> str:
        """The allowed values, in words."""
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
        """Return a copy with some fields changed."""
        return replace(self, **changes)

    def outside(self, values: Floats) -> Flags:
        """Return which values lie outside the domain. NaN counts as outside."""
        inside = (values >= self.low) & (values <= self.high)
        return ~(inside if self.kind == "float" else inside & (values == np.floor(values)))

    def refusal(self, place: str, value: object) -> InputError:
        """Return the error to raise for an invalid value, with a hint at the fix."""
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
        """Validate a value as the user wrote it, and return the float that represents it."""
        value = value.item() if isinstance(value, np.generic) else value
        if value is None and self.optional:
            return math.nan
        if self.kind == "text":
            value = str(value) if type(value) is int else value  # a station may be called 12
            if isinstance(value, str) and value in self.choices:
                return float(self.choices.index(value))
            if (
                isinstance(value, str)
                and self.is_link
                and (found := link_among(value, self.choices))
            ):
                return float(self.choices.index(found))
        elif (
            isinstance(value, int | float)
            and (self.kind == "bool" or not isinstance(value, bool))
            and self.low <= value <= self.high
            and (self.kind == "float" or value == int(value))
        ):
            return float(value) + 0.0  # the sum turns −0 into 0
        raise self.refusal(place, value)

    def decode(self, number: float) -> Value:
        """Convert a float from `encode` back to the value that a user would write."""
        if math.isnan(number):
            return None
        if self.choices:
            return self.choices[int(number)]
        return {"int": int, "bool": bool}.get(self.kind, float)(number)  # type: ignore[no-any-return]


def switch(name: str, meaning: str) -> Input:
    """Return an input that is true or false, and false by default."""
    return Input(name, "", meaning, default=False, kind="bool")


def choice(name: str, meaning: str, *choices: str) -> Input:
    """Return an input that takes one of the given words. The first is the default."""
    return Input(name, "", meaning, 0, len(choices) - 1, choices[0], "text", choices)


@dataclass(frozen=True)
class Output:
    name: str
    unit: str
    meaning: str
    kind: Kind = "float"
    only_with: str = ""  # the column exists only where a study has this input or [section]
    per: str = ""  # for a list, what each element stands for, such as "station" or "hour"
    added: bool = False  # it came after the model's first release, when a label could have its name

    @property
    def gives_way(self) -> bool:
        """Whether a study's table may have a label of this name, which then takes its place."""
        return self.added or bool(self.only_with)

    @property
    def description(self) -> str:
        return self.meaning + (f" (only with {self.only_with})" if self.only_with else "")


def with_errors(*means: Output) -> tuple[Output, ...]:
    """Return the outputs, each followed by an `_se` output for its standard error."""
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

    Loaders import pydantic and pictures import matplotlib, which would slow the start of every
    command.
    """
    module, _, function = name.rpartition(".")
    relative = module if module.startswith(".") else f".{module}"
    family = beside.rpartition(".")[0]
    return lambda *arguments: getattr(import_module(relative, family), function)(*arguments)


@dataclass(frozen=True)
class Loading:
    """The view of a study that a section's loader receives."""

    folder: Path  # relative paths start here
    place: str  # where the section is, for error messages
    rows: int  # the number of rows in the study's table
    labels: Mapping[str, Any]  # that table's columns of text
    given: frozenset[str]  # the inputs that are set, swept or scaled
    tabled: frozenset[str]  # the inputs that the study's table gives
    prefer: Callable[[str, float], None]  # sets an input, unless the study already sets it
    sections: Mapping[str, Any]  # those that are loaded so far


class MadeInput(NamedTuple):
    """A choice input that exists only where a section has options for it, and a study uses them.

    The section's loader then finds it in `Loading.given`. Elsewhere its name is free for a label.
    """

    name: str
    # Takes the section as written, the study's folder and the section's place. Returns the options.
    options: Callable[[Any, Path, str], Sequence[str]]
    lacking: str  # completes "It is given, but ...", for a section with no options


class StudySection(NamedTuple):
    """A part of the study file that only some models take."""

    meaning: str
    # Returns a dataclass of plain values and arrays, with a `summary()` method for the manifest.
    load: Callable[[Any, Loading], Any]
    # Takes the loaded section, and returns extra options for some choice inputs. A section that has
    # this is loaded before the inputs are validated.
    choices: Callable[[Any], Mapping[str, Sequence[str]]] | None = None
    # Another section that this one replaces. What is loaded is then found under both names.
    stands_for: str = ""
    makes: MadeInput | None = None


class Calibration(NamedTuple):
    """How a model is fitted to observations. Such a run has their length, and no other."""

    section: str  # holds the observations
    misfit: str  # the output to minimise, which is then the headline


@dataclass(frozen=True)
class NoEffect:
    """Inputs that change no result under some condition. A study that gives one gets a note."""

    inputs: tuple[str, ...]  # these may also be names of `Model.station_columns`
    when: Callable[[Scenarios], Any]  # returns where they have no effect, as flags that broadcast
    reason: str  # completes "It has no effect, because ..."
    fix: str = ""  # completes "Remove it, or ..."
    # Whether a sweep of a choice is told which options ignore the inputs. Turn it off where using
    # them with only some options is the very purpose of such a sweep.
    says_where: bool = True


class Caution(NamedTuple):
    """A note for any study in which the condition holds somewhere."""

    when: Callable[[Scenarios], Any]
    text: str


@dataclass(frozen=True)
class Caveat:
    """Outputs that mislead under some condition, and the outputs to use in their place."""

    instead: Mapping[str, str]  # maps each misleading output, the headline among them, to another
    text: str  # the note for the user, with the fields {output} and {instead}
    input: str  # the condition can arise where this input is above 0
    # Takes the study's loaded sections, and returns whether they can bring the condition about.
    in_sections: Callable[[Mapping[str, Any]], bool] = lambda _: False

    def notes(self, outputs: Sequence[str]) -> list[str]:
        """Return a note on each of these outputs that misleads, unless its remedy is among them."""
        return [
            self.text.format(output=name, instead=self.instead[name])
            for name in dict.fromkeys(outputs)
            if name in self.instead and self.instead[name] not in outputs
        ]


@dataclass(frozen=True)
class Interventions:
    """The inputs that close a station or a link, or improve a station. Today has no such change."""

    place: str  # the input that names the station
    link: str  # and the one that names the link
    closed_h: str  # the input for the length of a one-off closure
    closed_from_h: str  # and the one for its start
    improvements: tuple[str, ...]  # inputs that change the station unless they are at their default
    closure_cost: str  # the output for the closure's whole cost
    without_closure: tuple[str, ...]  # the outputs that no closure affects

    @property
    def places(self) -> tuple[str, str]:
        return self.place, self.link

    @property
    def closing(self) -> tuple[str, ...]:
        """The inputs that say what closes, and when."""
        return (*self.places, self.closed_h, self.closed_from_h)

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*self.closing, *self.improvements)


@dataclass(frozen=True)
class Model:
    """Everything that the engine, the analyses and the command line know about a model."""

    name: str
    summary: str
    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]
    # Returns the output columns by name, and `status` codes. It may omit those if every row is ok.
    compute: Callable[[Batch], Mapping[str, Any]]
    # A rough upper estimate of one point's time on one core. It sizes the chunks, and limits how
    # far `precision` extends a run.
    cost_ns: Callable[[Extremes], float | Floats]
    example: Mapping[str, Any]  # inputs that work, for help and for the common tests
    check: Callable[[Extremes], None] | None = None  # refuses invalid combinations of inputs
    no_effect: tuple[NoEffect, ...] = ()
    cautions: tuple[Caution, ...] = ()
    # Takes the names of the inputs that a study gives, and its sections. Returns other defaults.
    defaults: Callable[[Collection[str], Mapping[str, Any]], Mapping[str, float]] | None = None
    sections: Mapping[str, StudySection] = field(default_factory=dict)  # loaded in this order
    # Takes the loaded sections, and returns the columns that they give for each station, with NaN
    # for an empty cell. A column with an input's name overrides that input.
    station_columns: Callable[[Mapping[str, Any]], Mapping[str, Floats]] = lambda _: {}
    # Takes the loaded sections, and returns the optional tables and columns that they have. An
    # output's `only_with` may name these.
    table_features: Callable[[Mapping[str, Any]], Collection[str]] = lambda _: ()
    pictures: Callable[["Focus"], Iterable["Section | None"]] | None = None  # for the report
    # For each `Output.per`, a function that takes the sections' summaries and returns the columns
    # that label a list's elements, such as the names of the stations.
    list_names: Mapping[str, Callable[[Mapping[str, Any]], Mapping[str, Sequence[Any]]]] = field(
        default_factory=dict
    )
    numbered_lists: tuple[str, ...] = ()  # each `Output.per` that counts 0, 1, 2, … along its lists
    headline: str = ""  # the output that summaries and reports lead with
    benefits: tuple[str, ...] = ()  # the outputs of which more is better
    cost: str = ""  # what `compare` makes least by default, if that is not the headline
    calibration: Calibration | None = None
    caveats: tuple[Caveat, ...] = ()
    interventions: Interventions | None = None
    # Takes the values of a comparison's alternatives, and the inputs that differ among its
    # scenarios. Names the alternatives whose formation plan may then differ too, or returns "".
    replanned: Callable[[Mapping[str, Sequence[Any]], Sequence[str]], str] | None = None
    criteria: tuple[str, ...] = ()  # the outputs that `compare` uses by default
    # For an input that numbers the alternatives, the title of each of its values.
    alternatives: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    has_nulls: bool = True  # False skips the pass over each column that turns NaN into null
    revision: int = 1  # raised whenever any result changes, so that a resumed run can't mix two
    # Takes a batch and the rows that an earlier revision wrote for it. Returns whether this
    # revision would write the same rows, apart from new columns. If so, the unfinished folder can
    # resume. A fast model may give "recompute" instead, to have the rows recomputed and compared.
    unchanged: Callable[[Batch, Any], bool] | Literal["recompute"] | None = None

    @cached_property
    def inputs_by_name(self) -> dict[str, Input]:
        return {item.name: item for item in self.inputs}

    @cached_property
    def output_names(self) -> tuple[str, ...]:
        return tuple(output.name for output in self.outputs)

    @cached_property
    def made_inputs(self) -> dict[str, bool]:
        """For each input that a section can make, whether it has done so."""
        names = (section.makes.name for section in self.sections.values() if section.makes)
        return {name: bool(self.inputs_by_name[name].choices) for name in names}

    def with_choices(self, more: Mapping[str, Sequence[str]]) -> "Model":
        """Return a copy of the model in which some choice inputs have extra options."""
        listed = {item.name: (*item.choices, *more.get(item.name, ())) for item in self.inputs}
        inputs = (
            item.but(choices=listed[item.name], high=len(listed[item.name]) - 1)
            if item.name in more
            else item
            for item in self.inputs
        )
        return replace(self, inputs=tuple(inputs))

    def is_section(self, name: str, value: Any) -> bool:
        """Return whether a key is a section and not an input.

        If the name could be either, a path, dictionary or frame means the section.
        """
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
