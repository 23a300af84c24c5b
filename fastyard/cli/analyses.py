"""Commands that analyse a result folder."""

import click

COMMANDS: tuple[click.Command, ...] = ()
