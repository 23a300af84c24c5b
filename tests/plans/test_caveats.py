"""What the notes, the printout and the report say of a plan's premises."""

import html

import polars as pl
import pytest

import fastyard
from fastyard.cli.plans import _print_plan
from fastyard.models.plans.compared_plans import _trains_of
from fastyard.models.plans.pictures import _is_line
from fastyard.tools.plans import work_out
from small_networks import frames
from support import one, report_findings, told

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.errors.FastyardWarning")

YARD = {"accumulation_wagon_hours": 400, "saving_h": 2}
JUNCTION = {"junction": True}
# S0, S1, S2 is a line of 100 km, and the junction S3 is on a bypass of 120 km.
BYPASS = {(0, 1): 50, (1, 2): 50, (0, 3): 60, (3, 2): 60}


def bypassed(wagons, *capacity_trains):
    network = frames({(0, 2): wagons}, [YARD, YARD, YARD, JUNCTION], BYPASS)
    if capacity_trains:
        limits = pl.Series(capacity_trains, dtype=float)
        network["links"] = network["links"].with_columns(capacity_trains=limits)
    return network


@pytest.fixture
def shown(tmp_path, monkeypatch, capsys):
    """A study's printout, and the opening sentences of its report."""
    monkeypatch.setattr("fastyard.analysis.report.as_svg", lambda figure: "")

    def show(network, grid=None, **inputs):
        study = {"model": "plan", "network": network, "set": inputs, "grid": grid or {}}
        design, frame, solved = work_out(study, None, "saved", False)
        for row, own in zip(frame.rows(named=True), solved, strict=True):
            _print_plan(design.sections["network"], own, row)
        fastyard.run(study, tmp_path / "out")
        page = fastyard.report(tmp_path / "out").read_text()
        return capsys.readouterr().out, html.unescape(report_findings(page))

    return show


def test_the_trains_that_a_detour_opens_are_counted():
    row, notes = told(one, "plan", network=bypassed(30), routes=2, accumulation_scale=1.5)
    assert (row["cost_wagon_hours"], row["extra_neighbour_trains"]) == (12, ["S0, S3, S2"])
    assert row["extra_accumulation_wagon_hours"] == 600
    assert "a detour can open a train" in notes
    row, notes = told(one, "plan", network=bypassed(30))
    assert (row["extra_accumulation_wagon_hours"], notes) == (0, "")


def test_a_detour_on_other_flows_trains_opens_none():
    ring = {(0, 1): 50, (1, 2): 50, (0, 3): 55, (3, 2): 55}
    stations = [YARD, YARD | {"saving_h": 9}, YARD, YARD]
    network = frames({(0, 2): 30, (0, 3): 5, (3, 2): 5}, stations, ring)
    row, notes = told(one, "plan", network=network, routes=2)
    assert (row["rerouted_flows"], row["extra_neighbour_trains"], notes) == (1, [], "")
    # With no flows of its own the way by S3 needs two trains, and S3 gives no accumulation.
    network = frames({(0, 2): 30}, [*stations[:3], {"saving_h": 2}], ring)
    row = one("plan", network=network, routes=2)
    assert row["extra_neighbour_trains"] == ["S0, S3", "S3, S2"]
    assert row["extra_accumulation_wagon_hours"] is None


def test_a_sweep_names_the_opened_trains_and_the_conflicts(shown):
    network = bypassed(200, 3, None, None, None)
    texts = shown(network, {"routes": [1, 2]}, use_capacity=True, train_wagons=45)
    for text in texts:
        assert "400 wagon-hours a day, of 1 train between neighbours" in text
        assert "by S0, S3, S2" in text and "replay them in network_sim" in text
        assert "capacity_trains of S0→S1" in text and "counts as 45 wagons" in text
        assert "the inputs routes and detour allow" in text
        assert "design flows" not in text


