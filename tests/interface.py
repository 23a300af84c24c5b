"""The public interface, a line for each name. `python tests/interface.py` records the new ones."""

import contextlib
import dataclasses
import importlib
import inspect
import json
import pkgutil
import tempfile
from pathlib import Path

import click
import polars as pl
from click.testing import CliRunner

import fastyard
from fastyard.cli import commands
from fastyard.examples import list_examples
from fastyard.models import MODELS
from fastyard.study import laws, sample
from fastyard.study.file import StudyFile

RECORD = Path(__file__).with_name("interface.txt")


def functions():
    for name in fastyard.__all__:
        yield f"python {name}"
        if inspect.isfunction(function := getattr(fastyard, name)):
            for position, item in enumerate(inspect.signature(function).parameters.values()):
                by_position = item.kind in (item.POSITIONAL_ONLY, item.POSITIONAL_OR_KEYWORD)
                yield f"python {name}({item.name})" + f" at {position}" * by_position


def flags(command=commands, path="fastyard"):
    yield f"command {path}"
    for item in command.params:
        yield from (f"command {path} {flag}" for flag in item.opts)
        for word in getattr(item.type, "choices", ()):
            yield f"command {path} {item.opts[-1]} {word}"
    if isinstance(command, click.Group):
        for name, inner in command.commands.items():
            yield from flags(inner, f"{path} {name}")


def study_keys():
    for module in pkgutil.walk_packages(fastyard.__path__, "fastyard."):
        if "__main__" not in module.name and ".examples." not in module.name:
            importlib.import_module(module.name)
    for section in StudyFile.__base__.__subclasses__():
        for name, field in section.model_fields.items():
            if not any(name in model.sections for model in MODELS.values()):
                yield f"key {section.__name__}.{field.alias or name}"
    yield from (f"law {name}" for name in laws._FORMS)
    methods = sample.Settings.model_fields["method"].annotation.__args__
    yield from (f"method {name}" for name in methods)


def models():
    for name, model in MODELS.items():
        yield from (f"{name} section {section}" for section in model.sections)
        yield from (f"{name} output {item.name}: {item.kind}" for item in model.outputs)
        for item in model.inputs:
            yield f"{name} input {item.name}"
            yield from (f"{name} input {item.name} may be {word}" for word in item.choices)
            if not item.required:
                yield f"{name} input {item.name} defaults to {item.default}"


def written_columns():
    """What the commands write, from running them."""

    def call(text):
        return CliRunner().invoke(commands, text.split(), catch_exceptions=False).stdout

    study = {"model": "half_run", "set": {"speed_kmh": 25}, "grid": {"wagons": [1, 2]}}
    for method in ("saltelli", "morris", "grid"):
        drawn = {"sample": {"method": method, "n": 4, "length_m": {"uniform": [1, 9]}}}
        listed = {"set": {"speed_kmh": 25, "length_m": 9}}
        summary = fastyard.run(study | (listed if method == "grid" else drawn), method)
        call(f"sensitivity {method}")
        for name in pl.read_parquet_schema(f"{method}/sensitivity.parquet"):
            yield f"column of sensitivity by {method}: {name}"
    yield from (f"field of a run: {field.name}" for field in dataclasses.fields(summary))
    yield from (f"field of status: {name}" for name in json.loads(call("status grid --json")))
    call("compare grid --by wagons")
    for file in ("compare", "winners", "choices"):
        for name in pl.read_parquet_schema(f"grid/{file}.parquet"):
            yield f"column of {file}: {name}"
    rows = "".join(f"2024-01-{day:02d},06:00,A,{day}\n" for day in range(1, 29))
    Path("log.csv").write_text("date,time,station,wagons\n" + rows)
    for kind in ("arrivals", "flows"):
        for name in call(f"fit {kind} log.csv").partition("\n")[0].split(","):
            yield f"column of fit {kind}: {name}"


def current():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        examples = (f"example {name}" for name in list_examples())
        return {*functions(), *flags(), *study_keys(), *models(), *examples, *written_columns()}


def recorded():
    return set(RECORD.read_text().splitlines())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | current())))
