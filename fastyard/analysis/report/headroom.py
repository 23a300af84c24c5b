"""What `[solve]` found, and the table's rows ranked with the least headroom first."""

from typing import Any

import polars as pl

from ...drawing import panels
from ...models.phrasing import figure_of, noun_of, quantity_of
from ...models.reporting import Section, count_leaders, status_remark
from ...wording import joined_phrases, sentence, show
from ..naming import axis_title, limits_in_words
from ..results import TABLE, Results
from ..solved import Solved
from ..today import Today
from .focus import DRAWN, LISTED, Focus, key_names, row_names, some_rows

_HEADERS = {"given": "today", "low": "interval from", "high": "interval to"}
_RANKED_BY = ("_spare", "_error", "_unmet")
_UNMET = "today's value breaks the limits"


def is_followed(results: Results, output: str) -> bool:
    """Return whether the report follows the solved input."""
    return results.solved is not None and results.solved.name == output


def rank_rows(today: Today) -> pl.DataFrame | None:
    """Rank the table's rows in today's scenario. In a sample, each row has its worst draw.

    `_spare` is the headroom, in per cent if the table gives today's value. `_error` is its error.
    `_unmet` marks a value found beyond today's, where today's breaks the limits: it gives none.
    """
    results = today.results
    if not (table := results.dimensions.get(TABLE)) or not (solved := results.solved):
        return None
    name = solved.name
    spare = pl.col(name).cast(pl.Float64)
    error = pl.col(f"{name}_se") if f"{name}_se" in results.columns else pl.lit(0.0)
    if f"{name}_given" in results.columns:
        spare = (spare / pl.col(f"{name}_given") - 1).fill_nan(0) * 100
        error = (error / pl.col(f"{name}_given")).fill_nan(0) * 100
    sign = 1 if solved.goal == "most" else -1
    # Without a value in the table, only a scale has one today, which is 1.
    no_spare = 0 if f"{name}_given" in results.columns else sign
    unmet = pl.lit(False)
    if "met_today" in results.columns:
        unmet = (~pl.col("met_today") & (sign * spare > no_spare)).fill_null(False)
    spare = pl.when(unmet).then(no_spare).otherwise(sign * spare)
    error = pl.when(unmet).then(0).otherwise(error)
    shown = [name + end for end in ("_given", "", "_low", "_high") if name + end in results.columns]
    kept = dict.fromkeys([*today.row_keys, *shown, "at_range_end", "status", *_RANKED_BY])
    worst = pl.col(list(kept)).get(pl.col("_spare").fill_null(float("-inf")).arg_min())
    slices = results.by_slice(
        lambda rows: (
            rows.filter(today.rows())
            .with_columns(_spare=spare, _error=error, _unmet=unmet)
            .group_by(_row=table.position())
            .agg(worst)
        )
    )
    ranking = slices.group_by("_row").agg(worst).sort("_spare", "_row")
    return ranking if ranking.height else None


def _sought(results: Results, solved: Solved) -> str:
    limits = limits_in_words(results, solved.limits)
    extreme = "greatest" if solved.goal == "most" else "least"
    return f"the {extreme} {quantity_of(solved.name)} with {limits or 'no overload'}"


def _amount(solved: Solved, value: float) -> str:
    """Say a value of the solved input with its unit, and as a bound if it is one."""
    return f"{solved.bound_words} " * (value == solved.range_end) + figure_of(solved.name, value)


def _none_meets(solved: Solved) -> str:
    return (
        f"no {quantity_of(solved.name)} that was tried, from {show(solved.low)} to "
        f"{figure_of(solved.name, solved.high)}, meets the limits"
    )


def _answer(results: Results, solved: Solved, row: dict[str, Any]) -> str:
    """State a row's solved value, beside today's if the table gives that."""
    text = f"{_sought(results, solved)} is {_amount(solved, row[solved.name])}"
    given = row.get(f"{solved.name}_given")
    text += f", against {figure_of(solved.name, given)} today" * (given is not None)
    return text + f", but that is no headroom, since {_UNMET}" * _is_unmet(solved, row)


def _is_unmet(solved: Solved, row: dict[str, Any]) -> bool:
    """Return `_unmet` of a row, which may be of the ranking or of the results."""
    if row.get("met_today") is not False:
        return bool(row.get("_unmet"))
    gain = row[solved.name] - row.get(f"{solved.name}_given", 1)
    return bool(gain > 0 if solved.goal == "most" else gain < 0)


