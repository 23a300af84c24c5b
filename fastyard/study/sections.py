"""The sections that only some models take."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..models import MODELS
from .design import Design


def load_sections(design: Design, raw: Mapping[str, Any], folder: Path, source: str) -> None:
    for name in raw:
        if name not in design.model.sections:
            takers = " and ".join(model.name for model in MODELS.values() if name in model.sections)
            raise InputError(
                f"{source}: [{name}] is for {takers}, not for {design.model_name}. Remove it."
            )
