"""List columns in long form: a row for each point and each station, flow, train or hour."""

import polars as pl

from ..errors import InputError, option, quote, suggest
from ..models import get_model
from ..store.reading import Survey


def long_form(survey: Survey, by: str) -> pl.LazyFrame:
    """Expand the list columns that have an item for each `by`, such as each station.

    Outputs that describe a whole point are left out, since a sum would count them many times.
    """
    manifest = survey.manifest
    model = get_model(manifest.study["model"], f"{survey.folder}: ")
    present = [output for output in model.outputs if output.name in manifest.schema]
    lists = [output.name for output in present if output.per == by]
    if not by or not lists:
        needs = {item.only_with for item in model.outputs if item.per == by and item.only_with}
        others = dict.fromkeys(output.per for output in present if output.per)
        raise InputError(
            f"{survey.folder}: {option('by')} is {quote(by)}, but no list here goes by that. "
            + (
                f"Run the study with {' or '.join(sorted(needs))}."
                if needs
                else suggest(by, others)
            )
        )
    keys = [
        column.name for column in manifest.columns if column.role in ("point", "label", "input")
    ]
    rows = survey.scan().select(*keys, *lists, "status")
    if by in model.numbered_lists:
        survey.refuse_clashes([by], f"the list by {by}")
        numbers = pl.int_ranges(pl.col(lists[0]).list.len()).alias(by)
        rows = rows.select(*keys, numbers, *lists, "status")
        return rows.explode(by, *lists, empty_as_null=False, keep_nulls=False)
    if by not in model.list_names:  # one of the lists holds the names
        return rows.explode(lists, empty_as_null=False, keep_nulls=False)
    summaries = {name: item["summary"] for name, item in manifest.study["sections"].items()}
    names = pl.DataFrame(dict(model.list_names[by](summaries)))
    survey.refuse_clashes(names.columns, f"the list by {by}")
    rows = rows.with_columns(
        *(
            pl.col(name).fill_null(pl.lit([None] * names.height, manifest.schema[name]))
            for name in lists
        ),
        *(pl.lit(cells.implode()).first() for cells in names),
    )
    places = [*names.columns, *lists]
    return rows.select(*keys, *places, "status").explode(places, empty_as_null=False)
