"""Rewrites the manual's reference tables from the code: `python docs/reference.py`."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from fastyard import limits
from fastyard.cli import commands
from fastyard.errors import list_some
from fastyard.examples import list_examples
from fastyard.models import MODELS
from fastyard.models.declaration import Model

DOCS = Path(__file__).parent
_BLOCK = re.compile(r"(<!-- reference: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _model(model: Model) -> str:
    inputs = []
    for item in model.inputs:
        name, meaning = f"`{item.name}`", item.meaning
        if item.name == "weight_00":
            name, meaning = "`weight_00` to `weight_23`", "relative arrival rate in each hour"
        elif item.name == "weight_mon":
            name, meaning = "`weight_mon` to `weight_sun`", "relative arrival rate on each weekday"
        elif item.name.startswith("weight_"):
            continue
        inputs.append(
            (name, item.default_text, item.unit, meaning, item.domain.removeprefix("a number "))
        )
    names = {output.name for output in model.outputs}
    outputs = [
        (f"`{item.name}`" + ", `_se`" * (f"{item.name}_se" in names), item.unit, item.description)
        for item in model.outputs
        if not item.name.endswith("_se")
    ]
    marks = "† is our own assumption. ‡ is a [typical value](../departures.md#defaults).\n\n"
    return (
        marks * any(item.origin for item in model.inputs)
        + _table(("input", "default", "unit", "meaning", "values"), inputs)
        + "\n"
        + _table(("output", "unit", "meaning"), outputs)
        + _no_effect(model)
    )


def _no_effect(model: Model) -> str:
    rows = [
        (list_some((f"`{name}`" for name in rule.inputs), 10), rule.reason)
        for rule in model.no_effect
    ]
    return "\n" + _table(("these have no effect", "where"), rows) if rows else ""


def _commands(group: click.Group, prefix: str = "fastyard") -> str:
    text = ""
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            text += _commands(command, f"{prefix} {name}")
            continue
        context = click.Context(command)
        usage = " ".join(command.collect_usage_pieces(context)[1:])
        text += f"### {prefix} {name} {usage}\n\n{' '.join((command.help or '').split())}\n\n"
        records = [
            item.get_help_record(context)
            for item in command.params
            if isinstance(item, click.Option)
        ]
        rows = [
            (f"`{flag}`".replace("|", "\\|"), " ".join(meaning.split()))
            for flag, meaning in filter(None, records)
        ]
        text += _table(("option", "meaning"), rows) + "\n" if rows else ""
    return text


def _limits() -> str:
    rows = (
        ("points in a study", f"{limits.POINTS:,}"),
        ("values on an axis", f"{limits.AXIS_VALUES:,}"),
        ("a table", f"{limits.TABLE_ROWS:,} rows and {limits.TABLE_BYTES >> 20} MiB"),
        ("a study file", f"{limits.STUDY_BYTES >> 20} MiB"),
        ("estimated work in one point", f"{limits.POINT_SECONDS // 60} minutes"),
        ("`n` for `sobol`, `saltelli` and `morris`", f"{limits.SAMPLE_ROWS:,}"),
        ("`n` for `lhs`, which each worker builds whole", f"{limits.LATIN_HYPERCUBE_ROWS:,}"),
        ("a network", f"{limits.NETWORK_STATIONS:,} stations and {limits.NETWORK_FLOWS:,} flows"),
        ("its junctions, which don't count as stations", f"{limits.NETWORK_JUNCTIONS:,}"),
        (
            "pairs of yards on all its routes together, plus the junctions passed",
            f"{limits.NETWORK_LEGS:,}",
        ),
        ("rows of a trace", f"{limits.TRACE_ROWS:,}"),
    )
    return _table(("what", "limit"), rows)


def render(page: Path) -> str:
    blocks = {name: _model(model) for name, model in MODELS.items()} | {
        "commands": _commands(commands),
        "limits": _limits(),
        "examples": _table(
            ("example", "study"), ((f"`{k}`", v) for k, v in list_examples().items())
        ),
        "models": _table(
            ("model", "gives"),
            ((f"[`{k}`](docs/models/{k}.md)", v.summary) for k, v in MODELS.items()),
        ),
    }
    return _BLOCK.sub(lambda found: found[1] + blocks[found[2]] + found[3], page.read_text("utf-8"))


PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]

if __name__ == "__main__":
    for path in PAGES:
        path.write_text(render(path), "utf-8")
