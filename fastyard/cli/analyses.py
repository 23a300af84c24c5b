"""Commands that analyse a result folder."""

from pathlib import Path
from typing import Any

import click

import fastyard

from ..wording import count_of, plain
from .printing import print_table
from .studies import PATH

_OUT = click.argument("out", type=PATH)
_INCOMPLETE = click.option("--incomplete", is_flag=True, help="Take an unfinished folder as it is.")
_LISTED = 20


@click.command()
@_OUT
@click.option(
    "--by",
    multiple=True,
    metavar="COL",
    help="The alternatives' column.  [default: variant or plan]",
)
@click.option("--cost", multiple=True, metavar="COL", help="What the winner has least of.")
@click.option("--criterion", multiple=True, metavar="COL", help="What domination goes by.")
@click.option("--limit", multiple=True, metavar="'COL<X'", help="What an alternative must meet.")
@click.option("--map", nargs=2, metavar="X Y", help="The map's inputs.  [default: the longest]")
@click.option("--at", multiple=True, metavar="COL=VALUE", help="Another input's value on the map.")
@_INCOMPLETE
def compare(out: Path, **options: Any) -> None:
    """Find each scenario's cheapest alternative, and draw the map of winners.

    Options may be repeated. Write max:COL where more is better. With a limit and no cost, the
    winner is the least alternative that will do, such as the fewest tracks.
    """
    from ..analysis.api import save_comparison
    from ..store.folder import ALTERNATIVES_FILE, MAP_FILE, WINNERS_FILE
    from ..store.places import place_of

    goals, wins, undecided, _ = save_comparison(out, **options)
    scenarios = sum(count for _, count in wins + undecided)
    click.echo(f"Winners of {count_of(scenarios, 'scenario')}, by {goals}:")
    outcomes = wins[:_LISTED] + undecided[:_LISTED]
    print_table(((outcome, f"{count:,}") for outcome, count in outcomes), "  ")
    files = [place_of(out) / name for name in (WINNERS_FILE, ALTERNATIVES_FILE, MAP_FILE)]
    click.echo("Wrote " + ", ".join(str(file) for file in files if file.exists()))


@click.command()
@_OUT
@click.option(
    "--output", metavar="COL", help="The output to explain.  [default: the model's main one]"
)
@click.option(
    "--bad-rows",
    type=click.Choice(["keep", "drop", "skip"]),
    help="What to do with null or overloaded rows.",
)
@_INCOMPLETE
def sensitivity(out: Path, output: str | None, bad_rows: str | None, incomplete: bool) -> None:
    """Tell which factors drive an output, for each table row and grid cell."""
    from ..analysis.api import save_sensitivity
    from ..store.folder import SENSITIVITY_FILE
    from ..store.places import place_of

    found = save_sensitivity(out, output, bad_rows, incomplete)
    ranking = found.ranking()
    groups = found.frame.height // ranking.height
    click.echo(
        f"What drives {found.output}"
        + f", on average over {groups:,} cases{', by their variance' * found.is_weighted}"
        * (groups > 1)
        + ":"
    )
    rows = [
        (name, *(value and f"{value:.3f}" for value in values)) for name, *values in ranking.rows()
    ]
    print_table([ranking.columns, *rows], "  ")
    click.echo(f"Wrote {place_of(out) / SENSITIVITY_FILE}")


@click.command()
@_OUT
@click.option("--limit", multiple=True, metavar="'COL<X'", help="What a row must meet.")
@click.option("--at", multiple=True, metavar="COL=VALUE", help="Keep one alternative or station.")
@_INCOMPLETE
def discover(out: Path, **options: Any) -> None:
    """Tell when it fails: the ranges of inputs in which rows break a limit or are overloaded.

    Options may be repeated. With no limit, only overloaded and infeasible rows fail.
    """
    from ..analysis.api import describe_failures

    for line in describe_failures(out, **options).lines():
        click.echo(plain(line))


@click.command()
@_OUT
@click.option(
    "--output", metavar="COL", help="The output to follow.  [default: the model's main one]"
)
@_INCOMPLETE
def report(out: Path, output: str | None, incomplete: bool) -> None:
    """Write OUT/report.html: one page that works offline."""
    click.echo(f"Report: {fastyard.report(out, output=output, incomplete=incomplete)}")


@click.command()
@_OUT
@click.argument("file", type=PATH)
@click.option(
    "--by", metavar="WHAT", help="A row for each station, flow, train or hour of the lists."
)
@click.option(
    "--decimal-comma", is_flag=True, help="CSV with semicolons, as a Russian Excel reads it."
)
@click.option("--overwrite", is_flag=True, help="Replace FILE if it exists.")
@_INCOMPLETE
def export(out: Path, file: Path, **options: Any) -> None:
    """Write the results, or an analysis's Parquet file, as .csv or .xlsx."""
    click.echo(f"Wrote {fastyard.export(out, file, **options)}")


COMMANDS = (compare, sensitivity, discover, report, export)