def test_only_a_flow_with_a_further_route_gets_the_advice():
    rows = fastyard.evaluate(
        "plan",
        network=bypassed(200, 3, None, 3, None),
        use_capacity=True,
        routes=[1, 2, 2],
        detour=[1.3, 1.1, 1.3],
    )
    assert rows["has_further_routes"].to_list() == [True, True, False]


def test_the_proof_and_the_conflict_are_said_to_be_at_the_design_flows(shown):
    network = bypassed(100, 3, None, None, None)
    printed, findings = shown(network, {"design_share": [1.2, 3]}, use_capacity=True)
    assert "Proved optimal at the design flows, some of which differ from the means." in printed
    assert "within the limits at the design flows" in printed
    assert "the best plan at the design flows" in findings
    assert "No plan keeps the capacity_trains of S0→S1 at the design flows" in findings


def test_the_notes_on_the_links():
    def notes(**inputs):
        return told(one, "plan", network=bypassed(100, 9, 9, 9, 9), **inputs)[1]

    assert "trains of 60 wagons, which is only the default" in notes()
    assert notes(train_wagons=60) == notes(outbound_wagons=40) == ""
    assert "days ignore the links" in notes(train_wagons=60, days=2, replications=2)
    assert "To close a link" in told(one, "plan", network=bypassed(9, None, 0, None, None))[1]
    with pytest.raises(fastyard.InputError, match="To close a link, delete its row"):
        one("plan", network=bypassed(9, 5, 0, 5, 5))


def test_an_unused_period_says_how_to_use_it():
    network = bypassed(30)
    network["flows"] = network["flows"].with_columns(period=pl.lit("May"))
    assert "set period" in told(one, "plan", network=network)[1]


def test_the_command_says_which_point_each_saved_plan_is(cli):
    printed = cli("plan", fastyard.example("routes"), "--save", "plans").stdout
    listed = [line.split(maxsplit=1) for line in printed.splitlines()[-2:]]
    assert listed == [
        ["saved_1", "link_capacity_scale = 1"],
        ["saved_2", "link_capacity_scale = 1.5"],
    ]


def test_a_pictures_labels_keep_what_differs():
    routes = ["A, J, K, Z", "A, J, L, K, Z", "A, J, M, K, Z"]
    rows = pl.DataFrame({"through_routes": [[route] for route in routes]})
    rows = rows.with_columns(through_trains=["A→Z"], through_wagons=[9.0])
    labels = [train.label for train in _trains_of(rows)]
    assert labels == ["A→Z not by L, M", "A→Z by L", "A→Z by M"]


def test_a_pair_that_every_plan_forms_by_some_path_is_named(shown):
    ring = {(0, 1): 50, (1, 2): 50, (0, 3): 55, (3, 2): 55}
    network = frames({(0, 2): 500}, [YARD] * 4, ring)
    network["links"] = network["links"].with_columns(capacity_trains=pl.Series([5, 99, 99, 99]))
    _, findings = shown(network, {"link_capacity_scale": [1, 2]}, routes=2, use_capacity=True)
    assert "Every plan forms S0→S2, but by different paths." in findings


def test_only_a_line_in_the_tables_order_is_drawn_as_one():
    yards = {"stations": list("ABC")}
    assert _is_line(yards | {"links": [[0, 1], [1, 0], [1, 2]]})
    assert not _is_line(yards | {"links": [[0, 2], [2, 1]]})
    assert not _is_line(yards | {"links": [[0, 1], [1, 2], [2, 0]]})
    assert _is_line(yards | {"links": [[0, 3], [3, 1], [1, 2]], "rows": [0, 2, 3, 1]})


@pytest.mark.parametrize("limit", ["capacity_wagons", "max_through_trains"])
def test_a_days_best_plan_is_said_to_ignore_the_stations_limits(limit):
    inputs = {"network": frames({(0, 2): 200}, [YARD | {limit: 100}] * 3), "use_capacity": True}
    assert "ignores the stations' limits" in told(one, "plan", **inputs, days=7)[1]
    assert told(one, "plan", **inputs)[1] == ""
