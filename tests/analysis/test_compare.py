from pathlib import Path

import polars as pl
import pytest

import fastyard
from fastyard.analysis import results
from fastyard.models import MODELS

CRITERIA = MODELS["junction"].criteria
AXES = {
    "variant": list(range(1, 9)),
    "hump_load": [0.4, 0.7, 0.9, 1],
    "local_wagons_per_day": [25, 150, 600],
}


def assert_ranked(scenario_columns, by="variant"):
    """Checks both files against a plain search through the results."""
    marks = {
        row["point"]: row for row in pl.read_parquet("out/compare.parquet").iter_rows(named=True)
    }
    winners = pl.read_parquet("out/winners.parquet")
    groups = fastyard.scan("out").collect().partition_by(scenario_columns, as_dict=True)
    assert winners.height == len(groups)
    for found in winners.iter_rows(named=True):
        rows = groups[tuple(found[name] for name in scenario_columns)].rows(named=True)
        able = sorted(
            (row for row in rows if row["status"] == "ok"),
            key=lambda row: row["total_cost_per_day"],
        )
        assert [found["winner"], found["runner_up"]] == [*(row[by] for row in able), None, None][:2]
        if able[1:]:
            assert found["margin"] == able[1]["total_cost_per_day"] - able[0]["total_cost_per_day"]
        for row in rows:
            beaten = row not in able or any(
                all(other[name] <= row[name] for name in CRITERIA)
                and any(other[name] < row[name] for name in CRITERIA)
                for other in able
            )
            mark = marks[row["point"]]
            assert (mark["undominated"], mark["cheapest"]) == (not beaten, able[:1] == [row])
            assert mark["scenario"] == found["scenario"]


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 1, 0)])
def test_winners_and_domination_wherever_the_alternatives_lie(cli, monkeypatch, order):
    monkeypatch.setattr(results, "BLOCK_POINTS", 40)
    grid = dict(list(AXES.items())[i] for i in order)
    fastyard.run({"model": "junction", "grid": grid}, "out", chunk_points=7)
    assert "none will do" in cli("compare", "out").stdout
    assert_ranked(["hump_load", "local_wagons_per_day"])
    assert Path("out/winners.png").read_bytes().startswith(b"\x89PNG")


def test_alternatives_in_the_table(cli):
    rows = [
        f"{name},{variant},{yard},{flow}"
        for yard, flow in (("A", 50), ("B", 300))
        for name, variant in (("lead", 4), ("new", 5), ("main", 7))
    ]
    Path("t.csv").write_text(
        "\n".join(["option,variant,station,local_wagons_per_day", *rows[::-1]])
    )
    fastyard.run({"model": "junction", "table": "t.csv", "grid": {"hump_load": [0.4, 0.7]}}, "out")
    cli("compare", "out", "--by", "option", "--map", "hump_load", "station")
    assert_ranked(["station", "hump_load"], "option")


def test_the_fewest_tracks_and_teams_that_will_do(cli):
    grid = {"tracks": [6, 2, 3, 4], "trains_per_day": [30, 60, 90], "teams": [1, 2, 3]}
    fastyard.run(
        {"model": "yard", "set": {"inspection_min": 30, "hump_min": 17, "days": 8}, "grid": grid},
        "out",
    )
    able = fastyard.scan("out").filter(pl.col("dwell_min") < 90, status="ok").collect()
    for by in (["tracks", "teams"], ["teams", "tracks"]):
        cli("compare", "out", "--by", by[0], "--by", by[1], "--limit", "dwell_min < 90")
        found = (
            pl.read_parquet("out/winners.parquet").select(f"winner_{name}" for name in by).rows()
        )
        assert found == [
            min(able.filter(trains_per_day=n).select(by).rows(), default=(None, None))
            for n in (30, 60, 90)
        ]
        assert found[0] != found[1] != (None, None) == found[2]
    cli(
        "compare",
        "out",
        "--by",
        "teams",
        "--cost",
        "max:capacity_trains_per_day",
        "--at",
        "tracks=3",
    )
    assert pl.read_parquet("out/winners.parquet").filter(tracks=3)["winner"].to_list() == [
        3,
        3,
        None,
    ]


def test_an_unfinished_folder_gives_only_whole_scenarios(cli):
    fastyard.run(
        {"model": "junction", "grid": dict(reversed(AXES.items()))},
        "out",
        shard=(0, 2),
        chunk_points=20,
    )
    assert "--incomplete" in cli("compare", "out", code=3).stderr
    cli("compare", "out", "--incomplete")
    assert pl.read_parquet("out/winners.parquet")["scenario"].to_list() == [0, 1, 5, 6, 10, 11]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--by varient", "Did you mean 'variant'?"),
        ("--cost total_cost", "Did you mean 'total_cost_per_day'?"),
        ("--limit delivery_h=5", "Write it as"),
        ("--map variant hump_load", "the scenarios don't vary"),
        ("--at hump_load=0.5", "Choose from: 0.4, 0.7"),
    ],
)
def test_bad_options_write_nothing(cli, options, message):
    fastyard.run({"model": "junction", "grid": AXES}, "out")
    assert message in cli("compare", "out", *options.split(), code=2).stderr
    assert not list(Path("out").glob("*.p*"))