def todays_answer(focus: Focus) -> str:
    """State what was found in today's scenario, unless the ranking of the table's rows does."""
    solved = focus.results.solved
    is_ranked = focus.ranking is not None and focus.ranking.height > 1
    if not solved or solved.name != focus.output or is_ranked or not focus.today.exists:
        return ""
    row = focus.reference_row()
    place = focus.describe(row, solved.name)
    if row[solved.name] is None:
        return sentence(place, _none_meets(solved))
    return sentence(place, _answer(focus.results, solved, row)) + status_remark([row["status"]])


def section(focus: Focus, ranking: pl.DataFrame) -> Section:
    results, keys = focus.results, focus.today.row_keys
    solved = results.solved
    assert solved
    name, top = solved.name, ranking.head(DRAWN)
    compared = f"{name}_given" in ranking
    figure, (panel,) = panels(1, 0.9 + 0.2 * top.height)
    lengths = top["_spare" if compared else name].cast(pl.Float64).fill_null(0)
    bars = panel.barh(range(top.height), lengths.to_numpy(), color=focus.row_colours(top))
    bound = "at least" if compared else solved.bound_words
    remarks = [
        "infeasible" if value is None else "not met today" if unmet else f"{bound} this" * at_end
        for value, at_end, unmet in top[name, "at_range_end", "_unmet"].rows()
    ]
    panel.bar_label(bars, remarks, padding=3, fontsize=8)
    panel.margins(x=0.05 + 0.2 * any(remarks))
    heading, names = key_names(focus.today, top.select(keys), 44)
    panel.set_yticks(range(top.height), names)
    panel.set_ylabel(heading)
    title = f"Headroom in {noun_of(name)}, %" if compared else axis_title(results.columns[name])
    panel.set(xlabel=title, ylim=(top.height - 0.4, -0.6))
    text = (
        f"This is {_sought(results, solved)}{_where(focus)}."
        + " The rows with the least headroom come first."
        + f" In an infeasible row, {_none_meets(solved)}." * ranking[name].has_nulls()
        + f" A row has none if {_UNMET}." * ranking["_unmet"].any()
        + f" The first {LISTED} of {ranking.height:,} are listed." * (ranking.height > LISTED)
    )
    shown = [c for c in ranking.columns if c not in ("_row", *_RANKED_BY, "at_range_end")]
    shown = [column for column in shown if column not in keys]
    rows = [
        [
            *(row[key] for key in keys),
            *[_headroom_cell(row)] * compared,
            *(_bounded(row[c], solved.bound_words, solved.is_bound(c, row[c])) for c in shown),
        ]
        for row in ranking.head(LISTED).rows(named=True)
    ]
    header = [
        *keys,
        *["headroom, %"] * compared,
        *(_HEADERS.get(column.removeprefix(f"{name}_"), column) for column in shown),
    ]
    return Section(
        "Headroom", text, [figure], header, rows, finding=_finding(focus, solved, ranking)
    )


def _headroom_cell(row: dict[str, Any]) -> Any:
    return "none" if row["_unmet"] else _bounded(row["_spare"], "at least", row["at_range_end"])


def _bounded(value: Any, words: str, is_bound: bool) -> Any:
    return f"{words} {show(value)}" if is_bound else value


def _where(focus: Focus) -> str:
    """Name the scenario in which the rows are ranked, as a clause that starts with a comma."""
    place = focus.todays_axes()
    draw = ", in each row's worst draw of the sample" * (not focus.today.exists)
    return f", {place}" * bool(place) + draw


def _finding(focus: Focus, solved: Solved, ranking: pl.DataFrame) -> str:
    """Say which row has the least headroom, or why that can't be told."""
    keys, where = focus.today.row_keys, _where(focus)
    infeasible = ranking.filter(pl.col(solved.name).is_null())
    if infeasible.height:
        return f"For {some_rows(focus.today, infeasible)}{where}, {_none_meets(solved)}."
    unmet = ranking[1:].filter("_unmet")
    ranking = ranking.head(LISTED)
    names_by_rank = row_names(focus.today, ranking, keys)
    first = ranking.row(0, named=True)
    leaders = count_leaders(ranking["_spare"].to_list(), ranking["_error"].to_list())
    answer = f"For {names_by_rank[0]}, {_answer(focus.results, solved, first)}."
    if first["at_range_end"] and not first["_unmet"]:
        claim = (
            f"The searched range is too narrow to tell which row has the least headroom{where}. "
            f"{answer}"
        )
    elif leaders > 1:
        claim = (
            f"{joined_phrases(names_by_rank[:leaders])} have the least headroom{where}, and "
            f"can't be told apart. {answer}"
        )
    else:
        answer = _answer(focus.results, solved, first)
        claim = f"{names_by_rank[0]} has the least headroom{where}: {answer}."
    if unmet.height:
        claim += f" For {some_rows(focus.today, unmet)}, {_UNMET}, so there is no headroom."
    return claim + status_remark(ranking["status"])
