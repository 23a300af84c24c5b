"""Adds a study's table to its design: columns that name an input, and the rest as labels."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..errors import InputError, list_some, note, quote
from ..models.columns import added_column, input_column
from ..models.common import WEEKDAY_WEIGHTS, WEIGHTS
from ..models.declaration import Input
from ..names import Numbered
from ..tables import Table, open_table
from ..tables.headers import near_match, normal_name
from ..wording import count_of
from .design import SCALE_SUFFIX, Design

_PLAIN_LABELS = {
    "station",
    "station_code",
    "station_id",
    "station_name",
    "observations",
    "residual_cv",
}
# Headers that name a row, and those that `fit` writes for other models.
_PLAIN_HEADER = re.compile(
    r"(.*_)?(code|id|no|name|код)|flow|origin|destination|autocorrelation|weight_\w{2,3}"
)
_FIGURE = r"(?i)^([-+−]?[\d.,][\d\s.,']*(e[-+]?\d+)?%?|true|false|yes|no|истина|ложь|да|нет)$"
# Inputs whose names were free for labels in an earlier release. Such tables must keep running.
_ONCE_LABELS = frozenset(WEEKDAY_WEIGHTS)
# Ends the name of a label that holds the table's value of an input which the study replaces.
_TODAY_SUFFIX = "_today"


def _open(design: Design, raw: Any, folder: Path, source: str, written: Collection[str]) -> Table:
    inputs, place = design.model.inputs_by_name, f"{source}, [table]"
    return open_table(raw, folder, place, inputs, open_names=True, given_elsewhere=written)


def cells_named(
    name: str, design: Design, raw: Any, folder: Path, source: str, written: Collection[str]
) -> list[str]:
    """Return the distinct cells of one column of the table, unless it is absent or a label."""
    if raw is None:
        return []
    table = _open(design, raw, folder, source, written)
    column = table.find(name)
    if column is None or column in table.unreadable or _is_listed_label(table, column):
        return []
    return table.text(column).drop_nulls().unique().to_list()


def _is_listed_label(table: Table, column: int) -> bool:
    return normal_name(table.headers[column]) in map(normal_name, table.spec.labels)


def _replaced_columns(
    table: Table, inputs: Collection[Input], written: Mapping[str, str], raw: Any, source: str
) -> dict[int, str]:
    """Return a label's name for each column whose input the study gives in another place.

    Such a column must be listed under `labels`. One error names all that are not.
    """
    columns = {
        item.name: column
        for item in inputs
        if item.name in written
        and item.name not in _ONCE_LABELS
        and (column := table.find(item.name)) is not None
    }
    twice = [name for name, column in columns.items() if not _is_listed_label(table, column)]
    if not twice:
        return {column: name + _TODAY_SUFFIX for name, column in columns.items()}
    headers = [*table.spec.labels, *(table.headers[columns[name]] for name in twice)]
    labels = f"labels = [{', '.join(map(quote, headers))}]"
    fix = f"{labels} under [table]"
    if isinstance(raw, str):
        fix = f"table = {{ file = {raw!r}, {labels} }}"
    first, home = twice[0], written[twice[0]]
    sentences = [f"{first} is given twice, in the table and in {home}."]
    if twice[1:]:
        sentences.append(f"The same goes for {list_some(twice[1:])}.")
    sentences.append(f"To use the study's values in place of the table's, write {fix}.")
    if home == "[sample]" and any(item.name == first and item.kind == "float" for item in inputs):
        sentences.append(f"To multiply the table's values, draw {first}{SCALE_SUFFIX} instead.")
    raise InputError(f"{source}: {' '.join(sentences)}")


def add_table(
    design: Design, raw: Any, folder: Path, source: str, written: Mapping[str, str]
) -> Callable[[int], str]:
    """Add the table to the design, and return a function that locates a row for messages.

    `written` has the section of each input that the study file itself gives.
    """
    if raw is None:
        return lambda _: source
    model = design.model
    table = _open(design, raw, folder, source, written)
    inputs = [item for item in model.inputs if model.made_inputs.get(item.name, True)]
    design.rows = table.rows
    replaced = _replaced_columns(table, inputs, written, raw, source)
    used = set()
    for item in inputs:
        if (column := table.find(item.name)) is None or column in replaced:
            continue
        used.add(column)
        _respell_choices(table, column, item)
        if item.name not in _ONCE_LABELS:
            design.columns[item.name] = input_column(table, column, item)
        elif (
            values := added_column(table, item.name, partial(input_column, item=item))
        ) is not None:
            design.columns[item.name] = values
        elif (header := table.headers[column]) in table.spec.labels:
            note(
                f"{table.source}: the label {quote(header)} has the name of an input, so it is "
                "left out of the results. To keep it, give it another name under [table], as in "
                f"columns = {{ my_label = {quote(header)} }}."
            )
    renamed = {table.find(name): name for name in table.spec.columns} | replaced
    accepted = {
        normal_name(header) for header in (*table.spec.labels, *table.spec.where)
    } | _PLAIN_LABELS
    taken = {"point", "status", *(item.name for item in model.outputs if not item.gives_way)}
    taken |= {item.name + suffix for item in inputs for suffix in ("", SCALE_SUFFIX)}
    labels = {}
    swept = {name for name, home in written.items() if home != "[set]"}
    figures = []
    for column, header in enumerate(table.headers):
        if column in used:
            continue
        if column in table.unreadable and table.cells[column].dtype != pl.String:
            note(
                f"{table.source}: the column {quote(header)} is neither numbers nor text, "
                "and is left out."
            )
            continue
        name = renamed.get(column) or normal_name(header) or f"column_{column + 1}"
        if name in taken or name in labels:
            raise InputError(
                f"{table.source}: the column {quote(header)} would be carried into the results as "
                f"{name!r}, a name that is taken. Rename it in the file, or with "
                f"columns = {{ my_{name} = {quote(header)} }} under [table]."
            )
        # A column without any digit can't be a misnamed numeric input. Nor is it a misnamed swept
        # one, whose present value it more likely holds.
        digits = table.text(column).str.contains(r"\d").fill_null(True).any()
        free = [
            item.name
            for item in inputs
            if item.name not in design.columns
            and item.name not in swept
            and (digits or item.kind in ("bool", "text"))
        ]
        # A name under `columns` was checked when the table was opened.
        is_settled = name in accepted or column in renamed
        if not is_settled and (near := near_match(name, free)):
            advice = (
                f"{table.source}: the column {quote(header)} nearly matches the input {near}. "
                f"Under [table], write columns = {{ {near} = {quote(header)} }} if it is that "
                f"input, or labels = [{name!r}] if it is only a label."
            )
            if near not in _ONCE_LABELS:
                raise InputError(advice)
            note(f"{advice} It is read as a label.")
        elif not is_settled and _may_be_an_input(table, column):
            figures.append(header)
        # An empty station name is refused, since its row could not be told from the others.
        labels[name] = pl.Series(table.names(column)) if name == "station" else table.text(column)
    design.labels = pl.DataFrame(labels)
    if figures:
        note(
            f"{table.source}: Not used as inputs of {model.name}, and only carried into the "
            f"results: {list_some(map(quote, figures), 25)}. Under [table], name an input's column "
            f"as in columns = {{ input = {quote(figures[0])} }}. To hear no more of a column, list "
            f"it as in labels = [{quote(figures[0])}]."
        )
    if WEIGHTS[0] not in model.inputs_by_name and (rows := _rows_with_a_rhythm(table)):
        note(
            f"{table.source}: {model.name} ignores the hourly weights, which are far from even in "
            f"{count_of(rows, 'row')}. Its waits are likely too low there. Use yard or station."
        )
    if WEEKDAY_WEIGHTS[0] not in model.inputs_by_name and _has_weekday_weights(table):
        note(
            f"{table.source}: {model.name} ignores the weekday weights, so its waits are likely "
            "too low where they are uneven. Use yard or station."
        )
    return table.place


def _respell_choices(table: Table, column: int, item: Input) -> None:
    """Write the names in a column, such as a network's stations, as the input spells them."""
    if item.choices:
        texts = table.text(column)
        choices = Numbered(item.choices)
        spelt = {text: choices.spelling(text) for text in texts.drop_nulls().unique()}
        table.cells[column] = texts.replace(spelt) if spelt else texts


def _may_be_an_input(table: Table, column: int) -> bool:
    """Return whether a label holds figures or truths. Words and codes are plainly labels."""
    if table.is_index(column) or _PLAIN_HEADER.fullmatch(normal_name(table.headers[column])):
        return False
    texts = table.text(column).drop_nulls()
    return len(texts) > 0 and bool(texts.str.contains(_FIGURE).all())


def _has_weekday_weights(table: Table) -> bool:
    return all(table.find(name) is not None for name in WEEKDAY_WEIGHTS)


def _rows_with_a_rhythm(table: Table) -> int:
    """Count the rows whose hourly weights are far from uniform.

    That means a coefficient of variation over 0.25, after allowing for sampling noise.
    """
    columns = [table.find(name) for name in (*WEIGHTS, "observations")]
    try:
        *weights, counts = (
            np.inf if column is None else table.numbers(column) for column in columns
        )
    except InputError:  # they are only labels here, and may hold anything
        return 0
    if None in columns[:-1]:
        return 0
    with np.errstate(divide="ignore", invalid="ignore"):
        hours = np.array(weights)
        return int((hours.var(0) / hours.mean(0) ** 2 - 48 / counts > 0.25**2).sum())
