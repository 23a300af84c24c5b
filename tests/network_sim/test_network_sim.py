from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fastyard
from fastyard.models.network_sim import trails
from fastyard.models.station import kernel_state
from small_networks import EQUIPMENT, LINE, frames, random_line, sixteen_yards, write_network
from support import assert_within_error, one, part_bytes, results

AMPLE = dict.fromkeys(("tracks", "teams", "engines", "departure_tracks", "departure_teams"), 50)
AMPLE |= {f"{name}_cv": 0 for name in ("inspection", "hump", "makeup", "departure")}
AMPLE |= {"train_wagons": 50, "inspection_min": 30, "hump_min": 0.001, "makeup_min": 20}
ABC = frames({(0, 1): 100, (0, 2): 100, (1, 2): 100}, [{}] * 3, through=[(0, 2)], group=[(0, 1, 2)])


def line(second=None):
    return frames(LINE, [{}, second or {}, {}, {}, {}], BD=[(1, 3)], AC=[(0, 2)])


@pytest.mark.parametrize(
    ("inputs", "total", "error"),
    [
        ({"plan": "sectional"}, 2 * 588 + 400 * 290 / 60, 0),
        ({"plan": "through"}, 3564, 0),
        ({"plan": "group"}, 2722, 4),
        ({"plan": "group", "exchange_min": 240}, 3053, 5),
    ],
)
def test_three_stations(inputs, total, error):
    row = one("network_sim", network=ABC, **AMPLE, **inputs, days=1000)
    assert_within_error(row, "wagon_hours_per_day", total, error)
    assert (row["status"], row["resortings_per_wagon"]) == (
        "ok",
        (inputs["plan"] == "sectional") / 3,
    )


@pytest.mark.parametrize(
    ("second", "inputs", "total", "error"),
    [
        ({}, {"plan": "BD", "days": 200}, 16_331, 7),
        (
            {},
            {"plan": "BD", "days": 10, "focus": "S1", "focus_closed_h": 24, "replications": 512},
            17_257,
            17,
        ),
        ({"hump_min": 105}, {"plan": "BD", "days": 200}, 18_500, 65),
        ({"hump_min": 105}, {"plan": "AC", "days": 200}, 16_878, 4),
    ],
)
def test_the_five_station_line(second, inputs, total, error):
    row = one("network_sim", network=line(second), **EQUIPMENT, **inputs)
    assert_within_error(row, "wagon_hours_per_day", total, error)


def test_its_total_is_plans_cost_and_one_constant():
    rng, constants, costs = np.random.default_rng(0), [], set()
    flows = random_line(8, 120, 0)[0]
    while len(costs) < 20:
        # Random prices give a random plan, which is then priced at the model's own figures.
        prices = rng.uniform(100, 900, 8), rng.uniform(0.5, 9, 8)
        stations = [
            {"accumulation_wagon_hours": a, "saving_h": s} for a, s in zip(*prices, strict=True)
        ]
        network = frames(flows, stations)
        planned = one("plan", network=network, time_limit_s=0)
        cost = 588 * len(planned["through_trains"]) + (30 + 20 + 30 + 30 - 30) / 60 * sum(
            planned["resorted_wagons"]
        )
        row = one(
            "network_sim", network=network, plan="classical", **AMPLE, days=100, replications=32
        )
        assert row["resorted_wagons"] == pytest.approx(planned["resorted_wagons"])
        constants.append((row["wagon_hours_per_day"] - cost, row["wagon_hours_per_day_se"]))
        costs.add(round(cost))
    hours = {route: (110 + 180 * (len(route) - 1) + 30 * (len(route) - 2)) / 60 for route in flows}
    exact = 7 * 588 + sum(flows[route] * hours[route] for route in flows)
    assert all(abs(constant - exact) <= 4 * error for constant, error in constants)


