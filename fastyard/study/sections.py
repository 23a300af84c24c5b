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


def load_sections(design: Design, raw: Mapping[str, Any], folder: Path, source: str) -> None:
    for name in raw:
        if name not in design.model.sections:
            takers = list_some(model.name for model in MODELS.values() if name in model.sections)
            raise InputError(
                f"{source}: [{name}] is for {takers}, not for {design.model_name}. Remove it."
            )
    given, labels = frozenset([*design.constants, *design.swept, *design.scaled]), design.labels
    for name, section in design.model.sections.items():
        if name in raw:
            place = f"{source}, [{name}]"
            loading = Loading(folder, place, design.rows, labels.to_dict(), given, design.prefer)
            design.sections[name] = section.load(raw[name], loading)
