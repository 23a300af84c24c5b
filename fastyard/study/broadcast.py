"""Builds the design for `evaluate`. Its sequences are broadcast into the columns of a table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

from .. import limits
from ..errors import InputError
from ..models import get_model
from ..models.declaration import Input
from .design import Design
from .sections import load_sections, make_inputs


def broadcast_design(model_name: str, arguments: Mapping[str, Any]) -> Design:
    model = get_model(model_name)
    design = Design(model.name)
    arrays = {}
    sections = {name: value for name, value in arguments.items() if model.is_section(name, value)}
    written = [name for name, value in arguments.items() if value is not None]
    make_inputs(design, sections, Path(), "inputs", written)
    load_sections(design, sections, Path(), "inputs", early=True)
    for name, value in arguments.items():
        if model.is_section(name, value):
            continue
        item = design.model.input(name, "inputs")
        if isinstance(value, str | Mapping) or not hasattr(value, "__len__"):
            design.constants[name] = item.encode(value, "inputs")
        else:
            arrays[name] = _encode_all(item, value)
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {list(array.shape)}" for name, array in arrays.items())
        raise InputError(
            f"inputs: the shapes don't broadcast: {shapes}. Make them alike."
        ) from None
    design.rows = int(np.prod(shape, dtype=float))
    if design.rows > limits.TABLE_ROWS * 10:
        raise InputError(f"inputs: {design.rows:,} points are too many to hold. Use a study.")
    design.columns = {
        name: np.broadcast_to(array, shape).flatten() for name, array in arrays.items()
    }
    load_sections(design, sections, Path(), "inputs")
    design.complete("inputs", lambda row: f"inputs, item {row}")
    return design


def _encode_all(item: Input, values: Any) -> Floats:
    """Validate a sequence of one input's values, and return them as floats of the same shape."""
    place = "inputs"
    if hasattr(values, "filled") or hasattr(values, "to_pylist"):
        # Converting to a list turns masked or null items into None.
        values = values.tolist() if hasattr(values, "filled") else values.to_pylist()
    elif hasattr(values, "null_count") and values.null_count():
        values = values.to_list()
    elif hasattr(values, "isna") and values.ndim == 1 and values.hasnans:
        values = values.astype(object).where(values.notna(), None).to_list()
    # Arrays of numbers are checked at once. A list may hide a bool or text among its numbers.
    array = np.asarray(values, None if hasattr(values, "dtype") else object)
    if not array.size:
        raise InputError(f"{place}: {item.name} is empty. Give at least one value.")
    if array.dtype.kind in "iuf" and item.kind != "text":
        numbers = array.astype(np.float64) + 0.0
        if (wrong := item.outside(numbers)).any():
            raise item.refusal(f"{place}, item {np.argmax(wrong)}", array[wrong][0].item())
        return numbers
    encoded = [item.encode(value, f"{place}, item {i}") for i, value in enumerate(array.flat)]
    return np.reshape(encoded, array.shape)
