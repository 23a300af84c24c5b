"""The sections that close every report: one point in full, and what was run."""

from collections.abc import Mapping
from typing import Any

from ...errors import list_some
from ...models.reporting import Named, Section, status_remark
from ...store.manifest import Column
from ...wording import capitalised, sentence, show
from ..naming import label_for, words_for
from .focus import Focus


def one_point(focus: Focus) -> Section:
    """List every output of today's scenario."""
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
                    Named(label_for(column), name),
                    focus.results.show(name, row[name])
                    + (f" ± {float(f'{error:.2g}'):,g}" if error else ""),
                    column.meaning,
                )
            )
    text = (
        sentence(f"point {row['point']}", focus.describe(row))
        + status_remark([row["status"]])
        + " After ± is the standard error." * any("±" in row[1] for row in rows)
    )
    return Section(
        "One point in full",
        text,
        header=("output", "value", "meaning"),
        rows=rows,
    )


def what_was_run(focus: Focus, statuses: Mapping[str, int]) -> Section:
    """List the study's table, axes, sample and constants, with the defaults last."""
    study, inputs = focus.results.study, focus.results.model.inputs_by_name
    named = {name: Column(name, "input", item.kind, item.unit) for name, item in inputs.items()}
    named |= focus.results.columns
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
            (f"{first} and {second}", "rank correlation", f"{value:g}")
            for first, second, value in sample.get("correlations", ())
        ]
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
        (kind, Named(capitalised(words_for(named[name])), name) if name in named else name, text)
        for kind, name, text in rows
    ]
    return Section(
        "What was run",
        f"The points' statuses: {counts}.",
        header=("kind", "name", "values"),
        rows=rows,
    )
