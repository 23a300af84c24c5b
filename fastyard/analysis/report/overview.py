"""The sections that any study has: its stations ranked, one point in full, and what was run."""

from typing import Any

import numpy as np
import polars as pl

from ...drawing import COLOURS, panels, title_of
from ...errors import list_some
from ...models.reporting import Section
from ...wording import label_of, short, show, words_of
from ..results import SAMPLE, TABLE, Dimension, Results
from ..sensitivity import load_saved
from . import headroom
from .focus import DRAWN, LISTED, Focus, row_names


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
    rows, words = pl.lit(True), []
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
        words.append(f"{axis.name} = {show(values[position])}")
    return rows, ", ".join(words)


def _rank_rows(results: Results, output: str) -> pl.DataFrame | None:
    if not (table := results.dimensions.get(TABLE)):
        return None
    overloaded, value = pl.col("status") == "overloaded", pl.col(output).cast(pl.Float64)
    passing = pl.when(~overloaded).then(value)
    failing = {
        f"least {axis.name} that overloads": pl.when(overloaded & _today(results, axis)[0])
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
    failing = bool(ranking["_overloaded"].sum())
    columns = {f"mean {words_of(focus.output)}": ranking["_mean"]}
    if table.stride > 1:
        columns["highest"] = ranking["_most"]
    if failing:
        columns["overloaded, % of points"] = ranking["_overloaded"] * 100
        columns |= ranking.select(pl.col("^least .* that overloads$")).to_dict()
    top = ranking.head(DRAWN)
    figure, axes = panels(1 + failing, 0.9 + 0.2 * top.height)
    labels = list(map(short, row_names(top, keys)))
    titles = (title_of(results.columns[focus.output]), "overloaded, % of points")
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
    for axis in growths if failing else ():
        if others := _today(results, axis)[1]:
            order += f" The least {axis.name} is at {others}."
    if table.count > LISTED:
        order += f" The table shows the first {LISTED} of {table.count:,}."
    rows = list(zip(*names.get_columns(), *columns.values(), strict=True))
    title = "Stations ranked" if "station" in keys else "The table's rows ranked"
    finding = _first_to_fail(ranking, growths, keys) if failing else ""
    if not finding and top["_mean"][0] is not None and not failing:
        unit = results.columns[focus.output].unit
        finding = (
            f"{labels[0]} has the highest mean {words_of(focus.output)}: {show(top['_mean'][0])} "
            f"{unit}".strip()
            + "."
        )
    return Section(title, order, [figure], [*keys, *columns], rows, finding=finding)


def _first_to_fail(ranking: pl.DataFrame, growths: list[Dimension], keys: list[str]) -> str:
    sentences = []
    for axis in growths:
        least = ranking[f"least {axis.name} that overloads"]
        if (factor := least.min()) is not None:
            first = row_names(ranking.filter(least == factor), keys)
            what = words_of(axis.name.removesuffix("_scale"))
            sentences.append(
                f"The first to be overloaded is {list_some(first, 3)}, at {show(factor)} times "
                f"the {what}."
            )
    name, share = row_names(ranking.head(1), keys)[0], ranking["_overloaded"][0]
    return (
        " ".join(sentences) or f"{name} is overloaded most often: in {share:.0%} of its scenarios."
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
                    label_of(name),
                    show(row[name]) + (f" ± {error:.2g}" if error else ""),
                    column.unit,
                    column.meaning,
                    name,
                )
            )
    text = f"At {focus.describe(row)}." + " After ± is the standard error." * any(
        "±" in row[1] for row in rows
    )
    return Section(
        "One point in full",
        text,
        header=("output", "value", "unit", "meaning", "column"),
        rows=rows,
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
    return Section("What was run", header=("kind", "name", "values"), rows=rows)
