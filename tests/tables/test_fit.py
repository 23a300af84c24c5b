import datetime
import io
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from small_networks import write_network
from support import EXAMPLES, one, outside_data, results


def fitted(cli, *arguments):
    return pl.read_csv(io.StringIO(cli("fit", *arguments).stdout))


def test_the_real_log_gives_the_bundled_stations(cli):
    found = fitted(cli, "arrivals", outside_data("freight_trains.csv"))
    expected = pl.read_csv(EXAMPLES / "network" / "stations.csv")
    assert found["station"].equals(expected["station"])
    assert list(found["arrival_cv"]) == pytest.approx(list(expected["arrival_cv"]), abs=5e-4 + 1e-6)
    # The bundled rates are one over the mean gap. They leave out the time before a station's first
    # train and after its last, in which a few trains would come.
    differences = 29 * (found["trains_per_day"] - expected["trains_per_day"])
    assert differences.abs().max() < 5


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_arrivals_worked_by_hand_are_ready_for_a_study(cli, name):
    times = ["02.01.2024 06:00", "01.01.2024 06:00", "01.01.2024 12:00", "02.01.2024 18:00"]
    Path("log.csv").write_text(
        "\n".join(["Станция;Время прибытия", *(f"=A;{at}" for at in times), f"B;{times[0]}"])
    )
    assert (
        "Left out 1 stations"
        in cli("fit", "arrivals", "log.csv", "--min-arrivals", 4, "-o", name).stderr
    )
    study = {
        "model": "yard_ode",
        "table": name,
        "set": {"tracks": 2, "inspection_min": 9, "hump_min": 9},
    }
    (row,) = results(study).rows(named=True)
    assert (row["station"], row["trains_per_day"], row["arrival_cv"]) == ("=A", 2, 0.5)
    assert [row[f"weight_{hour:02d}"] for hour in (0, 6, 12, 18)] == [0, 12, 6, 6]
    assert (
        results({"model": "queue_formula", "table": name, "set": {"service_min": 72}})["load"][0]
        == 0.1
    )
    assert "--overwrite" in cli("fit", "arrivals", "log.csv", "-o", name, code=2).stderr
    assert (
        "being read"
        in cli("fit", "arrivals", "log.csv", "-o", "log.csv", "--overwrite", code=2).stderr
    )


def test_dates_that_read_both_ways(cli):
    Path("log.csv").write_text("time\n01/02/2024 06:00\n01/03/2024 06:00\n01/04/2024 06:00")
    arguments = "arrivals", "log.csv", "--min-arrivals", 3
    assert '--date-order "dmy"' in cli("fit", *arguments, code=2).stderr
    assert fitted(cli, *arguments, "--date-order", "mdy")["trains_per_day"][0] == 1
    assert fitted(cli, *arguments, "--date-order", "dmy")["trains_per_day"][0] == pytest.approx(
        1 / 30, abs=1e-6
    )


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("time\n2024-02-30 06:00", "line 2, column 'time': '2024-02-30 06:00' is not a date"),
        ("time\n2024-02-01", "has no time of day"),
        ("time\n1430", "is not a date or a time"),
        ("time\n2024-02-01 06:00\n07:00", "line 3, column 'time': '07:00' has no date"),
        ("time\n2024-02-01 06:00+01:00\n2024-04-01 06:00", "another time zone"),
        ("time\n2024-02-01 06:00\n2024-02-02 06:00\n2204-02-03 06:00", "line 4: .*Check its year"),
        ("weekday,time\nMon,06:00", "'weekday' gives days"),
        ("stantion,time\nA,2024-02-01 06:00", "nearly matches station"),
    ],
)
def test_a_wrong_log(cli, lines, message):
    Path("log.csv").write_text(lines)
    assert re.search(message, cli("fit", "arrivals", "log.csv", code=2).stderr)


def test_flows_long_or_wide_recover_what_was_drawn_and_are_ready_for_a_study(cli, tmp_path):
    rng, days = np.random.default_rng(0), 3000
    steady = np.zeros(days)
    for day in range(1, days):
        steady[day] = 0.6 * steady[day - 1] + 0.8 * rng.normal()
    start = datetime.date(2015, 1, 1)
    wide = pl.DataFrame({"date": [start + datetime.timedelta(day) for day in range(days)]})
    wide = wide.with_columns(S2=np.round(180 + 38 * steady), S3=np.round(rng.gamma(2, 10, days)))
    wide = wide.sample(fraction=0.9, shuffle=True, seed=0)
    wide.write_csv("wide.csv")
    wide.unpivot(index="date", variable_name="to", value_name="wagons").with_columns(
        origin=pl.lit("S0")
    ).write_csv("long.csv")
    found = fitted(cli, "flows", "long.csv")
    assert found[:, 2:].equals(fitted(cli, "flows", "wide.csv")[:, 1:])
    assert found["law"].to_list() == ["normal", "gamma"]
    assert found["wagons_per_day"].to_list() == pytest.approx(wide.mean().row(0)[1:])
    assert found["sd"].to_list() == pytest.approx(wide[:, 1:].std().row(0))
    assert found["autocorrelation"].to_list() == pytest.approx([0.6, 0], abs=4 / 2400**0.5)

    assert "days are missing" in cli("fit", "flows", "long.csv", "-o", "fit.csv").stderr
    for model in ("flow", "flow_sim"):
        study = {
            "model": model,
            "table": "fit.csv",
            "set": {"accumulation_wagon_hours": 600, "saving_h": 3},
        }
        assert results(study)["law"].to_list() == ["normal", "gamma"]
    network = write_network(tmp_path, {}, [500] * 4, [3] * 4) | {"flows": "fit.csv"}
    assert one("plan", network=network)["through_trains"] == ["S0→S2"]


def test_a_day_counted_twice(cli):
    Path("c.csv").write_text("date,wagons\n2024-01-01,5\n2024-01-02,5\n2024-01-01,7")
    assert (
        "line 4: this flow's day is also in line 2" in cli("fit", "flows", "c.csv", code=2).stderr
    )


@pytest.mark.parametrize("header", ["№", "Итого"])
def test_a_counter_or_a_total_is_no_flow(cli, header):
    Path("c.csv").write_text(f"{header};A-B\n1;5\n2;9\n3;7")
    assert "doesn't look like a flow" in cli("fit", "flows", "c.csv", code=2).stderr
    assert fitted(cli, "flows", "c.csv", "--label", header)["flow"].to_list() == ["A-B"]


@pytest.mark.parametrize(
    ("wagons", "said"),
    [
        (pl.col("wagons"), ""),
        (pl.col("wagons") // 150, ""),  # a thin flow, with zeros on most days
        (pl.col("wagons") * (pl.col("day") % 7 < 5), "a weekly rhythm in A"),
        (pl.col("wagons") * ~pl.col("day").is_between(20, 25), "days with no wagons in A"),
        (pl.when(pl.col("day") % 7 < 5).then("wagons"), "always missing for A"),
    ],
)
def test_a_pattern_in_the_counts_gets_a_note(cli, wagons, said):
    counts = pl.DataFrame({"day": range(70), "wagons": np.random.default_rng(0).poisson(140, 70)})
    counts.with_columns(wagons=wagons, flow=pl.lit("A")).drop_nulls().write_csv("c.csv")
    notes = [line for line in cli("fit", "flows", "c.csv").stderr.splitlines() if " A" in line]
    assert [said in line for line in notes] == [True] * bool(said)
