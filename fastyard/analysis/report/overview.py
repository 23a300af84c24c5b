"""The sections that any study has: its stations ranked, one point in full, and what was run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from ...drawing import COLOURS, panels, title_of
from ...errors import list_some
from ...models.reporting import Named, Section
from ...wording import label_of, settings_of, short, show, subject_of, words_of
from ..results import SAMPLE, TABLE, Dimension, Results
from ..sensitivity import load_saved
from . import headroom
from .focus import DRAWN, LISTED, Focus, row_names

_LEAST = " that overloads"


def choose_focus(results: Results, output: str | None) -> Focus:
    saved = load_saved(results)
    output = output or (saved.output if saved else results.headline)
    rank = headroom.rank_rows if headroom.is_followed(results, output) else _rank_rows
    ranking = rank(results, results.number_column(output, "output"))
    at = {} if ranking is None else {TABLE: ranking["_row"][0]}
    return Focus(results, output, ranking, at, saved)


def _growths(results: Results) -> list[Dimension]:
    """With a sample there is no one value of today's to hold its factors at."""
    scales = [axis for axis in results.axes if axis.name.endswith("_scale")]
    return [] if SAMPLE in results.dimensions else scales


def _today(results: Results, growth: Dimension) -> tuple[pl.Expr, str]:
    """The rows where the other scales are nearest 1 and other axes at their defaults or middles."""
    rows, settings = pl.lit(True), {}
    for axis in (axis for axis in results.axes if axis != growth):
        listed = results.study["axes"][axis.name]
        ends = listed.get("ends", (0, 0))  # a long axis is a range
        values = listed.get("values") or np.linspace(ends[0], ends[1], axis.count).tolist()
        if axis.name.endswith("_scale"):
            position = int(np.abs(np.subtract(values, 1)).argmin())
        else:
            default = results.model.inputs_by_name[axis.name].default
            position = values.index(default) if default in values else axis.count // 2
        rows &= axis.position() == position
        settings[axis.name] = values[position]
    return rows, settings_of(settings)


def _rank_rows(results: Results, output: str) -> pl.DataFrame | None:
    if not (table := results.dimensions.get(TABLE)):
        return None
    overloaded, value = pl.col("status") == "overloaded", pl.col(output).cast(pl.Float64)
    passing = pl.when(~overloaded).then(value)
    failing = {
        axis.name + _LEAST: pl.when(overloaded & _today(results, axis)[0])
        .then(pl.col(axis.name))
        .min()
        for axis in _growths(results)
    }
    keys = pl.col(results.row_columns[:4]).first()
    sums = {
        "_all": pl.len(),
        "_failed": overloaded.sum(),
        "_count": passing.count(),
        "_sum": passing.sum(),
    }
    slices = results.by_slice(
        lambda rows: rows.group_by(_row=table.position()).agg(
            keys, _most=passing.max(), **sums, **failing
        )
    )
    rows = slices.group_by("_row").agg(
        keys,
        pl.col(list(failing)).min(),
        pl.max("_most"),
        _overloaded=pl.sum("_failed") / pl.sum("_all"),
        _mean=(pl.sum("_sum") / pl.sum("_count")).fill_nan(None),
    )
    order = ["_overloaded", "_mean", "_row"]
    return rows.sort(order, descending=[True, True, False], nulls_last=True).head(LISTED)


