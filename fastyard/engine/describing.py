"""Builds a design's manifest, which records everything that its results depend on."""

import dataclasses
import hashlib
import json
from typing import Any

import numpy as np
import polars as pl

from ..store.manifest import FORMAT, Manifest, fingerprint
from ..study.design import Design
from ..version import __version__
from .frames import choose_chunk_points, result_columns

_LISTED_VALUES = 200


def digest(content: Any) -> str:
    """Hash the values in `content`. The format of the file that they came from doesn't matter."""

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            numbers = np.where(np.isnan(item), np.inf, item).astype("<f8")  # NaN's bits can vary
            return [item.shape, hashlib.sha256(numbers.tobytes()).hexdigest()]
        if isinstance(item, pl.Series):
            return item.to_list()
        # A field added to a section after a release is None unless used. Leaving it out keeps the
        # digests of earlier studies the same.
        values = {
            field.name: getattr(item, field.name)
            for field in dataclasses.fields(item)
            if field.compare
        }
        return {name: value for name, value in values.items() if value is not None}

    return hashlib.sha256(json.dumps(content, default=plain).encode()).hexdigest()[:32]


def sample_digest(design: Design) -> str | None:
    """Hash the first sampled points, to detect a SciPy or NumPy that draws them differently."""
    if design.sample is None:
        return None
    values = design.sample.inputs(0, min(design.sample.size, 64))
    return digest({name: column.astype(np.float32) for name, column in values.items()})


def describe(design: Design, chunk_points: int | None = None) -> Manifest:
    model = design.model
    inputs = {item.name: item for item in (*design.model.inputs, *design.varying)}
    axes = {}
    for name, axis in design.axes.items():
        listed = axis if axis.size <= _LISTED_VALUES else axis[[0, -1]]
        values = [inputs[name].decode(value) for value in listed]
        axes[name] = {"count": axis.size} | (
            {"values": values} if listed is axis else {"ends": values, "digest": digest(axis)}
        )
    table = {
        name: {"digest": digest(cells)}
        for name, cells in (design.labels.to_dict() | design.columns).items()
    }
    unique = design.labels.width > 0 and design.labels.n_unique() == design.rows
    replaced = {model.sections[name].stands_for for name in design.sections}
    study: dict[str, Any] = {
        "model": model.name,
        "revision": model.revision,
        "constants": {
            name: inputs[name].decode(value)
            for name, value in sorted(design.constants.items())
            if not inputs[name].added or inputs[name].decode(value) != inputs[name].default
        },
        "table": {"rows": design.rows, "columns": table, "labels_are_unique": unique}
        if table
        else None,
        "axes": axes,
        "axis_order": list(axes),
        "sample": None,
        "sections": {
            name: {"summary": section.summary(), "digest": digest(section)}
            for name, section in design.sections.items()
            if name not in replaced
        },
    }
    if sample := design.sample:
        study["sample"] = {
            "method": sample.method,
            "n": sample.n,
            "seed": sample.seed,
            "points": sample.size,
            "factor_order": sample.names,
            "factors": {
                factor.name: {
                    factor.law: [
                        inputs[factor.name].decode(number) if factor.law == "choice" else number
                        for number in factor.numbers
                    ]
                }
                for factor in sample.factors
            },
            "draws": {"digest": sample_digest(design)},
        }
        if sample.copula:
            study["sample"]["correlations"] = [list(pair) for pair in sample.copula.pairs]
    if design.kept_outputs:
        study["outputs"] = design.kept_outputs
    if design.solve:
        study["solve"] = design.solve.summary()
    chunk_points = chunk_points or choose_chunk_points(design)
    columns = result_columns(design)
    return Manifest(
        FORMAT,
        __version__,
        fingerprint(study),
        design.points,
        chunk_points,
        study,
        columns,
        design.title,
        design.notes,
    )
