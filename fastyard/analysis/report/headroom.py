"""The table's rows ranked by what `[solve]` found: those with the least to spare come first."""

import polars as pl

from ...conditions import Limit
from ...drawing import panels, title_of
from ...models.reporting import Section
from ...wording import short, show, words_of
from ..results import TABLE, Results
from .focus import DRAWN, LISTED, row_names

_HEADERS = {"given": "today", "low": "at least", "high": "at most"}


def is_followed(results: Results, output: str) -> bool:
    return bool(results.study.get("solve", {}).get("input") == output)


def rank_rows(results: Results, name: str) -> pl.DataFrame | None:
    """Each row by its worst point."""
    if not (table := results.dimensions.get(TABLE)):
        return None
    spare = pl.col(name).cast(pl.Float64)
    sign = 1 if results.study["solve"]["goal"] == "most" else -1
    if f"{name}_given" in results.columns:
        spare = (spare / pl.col(f"{name}_given") - 1).fill_nan(0) * 100
    shown = [name + end for end in ("_given", "", "_low", "_high") if name + end in results.columns]
    kept = dict.fromkeys([*results.row_columns[:4], *shown, "at_range_end", "status", "_spare"])
    worst = pl.col(list(kept)).get(pl.col("_spare").fill_null(float("-inf")).arg_min())
    slices = results.by_slice(
        lambda rows: (
            rows.with_columns(_spare=sign * spare).group_by(_row=table.position()).agg(worst)
        )
    )
    return slices.group_by("_row").agg(worst).sort("_spare", "_row").head(LISTED)


def section(results: Results, ranking: pl.DataFrame) -> Section:
    solve, keys = results.study["solve"], results.row_columns[:4]
    name, table, top = solve["input"], results.dimensions[TABLE], ranking.head(DRAWN)
    compared, (low, high) = f"{name}_given" in ranking, solve["range"]
    figure, (panel,) = panels(1, 0.9 + 0.2 * top.height)
    panel.barh(range(top.height), top["_spare" if compared else name].cast(pl.Float64).to_numpy())
    panel.set_yticks(range(top.height), list(map(short, row_names(top, keys))))
    title = f"Headroom in {words_of(name)}, %" if compared else title_of(results.columns[name])
    panel.set(xlabel=title, ylim=(top.height - 0.4, -0.6))
    limits = " and ".join(Limit.read(text, "").in_words() for text in solve["limits"])
    text = (
        f"The {solve['goal']} {words_of(name)} with {limits or 'no overload'}, for "
        f"the least headroom first. An infeasible row has no such value from {show(low)} to "
        f"{show(high)}."
        + " Each row stands at its worst point." * (table.stride > 1)
        + f" The first {LISTED} of {table.count:,} are listed." * (table.count > LISTED)
    )
    listed = ranking.select(
        *keys, pl.col("_spare").alias("headroom, %"), pl.exclude(*keys, "_row", "_spare")
    )
    listed = listed if compared else listed.drop("headroom, %")
    listed = listed if listed["at_range_end"].any() else listed.drop("at_range_end")
    header = [_HEADERS.get(column.removeprefix(f"{name}_"), column) for column in listed.columns]
    worst = ranking.row(0, named=True)
    who, what = row_names(top, keys)[0], f"the {solve['goal']} {words_of(name)}"
    finding = f"{who} can't meet the limits anywhere in the range."
    if worst[name] is not None:
        finding = f"{who} has the least headroom: {what} within the limits is {show(worst[name])}"
        finding += f", against {show(worst[f'{name}_given'])} today." if compared else "."
    return Section("Headroom", text, [figure], header, listed.rows(), finding=finding)
