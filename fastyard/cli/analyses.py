"""Commands that analyse a result folder."""

from pathlib import Path

import click

from ..errors import InputError
from .printing import print_table
from .studies import PATH

_OUT = click.argument("out", type=PATH)
_INCOMPLETE = click.option("--incomplete", is_flag=True, help="Take an unfinished folder as it is.")
_LISTED = 20


@click.command()
@_OUT
@click.option(
    "--by", multiple=True, metavar="COL", help="The alternatives' column.  [default: variant]"
)
@click.option("--cost", "costs", multiple=True, metavar="COL", help="What the winner has least of.")
@click.option(
    "--criterion", "criteria", multiple=True, metavar="COL", help="What domination goes by."
)
@click.option(
    "--limit", "limits", multiple=True, metavar="'COL<X'", help="What an alternative must meet."
)
@click.option(
    "--map", "inputs", nargs=2, metavar="X Y", help="The map's inputs.  [default: the longest]"
)
@click.option("--at", multiple=True, metavar="COL=VALUE", help="Another input's value on the map.")
@_INCOMPLETE
def compare(
    out: Path,
    by: tuple[str, ...],
    costs: tuple[str, ...],
    criteria: tuple[str, ...],
    limits: tuple[str, ...],
    inputs: tuple[str, ...] | None,
    at: tuple[str, ...],
    incomplete: bool,
) -> None:
    """Find each scenario's cheapest alternative, and draw the map of winners.

    Options may be repeated. Write max:COL where more is better. With a limit and no cost, the
    winner is the least alternative that will do, such as the fewest tracks.
    """
    from ..analysis.comparing import prepare_comparison
    from ..analysis.results import Results
    from ..analysis.winners_map import choose_slice, draw_winners
    from ..drawing import save, styled
    from ..store.folder import ALTERNATIVES_FILE, MAP_FILE, WINNERS_FILE
    from ..store.saving import replacing

    comparison = prepare_comparison(Results(out, incomplete), by, costs, criteria, limits)
    view = choose_slice(comparison, inputs or (), at)
    wins, files = comparison.write(), [WINNERS_FILE, ALTERNATIVES_FILE]
    if view:
        with styled(), replacing(out / MAP_FILE) as path:
            path.write_bytes(save(draw_winners(comparison, view), "png"))
        files.append(MAP_FILE)
    else:
        (out / MAP_FILE).unlink(missing_ok=True)  # it would belong to another comparison
    goals = ", then ".join(
        f"{'least' if sign > 0 else 'most'} {name}" for name, sign in comparison.costs
    )
    click.echo(f"Winners of {wins.total():,} scenarios, by {goals}:")
    print_table(
        (
            (comparison.describe(winner), f"{count:,}")
            for winner, count in wins.most_common(_LISTED)
        ),
        "  ",
    )
    click.echo("Wrote " + ", ".join(str(out / name) for name in files))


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
    from ..analysis.results import Results
    from ..analysis.sensitivity import analyse
    from ..store.folder import SENSITIVITY_FILE

    results = Results(out, incomplete)
    found = analyse(results, output or results.model.headline, bad_rows)
    found.save(results)
    for note in found.notes:
        click.echo(f"Note: {note}", err=True)
    ranking = found.ranking()
    groups = found.frame.height // ranking.height
    click.echo(
        f"What drives {found.output}"
        + (f", on average over {groups:,} cases:" if groups > 1 else ":")
    )
    rows = [
        (name, *(value and f"{value:.3f}" for value in values)) for name, *values in ranking.rows()
    ]
    print_table([ranking.columns, *rows], "  ")
    click.echo(f"Wrote {out / SENSITIVITY_FILE}")


@click.command()
@_OUT
@click.option(
    "--output", metavar="COL", help="The output to follow.  [default: the model's main one]"
)
@_INCOMPLETE
def report(out: Path, output: str | None, incomplete: bool) -> None:
    """Write OUT/report.html: one page that works offline."""
    from ..analysis.report import write_report
    from ..analysis.results import Results

    click.echo(f"Report: {write_report(Results(out, incomplete), output)}")


@click.command()
@_OUT
@click.argument("file", type=PATH)
@click.option(
    "--decimal-comma", is_flag=True, help="CSV with semicolons, as a Russian Excel reads it."
)
@click.option("--overwrite", is_flag=True, help="Replace FILE if it exists.")
@_INCOMPLETE
def export(out: Path, file: Path, decimal_comma: bool, overwrite: bool, incomplete: bool) -> None:
    """Write the results, or an analysis's Parquet file, as .csv or .xlsx."""
    import polars as pl

    from ..analysis import exporting
    from ..analysis.results import Results

    exporting.check_target(file, overwrite)
    if out.is_file():
        frame = pl.scan_parquet(out.absolute(), glob=False)
        try:
            frame.collect_schema()
        except pl.exceptions.PolarsError:
            raise InputError(
                f"{out}: this is not Parquet. Give a result folder or a file in it."
            ) from None
    else:
        frame = Results(out, incomplete).scan()
    exporting.export(frame, file, decimal_comma)
    click.echo(f"Wrote {file}")


COMMANDS = (compare, sensitivity, report, export)
