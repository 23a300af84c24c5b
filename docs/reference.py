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
from fastyard.models.declaration import Input, Model, NoEffect
from fastyard.models.receiving import common as receiving
from fastyard.models.receiving.calendar import DRAWN_ARRIVALS
from fastyard.models.station import equipment

DOCS = Path(__file__).parent
_BLOCK = re.compile(r"(<!-- reference: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_MARKS = (
    "A default marked † is our own assumption, and one marked ‡ is a "
    "[typical value]({docs}departures.md#defaults).\n"
)
_INPUT_HEADER = ("input", "default", "unit", "meaning", "values")
_NO_EFFECT_HEADER = ("these inputs have no effect", "when")
Row = tuple[str, ...]

_QUESTIONS = {
    "How many tracks, teams and engines does a yard need?": ("yard", "station"),
    "How soon does a receiving yard recover from a closure?": ("yard_ode",),
    "How long do trains wait for one hump or group of teams?": ("queue", "queue_formula"),
    "How long does shunting take?": ("half_run", "sorting"),
    "Where should a junction sort its local wagons?": ("junction",),
    "Which through trains should be formed?": ("plan", "flow", "flow_sim"),
    "Which train should the dispatcher send now?": ("make_up",),
    "How long do trips take, and what does a failure cost?": ("network_sim",),
}

_RECEIVING = (
    *("train_wagons", "tracks", "teams", "inspection_min", "inspection_cv"),
    *("hump_min", "hump_cv", "hump_break_start_h", "hump_break_h"),
)
# The inputs that equipment.md lists once for all the models of a yard, by its headings.
_SHARED_INPUTS = {
    "Receiving inputs": _RECEIVING,
    "Sorting and departure inputs": (
        "cut_wagons",
        *(item.name for item in equipment.INPUTS if item.name not in _RECEIVING),
    ),
    "Arrival inputs": (
        *DRAWN_ARRIVALS,
        "window_start_h",
        "window_h",
        "window_share",
        "headway_min",
    ),
}
_SHARED_NO_EFFECT = (*receiving.NO_EFFECT, *equipment.NO_EFFECT)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _input_rows(inputs: Iterable[Input]) -> list[Row]:
    rows: list[Row] = []
    for item in inputs:
        name, meaning = f"`{item.name}`", item.meaning
        if item.name == "weight_00":
            name, meaning = "`weight_00` to `weight_23`", "relative arrival rate in each hour"
        elif item.name == "weight_mon":
            name, meaning = "`weight_mon` to `weight_sun`", "relative arrival rate on each weekday"
        elif item.name.startswith("weight_"):
            continue
        rows.append(
            (name, item.default_text, item.unit, meaning, item.domain.removeprefix("a number "))
        )
    return rows


def _no_effect_rows(rules: Iterable[NoEffect]) -> list[Row]:
    return [(list_some((f"`{name}`" for name in rule.inputs), 10), rule.reason) for rule in rules]


def _shared_rows(heading: str) -> list[Row]:
    return _input_rows(MODELS["station"].inputs_by_name[name] for name in _SHARED_INPUTS[heading])


def _equipment() -> str:
    tables = (
        f"### {name}\n\n{_table(_INPUT_HEADER, _shared_rows(name))}" for name in _SHARED_INPUTS
    )
    return "\n".join(
        (
            _MARKS.format(docs=""),
            *tables,
            "### Inputs that have no effect\n",
            _table(_NO_EFFECT_HEADER, _no_effect_rows(_SHARED_NO_EFFECT)),
        )
    )


def _model(model: Model) -> str:
    """Return a model's tables, without the rows that it shares with equipment.md."""
    groups = [
        heading
        for heading, names in _SHARED_INPUTS.items()
        if set(names) <= set(model.inputs_by_name)
    ]
    shared = [row for heading in groups for row in _shared_rows(heading)]
    inputs = [row for row in _input_rows(model.inputs) if row not in shared]
    unused = [
        row
        for row in dict.fromkeys(_no_effect_rows(model.no_effect))
        if not (groups and row in _no_effect_rows(_SHARED_NO_EFFECT))
    ]
    names = {output.name for output in model.outputs}
    outputs = [
        (f"`{item.name}`" + ", `_se`" * (f"{item.name}_se" in names), item.unit, item.description)
        for item in model.outputs
        if not item.name.endswith("_se")
    ]
    parts = []
    if groups:
        parts.append(
            f"`{model.name}` takes these groups of shared inputs. The table below has its other "
            "inputs, and any shared one that differs here.\n"
        )
        parts.append(
            "".join(
                f"- [{heading}](../equipment.md#{heading.lower().replace(' ', '-')})\n"
                for heading in groups
            )
        )
    if any(default.endswith(("†", "‡")) for _, default, *_ in inputs):
        parts.append(_MARKS.format(docs="../"))
    parts += [_table(_INPUT_HEADER, inputs), _table(("output", "unit", "meaning"), outputs)]
    if unused:
        parts.append(_table(_NO_EFFECT_HEADER, unused))
    return "\n".join(parts)


def _models_by_question() -> str:
    return _table(
        ("question", "model", "gives"),
        (
            (question * (i == 0), f"[`{name}`](docs/models/{name}.md)", MODELS[name].summary)
            for question, names in _QUESTIONS.items()
            for i, name in enumerate(names)
        ),
    )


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
        "models": _models_by_question(),
        "equipment": _equipment(),
    }
    return _BLOCK.sub(lambda found: found[1] + blocks[found[2]] + found[3], page.read_text("utf-8"))


PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]

if __name__ == "__main__":
    for path in PAGES:
        path.write_text(render(path), "utf-8")
