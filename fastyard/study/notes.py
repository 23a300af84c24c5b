"""Notes the inputs of a study that have no effect, and the cautions that apply to it.

Both come from the model's declaration.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..errors import list_some, note, quote
from ..models.declaration import NoEffect
from ..models.scenarios import Scenarios
from ..wording import plain

if TYPE_CHECKING:
    from .design import Design

_RANGE_LEVELS = 33
_MOST_NAMES = 12


class _Verdict(NamedTuple):
    """Why an input has no effect. Inputs with the same verdict share a note."""

    rules: tuple[NoEffect, ...]
    where: str = ""  # a phrase, unless the input has no effect anywhere
    of_stations: bool = False  # it is a column of the stations' table


def note_study(design: "Design", given: set[str], source: str) -> None:
    """Issue the study's notes. `given` names the inputs that it sets, sweeps or tables."""
    if not (design.model.no_effect or design.model.cautions):
        return
    study = _scenarios(design)
    names: dict[_Verdict, list[str]] = {}
    for name, verdict in _verdicts(design, study, given):
        names.setdefault(verdict, []).append(name)
    for verdict, alike in names.items():
        note(f"{source}: {_wording(list(dict.fromkeys(alike)), verdict)}")
    for caution in design.model.cautions:
        if np.any(caution.when(_unread(study))):
            note(f"{source}: {caution.text}")


def portable(text: str, folder: Path) -> str:
    """Return a note as a result folder keeps it, without this machine's path to its file.

    A file in the study's `folder` is named from there, and any other absolute one by its name.
    """
    place, colon, rest = text.partition(": ")
    place = place.removeprefix(f"{folder}{os.sep}")
    return plain(
        (Path(place).name if colon and Path(place).is_absolute() else place) + colon + rest
    )


def _scenarios(design: "Design") -> Scenarios:
    inputs = {item.name: item for item in (*design.model.inputs, *design.varying)}
    swept = dict(design.axes)
    ranges = {}
    for factor in design.sample.factors if design.sample else ():
        if factor.law == "choice":
            swept[factor.name] = np.array(factor.numbers)
        else:
            ranges[factor.name] = factor.ends
    if design.solve:
        ranges[design.solve.item.name] = design.solve.low, design.solve.high
    for name, ends in ranges.items():
        levels = np.linspace(*ends, _RANGE_LEVELS)
        swept[name] = levels.round() if inputs[name].kind == "int" else levels
    return Scenarios(
        design.constants | {name: cells[:, None] for name, cells in design.columns.items()},
        {name: np.unique(values) for name, values in swept.items()},
        frozenset(name for name, item in inputs.items() if item.choices)
        | frozenset(design.model.alternatives),
        {item.name: factor for item, factor in design.scalings()},
        design.model.station_columns(design.sections),
        design.sections,
        frozenset(design.columns),
        design.rows,
    )


def _unread(study: Scenarios) -> Scenarios:
    """Return a copy in which no input has been read, so that its arrays start small again."""
    return replace(study, _levels={})


def _verdicts(
    design: "Design", whole: Scenarios, given: set[str]
) -> Iterator[tuple[str, _Verdict]]:
    """Yield each value, column of the stations and scale factor that has no effect."""
    declared = {name for rule in design.model.no_effect for name in rule.inputs}
    for name in (item.name for item in design.model.inputs if item.name in given):
        if name == "seed" and design.sample:  # it draws the sample too
            continue
        cells = whole.station_columns.get(name)
        if name not in declared and cells is None:
            continue
        study = _unread(whole)
        present = ~np.isnan(study.written(name))
        reaches = present if cells is None else present & np.isnan(cells)
        if present.any() and not reaches.any():
            yield name, _Verdict((_OVERRIDDEN,))
        elif verdict := _judge(design, study, name, reaches):
            yield name, verdict
    for name, cells in whole.station_columns.items():
        if verdict := _judge_column(design, whole, name, ~np.isnan(cells)):
            yield name, verdict._replace(of_stations=True)
    for name in design.scaled:
        # A factor also scales any input that replaces its own, and counts if either does.
        verdicts = []
        for item in (item for item in design.model.inputs if name in (item.name, item.scaled_with)):
            study = _unread(whole)
            if (present := study.has(item.name)).any():
                verdicts.append(_judge(design, study, item.name, present))
        if verdicts and verdicts[0] and all(verdicts):
            yield name, verdicts[0]


_OVERRIDDEN = NoEffect(
    (),
    lambda _: True,
    "every station has its own value in the stations' table",
    "vary the stations' values under [scale]",
)


def _judge(design: "Design", study: Scenarios, name: str, reaches: Any) -> _Verdict | None:
    """Return why an input has no effect wherever its value `reaches`, or with some choice."""
    idle = {
        rule: mask
        for rule in design.model.no_effect
        if name in rule.inputs and np.any(mask := np.logical_and(rule.when(study), reaches))
    }
    if not idle:
        return None
    if rules := _covering(idle, reaches):
        return _Verdict(rules)
    idle = {rule: mask for rule, mask in idle.items() if rule.says_where}
    for item in design.varying if idle else ():
        if not item.choices or item.optional or item.name == name:
            continue
        codes = study.written(item.name)
        found = {
            item.choices[int(code)]: rules
            for code in np.unique(codes)
            if (rules := _covering(idle, reaches & (codes == code)))
        }
        if found:
            rules = tuple(dict.fromkeys(rule for rules in found.values() for rule in rules))
            return _Verdict(
                rules, f" where {item.name} is {_joined(list(map(quote, found)), 'or')}"
            )
    return None


def _judge_column(design: "Design", whole: Scenarios, name: str, filled: Any) -> _Verdict | None:
    """Judge a column of the stations' table as a whole, and then cell by cell."""
    study = _unread(whole)
    if verdict := _judge(design, study, name, filled):
        return verdict
    masks = {rule: rule.when(study) for rule in design.model.no_effect if name in rule.inputs}
    anywhere = reduce(np.logical_or, masks.values(), np.zeros(filled.size, bool))
    idle = filled & anywhere.reshape(-1, filled.size).all(0)
    if not idle.any():
        return None
    names = design.model.list_names["station"](
        {key: section.summary() for key, section in design.sections.items()}
    )["station"]
    listed = _joined([quote(names[i]) for i in np.flatnonzero(idle).tolist()], "and")
    return _Verdict(_covering(masks, idle), f" at {listed}")


def _covering(idle: dict[NoEffect, Any], region: Any) -> tuple[NoEffect, ...]:
    """Return the rules that hold throughout a region between them: only one, if that will do."""
    met = {rule: mask for rule, mask in idle.items() if np.any(mask & region)}
    for rule, mask in met.items():
        if np.all(mask | ~region):
            return (rule,)
    return tuple(met) if met and np.all(reduce(np.logical_or, met.values()) | ~region) else ()


def _joined(words: Sequence[str], conjunction: str) -> str:
    if len(words) == 1 or len(words) > _MOST_NAMES:
        return list_some(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def _wording(names: Sequence[str], verdict: _Verdict) -> str:
    subject = "the stations' " * verdict.of_stations + _joined(names, "and")
    verb, pronoun = ("has", "it") if len(names) == 1 else ("have", "them")
    reasons = ", or ".join(dict.fromkeys(rule.reason for rule in verdict.rules))
    text = f"{subject} {verb} no effect{verdict.where}, because {reasons}."
    if verdict.where:  # the input is of use elsewhere, so nothing needs fixing
        return text
    fix = verdict.rules[0].fix
    return f"{text} Remove {pronoun}{f', or {fix}' if fix else ''}."
