"""Loads the sections that only some models take, as their declarations say."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, list_some
from ..models import MODELS
from ..models.declaration import Loading
from .design import Design


def section_names() -> list[str]:
    return list(dict.fromkeys(name for model in MODELS.values() for name in model.sections))


def load_sections(
    design: Design, raw: Mapping[str, Any], folder: Path, source: str, *, early: bool = False
) -> None:
    """Load the model's own sections into the design. This is called twice.

    The `early` call loads the sections that define an input's choices, which must be known before
    the inputs are read. The other call loads the rest.
    """
    for name in raw:
        if name not in design.model.sections:
            takers = list_some(model.name for model in MODELS.values() if name in model.sections)
            raise InputError(
                f"{source}: [{name}] is for {takers}, not for {design.model_name}. Remove it."
            )
    given = frozenset([*design.constants, *design.swept, *design.scaled])
    tabled = frozenset(design.columns)
    for name, section in design.model.sections.items():
        if early and section.choices and name not in raw:
            raise InputError(
                f"{source}: {design.model_name} needs [{name}]: {section.meaning}. Add it."
            )
        if name in raw and section.stands_for in raw:
            raise InputError(
                f"{source}: [{name}] replaces [{section.stands_for}]. Remove one of the two."
            )
        if name in raw and early == bool(section.choices):
            place = f"{source}, [{name}]"
            labels = design.labels.to_dict()
            loading = Loading(folder, place, design.rows, labels, given, tabled, design.prefer)
            design.sections[name] = section.load(raw[name], loading)
            if section.stands_for:
                design.sections[section.stands_for] = design.sections[name]
            if section.choices:
                design.choices += tuple(
                    (key, tuple(words))
                    for key, words in section.choices(design.sections[name]).items()
                )
