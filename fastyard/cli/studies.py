"""Commands that take or make a study."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import click

import fastyard

from ..errors import InputError
from .printing import print_table

PATH = click.Path(path_type=Path)


@click.command()
@click.argument("study", type=PATH)
@click.option(
    "-o", "--out", type=PATH, metavar="OUT", help="The result folder, or s3://BUCKET/PREFIX."
)
@click.option("--workers", type=int, metavar="N", help="Cores to use here.  [default: all]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@click.option(
    "--scheduler-file", type=PATH, metavar="FILE", help="Or on the one that wrote this file."
)
@click.option("--shard", metavar="I/N", help="Do only share I of N. I counts from 0.")
@click.option("--chunk-points", type=int, metavar="N", help="Points in each part of a new folder.")
@click.option("--overwrite", is_flag=True, help="Delete the folder's earlier results first.")
@click.option("--dry-run", is_flag=True, help="Only check the study and estimate time and disk.")
@click.option("-q", "--quiet", is_flag=True, help="Show no progress.")
def run(
    study: Path,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    scheduler_file: Path | None,
    shard: str | None,
    chunk_points: int | None,
    overwrite: bool,
    dry_run: bool,
    quiet: bool,
) -> None:
    """Run a study into a folder of Parquet. Running again resumes."""
    if scheduler and scheduler_file:
        raise InputError("give --scheduler or --scheduler-file, not both.")
    if workers and 0 < workers < (os.cpu_count() or 1):
        os.environ.setdefault("POLARS_MAX_THREADS", str(workers))  # the writer has its own threads
    summary = fastyard.run(
        study,
        out,
        workers=workers,
        scheduler=scheduler_file or scheduler,
        shard=_parse_shard(shard),
        chunk_points=chunk_points,
        overwrite=overwrite,
        dry_run=dry_run,
        progress=not quiet,
    )
    click.echo(summary)


def _parse_shard(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    found = re.fullmatch(r"([0-9]{1,15})/([0-9]{1,15})", text)
    if not found or int(found[1]) >= int(found[2]):
        raise InputError(f"--shard is {text!r}, but must be I/N with I from 0 to N − 1, as in 0/4.")
    return int(found[1]), int(found[2])


@click.command()
@click.argument("name", required=False)
@click.argument("folder", metavar="[DIR]", type=PATH, required=False)
def example(name: str | None, folder: Path | None) -> None:
    """List the bundled studies, or copy one into DIR (default: NAME)."""
    from ..examples import list_examples

    if name is None:
        print_table(list_examples().items())
        return
    study = fastyard.example(name, folder)
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    command = join(["fastyard", "run", str(study), "-o", str(study.parent / "out")])
    click.echo(f"Wrote {study}. Run it with:\n  {command}")


COMMANDS = (run, example)
