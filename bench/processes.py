"""Whole processes, with their time and peak memory."""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

FASTYARD = Path(sys.executable).with_name("fastyard")

# A child starts with its parent's peak memory, so the parent has to be small.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Measured(NamedTuple):
    output: str
    seconds: float
    peak_mb: float


def call(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=False, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def measure(*command, **options):
    output, _, last = (
        call(sys.executable, "-c", _LAUNCHER, *command, **options).rstrip().rpartition("\n")
    )
    seconds, peak = map(float, last.split())
    return Measured(output, seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)
