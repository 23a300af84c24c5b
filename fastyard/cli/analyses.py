"""Commands that analyse a result folder."""

from collections.abc import Callable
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
_LISTED_CHOICES = 40
_COMPARING = (
    click.option(
        "--by",
        multiple=True,
        metavar="COL",
        help="An input that you decide. Repeat it for each.  [default: a junction's variant, "
        "a network's plan]",
    ),
    click.option(
        "--cost",
        multiple=True,
        metavar="COL",
        help="A column or a sum to keep least, such as a daily cost.",
    ),
    click.option(
        "--criterion",
        multiple=True,
        metavar="COL",
        help="A column for the test of Pareto optimality.",
    ),
    click.option(
        "--limit",
        multiple=True,
        metavar="'COL<X'",
        help="What an alternative must meet. Write 5% as 0.05.",
    ),
    click.option(
        "--map",
        nargs=2,
        metavar="X Y",
        help="The two inputs of winners.png.  [default: those with most values]",
    ),
    click.option(
        "--at", multiple=True, metavar="COL=VALUE", help="Another input's value in winners.png."
    ),
    click.option(
        "--reliability",
        type=float,
        default=0.9,
        show_default=True,
        metavar="SHARE",
        help="The share of scenarios in which the one choice for all must meet the limits.",
    ),
    _INCOMPLETE,
)


def _comparing(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of a comparison."""
    for decorate in reversed(_COMPARING):
        command = decorate(command)
    return command


@click.command()
@_OUT
@_comparing
def compare(out: Path, **options: Any) -> None:
    """Find each scenario's cheapest alternative, and draw the winners.

    Options may be repeated. Write max:COL where more is better. With a limit and no cost, the
    winner is the least alternative that will do, such as the fewest tracks. A cost or a limit may
    be arithmetic, as in --cost "cost = 12*wagon_hours_per_day + 300*tracks".
    """
    from ..analysis.api import save_comparison
    from ..store.folder import ALTERNATIVES_FILE, CHOICES_FILE, MAP_FILE, WINNERS_FILE
    from ..store.places import place_of

    goals, wins, undecided, *_ = save_comparison(out, **options)
    scenarios = sum(count for _, count in wins + undecided)
    click.echo(f"Winners of {count_of(scenarios, 'scenario')}, by {goals}:")
    outcomes = wins[:_LISTED] + undecided[:_LISTED]
    print_table(((outcome, f"{count:,}") for outcome, count in outcomes), "  ")
    names = WINNERS_FILE, ALTERNATIVES_FILE, MAP_FILE, CHOICES_FILE
    files = [place_of(out) / name for name in names]
    click.echo("Wrote " + ", ".join(str(file) for file in files if file.exists()))


@click.command()
@_OUT
@_comparing
def choose(out: Path, **options: Any) -> None:
    """Choose one alternative for all the scenarios.

    Of those that meet the limits often enough, it has the least mean regret: its cost less that of
    each scenario's winner. Each station is decided separately. An axis that --by doesn't name
    counts as uncertain. The options are those of compare, as in --by tracks --by teams
    --limit "dwell_min<90" --cost "cost = wagon_hours_per_day + 150*tracks + 500*teams".
    """
    import polars as pl

    from ..analysis.api import save_comparison
    from ..analysis.comparison.choosing import load_choices
    from ..errors import note
    from ..store.folder import CHOICES_FILE
    from ..store.places import place_of

    verdict = save_comparison(out, **options)
    for text in verdict.choice_notes:
        note(text)
    saved = load_choices(place_of(out))
    assert saved
    terms, choices = saved
    click.echo(
        f"By {verdict.goals}, of the alternatives that are eligible in at least "
        f"{100 * terms.reliability:g}% of the scenarios:"
    )
    total = choices.select(pl.len()).collect().item()
    cases = terms.separately
    if "station" in cases:
        counts = choices.select(pl.n_unique("station"), cases=pl.struct(cases).n_unique()).collect()
        if counts["station"][0] == counts["cases"][0]:
            cases = ["station"]  # the other labels would only widen the table
    if total > _LISTED_CHOICES and terms.separately:
        choices = choices.filter("chosen")
    elif total > _LISTED_CHOICES:
        order = "chosen", "runner_up", "eligible_share"
        choices = choices.sort(order, descending=True, maintain_order=True)
    figures = "wins", "eligible_share", "mean_cost", "mean_regret", "max_regret"
    mark = pl.when("chosen").then(pl.lit("chosen")).when("runner_up").then(pl.lit("runner-up"))
    shown = choices.select(*cases, *terms.by, *figures, _mark=mark.otherwise(pl.lit("")))
    rows = shown.head(_LISTED_CHOICES).collect()
    print_table([[*rows.columns[:-1], ""], *rows.rows()], "  ")
    if (rows["eligible_share"] < 1).any():
        click.echo(
            "Costs and regrets cover only the scenarios in which an alternative is eligible."
        )
    if rows.height < total:
        click.echo(f"These are {rows.height:,} of {total:,} rows.")
    click.echo(f"Wrote {place_of(out) / CHOICES_FILE}")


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
        + f", on average over {groups:,} scenarios{', by their variance' * found.is_weighted}"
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


COMMANDS = (compare, choose, sensitivity, discover, report, export)
