"""Commands that make a study's table from records."""

import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from ..wording import plain
from .studies import PATH

_READING = ("sheet", "header_row", "encoding", "delimiter", "decimal", "date_order")
_OPTIONS = (
    click.argument("file", type=PATH),
    click.option("-o", "--out", type=PATH, help="A .csv or .xlsx file.  [default: print CSV]"),
    click.option("--overwrite", is_flag=True, help="Replace that file if it exists."),
    click.option("--date", metavar="HEADER", help="The column of dates."),
    click.option("--sheet", help="The workbook's sheet."),
    click.option("--header-row", type=int, help="The number of the header's line."),
    click.option("--encoding", help="The text's code page, such as cp1250."),
    click.option("--delimiter", help="What separates the cells."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option(
        "--date-order", type=click.Choice(["dmy", "mdy"]), help="For dates like 01/02/2024."
    ),
    click.option(
        "--label", "labels", metavar="HEADER", multiple=True, help="A column to pass over."
    ),
)


def _file_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@click.group()
def fit() -> None:
    """Make a study's table from arrivals or daily wagon counts."""


@fit.command()
@click.option("--time", metavar="HEADER", help="The column of arrival times.")
@click.option("--station", metavar="HEADER", help="The column of stations.")
@click.option(
    "--min-arrivals",
    type=click.IntRange(3),
    default=20,
    show_default=True,
    help="Leave out stations with fewer.",
)
@_file_options
def arrivals(min_arrivals: int, **options: Any) -> None:
    """Each station's rate, variation and hourly weights, from a log of arrivals."""
    from ..fitting.arrivals import fit_arrivals

    _fit(lambda spec: fit_arrivals(spec, min_arrivals), **options)


@fit.command()
@click.option("--wagons", metavar="HEADER", help="The column of counts.")
@click.option("--origin", metavar="HEADER", help="The column of origins.")
@click.option("--destination", metavar="HEADER", help="The column of destinations.")
@click.option("--flow", metavar="HEADER", help="The column of flows' names.")
@_file_options
def flows(**options: Any) -> None:
    """Each flow's mean, deviation, autocorrelation and law, from daily counts.

    FILE has a row for each day and flow, or a row for each day and a column for each flow.
    """
    from ..fitting.flows import fit_flows

    _fit(fit_flows, **options)


def _fit(
    fitter: Callable[[dict[str, Any]], Any],
    file: Path,
    out: Path | None,
    overwrite: bool,
    labels: tuple[str, ...],
    **options: Any,
) -> None:
    from ..analysis.exporting import check_target, export, write_csv

    if out:
        if out.resolve() == file.resolve():
            raise InputError(f"{out}: this is the file being read. Choose another name.")
        check_target(out, overwrite)
    given = {name: value for name, value in options.items() if value is not None}
    spec = {name: given.pop(name) for name in _READING if name in given}
    try:
        table, notes = fitter(spec | {"file": file, "columns": given, "labels": list(labels)})
    except InputError as error:
        raise InputError(_with_flags(str(error))) from None
    for note in notes:
        click.echo(plain(note), err=True)
    if out:
        export(table.lazy(), out)
        click.echo(f"Wrote {table.height:,} rows to {out}")
    else:
        write_csv(table.lazy(), content := io.BytesIO())
        click.echo(content.getvalue(), nl=False)


def _with_flags(message: str) -> str:
    """The reader advises keys of a study file, which here are flags."""
    message = re.sub(r"columns = \{ (\w+) = (.*?) \}", r"--\1 \2", message)
    message = re.sub(r"labels = \[(.*?)\]", r"--label \1", message)
    return re.sub(
        rf"\b({'|'.join(_READING)}) = ", lambda key: f"--{key[1].replace('_', '-')} ", message
    )


COMMANDS = (fit,)
