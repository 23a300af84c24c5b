"""Commands that tell the state of a result folder."""

import itertools
import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import FastyardError, IncompleteError, list_some
from ..wording import duration
from .printing import print_table
from .studies import PATH

if TYPE_CHECKING:
    from ..store.reading import Survey

_LISTED_GAPS = 1000


@click.command()
@click.argument("out", type=PATH)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def status(out: Path, as_json: bool) -> None:
    """Tell what is done and what is missing. Exit code 3 while incomplete."""
    from ..store.reading import survey

    found = survey(out)
    rate, left = found.points_per_second(), found.manifest.points - found.points_done
    if as_json:
        state = {
            "model": found.manifest.study["model"],
            "complete": found.complete,
            "points": found.manifest.points,
            "points_done": found.points_done,
            "parts": found.manifest.parts,
            "parts_done": len(found.good),
            "missing_parts": list(itertools.islice(found.missing(), _LISTED_GAPS)),
            "faults": found.faults,
            "points_per_second": rate,
        }
        click.echo(json.dumps(state))
    else:
        _print_state(found)
        if rate:
            to_go = f", so about {duration(left / rate)} to go" if left else ""
            click.echo(f"Rate: {rate:,.{0 if rate >= 100 else 3}f} points a second{to_go}")
    raise SystemExit(_exit_code(found))


@click.command()
@click.argument("out", type=PATH)
def verify(out: Path) -> None:
    """Check every part against its checksum. Exit code 1 if any is damaged."""
    from ..store.reading import survey

    found = survey(out, thorough=True)
    _print_state(found)
    code = _exit_code(found)
    click.echo("Run the study again to mend the folder." if code else "Every checksum is right.")
    raise SystemExit(code)


def _print_state(found: "Survey") -> None:
    manifest = found.manifest
    click.echo(
        f"{manifest.study['model']}: {found.points_done:,} of {manifest.points:,} points are done, "
        f"in {len(found.good):,} of {manifest.parts:,} parts"
    )
    if not found.complete:
        gaps = (
            f"{first}" if first == last else f"{first}-{last}" for first, last in found.missing()
        )
        click.echo(f"Missing part numbers: {list_some(gaps, 10)}")
    print_table((fault, name) for name, fault in found.faults.items())


def _exit_code(found: "Survey") -> int:
    if found.faults:
        return FastyardError.exit_code
    return 0 if found.complete else IncompleteError.exit_code


COMMANDS = (status, verify)
