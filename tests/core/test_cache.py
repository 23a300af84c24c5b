"""The compile cache notices an edit to anything that a kernel imports."""

import ast
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import fastyard_kernels
from fastyard_kernels.core import compiling
from fastyard_kernels.core.cache import imported_files

PACKAGE = Path(fastyard_kernels.__file__).parent
CALL = """
import fastyard
print(fastyard.evaluate("junction", variant=4, local_wagons_per_day=100)["device_wait_min"][0])
print(fastyard.evaluate("half_run", length_m=250, wagons=20, speed_kmh=40)["time_s"][0])
"""


def test_an_edit_recompiles_the_kernels_of_other_families_and_no_others(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / PACKAGE.name)
    env = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run():
        shown = subprocess.check_output([sys.executable, "-B", "-c", CALL], env=env, text=True)
        files = [
            len(list(tmp_path.glob(f"cache/*/*.{name}-*"))) for name in ("junction", "half_run")
        ]
        return [float(line) for line in shown.split()], files

    def edit(name, old, new):
        text = (copy / name).read_text()
        assert old in text
        (copy / name).write_text(text.replace(old, new))

    (wait, time), files = run()
    assert files == [1, 1]
    edit("queues/queue_formula.py", "wait_min = 60 *", "wait_min = 120 *")
    assert run() == ([2 * wait, time], [2, 1])
    edit("core/elementary.py", "result = splat(1)", "result = splat(0)")  # two imports away
    (other_wait, _), files = run()
    assert (other_wait < 2 * wait, files) == (True, [3, 1])


def test_the_pattern_finds_every_import_that_the_parser_does():
    for path in PACKAGE.rglob("*.py"):
        package, names = ".".join(path.relative_to(PACKAGE.parent).parts[:-1]), set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                module = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), package
                )
                names |= {module, *(f"{module}.{alias.name}" for alias in node.names)}
        files = {PACKAGE.parent / f"{name.replace('.', '/')}.py" for name in names}
        assert {file for file in files if file.is_file()} <= imported_files(path), path


def test_only_a_run_that_compiles_says_what_the_wait_is(tmp_path):
    command = [sys.executable, "-m", "fastyard", "eval", "half_run"]
    command += ["length_m=250", "wagons=20", "speed_kmh=40"]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(command, env=env, text=True, capture_output=True, check=True) for _ in "12"
    )
    assert (first.stderr.count("Compiling"), second.stderr) == (1, "")
    assert first.stdout == second.stdout


def test_an_inner_function_that_counts_no_references_neither_gives_nor_gets_an_array():
    """Its caller would free what it doesn't own, or nobody would free what it got."""
    pair = compiling.helper(lambda values: (values[1:], 0))
    made = compiling.allocating(lambda values: values.copy())
    size = compiling.helper(lambda values: made(values).size)
    for inner in (pair, size):
        with pytest.raises(TypeError, match="allocating"):
            numba.njit(lambda values, inner: inner(values))(np.ones(2), inner)
