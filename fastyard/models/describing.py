"""Lists the models, or one model's inputs and outputs, as a frame."""

import polars as pl

from . import MODELS, get_model

_COLUMNS = ("name", "role", "kind", "unit", "meaning", "default", "values")


def describe(model: str | None = None) -> pl.DataFrame:
    """Return a frame with a row for each of a model's inputs, sections and outputs.

    If no model is given, the frame has a row for each model.
    """
    if model is None:
        return pl.DataFrame(
            {"model": list(MODELS), "summary": [m.summary for m in MODELS.values()]}
        )
    found = get_model(model)
    rows: list[tuple[str | None, ...]] = [
        (item.name, "input", item.kind, item.unit, item.meaning, item.default_text, item.domain)
        for item in found.inputs
    ]
    rows += [
        (name, "section", None, "", section.meaning, None, None)
        for name, section in found.sections.items()
    ]
    rows += [
        (item.name, "output", item.kind, item.unit, item.description, None, None)
        for item in found.outputs
    ]
    return pl.DataFrame(rows, dict.fromkeys(_COLUMNS, pl.String), orient="row")
