"""What must hold for any model, checked from its declaration."""

import hashlib
import math

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import fastyard
from fastyard.models import MODELS
from fastyard.study.broadcast import broadcast_design
from fastyard_kernels.core.status import STATUS_WORDS

pytestmark = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)

# Inputs that multiply the work stay small here.
MOST = {"trains": 300, "warmup_trains": 300, "replications": 10, "days": 4, "warmup_days": 2}
MOST["runout_days"] = 3


def any_value(item):
    high = min(item.high, MOST.get(item.name, math.inf))
    if item.choices:
        return st.sampled_from(item.choices)
    if item.kind == "bool":
        return st.booleans()
    if item.kind == "int":
        return st.integers(int(item.low), int(min(high, 40)))
    return st.floats(item.low, high) | st.floats(item.low, min(high, item.low + 30))


@given(data=st.data())
def test_any_inputs_give_finite_rows_that_ignore_their_neighbours(model, data):
    base = {item.name: item.default for item in model.inputs} | dict(model.example)
    base |= {name: min(base[name], most) for name, most in MOST.items() if name in base}
    inputs = broadcast_design(model.name, model.example).model.inputs  # with their choices
    inputs = [item for item in inputs if item.name != "precision"]  # which multiplies the work
    changed = data.draw(st.lists(st.sampled_from(inputs), min_size=1, max_size=5, unique=True))
    columns = {
        item.name: data.draw(st.lists(any_value(item), min_size=3, max_size=3)) for item in changed
    }
    try:
        frame = fastyard.evaluate(model.name, **base | columns)
    except fastyard.InputError:
        assert model.check or "days" in base  # only a model's own check may refuse these
        return
    assert set(frame["status"]) <= set(STATUS_WORDS)
    for output in model.outputs:
        if output.kind == "float" and output.name in frame:
            assert frame[output.name].is_finite().all(), output.name
            assert not ("wait" in output.name and (frame[output.name] < 0).any())
    alone = fastyard.evaluate(
        model.name, **base | {name: cells[2] for name, cells in columns.items()}
    )
    shared = alone.columns[1:]
    assert_frame_equal(frame[2].select(shared), alone.select(shared), check_exact=True)


def test_a_folder_holds_what_evaluate_gives(model, tmp_path):
    item = next(
        item for item in model.inputs if item.kind == "float" and item.name in model.example
    )
    values = [model.example[item.name] * (1 + step / 50) for step in range(11)]
    sections = {name: model.example[name] for name in model.sections if name in model.example}
    constants = {k: v for k, v in model.example.items() if k != item.name and k not in sections}
    study = {"model": model.name, "set": constants, "grid": {item.name: values}, **sections}
    expected = fastyard.evaluate(model.name, **model.example | {item.name: values})
    fastyard.run(study, tmp_path, chunk_points=3)
    assert_frame_equal(fastyard.scan(tmp_path).collect(), expected, check_exact=True)


def test_names_are_unique_and_described(model, cli):
    names = [item.name for item in (*model.inputs, *model.outputs)]
    assert len(set(names)) == len(names)
    assert {model.headline, model.cost or model.headline, *model.benefits} <= set(names)
    shown = cli("models", model.name).stdout
    assert all(f"  {name} " in shown for name in names)


# Change detectors, not truth. When one changes, raise the model's revision and add the new line.
DIGESTS = {
    ("make_up", 1): "894d54db64d7",
    ("make_up", 2): "894d54db64d7",
    ("make_up", 3): "2d4a3a7a4e56",
    ("half_run", 1): "68d2cec2ba27",
    ("sorting", 1): "80a6670d622d",
    ("sorting", 2): "e7d68df76eec",
    ("queue_formula", 1): "d25d26344046",
    ("queue_formula", 2): "d25d26344046",
    ("queue", 1): "a8969af5a99d",
    ("queue", 2): "a8969af5a99d",
    ("yard", 1): "49676ead3bb0",
    ("yard", 2): "fbc0c6c02884",
    ("yard", 3): "fbc0c6c02884",
    ("yard", 4): "fbc0c6c02884",
    ("yard", 5): "fbc0c6c02884",
    ("yard_ode", 1): "95f5c746db27",
    ("yard_ode", 2): "3b9e02b2f452",
    ("yard_ode", 3): "3b9e02b2f452",
    ("station", 1): "6d94c1a3d57b",
    ("station", 2): "6d94c1a3d57b",
    ("station", 3): "6d94c1a3d57b",
    ("junction", 1): "0151f8620c9f",
    ("junction", 2): "0151f8620c9f",
    ("flow", 1): "11b964575152",
    ("flow", 2): "11b964575152",
    ("flow_sim", 1): "f4de9639c592",
    ("flow_sim", 2): "f4de9639c592",
    ("network_sim", 1): "53250efd495d",
    ("network_sim", 2): "53250efd495d",
    ("plan", 1): "82601167277a",
    ("plan", 2): "a571393cddbe",
    ("plan", 3): "8c9949eadd9a",
    ("plan", 4): "8c9949eadd9a",
}


def test_results_change_only_with_the_revision(model):
    numbers = fastyard.evaluate(model.name, **model.example).select(pl.col(pl.Float64)).row(0)
    text = " ".join("-" if number is None else f"{number:.9g}" for number in numbers)
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == DIGESTS.get(
        (model.name, model.revision)
    )
