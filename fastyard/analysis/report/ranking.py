"""The section that ranks the table's rows, which are usually stations."""

import math

import polars as pl

from ...drawing import panels
from ...models.reporting import Section, count_leaders, status_remark
from ...wording import capitalised, is_or_are, joined_phrases, show
from ..naming import axis_title, label_for, noun_for, spoken_unit
from ..results import TABLE
from ..today import Today
from . import headroom
from .focus import DRAWN, LISTED, Focus, key_names, row_names
from .overloads import Overloads


def rank_rows(today: Today, output: str) -> pl.DataFrame | None:
    """Rank the table's rows by their share of overloaded points, then by the output's mean."""
    results = today.results
    if not (table := results.dimensions.get(TABLE)):
        return None
    overloaded = pl.col("status") == "overloaded"
    passing = pl.when(~overloaded).then(pl.col(output).cast(pl.Float64))
    keys = pl.col(today.row_keys).first()
    slices = results.by_slice(
        lambda rows: rows.group_by(_row=table.position()).agg(
            keys,
            _most=passing.max(),
            _all=pl.len(),
            _failed=overloaded.sum(),
            _count=passing.count(),
            _sum=passing.sum(),
        )
    )
    rows = slices.group_by("_row").agg(
        keys,
        pl.max("_most"),
        _overloaded=pl.sum("_failed") / pl.sum("_all"),
        _mean=(pl.sum("_sum") / pl.sum("_count")).fill_nan(None),
    )
    order = ["_overloaded", "_mean", "_row"]
    return rows.sort(order, descending=[True, True, False], nulls_last=True).head(LISTED)


def stations_ranked(focus: Focus) -> Section | None:
    results, ranking = focus.results, focus.ranking
    if ranking is None or ranking.height < 2 or not focus.table:
        return None
    if headroom.is_followed(results, focus.output):
        return headroom.section(focus, ranking)
    table, keys = results.dimensions[TABLE], focus.today.row_keys
    failing = bool(ranking["_overloaded"].sum())
    label = label_for(focus.column)
    mean = f"mean {label[0].lower()}{label[1:]}".replace("mean mean ", "mean ")
    columns = {mean: ranking["_mean"].to_list()}
    if table.stride > 1:
        columns["highest"] = ranking["_most"].to_list()
    if failing:
        text = "The rows are ranked by their share of overloaded points, then by the others' mean."
        columns["overloaded, % of points"] = (ranking["_overloaded"] * 100).to_list()
        finding = ""
        if focus.today.exists:
            overloads = Overloads(focus)
            columns |= overloads.columns(ranking)
            text += overloads.explanation()
            finding = overloads.finding()
        finding = finding or _most_often_overloaded(focus, ranking)
    else:
        text = "The rows are ranked by their mean over all their points."
        finding = _highest(focus)
    if table.count > LISTED:
        text += f" The table shows the first {LISTED} of {table.count:,}."

    top = ranking.head(DRAWN)
    figure, (panel,) = panels(1, 0.9 + 0.2 * top.height)
    shares = top["_overloaded"].to_list()
    hatches = ["////" * bool(share) for share in shares]
    means = top["_mean"].fill_null(0)
    bars = panel.barh(
        range(top.height),
        means,
        color=focus.row_colours(top),
        hatch=hatches,
        edgecolor="white",
        lw=0,
    )
    remarks = [f"overloaded in {_percent(share)}" * bool(share) for share in shares]
    panel.bar_label(bars, remarks, padding=3, fontsize=8)
    panel.margins(x=0.05 + 0.55 * failing)
    heading, names = key_names(focus.today, top.select(keys), 44)
    panel.set_yticks(range(top.height), names)
    panel.set_ylabel(heading)
    panel.set(xlabel=axis_title(results.columns[focus.output]), ylim=(top.height - 0.4, -0.6))
    rows = list(zip(*ranking.select(keys).get_columns(), *columns.values(), strict=True))
    title = "Stations ranked" if "station" in keys else "The table's rows ranked"
    return Section(title, text, [figure], [*keys, *columns], rows, finding=finding)


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def _most_often_overloaded(focus: Focus, ranking: pl.DataFrame) -> str:
    shares = ranking["_overloaded"].to_list()
    errors = []
    if sample := focus.results.study["sample"]:  # a share of a sample has a binomial error
        errors = [math.sqrt(share * (1 - share) / sample["n"]) for share in shares]
    leaders = min(count_leaders(shares, errors), sum(share > 0 for share in shares))
    names = joined_phrases(row_names(focus.today, ranking.head(leaders), focus.today.row_keys))
    share = (
        f"{_percent(shares[0])} of its" if leaders == 1 else f"up to {_percent(shares[0])} of their"
    )
    return (
        f"{names} {is_or_are(leaders)} overloaded most often: in {share} points."
        + " They can't be told apart." * (leaders > 1)
    )


def _highest(focus: Focus) -> str:
    """Say which row has the highest output in today's scenario, or on average over a sample."""
    results, today, name = focus.results, focus.today, focus.output
    value = pl.col(name).cast(pl.Float64)
    error = pl.col(f"{name}_se") if f"{name}_se" in results.columns else value * 0
    keys = pl.col(today.row_keys).first()
    slices = results.by_slice(
        lambda rows: (
            rows.filter(today.rows(), value.is_not_null())
            .group_by(_row=results.dimensions[TABLE].position())
            .agg(keys, pl.first("status"), _count=pl.len(), _value=value.sum(), _error=error.sum())
        )
    )
    # Draws share their random numbers, so the mean of their errors is the error of their mean.
    means = pl.col("_value", "_error").sum() / pl.sum("_count")
    rows = slices.group_by("_row").agg(keys, pl.first("status"), means)
    rows = rows.sort("_value", "_row", descending=[True, False]).head(LISTED)
    if rows.is_empty():
        return ""
    leaders = count_leaders(rows["_value"].to_list(), rows["_error"].to_list())
    place = focus.todays_axes()
    opening = f"{place}, " * bool(place) + "on average over the sample, " * (not today.exists)
    amount = show(rows["_value"][0]) + spoken_unit(focus.column)
    names = joined_phrases(row_names(today, rows.head(leaders), today.row_keys))
    where = "at" if today.row_keys == ["station"] else "for"
    return (
        capitalised(f"{opening}the highest {noun_for(focus.column)} is {amount}, {where} {names}")
        + ", which can't be told apart" * (leaders > 1)
        + "."
        + status_remark(rows["status"]) * today.exists
    )
