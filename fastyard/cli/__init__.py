"""The command line: a thin layer over the Python API. Commands import what they need when run."""

import functools
import gc
import os
import signal
import sys
import warnings
from typing import Any

import click

from ..errors import FastyardError, FastyardWarning, IncompleteError, command_line
from ..version import __version__
from ..wording import plain
from . import analyses, fits, folders, models, plans, studies, tracing


def _show_note(otherwise: Any, message: Any, category: type, *place: Any, **more: Any) -> None:
    """Print a FastyardWarning as a note, and pass any other warning to `otherwise`."""
    if issubclass(category, FastyardWarning):
        click.echo(f"Note: {plain(str(message))}", err=True)
    else:
        otherwise(message, category, *place, **more)


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            with command_line(), warnings.catch_warnings():
                warnings.simplefilter("always", FastyardWarning)
                warnings.showwarning = functools.partial(_show_note, warnings.showwarning)
                return super().invoke(context)
        except FastyardError as error:
            click.echo(f"Error: {error}", err=True)
            context.exit(error.exit_code)
        except MemoryError:
            raise click.ClickException(
                "out of memory. Use fewer workers or a smaller study."
            ) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            raise click.ClickException(
                f"{error.filename or 'input or output'}: {error.strerror or error}."
            ) from None
        except KeyboardInterrupt:
            resume = " Finished parts are kept: run the same command again to resume."
            click.echo("\nStopped." + resume * (context.invoked_subcommand == "run"), err=True)
            # A kernel can't be interrupted, and a normal exit would wait for its thread.
            os._exit(IncompleteError.exit_code)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="fastyard")
def commands() -> None:
    """Railway yard calculations for many scenarios at once.

    Start with `fastyard example`, or try `fastyard eval half_run length_m=250 wagons=20
    speed_kmh=40`. Exit codes: 0 done, 1 failed or damaged, 2 bad input, 3 not complete yet.
    """


for _module in (studies, models, plans, tracing, folders, analyses, fits):
    for _command in _module.COMMANDS:
        commands.add_command(_command)


def main() -> None:
    # No command gains from threaded linear algebra, and starting its threads takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console's code page may lack a name's letters
            stream.reconfigure(errors="backslashreplace")
    # Imports create many objects but no garbage. Collecting during them and at exit takes 0.3 s.
    gc.set_threshold(500_000)
    try:
        commands(prog_name="fastyard")
    finally:
        gc.freeze()