def stations_ranked(focus: Focus) -> Section | None:
    results, ranking = focus.results, focus.ranking
    if ranking is None or ranking.height < 2:
        return None
    if headroom.is_followed(results, focus.output):
        return headroom.section(results, ranking)
    table, growths = results.dimensions[TABLE], _growths(results)
    keys = results.row_columns[:4]
    names = ranking.select(keys)
    failing, unit = bool(ranking["_overloaded"].sum()), results.columns[focus.output].unit
    columns = {f"mean {words_of(focus.output)}" + f", {unit}" * bool(unit): ranking["_mean"]}
    if table.stride > 1:
        columns["highest"] = ranking["_most"]
    if failing:
        columns["overloaded, % of scenarios"] = ranking["_overloaded"] * 100
        columns |= {
            f"overloaded at {words_of(axis.name)}": ranking[axis.name + _LEAST]
            for axis in growths
            if ranking[axis.name + _LEAST].count()
        }
    top = ranking.head(DRAWN)
    figure, (panel,) = panels(1, 0.9 + 0.2 * top.height)
    labels, shares = row_names(top, keys), top["_overloaded"].to_list()
    colours = [COLOURS[5 if share else 0] for share in shares]
    bars = panel.barh(range(top.height), top["_mean"].fill_null(0), color=colours)
    remarks = [f"overloaded in {_percent(share)}" * bool(share) for share in shares]
    panel.bar_label(bars, remarks, padding=3, fontsize=8)
    panel.margins(x=0.05 + 0.55 * failing)
    panel.set_yticks(range(top.height), [short(label, 44) for label in labels])
    panel.set(xlabel=title_of(results.columns[focus.output]), ylim=(top.height - 0.4, -0.6))
    order = (
        "By the share of overloaded scenarios, then by the mean of the others."
        if failing
        else "By the mean."
    )
    for axis in growths if failing else ():
        if others := _today(results, axis)[1]:
            order += f" The least {words_of(axis.name)} that overloads is given at {others}."
    if table.count > LISTED:
        order += f" The table shows the first {LISTED} of {table.count:,}."
    rows = list(zip(*names.get_columns(), *columns.values(), strict=True))
    title = "Stations ranked" if "station" in keys else "The table's rows ranked"
    finding = _first_to_fail(ranking, growths, keys) if failing else ""
    if not finding and top["_mean"][0] is not None and not failing:
        highest = f"{show(top['_mean'][0])} {unit}".strip()
        finding = f"The highest mean {words_of(focus.output)} is {highest}, at {labels[0]}."
    return Section(title, order, [figure], [*keys, *columns], rows, finding=finding)


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def _first_to_fail(ranking: pl.DataFrame, growths: list[Dimension], keys: list[str]) -> str:
    sentences = []
    for axis in growths:
        least = ranking[axis.name + _LEAST]
        if (factor := least.min()) is not None:
            first = row_names(ranking.filter(least == factor), keys)
            what = subject_of(axis.name)
            sentences.append(
                f"The first to be overloaded is {list_some(first, 3)}, at {show(factor)} times "
                f"the {what}."
            )
    name, share = row_names(ranking.head(1), keys)[0], ranking["_overloaded"][0]
    return (
        " ".join(sentences)
        or f"{name} is overloaded most often: in {_percent(share)} of its scenarios."
    )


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
                    Named(label_of(name, column.unit), name),
                    show(row[name]) + (f" ± {float(f'{error:.2g}'):,g}" if error else ""),
                    column.meaning,
                )
            )
    text = (
        f"Point {row['point']}, at {focus.describe(row)}."
        + " After ± is the standard error." * any("±" in row[1] for row in rows)
    )
    return Section(
        "One scenario in full",
        text,
        header=("output", "value", "meaning"),
        rows=rows,
    )


def what_was_run(focus: Focus, statuses: Mapping[str, int]) -> Section:
    study, inputs = focus.results.study, focus.results.model.inputs_by_name
    named = {*inputs, *focus.results.columns}
    rows: list[tuple[str, Any, str]] = []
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
    if solve := study.get("solve"):
        limits = ", ".join(solve["limits"]) or "no overload"
        rows.append(
            (
                "solved",
                solve["input"],
                f"the {solve['goal']} in {show(solve['range'])} with {limits}",
            )
        )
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
    rows.sort(key=lambda row: row[0].startswith("default"))
    counts = list_some(f"{count:,} {word}" for word, count in statuses.items())
    rows = [
        (kind, Named(label_of(name), name) if name in named else name, text)
        for kind, name, text in rows
    ]
    return Section(
        "What was run",
        f"The scenarios' statuses: {counts}.",
        header=("kind", "name", "values"),
        rows=rows,
    )
