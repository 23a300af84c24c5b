import os
from pathlib import Path

import numpy as np
import pytest

import fastyard
from support import FASTYARD, process

QUEUE = 'model = "queue"\n[set]\ntrains_per_day = 60\n'
GRID = QUEUE + "[grid]\nservice_min = "
WHOLE = QUEUE + "service_min = 17\n"
SAMPLE = QUEUE + '[sample]\nmethod = "sobol"\nn = 8\n'


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ('model = "queu"', "Did you mean 'queue'?"),
        ("", "'model' is missing"),
        ('modle = "queue"', "Did you mean 'model'?"),
        (WHOLE + "[gird]", "Did you mean 'grid'?"),
        (WHOLE + "server = 2", "Did you mean 'servers'?"),
        (QUEUE, "needs service_min"),
        (QUEUE + "service_min = -1", "[set]: service_min is -1, but must be a number from 0.001"),
        (QUEUE + "service_min = nan", "service_min is nan"),
        (QUEUE + "service_min = inf", "service_min is inf"),
        (QUEUE + "service_min = true", "service_min is true"),
        (QUEUE + 'service_min = "17"', "without quotes"),
        (QUEUE + "service_min = [1, 2]", "go under [grid]"),
        (QUEUE + "service_min = 17,5", "line 4"),
        (WHOLE + "servers = 1.5", "a whole number"),
        (WHOLE + "servers = 1" + "0" * 400, "a whole number"),
        (WHOLE + 'table = "t.csv"', "Move it to the top"),
        ("service_min = 17\n" + QUEUE, "Move it under [set]"),
        ("seed = -1\n" + WHOLE, "seed is -1"),
        ("set = 5\nmodel = 'queue'", "must be a section"),
        ('table = "none.csv"\n' + WHOLE, "none.csv: can't be opened"),
        ('table = "C:\\data\\t.csv"\n' + WHOLE, "write / and not \\"),
        (GRID + "[]", "the list is empty"),
        (GRID + "17", "not an axis"),
        (GRID + "[1, nan]", "service_min is nan"),
        (GRID + "{ from = 1, to = 2, step = 0 }", "step is 0"),
        (GRID + "{ from = 2, to = 1, step = 1 }", "the axis is empty"),
        (GRID + "{ from = 1, to = 2 }", "either step or count"),
        (GRID + "{ from = 1, to = 2, stpe = 1 }", "Did you mean 'step'?"),
        (GRID + "{ from = 1, to = inf, step = 1 }", "a finite number"),
        (GRID + "{ from = 0, to = 2, step = 1 }", "service_min is 0"),
        (GRID + "{ from = 1, to = 2, step = 1e-300 }", "the limit is 10,000,000"),
        (GRID + "[1]\ntrains_per_day = [1]", "given twice, in [set] and in [grid]"),
        (GRID + "[1]\n[scale]\nservice_min = [2]", "both swept in [grid] and scaled"),
        (WHOLE + "[scale]\narrival_cv = [1, 3]", "arrival_cv scaled by 3 is 2.4"),
        (WHOLE + "[scale]\nservers = [1, 1.5, 2]", "servers scaled by 1.5 is 1.5"),
        (WHOLE + "trains = 1000000000\nreplications = 100000", "one point would take about"),
        (
            GRID + "{ from = 1, to = 2, count = 100000 }\n"
            "late_min = { from = 1, to = 2, count = 100000 }\n"
            "seed = { from = 1, to = 100000, step = 1 }",
            "has 1,000,000,000,000,000 points",
        ),
        (WHOLE + "[network]", "not for queue"),
        (SAMPLE, "no factor"),
        (SAMPLE + "service_min = { unifrom = [1, 2] }", "Did you mean 'uniform'?"),
        (SAMPLE + "service_min = { uniform = [2, 1] }", "must rise"),
        (SAMPLE + "service_min = { normal = [20, 0] }", "sd is 0"),
        (SAMPLE + "servers = { uniform = [1, 2] }", "Use integers or choice"),
        (QUEUE + '[sample]\nmethod = "saltelli"\nn = 1000', "Use 1024"),
    ],
)
def test_a_bad_study_is_refused_before_any_work(cli, study, message):
    Path("study.toml").write_text(study)
    result = cli("run", "study.toml", "-o", "out", code=2)
    assert message in result.stderr
    assert "study.toml" in result.stderr or "none.csv" in result.stderr
    assert not Path("out").exists()


@pytest.mark.parametrize("name", ["notes.txt", "manifest.json", "data"])
@pytest.mark.parametrize("flags", [(), ("--overwrite",)])
def test_a_folder_that_holds_something_else_is_left_alone(cli, name, flags):
    Path("study.toml").write_text(WHOLE)
    Path("out").mkdir()
    Path("out", name).write_text("{}")
    assert "folder" in cli("run", "study.toml", "-o", "out", *flags, code=2).stderr
    assert [(path.name, path.read_text()) for path in Path("out").iterdir()] == [(name, "{}")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run study.toml", "Give one with --out"),
        ("run study.toml -o study.toml", "Choose another folder"),
        ("run . -o out", "not a file"),
        ("run study.toml -o out --workers 0", "workers is 0"),
        ("run study.toml -o out --shard 4/4", "I from 0"),
        ("run study.toml -o out --shard 0/2 --overwrite", "each other's work"),
        ("run study.toml -o out --scheduler nonsense://127.0.0.1:1", "is no address"),
        ("eval half_run length_m", "NAME=VALUE"),
        ("eval half_run length_m=250,5 wagons=1 speed_kmh=5", "decimal comma"),
        ("eval sorting wagons=9 cuts=2 speed_kmh=5 legacy_a_min=1", "Give both"),
        ("models sort", "Did you mean 'sorting'?"),
        ("example netwrok", "Did you mean 'network'?"),
        ("example network .", "a different file is there"),
        ("status .", "not a result folder"),
    ],
)
def test_bad_arguments(cli, arguments, message):
    Path("study.toml").write_text(WHOLE)
    assert message in cli(*arguments.split(), code=2).stderr
    assert [path.name for path in Path().iterdir()] == ["study.toml"]


@pytest.mark.parametrize(
    ("lengths", "message"),
    [
        ([1, 2, 3], "don't broadcast"),
        ([], "is empty"),
        ([1, None], "item 1: length_m is None"),
        (np.array([1, np.nan]), "item 1: length_m is nan"),
        ([1, "2"], "item 1: length_m is '2'"),
        ([[1], [2, 3]], "item 0"),
    ],
)
def test_evaluate_refuses_bad_sequences(lengths, message):
    with pytest.raises(fastyard.InputError, match=message):
        fastyard.evaluate("half_run", length_m=lengths, wagons=[1, 2], speed_kmh=40)


def test_numba_with_compiling_switched_off():
    command = [*FASTYARD, "eval", "half_run", "length_m=250", "wagons=20", "speed_kmh=40"]
    with process(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}) as running:
        errors = running.communicate(timeout=60)[1]
    assert running.returncode == 2
    assert errors.startswith("Error: NUMBA_DISABLE_JIT is '1'")
