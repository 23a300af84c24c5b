"""Commands that make a study's table from records."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import fastyard

from ..errors import InputError
from .studies import PATH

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
        "--time-unit",
        type=click.Choice(["h.mm", "hhmm", "hours", "days"]),
        help="For times like 6.5 or 747.",
    ),
    click.option("--where", metavar="HEADER=VALUE", multiple=True, help="Keep only these rows."),
    click.option("--label", metavar="HEADER", multiple=True, help="A column to pass over."),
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
@click.option("--days", metavar="HEADER", help="The column of weekdays, for times with no dates.")
@click.option(
    "--min-arrivals",
    type=click.IntRange(3),
    default=20,
    show_default=True,
    help="Leave out stations with fewer.",
)
@_file_options
def arrivals(**options: Any) -> None:
    """Each station's rate, variation, and hourly and weekday weights, from a log of arrivals."""
    _fit(fastyard.fit_arrivals, **options)


@fit.command()
@click.option("--wagons", metavar="HEADER", help="The column of counts.")
@click.option("--origin", metavar="HEADER", help="The column of origins.")
@click.option("--destination", metavar="HEADER", help="The column of destinations.")
@click.option("--flow", metavar="HEADER", help="The column of flows' names.")
@click.option(
    "--by",
    type=click.Choice(["month", "quarter"]),
    help="Fit each month or quarter of the year on its own.",
)
@_file_options
def flows(**options: Any) -> None:
    """Each flow's mean, deviation, autocorrelation and law, from daily counts.

    FILE has a row for each day and flow, or a row for each day and a column for each flow.
    """
    _fit(fastyard.fit_flows, **options)


def _fit(
    fitter: Callable[..., Any], file: Path, out: Path | None, overwrite: bool, **options: Any
) -> None:
    from ..store.spreadsheets import check_target, write_csv, write_spreadsheet

    if out:
        if out.resolve() == file.resolve():
            raise InputError(f"{out}: this is the file being read. Choose another name.")
        check_target(out, overwrite)
    table = fitter(file, **{name: value for name, value in options.items() if value is not None})
    if out:
        write_spreadsheet([table.lazy()], out)
        click.echo(f"Wrote {table.height:,} rows to {out}")
    else:
        write_csv(table.lazy(), content := io.BytesIO())
        click.echo(content.getvalue(), nl=False)


COMMANDS = (fit,)