def test_a_saved_plan_replays_to_the_bit(cli):
    flows, *prices = random_line(7, 120, 3)
    flows |= {route[::-1]: 125 - wagons for route, wagons in flows.items()}
    network = write_network(Path(), flows, *prices)
    for name in ("stations", "flows"):  # a name that looks like a list, and one like a formula
        text = network[name].read_text().replace("S3", '"Rye, East"').replace("S2", "=2")
        network[name].write_text(text)
    Path("s.toml").write_text(
        'model = "plan"\n[network]\nstations = "stations.csv"\nflows = "flows.csv"'
    )
    assert "Wrote" in cli("plan", "s.toml", "--save", "mine", "--name", "2025").stdout
    assert "--overwrite" in cli("plan", "s.toml", "--save", "mine", code=2).stderr
    network |= {name: f"mine/{name}.csv" for name in ("trains", "chains")}
    assert "Rye, East" in Path("mine/chains.csv").read_text()
    study = {
        "model": "network_sim",
        "network": network,
        "set": EQUIPMENT | {"days": 5},
        "grid": {"plan": "each"},
    }
    frame = results(study)
    assert frame["plan"].to_list() == ["sectional", "classical", "simulated", "2025"]
    sectional, classical, _, saved = frame.drop("point", "plan").rows()
    assert sectional != classical == saved
    assert fastyard.plan("s.toml")["optimal"].to_list() == [True]


def test_the_sixteen_yard_network():
    inputs = EQUIPMENT | {
        "tracks": 8,
        "teams": 3,
        "engines": 3,
        "accumulation_scale": 50,
        "replications": 8,
    }
    sectional, classical = fastyard.evaluate(
        "network_sim", network=sixteen_yards(), plan=["sectional", "classical"], **inputs
    ).rows(named=True)
    assert (sectional["status"], classical["status"]) == ("overloaded", "ok")


def test_the_same_bits_for_any_chunks_workers_and_sharing(tmp_path, monkeypatch):
    grid = {
        "focus": "each",
        "plan": ["BD", "sectional"],
        "focus_closed_h": [0, 12],
        "focus_extra_teams": [0, 1],
    }
    study = {
        "model": "network_sim",
        "network": line(),
        "set": EQUIPMENT | {"days": 5, "replications": 5},
        "grid": grid,
    }
    for name, chunk_points, workers in (("a", 1, 1), ("b", 1, 2), ("c", 7, 2)):
        fastyard.run(study, tmp_path / name, chunk_points=chunk_points, workers=workers)
    frame = fastyard.scan(tmp_path / "a").collect()
    assert part_bytes(tmp_path / "a") == part_bytes(tmp_path / "b")
    assert fastyard.scan(tmp_path / "c").collect().equals(frame)
    monkeypatch.setattr(trails, "_MOST_BYTES", 0)
    assert_frame_equal(results(study), frame, rel_tol=1e-9, abs_tol=1e-9)
    assert frame["focus"].unique(maintain_order=True).to_list() == [f"S{i}" for i in range(5)]


def test_differences_have_their_own_small_errors():
    inputs = {"network": line({"hump_min": 70}), "plan": "BD", "focus": "S1", **EQUIPMENT}
    closed, usual = one("network_sim", **inputs, focus_closed_h=6), one("network_sim", **inputs)
    assert closed["open_wagon_hours_per_day"] == usual["wagon_hours_per_day"]
    assert closed["closure_wagon_hours"] == pytest.approx(
        30 * (closed["wagon_hours_per_day"] - usual["wagon_hours_per_day"]), rel=0.05
    )
    assert closed["closure_wagon_hours_se"] < 30 * usual["wagon_hours_per_day_se"] / 2
    quick = one("network_sim", **inputs, focus_hump_factor=0.5)
    own = one("network_sim", **inputs | {"network": line({"hump_min": 35})})
    assert quick["wagon_hours_per_day"] == pytest.approx(own["wagon_hours_per_day"])
    assert quick["focus_saving_wagon_hours"] == pytest.approx(
        usual["wagon_hours_per_day"] - own["wagon_hours_per_day"]
    )
    assert (quick["closure_wagon_hours"], closed["focus_saving_wagon_hours"]) == (None, None)


def test_a_scale_multiplies_a_stations_cell_and_the_studys_input():
    study = {
        "model": "network_sim",
        "network": line({"hump_min": 60}),
        "set": EQUIPMENT | {"days": 2, "replications": 2},
    }
    loads = np.array(results(study | {"scale": {"hump_min": [1, 1.5]}})["hump_load"].to_list())
    assert loads[1] == pytest.approx(1.5 * loads[0])
    assert loads[0, 1:3] == pytest.approx([630 / 50 * 60 / 1440, 840 / 50 * 20 / 1440])
    with pytest.raises(fastyard.InputError, match=r"at 'S1', tracks comes to 4\.5"):
        results(study | {"network": line({"tracks": 3}), "scale": {"tracks": [1, 1.5, 2]}})


