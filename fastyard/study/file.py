"""Reads a study file, or a dict of the same shape, into a design."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field

from .. import limits
from ..checking import Section
from ..errors import InputError, quote, recording_notes, suggest
from ..models import MODELS, get_model
from ..models.common import SEED
from ..models.declaration import Input, Model
from ..tables.files.decoding import decode, read_bytes
from .axes import axis_values
from .design import SCALE_SUFFIX, Design, scale_input
from .notes import portable
from .sections import load_sections, make_inputs, section_names
from .solve import load_solve
from .table_inputs import add_table

Study = str | os.PathLike[str] | Mapping[str, Any]


class StudyFile(Section):
    model: str
    title: str = Field(default="", max_length=300)
    outputs: list[str] | None = None
    seed: Any = None
    table: Any = None
    set: dict[str, Any] = Field(default={})
    grid: dict[str, Any] = Field(default={})
    scale: dict[str, Any] = Field(default={})
    sample: dict[str, Any] | None = None
    solve: dict[str, Any] | None = None


def load_study(study: Study) -> Design:
    with recording_notes() as notes:
        design = _load(study)
    folder = Path() if isinstance(study, Mapping) else Path(study).parent
    design.notes = tuple(dict.fromkeys(portable(text, folder) for text in notes))
    return design


def _load(study: Study) -> Design:
    if isinstance(study, Mapping):
        return _design(dict(study), Path(), "study")
    if not isinstance(study, str | os.PathLike):
        raise InputError(f"the study is {quote(study)}, but must be a path or a dict.")
    path = Path(study)
    return _design(_read_toml(path), path.parent, str(path))


def _read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, limits.STUDY_BYTES), path, fix="Save the file as UTF-8.")
    lines = re.split(r"\r\n|\r|\n", text)
    try:
        return tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        line = lines[int(found[1]) - 1].strip() if found else ""
        hint = "Write key = value, with text in straight quotes and decimals with a point."
        if "\\" in line:
            hint = "In a path write / and not \\."
        shown = f" The line is {quote(line)}." if line else ""
        raise InputError(f"{path}: this is not valid TOML: {error}.{shown} {hint}") from None


def _design(raw: dict[str, Any], folder: Path, source: str) -> Design:
    _refuse_misplaced(raw, source)
    sections = {key: raw.pop(key) for key in section_names() if key in raw}
    study = StudyFile.check(raw, source, also_known=section_names())
    design = Design(get_model(study.model, f"{source}: ").name)
    written = {name: "[set]" for name, value in study.set.items() if value is not None}
    written |= dict.fromkeys(study.grid, "[grid]") | dict.fromkeys(study.sample or (), "[sample]")
    make_inputs(design, sections, folder, source, written, study.table)
    load_sections(design, sections, folder, source, early=True)
    model = design.model
    # Where each input is given, so that one given twice can be refused.
    homes: dict[str, str] = {}

    def claim(name: str, home: str) -> None:
        if name in homes:
            raise InputError(
                f"{source}: {name} is given twice, in {homes[name]} and in {home}. Keep one."
            )
        homes[name] = home

    seed = 0 if study.seed is None else int(SEED.encode(study.seed, source))
    if study.seed is not None and "seed" in model.inputs_by_name:
        claim("seed", "the top of the file")
        design.constants["seed"] = float(seed)
    row_place = add_table(design, study.table, folder, source, written)
    for name in design.columns:
        claim(name, "the table")
    for name, value in study.set.items():
        claim(name, "[set]")
        design.constants[name] = model.input(name, f"{source}, [set]").encode(
            value, f"{source}, [set]"
        )
    for name, value in study.grid.items():
        claim(name, "[grid]")
        item = model.input(name, f"{source}, [grid]")
        design.axes[name] = axis_values(value, item, f"{source}, [grid] {name}")
    for name, value in study.scale.items():
        item = _scale(design, model.input(name, f"{source}, [scale]"), f"{source}, [scale]")
        claim(item.name, "[scale]")
        design.axes[item.name] = axis_values(value, item, f"{source}, [scale] {name}")
    if study.sample is not None:
        from .sample import load_sample

        place = f"{source}, [sample]"
        design.sample = load_sample(
            study.sample, seed, lambda name: _factor(design, model, name, place), place
        )
        for name in design.sample.names:
            claim(name, "[sample]")
    if study.solve is not None:
        place = f"{source}, [solve]"
        design.solve = load_solve(
            study.solve, lambda name: _factor(design, model, name, place), place
        )
        if design.solve.item.name not in design.columns:  # a table's value stays, to compare with
            claim(design.solve.item.name, "[solve]")
    for name in set(design.scaled) & set(design.swept):
        raise InputError(
            f"{source}: {name} is both swept in {homes[name]} and scaled. Only a table column or "
            "a constant can be scaled: keep one of the two."
        )
    load_sections(design, sections, folder, source)
    design.complete(source, row_place)
    if design.solve:
        design.solve.check_limits(design, f"{source}, [solve]")
    design.title = study.title
    if study.outputs is not None:
        design.kept_outputs = _kept(design, study.outputs, source)
    return design


def _kept(design: Design, wanted: list[str], source: str) -> list[str]:
    """Return the outputs to keep: those that are wanted, with their standard errors."""
    names = [output.name for output in design.outputs]
    if not wanted:
        raise InputError(f"{source}: outputs is empty. Name one, or remove it to keep all.")
    for name in (name for name in wanted if name not in names):
        raise InputError(
            f"{source}: outputs has {quote(name)}, which this study doesn't give. "
            f"{suggest(name, names)}"
        )
    return [name for name in names if name in wanted or name.removesuffix("_se") in wanted]


def _scale(design: Design, item: Input, place: str, sampled: bool = False) -> Input:
    """Record that `item` is scaled, and return the input that holds its scale factor."""
    if item.kind != "float" and (sampled or item.kind != "int"):
        raise InputError(f"{place}: {item.name} is {item.domain}, so it can't be scaled. Sweep it.")
    design.scaled.append(item.name)
    return scale_input(item.name)


def _factor(design: Design, model: Model, name: str, place: str) -> Input:
    """Look up an input for `[sample]` or `[solve]`. A name ending in _scale is a scale factor."""
    scaled = model.inputs_by_name.get(name.removesuffix(SCALE_SUFFIX))
    if scaled and name not in model.inputs_by_name:
        return _scale(design, scaled, place, sampled=True)
    return model.input(name, place)


def _refuse_misplaced(raw: dict[str, Any], source: str) -> None:
    """Refuse top-level keys inside a section, and inputs at the top level.

    In TOML a key belongs to the last [section] above it, which is easy to forget.
    """
    for section in ("set", "grid", "scale", "sample", "solve"):
        for key in ("model", "table", "title", "outputs"):
            if isinstance(raw.get(section), dict) and key in raw[section]:
                raise InputError(f"{source}: {key} stands under [{section}]. Move it to the top.")
    model = MODELS.get(str(raw.get("model")))
    for key in raw:
        if (
            model
            and key in model.inputs_by_name
            and key != "seed"
            and not model.is_section(key, raw[key])
        ):
            raise InputError(f"{source}: {key} is an input. Move it under [set] or [grid].")
