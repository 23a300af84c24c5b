"""Loads the sections that only some models take, as their declarations say."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, list_some, notes_dropped
from ..models import MODELS
from ..models.declaration import Loading
from ..names import Numbered
from .design import Design
from .table_inputs import cells_named


def section_names() -> list[str]:
    return list(dict.fromkeys(name for model in MODELS.values() for name in model.sections))


def make_inputs(
    design: Design,
    raw: Mapping[str, Any],
    folder: Path,
    source: str,
    written: Collection[str],
    table: Any = None,
) -> None:
    """Give the inputs that sections make their options, if the study uses them.

    It does if they are among the `written` inputs, or if a column of its `table` names an option.
    """
    for key, section in design.model.sections.items():
        if not (made := section.makes) or key not in raw:
            continue
        with notes_dropped():  # both tables are read again
            cells = cells_named(made.name, design, table, folder, source, written)
            if made.name not in written and not cells:
                continue
            options = made.options(raw[key], folder, f"{source}, [{key}]")
        if made.name in written and not options:
            raise InputError(f"{source}: {made.name} is given, but {made.lacking}.")
        if made.name in written or any(map(Numbered(options).__contains__, cells)):
            design.choices += ((made.name, tuple(options)),)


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
    made = design.model.made_inputs
    given = frozenset([*design.constants, *design.swept, *design.scaled]).difference(made)
    given |= {name for name, is_made in made.items() if is_made}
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
            loading = Loading(
                folder, place, design.rows, labels, given, tabled, design.prefer, design.sections
            )
            design.sections[name] = section.load(raw[name], loading)
            if section.stands_for:
                design.sections[section.stands_for] = design.sections[name]
            if section.choices:
                design.choices += tuple(
                    (key, tuple(words))
                    for key, words in section.choices(design.sections[name]).items()
                )
