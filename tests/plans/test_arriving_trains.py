"""Simulated savings count the trains that a station really receives."""

import contextlib

import pytest

import fastyard
from fastyard.models.plans.arriving_trains import arriving_wagons
from fastyard.models.plans.plan import MODEL
from fastyard.models.plans.solvers import steps
from fastyard.study.broadcast import broadcast_design
from small_networks import frames
from support import one

FLOWS = {(0, 1): 900, (0, 2): 150, (1, 2): 300, (2, 1): 150, (2, 0): 100}
YARD = {"tracks": 6, "inspection_min": 36, "hump_min": 15}
NETWORK = frames(FLOWS, [{"teams": 3}, {"teams": 1}, {"teams": 3}])


def test_short_trains_keep_the_plan_off_a_full_station():
    # In trains of 30, S1's one team can inspect 1,200 wagons a day. Re-sorting all would be 1,300.
    inputs = YARD | {"network": NETWORK, "outbound_wagons": 30}
    rows = fastyard.evaluate("network_sim", plan=["sectional", "simulated"], **inputs)
    assert rows["status"][0] == "overloaded"
    assert rows["load"][1][1] < 0.97


def test_hump_min_stays_the_time_for_train_wagons():
    given = YARD | {"network": NETWORK, "savings": "simulated"}
    shortened = one("plan", **given, outbound_wagons=30)
    assert shortened == one("plan", **given | {"train_wagons": 30, "hump_min": 7.5})


def test_mixed_lengths_give_wagons_over_trains_and_a_note():
    stations = [{"outbound_wagons": 30}, {"train_wagons": 45}, {}]
    with pytest.warns(fastyard.FastyardWarning, match="trains of different lengths"):
        design = broadcast_design(
            "plan", YARD | {"savings": "simulated", "network": frames(FLOWS, stations)}
        )
    network = design.sections["network"]
    assert arriving_wagons(network, network.stations(design.constants)) == [
        45,  # S2 sends 60, but S1 may send these wagons on in 45
        int(1300 / (1050 / 30 + 250 / 60)),
        int(450 / (150 / 30 + 300 / 45)),
    ]


@pytest.mark.parametrize("name", ["bowl_wagons", "max_wait_h"])
@pytest.mark.parametrize(("model", "choice"), [("plan", "savings"), ("network_sim", "plan")])
@pytest.mark.parametrize("in_table", [False, True])
def test_what_the_curves_leave_out_gets_a_note(name, model, choice, in_table):
    inputs = {"network": frames(FLOWS, [{}, {name: 200}, {}])} if in_table else {name: 200}
    with pytest.warns(fastyard.FastyardWarning, match=name):
        broadcast_design(model, YARD | {"network": NETWORK, choice: "simulated"} | inputs)


@pytest.mark.parametrize(
    ("revision", "inputs", "holds"),
    [
        (3, {"savings": "simulated", "outbound_wagons": 30}, True),
        (3, {"time_limit_s": 0}, False),
        (2, {"savings": "simulated", "outbound_wagons": 30}, False),
        (2, {"savings": "simulated", "train_wagons": 30, "hump_min": 7.5}, True),
        (2, {"use_capacity": True}, True),
        (1, {"use_capacity": True}, False),
        (1, {}, True),
    ],
)
def test_earlier_folders_resume_only_if_their_rows_hold(
    revision, inputs, holds, tmp_path, monkeypatch
):
    monkeypatch.setattr(steps, "FOCUSED_TRAINS", 0)  # so that the network counts as very large
    figures = {"accumulation_wagon_hours": 500, "saving_h": 2, "capacity_wagons": 200}
    stations = NETWORK["stations"].with_columns(**figures)
    study = {"model": "plan", "network": NETWORK | {"stations": stations}, "set": YARD | inputs}
    study["grid"] = {"flow_scale": [0.5, 0.6]}
    with monkeypatch.context() as earlier:
        earlier.setitem(vars(MODEL), "revision", revision)
        later = ("link_train_wagons",) * (revision < 3)
        later += ("saving_mean_h", "saving_marginal_h", "over_capacity_wagons") * (revision < 2)
        outputs = tuple(item for item in MODEL.outputs if item.name not in later)
        earlier.setitem(vars(MODEL), "outputs", outputs)
        fastyard.run(study, tmp_path, shard=(0, 2), chunk_points=1)
    refused = pytest.raises(fastyard.InputError, match="results for plan differ")
    with contextlib.nullcontext() if holds else refused:
        assert fastyard.run(study, tmp_path).computed_points == 1
