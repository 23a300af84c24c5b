"""Commands that tell the state of a result folder."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

import fastyard

from .studies import PATH

if TYPE_CHECKING:
    from ..store.state import Status


@click.command()
@click.argument("out", type=PATH)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def status(out: Path, as_json: bool) -> None:
    """Tell what is done and what is missing. Exit code 3 while incomplete."""
    state = fastyard.status(out)
    click.echo(json.dumps(vars(state)) if as_json else state)
    raise SystemExit(_exit_code(state))


@click.command()
@click.argument("out", type=PATH)
def verify(out: Path) -> None:
    """Check every part against its checksum. Exit code 1 if any is damaged."""
    click.echo(state := fastyard.verify(out))
    code = _exit_code(state)
    click.echo("Run the study again to mend the folder." if code else "Every checksum is right.")
    raise SystemExit(code)


def _exit_code(state: "Status") -> int:
    if state.faults:
        return fastyard.FastyardError.exit_code
    return 0 if state.complete else fastyard.IncompleteError.exit_code


COMMANDS = (status, verify)
