"""What swings, timetables, limited links and bars cost `network_sim`, in time and in memory."""

import json
import sys

import polars as pl
import pytest

import fastyard
from processes import measure
from small_networks import grid_network
from support import EXAMPLES
from timing import SLOW_ROUNDS, Contender

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
HOME = EXAMPLES / "network-failures"
RULES = {"swings": True, "autocorrelation": 0.3, "correlation": 0.2, "forecast_cv": 0.02}
RULES |= {"path_fill": 0.7, "approach_trains": 6}


def with_every_rule(network, capacity_trains):
    """Add the columns of all the rules, and a listed timetable for one train."""
    links = network["links"].select("from", "to").rows()
    # A flow between neighbours has its train under any plan.
    first, second = next(row[:2] for row in network["flows"].rows() if row[:2] in links)
    times = [f"{minute // 60:02d}:{minute % 60:02d}" for minute in range(0, 1440, 60)]
    return {
        "stations": network["stations"].with_columns(closed=pl.lit("Wed 02:00-04:00")),
        "flows": network["flows"].with_columns(due_h=72),
        "links": network["links"].with_columns(
            capacity_trains=capacity_trains, closed=pl.lit("10:00-12:00")
        ),
        "departures": pl.DataFrame({"origin": first, "destination": second, "time": times}),
    }


@pytest.mark.simulation
def test_a_point_with_every_rule(side_by_side):
    """The demo's network under its classical plan."""
    ideal = {
        "stations": pl.read_csv(HOME / "stations.csv").drop("teams"),
        "links": pl.read_csv(HOME / "links.csv").select("from", "to", "length_km"),
        "flows": pl.read_csv(HOME / "flows.csv").drop("due_h"),
    }
    real = with_every_rule(ideal, 60)
    inputs = {"plan": "classical", "train_wagons": 50, "inspection_min": 30, "days": 28}
    # The paths make half as many trains again, which would overload the busiest yard.
    inputs |= {"teams": 3, "engines": 3, "departure_teams": 3, "departure_tracks": 14}

    def point(network, **rules):
        return lambda seed: fastyard.evaluate(
            "network_sim", network=network, **inputs, **rules, seed=seed
        )

    ours, plain = side_by_side(
        "`network_sim`, a point of 28 days with swings, timetables, limited links and bars",
        Contender(point(real, **RULES)),
        Contender(point(ideal), "the same with none of them", aim=1 / 3),
        rounds=SLOW_ROUNDS,
    )
    assert "overloaded" not in (ours["status"][0], plain["status"][0])
    assert ours["wagon_hours_per_day"][0] > plain["wagon_hours_per_day"][0]
    assert ours["link_wait_wagon_hours"][0] > 0


def large_study(folder, times):
    """At ten times the traffic every stage is ten times as quick, so that the loads stay."""
    ideal = {name: pl.read_csv(path) for name, path in grid_network(folder).items()}
    network = with_every_rule(ideal, 400 * times)
    network["departures"] = network["departures"].with_columns(outbound_wagons=min(50 * times, 999))
    files = {name: str(folder / f"{name}.csv") for name in network}
    for name, frame in network.items():
        frame.write_csv(files[name])
    inputs = RULES | {"network": files, "plan": "classical", "train_wagons": 50}
    inputs |= {"tracks": 20, "teams": 12, "engines": 10, "departure_teams": 12}
    inputs |= {"departure_tracks": 60 * times, "flow_scale": times, "accumulation_scale": times}
    inputs |= {"days": 28, "warmup_days": 21, "replications": 2}
    minutes = {"inspection_min": 30, "hump_min": 3, "makeup_min": 20, "departure_min": 30}
    minutes |= {"departure_wait_min": 30, "cutoff_min": 120}
    return inputs | {name: value / times for name, value in minutes.items()}


def test_150_stations_with_every_rule(note, tmp_path):
    example = fastyard.models.MODELS["network_sim"].example
    fastyard.evaluate("network_sim", **example, swings=True, path_fill=0.9)  # compiles
    fastyard.evaluate("plan", **fastyard.models.MODELS["plan"].example)
    runs = {}
    for times in (1, 10):
        call = f"fastyard.evaluate('network_sim', **{large_study(tmp_path, times)})"
        run = runs[times] = measure(
            sys.executable, "-c", f"import fastyard; print({call}.write_json())"
        )
        (row,) = json.loads(run.output)
        assert row["status"] != "overloaded", row["bottleneck"]
        assert row["link_wait_wagon_hours"] > 0
        note(
            f"`network_sim` with every rule, 150 stations and 2,000 flows, twice 28 days of "
            f"{row['wagons_counted']:,.0f} wagons, with the plan's search: {run.seconds:.0f} s, "
            f"{run.peak_mb:.0f} MB (aim: under 500{'' if run.peak_mb < 500 else ', MISSED'})"
        )
    ratio = runs[10].seconds / runs[1].seconds
    note(
        f"Ten times the wagons take {ratio:.1f} times as long "
        f"(aim: at most 12{'' if ratio <= 12 else ', MISSED'})"
    )
