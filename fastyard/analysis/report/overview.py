"""The sections that any study has: its stations ranked, one point in full, and what was run."""

from typing import Any

import polars as pl

from ...drawing import COLOURS, panels, title_of
from ...models.reporting import Section
from ...wording import short, show
from ..results import TABLE, Results
from ..sensitivity import load_saved
from .focus import Focus

_LISTED, _DRAWN = 500, 20


def choose_focus(results: Results, output: str | None) -> Focus:
    saved = load_saved(results)
    output = output or (saved.output if saved else results.model.headline)
    ranking = _rank_rows(results, results.number_column(output, "output"))
    at = {} if ranking is None else {TABLE: ranking["_row"][0]}
    return Focus(results, output, ranking, at, saved)


def _growth(results: Results) -> str | None:
    return next((name for name in results.manifest.names("input") if name.endswith("_scale")), None)


def _rank_rows(results: Results, output: str) -> pl.DataFrame | None:
    if not (table := results.dimensions.get(TABLE)):
        return None
    overloaded, value = pl.col("status") == "overloaded", pl.col(output).cast(pl.Float64)
    passing = pl.when(~overloaded).then(value)
    failing = pl.when(overloaded).then(pl.col(_growth(results) or "point"))
    rows = (
        results.scan()
        .group_by(_row=table.position())
        .agg(
            pl.col(results.row_columns[:4]).first(),
            _overloaded=overloaded.mean(),
            _fails_at=failing.min(),
            _mean=passing.mean(),
            _most=passing.max(),
        )
    )
    order = ["_overloaded", "_mean", "_row"]
    return (
        rows.sort(order, descending=[True, True, False], nulls_last=True)
        .head(_LISTED)
        .collect(engine="streaming")
    )


def stations_ranked(focus: Focus) -> Section | None:
    results, ranking = focus.results, focus.ranking
    if ranking is None or ranking.height < 2:
        return None
    table, growth = results.dimensions[TABLE], _growth(results)
    keys = results.row_columns[:4]
    names = ranking.select(keys)
    failing = bool(ranking["_overloaded"].sum())
    columns = {f"mean {focus.output}": ranking["_mean"]}
    if table.stride > 1:
        columns[f"highest {focus.output}"] = ranking["_most"]
    if failing:
        columns["overloaded, % of points"] = ranking["_overloaded"] * 100
        if growth:
            columns[f"least {growth} that overloads"] = ranking["_fails_at"]
    top = ranking.head(_DRAWN)
    figure, axes = panels(1 + failing, 0.9 + 0.2 * top.height)
    labels = [short(" ".join(map(short, row))) for row in names.head(_DRAWN).rows()]
    titles = (f"mean {title_of(results.columns[focus.output])}", "overloaded, % of points")
    for panel, values, title, colour in zip(
        axes,
        (top["_mean"], top["_overloaded"] * 100),
        titles,
        (COLOURS[0], COLOURS[5]),
        strict=False,
    ):
        panel.barh(range(top.height), values.to_numpy(), color=colour)
        panel.set_yticks(range(top.height), labels)
        panel.set(xlabel=title, ylim=(top.height - 0.4, -0.6))
    axes[0].set_ylabel(short(", ".join(keys), 50) if keys[1:] else "")
    order = (
        "By the share of overloaded points, then by the mean of the others."
        if failing
        else "By the mean."
    )
    if table.count > _LISTED:
        order += f" The table shows the first {_LISTED} of {table.count:,}."
    rows = list(zip(*names.get_columns(), *columns.values(), strict=True))
    title = "Stations ranked" if "station" in keys else "The table's rows ranked"
    return Section(title, order, [figure], [*keys, *columns], rows)


def one_point(focus: Focus) -> Section:
    row, rows = focus.reference_row(), []
    for name, column in focus.results.columns.items():
        if (
            column.role in ("output", "status")
            and "list" not in column.kind
            and not name.endswith("_se")
        ):
            error = row.get(f"{name}_se")
            rows.append(
                (
                    name,
                    show(row[name]) + (f" ± {error:.2g}" if error else ""),
                    column.unit,
                    column.meaning,
                )
            )
    text = f"At {focus.describe(row)}." + " After ± is the standard error." * any(
        "±" in row[1] for row in rows
    )
    return Section(
        "One point in full", text, header=("output", "value", "unit", "meaning"), rows=rows
    )


def what_was_run(focus: Focus) -> Section:
    study, inputs = focus.results.study, focus.results.model.inputs_by_name
    rows: list[tuple[str, str, str]] = []
    if table := study["table"]:
        rows.append(("table", f"{table['rows']:,} rows", show(list(table["columns"]))))
    for name, section in study["sections"].items():
        summary = section["summary"]
        if isinstance(summary, dict):
            summary = f"{len(summary['stations']):,} stations and {summary['flows']:,} flows"
        rows.append((name, "", summary))
    for name, axis in study["axes"].items():
        values: list[Any] = axis.get("values") or axis["ends"]
        span = f"{axis['count']:,} values from {show(values[0])} to {show(values[-1])}"
        rows.append(("axis", name, show(values) if axis["count"] <= 12 else span))
    if sample := study["sample"]:
        rows.append(("sample", sample["method"], f"n = {sample['n']:,}, seed {sample['seed']}"))
        rows += [
            ("factor", name, f"{law}: {show(numbers)}")
            for name, laws in sample["factors"].items()
            for law, numbers in laws.items()
        ]
    even = all(
        value == 1 for name, value in study["constants"].items() if name.startswith("weight_")
    )
    for name, item in inputs.items():
        value = study["constants"].get(name)
        if value is not None and not (even and name.startswith("weight_")):
            kind = (
                f"default{f', {item.origin}' if item.origin else ''}"
                if value == item.default
                else "constant"
            )
            rows.append((kind, name, f"{show(value)} {item.unit}"))
    return Section("What was run", header=("kind", "name", "values"), rows=rows)