@pytest.mark.parametrize(
    ("second", "inputs", "status"),
    [
        ({"hump_min": 130}, {}, "overloaded"),
        ({"tracks": 1, "hump_min": 90}, {}, "overloaded"),
        ({"departure_tracks": 1, "departure_wait_min": 50}, {}, "overloaded"),
        ({"hump_min": 112}, {}, "unsettled"),
        (
            {"hump_min": 100},
            {"focus": "S1", "focus_closed_h": 47, "focus_closed_from_h": 0, "days": 2},
            "unsettled",
        ),
        ({"hump_min": 30}, {"warmup_days": 0}, "unsettled"),
    ],
)
def test_statuses_name_the_station(second, inputs, status):
    row = one("network_sim", network=line(second), **EQUIPMENT, **inputs)
    assert (row["status"], row["bottleneck"]) == (status, "S1")


def test_an_overloaded_station_takes_bounded_memory(monkeypatch):
    monkeypatch.setattr(kernel_state, "MOST_CUTS", 5000)
    row = one("network_sim", network=line({"hump_min": 5000}), **EQUIPMENT, days=10_000)
    assert (row["status"], row["bottleneck"], row["trip_h"]) == ("overloaded", "S1", None)


@pytest.mark.parametrize(
    ("name", "row", "message"),
    [
        ("trains", "p,S0,S9,", "trains.csv, line 3: there is no station 'S9'"),
        ("trains", "p,S0,S2,S3", "line 3, column 'exchange': 'S3' is not on the way"),
        ("trains", 'p,S0,S4,"S1, S2, S3"', "line 3: the train has 3 exchanges"),
        (
            "trains",
            "p,S1,S4,S3",
            "line 3: another train of this plan from 'S1' stops at 'S3', in .*line 2",
        ),
        ("trains", "p,S1,S1,", "line 3: no route leads"),
        ("trains", "classical,S0,S2,", "line 3: 'classical' is the name of one of"),
        ("chains", "p,S0,S4,S2", "chains.csv, line 3: the plan has no train from 'S0' to 'S2'"),
        ("chains", "q,S0,S1,", "line 3: the trains have no plan 'q'"),
        ("chains", "p,S0,S3,S1", "line 3: the chain 'p→S0→S3' is repeated"),
    ],
)
def test_a_wrong_row_is_named(tmp_path, name, row, message):
    texts = {
        "trains": "plan,origin,destination,exchange\np,S1,S3,\n",
        "chains": "plan,origin,destination,via\np,S0,S3,S1\n",
    }
    for key, text in texts.items():
        (tmp_path / f"{key}.csv").write_text(text + row * (key == name))
    with pytest.raises(fastyard.InputError, match=message):
        one(
            "network_sim",
            network=line() | {key: tmp_path / f"{key}.csv" for key in texts},
            **EQUIPMENT,
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plan": "bd"}, "Did you mean 'BD'"),
        ({"focus": "S7"}, "focus is 'S7', but must be a station's name"),
        ({"plan": ["BD", "classical"]}, "the classical plan needs accumulation_wagon_hours"),
        ({"focus_closed_h": 24}, "but no focus"),
        ({"focus": "S1", "focus_closed_h": 24, "days": 3}, "doesn't end within the counted days"),
        ({"tracks": None, "network": line({"tracks": 3})}, "'S0' has no tracks"),
        ({"network": line({"trakcs": 3})}, "nearly matches tracks"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(fastyard.InputError, match=message):
        one("network_sim", **{"network": line(), **EQUIPMENT} | changes)


def test_lists_by_station_and_flow_and_plans_as_alternatives(cli):
    table = pl.DataFrame({"focus": ["S1", None, "S3"], "focus_closed_h": [24, 0, 24]})
    fixed = EQUIPMENT | {"by_flow": True, "replications": 8}
    fastyard.run(
        {
            "model": "network_sim",
            "network": line(),
            "table": table,
            "set": fixed,
            "grid": {"plan": ["AC", "sectional"]},
        },
        "out",
    )
    by_flow = fastyard.scan("out", by="flow").filter(point=0).collect()
    assert by_flow.select("origin", "destination").rows() == [(f"S{a}", f"S{b}") for a, b in LINE]
    assert (by_flow["flow_trip_p95_h"] > by_flow["flow_trip_h"]).all()
    by_station = fastyard.scan("out", by="station").filter(point=3).collect()
    assert by_station["humped_wagons"].to_list() == [0, 630, 840, 770, 490]
    assert fastyard.compare("out")["focus"].to_list() == ["S1", None, "S3"]
