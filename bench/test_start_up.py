"""How soon a command answers, beside importing the two libraries that it can't do without."""

import os
import sys

import pytest

from fastyard.models import MODELS
from processes import FASTYARD, call, measure
from support import EXAMPLES
from timing import Contender

NETWORK = {
    name: str(EXAMPLES / "congested-network" / f"{name}.csv")
    for name in ("stations", "links", "flows")
}
COMMANDS = {
    "a second `fastyard eval half_run`": (
        "eval half_run length_m=250 wagons=20 speed_kmh=40",
        "77.7689",
        0.5,
    ),
    "`fastyard --help`": ("--help", "Usage", 2),
}


@pytest.mark.parametrize("work", COMMANDS)
def test_start_up(side_by_side, work):
    arguments, expected, aim = COMMANDS[work]
    output, _ = side_by_side(
        work,
        Contender(lambda _: call(FASTYARD, *arguments.split())),
        Contender(
            lambda _: call(sys.executable, "-c", "import numba, polars"),
            "importing Numba and polars",
            aim=aim,
        ),
        rounds=9,
    )
    assert expected in output


def test_first_run_compile_time(note, tmp_path):
    """Each model's example, and then the options that need a second large kernel."""
    cases = {f"`{name}`": (name, dict(model.example)) for name, model in MODELS.items()}
    for name, title, change in (
        ("station", "with both its kernels", {"max_wait_h": [None, 6]}),
        ("network_sim", "with a plan's search", {"plan": "classical", "network": NETWORK}),
    ):
        cases[f"`{name}` {title}"] = name, dict(MODELS[name].example) | change
    times = []
    for i, (title, (name, inputs)) in enumerate(cases.items()):
        code = f"import fastyard; print(fastyard.evaluate({name!r}, **{inputs!r}).write_json())"
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / str(i))}
        cold, warm = (measure(sys.executable, "-c", code, env=env) for _ in range(2))
        assert cold.output == warm.output != ""
        seconds = cold.seconds - warm.seconds
        times.append(f"{title} {seconds:.1f} s" + " MISSED" * (seconds > 15))
    note("Compiling, with an aim of 15 s: " + ", ".join(times))
