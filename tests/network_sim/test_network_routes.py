"""Plans with routes and junctions in the simulation, its trace and its report."""

import polars as pl
import pytest

import fastyard
from small_networks import frames
from support import EXAMPLES, one, report_findings, told

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.errors.FastyardWarning")

EQUIPMENT = {"train_wagons": 50, "tracks": 8, "teams": 3, "inspection_min": 20, "hump_min": 10}
RUN = EQUIPMENT | {"days": 6, "warmup_days": 2, "replications": 2}
CHOICE = {"routes": 3, "use_capacity": True}
EXAMPLE = {name: EXAMPLES / "routes" / f"{name}.csv" for name in ("stations", "links", "flows")}
# From the junction S1 to S4 there are two ways: by S2, or by the junction S3 and S7. Neither can
# take all three flows, and only S4 may re-sort. So S0 forms two trains for S4.
YARD = {"accumulation_wagon_hours": 500, "saving_h": 1, "capacity_wagons": 0}
ORIGIN, JUNCTION = YARD | {"max_through_trains": 2}, {"junction": True}
FORK = frames(
    {(0, 4): 200, (0, 5): 50, (0, 6): 50},
    [ORIGIN, JUNCTION, YARD, JUNCTION, YARD | {"capacity_wagons": 500}, YARD, YARD, YARD],
    {(0, 1): 20, (1, 2): 50, (2, 4): 50, (1, 3): 30, (3, 7): 30, (7, 4): 50, (4, 5): 9, (4, 6): 9},
)
FORK["links"] = FORK["links"].with_columns(
    capacity_trains=pl.Series([None, 4.5, None, None, 2.5, None, None, None])
)


def saved(network, folder):
    """A plan's results, and the network with that plan's tables."""
    study = {"model": "plan", "network": network, "set": CHOICE | {"train_wagons": 50}}
    row = fastyard.plan(study, save=folder).row(0, named=True)
    return row, network | {name: folder / f"{name}.csv" for name in ("trains", "chains")}


@pytest.fixture(scope="module")
def fork(tmp_path_factory):
    return saved(FORK, tmp_path_factory.mktemp("fork"))


@pytest.mark.parametrize("network", [EXAMPLE, FORK], ids=["example", "fork"])
def test_a_saved_plan_replays_with_the_same_trains_on_each_link(tmp_path, network):
    planned, listed = saved(network, tmp_path)
    replayed = one("network_sim", network=listed, plan="saved", swings=True, **RUN)
    assert planned["rerouted_flows"]
    for name in ("link_trains_per_day", "resorted_wagons"):
        assert replayed[name] == pytest.approx(planned[name])
    own = one("network_sim", network=network, plan="classical", swings=True, **RUN, **CHOICE)
    assert own["wagon_hours_per_day"] == replayed["wagon_hours_per_day"]


def test_the_simulated_plan_takes_routes_too():
    inputs = {"network": FORK, "plan": "simulated", **RUN}
    rows = fastyard.evaluate(
        "network_sim", **inputs, use_capacity=True, routes=[1, 2, 2], detour=[1.3, 1.3, 1.01]
    )
    assert [status == "infeasible" for status in rows["status"]] == [True, False, True]
    assert "doesn't limit the plan's choice" in told(one, "network_sim", **inputs, routes=2)[1]


def test_departures_tell_trains_with_the_same_ends_apart(fork):
    planned, network = fork
    assert planned["through_routes"] == ["S0, S1, S2, S4", "S0, S1, S3, S7, S4"]
    times = pl.DataFrame({"origin": "S0", "destination": "S4", "time": ["03:00", "11:00", "19:00"]})
    inputs = {"plan": "saved", **RUN}
    with pytest.raises(fastyard.InputError, match="2 trains from 'S0' to 'S4'"):
        one("network_sim", network=network | {"departures": times}, **inputs)
    for route, wagons in (("S2", 200), ("S7", 100)):
        departures = times.with_columns(route=pl.lit(route))
        row = one("network_sim", network=network | {"departures": departures}, **inputs)
        assert row["timetable_load"][0] == pytest.approx(wagons / 150)


def test_a_trace_has_each_wait_at_its_junction(fork, tmp_path):
    study = {"model": "network_sim", "network": fork[1], "set": RUN | {"plan": "saved"}}
    traced = fastyard.trace(study, tmp_path / "trace", station="S0")
    waits = traced.trains.filter(operation="link_wait")
    assert set(waits.select("station", "resource").rows()) == {("S1", "S1→S2"), ("S3", "S3→S7")}
    # Trains that have waited enter one gap apart, or more.
    entries = waits.filter(station="S1")["end"].sort().diff().dt.total_seconds()
    assert entries.min() == pytest.approx(86_400 / 4.5, abs=1)
    (page,) = (tmp_path / "trace").glob("*.html")
    assert all(f">For {name}<" in page.read_text() for name in ("S4", "S4 by S3"))


def test_the_report_ranks_links_that_end_at_junctions(fork, tmp_path, monkeypatch):
    monkeypatch.setattr("fastyard.analysis.report.as_svg", lambda figure: "")
    study = {
        "model": "network_sim",
        "network": fork[1],
        "set": RUN | {"plan": "saved", "focus_closed_h": 24, "link_capacity_scale": 2},
        "grid": {"focus_link": ["S1-S0", "S3-S7"]},
    }
    fastyard.run(study, tmp_path / "out")
    findings = report_findings(fastyard.report(tmp_path / "out").read_text())
    assert "the link S1→S2 is nearest its capacity, at a load of 0.44" in findings
    assert "S0-S1" in findings
