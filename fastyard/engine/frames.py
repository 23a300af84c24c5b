"""Computes the frame of results for a range of points. Every result passes through here."""

import contextlib
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import polars as pl

from fastyard_kernels.core.status import STATUS_WORDS

from ..memory import Allocate
from ..models.batch import Batch
from ..store.manifest import DTYPES, Column
from ..store.parts import as_read
from ..study.design import Design
from ..wording import plain
from .progress import tell_of_compiling
from .solve.bisecting import without_precision
from .solve.solving import solve, solve_outputs
from .waiting import doing

Compute = Callable[[Batch], Mapping[str, Any]]
_CHUNK_BYTES = 64 * 2**20
_WRITE_NS_PER_VALUE = 6
_LIST_VALUES = 24


def result_columns(design: Design) -> tuple[Column, ...]:
    kept = design.kept_outputs
    outputs = solve_outputs(design) + [o for o in design.outputs if not kept or o.name in kept]
    return (
        Column("point", "point", "int", meaning="number of the point in the study"),
        *(Column(name, "label", "text") for name in design.labels.columns),
        *(
            Column(item.name, "input", item.kind, item.unit, item.meaning)
            for item in design.varying
        ),
        *(Column(item.name, "output", item.kind, item.unit, item.meaning) for item in outputs),
        Column("status", "status", "text", meaning="ok, or why not"),
    )


def _values_per_row(design: Design) -> int:
    """Estimate how many values a row of results holds."""
    return sum(_LIST_VALUES if "list" in item.kind else 1 for item in result_columns(design))


def point_seconds(design: Design) -> float:
    """Estimate the time to compute and write one point."""
    return (design.point_cost_ns + _values_per_row(design) * _WRITE_NS_PER_VALUE) * 1e-9


def choose_chunk_points(design: Design) -> int:
    """Choose the points per chunk, aiming at 0.1 to 10 s of work within a memory limit.

    Short chunks lose less work in a crash and balance the load better. Long ones make fewer files.
    The size doesn't depend on the number of workers, so any run can resume any other.
    """
    values = _values_per_row(design)
    point_s = point_seconds(design)
    chunk_s = min(max(design.points * point_s / 1000, 0.1), 10)
    points = int(min(chunk_s / point_s, _CHUNK_BYTES / (8 * values)))
    return max(1, points if points < 64 else points // 64 * 64)


def compute_frame(
    design: Design, first: int, count: int, compute: Compute | None = None
) -> pl.DataFrame:
    """Compute `count` points from point `first` on, with the types that users see."""
    return as_read(coded_frame(design, first, count, np.empty, compute))


def coded_frame(
    design: Design,
    first: int,
    count: int,
    allocate: Allocate = np.empty,
    compute: Compute | None = None,
    *,
    lengthens: bool = True,
) -> pl.DataFrame:
    """Like `compute_frame`, but with the status and the choices as enums.

    Enums take a third of the time of text to write. `compute` replaces the model's own function.
    Unless it `lengthens`, `precision` is ignored.
    """
    tell_of_compiling()
    model = design.model
    values = design.unscaled(first, count, allocate)
    values = values if lengthens else without_precision(values, count)
    found = None
    extras: dict[str, Any] = {}
    rows = design.table_rows(first, count) if design.labels.width or design.sections else None
    with doing(f"points {first:,} to {first + count - 1:,}" if count > 1 else f"point {first:,}"):
        if design.solve:
            found, extras = solve(design, Batch(count, values, design.sections, table_rows=rows))
            values[design.solve.item.name] = np.nan_to_num(found, nan=design.solve.low)
        values = design.apply_scales(values)
        with doing(_at_answer(design, found)) if found is not None else contextlib.nullcontext():
            batch = Batch(count, values, design.sections, allocate, rows)
            results = (compute or model.compute)(batch)
    labels = design.labels[rows] if rows is not None and design.labels.width else None
    columns = []
    for column in result_columns(design):
        if column.role == "point":
            series = _point_numbers(first, allocate(count, np.int64))
        elif column.role == "status":
            series = _enum_column(STATUS_WORDS, results.get("status"), count)
        elif column.name in extras:
            series = _series(extras[column.name], column.kind, True)
        elif column.role == "output":
            series = _series(results[column.name], column.kind, model.has_nulls)
        elif column.role == "label" and labels is not None:
            series = labels[column.name]
        elif (item := model.inputs_by_name.get(column.name)) and item.choices:
            series = _enum_column(item.choices, values[column.name], count)
        else:
            series = _series(values[column.name], column.kind, bool(item and item.optional))
        columns.append(series.alias(column.name))
    frame = pl.DataFrame(columns)
    return frame if found is None else _without_answer(design, frame, pl.Series(np.isnan(found)))


def _at_answer(design: Design, found: Any) -> str:
    """Name the last step of `[solve]`, which works out the outputs at the values found."""
    assert design.solve
    if found.size > 1 or np.isnan(found[0]):
        return "the last run of the search"
    return f"the outputs at the answer, {design.solve.item.name} = {plain(float(found[0]))}"


def _without_answer(design: Design, frame: pl.DataFrame, none: pl.Series) -> pl.DataFrame:
    """Mark as infeasible the rows where `[solve]` found no value.

    Their solved input, the inputs that it scales and the model's outputs become null. An answer
    that is overloaded only in a longer run than the search made is too hopeful, and so `unsettled`.
    """
    assert design.solve
    words = frame["status"].dtype
    name = design.solve.item.name
    moved = [
        item.name for item, factor in design.scalings() if factor == name and item.name in frame
    ]
    emptied = [name, *moved, *(output.name for output in design.outputs if output.name in frame)]
    return frame.with_columns(
        pl.when(~none).then(pl.col(emptied)).name.keep(),
        status=pl.when(none)
        .then(pl.lit("infeasible", words))
        .when(pl.col("status") == "overloaded")
        .then(pl.lit("unsettled", words))
        .otherwise("status"),
    )


def _point_numbers(first: int, out: Any) -> pl.Series:
    from fastyard_kernels.core.axes import number_points

    number_points(first, out)
    return pl.Series(out)


@functools.lru_cache(maxsize=2)
def _first_repeated(words: tuple[str, ...], count: int) -> pl.Series:
    return pl.Series(words[:1], dtype=pl.Enum(words)).new_from_index(0, count)


def _enum_column(words: tuple[str, ...], codes: Any, count: int) -> pl.Series:
    """Turn numeric codes into an enum column. Without codes, every row gets the first word."""
    if codes is None or not codes.any():
        return _first_repeated(words, count)
    places = pl.Series(codes, nan_to_null=True).cast(pl.UInt32)
    return pl.Series(words, dtype=pl.Enum(words)).gather(places)


def _series(values: Any, kind: str, has_nulls: bool) -> pl.Series:
    """Convert a kernel's output to a column.

    With `has_nulls`, NaN becomes null. A 2-D array becomes a column of lists, and a row that starts
    with NaN becomes a null list.
    """
    if not isinstance(values, np.ndarray):
        return pl.Series(values, dtype=DTYPES[kind])
    series = pl.Series(np.ascontiguousarray(values), nan_to_null=has_nulls and values.ndim == 1)
    series = series.cast(DTYPES[kind])
    if values.ndim == 2 and (absent := np.isnan(values[:, 0])).any():
        rows = pl.Series(np.arange(len(values))).set(pl.Series(absent), None)
        return series.gather(rows)
    return series
