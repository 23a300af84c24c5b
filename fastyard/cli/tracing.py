"""The command that traces one run."""

from pathlib import Path
from typing import Any

import click

from .studies import PATH


@click.command()
@click.argument("study", type=PATH)
@click.option(
    "-o",
    "--out",
    type=PATH,
    required=True,
    metavar="DIR",
    help="Write wagons.parquet, trains.parquet and chart.html there.",
)
@click.option("--point", default=0, metavar="N", help="The point, from 0. [default: 0]")
@click.option("--replication", default=0, metavar="R", help="Its replication, from 0. [default: 0]")
@click.option("--station", metavar="NAME", help="The station to draw. [default: the busiest]")
@click.option(
    "--from-day", default=0, metavar="N", help="The first counted day to draw, from 0. [default: 0]"
)
@click.option("--days", type=int, metavar="N", help="How many days to draw. [default: 2]")
@click.option("--overwrite", is_flag=True, help="Replace those files if they exist.")
def trace(study: Path, out: Path, **options: Any) -> None:
    """Replay one run of station or network_sim: every wagon, every train, and the daily chart."""
    from ..engine.progress import with_progress
    from ..tools.tracing import api

    click.echo(with_progress(lambda: api.trace(study, out, **options)))


COMMANDS = (trace,)
