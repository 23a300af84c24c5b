"""Commands about a single model."""

import tomllib
from typing import Any

import click

import fastyard

from ..errors import InputError, quote
from ..wording import plain
from .printing import print_table


@click.command("eval")
@click.argument("model")
@click.argument("settings", nargs=-1, metavar="NAME=VALUE...")
@click.option("--json", "as_json", is_flag=True, help="Print the rows as JSON, with every digit.")
def evaluate(model: str, settings: tuple[str, ...], as_json: bool) -> None:
    """Work out one point, or a few: a VALUE may be a list such as [250,500]."""
    from ..engine.progress import with_progress
    from ..models import MODELS

    inputs: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals or not name:
            raise InputError(
                f"{quote(setting)} is not NAME=VALUE. Write it with no spaces around =."
            )
        if name in inputs:
            raise InputError(f"{quote(name)} is given twice. Keep one.")
        inputs[name] = _parse(text)
    frame = with_progress(lambda: fastyard.evaluate(model, **inputs))
    if as_json:
        click.echo(frame.write_json())
        return
    units = {item.name: item.unit for item in MODELS[model].inputs}
    units |= {item.name: item.unit for item in MODELS[model].outputs}
    print_table(
        (cells.name, *cells.to_list(), units.get(cells.name, "")) for cells in frame.drop("point")
    )


def _parse(text: str) -> Any:
    """Parse a command-line value as TOML, falling back to a list, a number or plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        if text.startswith("[") and text.endswith("]") and "[" not in text[1:]:
            # The shell has removed the quotes around the list's items.
            return [_parse(item.strip()) for item in text[1:-1].split(",")]
        try:
            return float(text)  # .5 and 05 are numbers, though not in TOML
        except ValueError:
            return text


@click.command()
@click.argument("name", metavar="[MODEL]", required=False)
def models(name: str | None) -> None:
    """List the models, or show one's inputs and outputs."""
    from ..models import MODELS, get_model

    if name is None:
        print_table((model.name, model.summary) for model in MODELS.values())
        return
    model = get_model(name)
    click.echo(f"{model.name}: {model.summary}\n\nInputs († our assumption, ‡ a typical value)")
    print_table(
        (
            (item.name, item.default_text, item.unit, f"{item.meaning}; {item.domain}")
            for item in model.inputs
        ),
        "  ",
    )
    if model.sections:
        click.echo("\nSections of the study file")
        print_table(((f"[{key}]", item.meaning) for key, item in model.sections.items()), "  ")
    click.echo("\nOutputs")
    print_table(((item.name, item.unit, item.description) for item in model.outputs), "  ")
    if not model.sections.keys() & model.example.keys():
        settings = " ".join(f"{key}={plain(value)}" for key, value in model.example.items())
        click.echo(f"\nTry: fastyard eval {model.name} {settings}")


COMMANDS = (evaluate, models)
