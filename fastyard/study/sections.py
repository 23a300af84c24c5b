"""The sections that only some models take."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..models import MODELS
from .arrivals import load_timetable
from .closures import load_closures
from .design import Design
from .network import load_network


def load_sections(design: Design, raw: Mapping[str, Any], folder: Path, source: str) -> None:
    for name in raw:
        if name not in design.model.sections:
            takers = " and ".join(model.name for model in MODELS.values() if name in model.sections)
            raise InputError(
                f"{source}: [{name}] is for {takers}, not for {design.model_name}. Remove it."
            )
    if "network" in raw:
        design.sections["network"] = load_network(raw["network"], folder, f"{source}, [network]")
    if "closures" in raw:
        design.sections["closures"] = load_closures(raw["closures"], f"{source}, [closures]")
    if "arrivals" in raw:
        place = f"{source}, [arrivals]"
        design.sections["arrivals"] = load_timetable(raw["arrivals"], folder, place, design)
    if "closures" in raw:
        design.prefer("days", 28)  # whole weeks, or a Monday's closure would count five times
