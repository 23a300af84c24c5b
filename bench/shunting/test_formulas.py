"""Formula kernels alone, on one core, against vectorised NumPy."""

import numpy as np
import pytest

from fastyard.memory import reusing_allocator
from fastyard.models import MODELS
from fastyard.models.batch import Batch
from fastyard.study.file import load_study
from peers.junction import compare_variants
from peers.sorting import sort_trains
from timing import Contender

SORTING = {
    "wagons": {"from": 40, "to": 80, "step": 1},
    "cuts": {"from": 1, "to": 40, "step": 1},
    "speed_kmh": {"from": 15, "to": 40, "step": 0.2},
}
JUNCTION = {
    "hump_load": {"from": 0.4, "to": 0.9, "step": 0.01},
    "local_wagons_per_day": {"from": 25, "to": 400, "step": 5},
    "fronts": [4, 6, 8, 10],
    "train_wagons": [20, 30],
    "variant": {"from": 1, "to": 8, "step": 1},
}
WORKS = {
    "junction": (JUNCTION, compare_variants, 5),
    "sorting": (SORTING, sort_trains, 10),
}


@pytest.mark.parametrize("model", WORKS)
def test_kernel(side_by_side, model):
    grid, peer, aim = WORKS[model]
    design = load_study({"model": model, "grid": grid})
    inputs = design.inputs(0, design.points)
    ours, theirs = side_by_side(
        f"`{model}`, all outputs, kernel alone, a point",
        Contender(
            lambda _: MODELS[model].compute(Batch(design.points, inputs, {}, reusing_allocator())),
            units=design.points,
        ),
        Contender(lambda _: peer(inputs), "vectorised NumPy", design.points, aim),
        rounds=7,
    )
    for output in MODELS[model].outputs:
        if output.kind == "int":  # two numbers of parts may tie, and their times are compared too
            assert np.mean(ours[output.name] != theirs[output.name]) < 1e-4
        elif not output.only_with:
            np.testing.assert_allclose(
                ours[output.name], theirs[output.name], 1e-9, 1e-9, err_msg=output.name
            )
