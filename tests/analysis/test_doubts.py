"""An analysis says whatever it left out, or can't tell."""

import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.analysis import results as reading

YARD = {"teams": 2, "inspection_min": 30, "hump_min": 17}


def compared(cli, study, *options):
    fastyard.run(study, "out")
    return cli("compare", "out", *options).stderr, pl.read_parquet("out/winners.parquet")


def test_null_rows_are_counted(cli):
    grid = {
        "arrival_cv": [1, 1.5],
        "local_wagons_per_day": [200, 300],
        "variant": list(range(1, 9)),
    }
    told, winners = compared(cli, {"model": "junction", "grid": grid})
    nulls = fastyard.scan("out").filter(status="out_of_range").collect().height
    assert f"Of 32 points in the comparison, {nulls} have a null" in told
    assert list(winners["verdict"]) == ["clear", "clear", "doubtful", "doubtful"]


@pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
def test_a_choice_counts_the_nulls_of_every_block(tmp_path, monkeypatch):
    """One server's cost is null in the first of four scenarios, which are read one at a time."""
    grid = {"service_min": [10, 15, 20, 25], "servers": [1, 2]}
    fastyard.run({"model": "queue_formula", "set": {"trains_per_day": 30}, "grid": grid}, tmp_path)
    monkeypatch.setattr(reading, "BLOCK_POINTS", 2)
    choices = fastyard.choose(tmp_path, by="servers", cost="1/(servers*service_min - 10)")
    assert choices["missing_share"].to_list() == [0.25, 0]


def test_an_unsettled_row_is_not_taken_on_trust(cli):
    study = {
        "model": "queue",
        "set": {"trains_per_day": 84, "service_min": 17},
        "grid": {"servers": [1, 2]},
    }
    told, winners = compared(cli, study, "--by", "servers", "--limit", "wait_min<400")
    assert winners["winner", "verdict"].row(0) == (2, "doubtful")
    assert "1 is unsettled" in told
    assert "1 is unsettled (point 0)" in cli("sensitivity", "out").stderr
    assert "1 is unsettled" in fastyard.report("out").read_text()


def test_noise_ties_and_clear_wins(cli):
    grid = {"seed": list(range(40)), "tracks": [5, 6, 7, 8, 9, 10, 12, 16]}
    study = {"model": "yard", "set": YARD | {"trains_per_day": 76}, "grid": grid}
    told, winners = compared(cli, study, "--by", "tracks", "--limit", "dwell_min<110")
    assert winners["winner"].n_unique() > 2
    assert winners.filter(verdict="clear")["winner"].n_unique() <= 1
    assert "within the noise" in told
    assert set(
        compared(cli, study, "--by", "tracks", "--limit", "hump_load<0.95")[1]["verdict"]
    ) == {"clear"}
    told, winners = compared(cli, study, "--by", "tracks", "--cost", "hump_load")
    assert (set(winners["verdict"]), "exact tie" in told) == ({"tie"}, True)


def test_a_margin_is_judged_by_the_errors_of_both_alternatives(cli):
    grid = {"seed": list(range(40)), "service_min": [17, 17.3]}
    constants = {"trains_per_day": 60, "replications": 16}
    study = {"model": "queue", "set": constants, "grid": grid}
    winners = compared(cli, study, "--by", "service_min")[1]
    rows = fastyard.scan("out").collect()
    waits, errors = (rows[name].to_numpy().reshape(-1, 2) for name in ("wait_min", "wait_min_se"))
    margins = np.ptp(waits, axis=1)
    within_noise = margins < 2 * np.hypot(*errors.T)
    assert list(winners["verdict"]) == list(np.where(within_noise, "noise", "clear"))
    # Both verdicts occur, and in some scenarios either error alone would give the wrong one.
    assert not within_noise.all()
    assert (within_noise & (margins > 2 * errors.max(1))).any()


def test_a_closure_never_seems_to_save(cli):
    constants = YARD | {"trains_per_day": 60, "tracks": 5, "headway_min": 20}
    study = {"model": "yard", "set": constants, "grid": {"window_h": [0, 1, 2, 3]}}
    assert compared(cli, study, "--by", "window_h")[1]["winner"][0] == 0
    told = compared(cli, study, "--by", "window_h", "--cost", "wagon_hours_per_day")[0]
    assert "wagon_hours_with_hold_per_day counts it" in told
    hours = fastyard.scan("out").collect()["wagon_hours_with_hold_per_day"]
    assert (hours[0], hours[3]) == pytest.approx((3891, 11_550), rel=0.02)
    assert "follows <strong>dwell_with_hold_min" in fastyard.report("out").read_text().replace(
        "<b>", "<strong>"
    )


def sampled(method, n):
    laws = {"trains_per_day": [40, 72], "service_min": [12, 19.98], "service_cv": [0.2, 1]}
    sample = {"method": method, "n": n} | {name: {"uniform": ends} for name, ends in laws.items()}
    return {"model": "queue_formula", "seed": 36, "set": {"arrival_cv": 1}, "sample": sample}


def test_impossible_indices_are_called_so(cli):
    fastyard.run(sampled("saltelli", 256), "out")
    assert "impossible" in cli("sensitivity", "out", "--output", "wait_klb_min").stderr
    assert "impossible" not in cli("sensitivity", "out", "--output", "load").stderr


@pytest.mark.parametrize("method", ["saltelli", "morris"])
def test_a_large_sample_is_read_in_pieces(method, tmp_path, monkeypatch):
    fastyard.run(sampled(method, 1024), tmp_path)
    whole, sizes, fetch = fastyard.sensitivity(tmp_path, output="load"), [], reading.Results.fetch
    monkeypatch.setattr(reading, "BLOCK_POINTS", 500)
    monkeypatch.setattr(reading.Results, "fetch", lambda *a: sizes.append(len(a[1])) or fetch(*a))
    assert np.allclose(
        fastyard.sensitivity(tmp_path, output="load").drop("factor"), whole.drop("factor")
    )
    assert max(sizes) <= 500


def test_growth_is_ranked_at_todays_values(cli):
    table = pl.DataFrame({"station": ["North", "South"], "trains_per_day": [40, 50]})
    scale = {"service_min": [0.8, 1.0, 1.2], "trains_per_day": [1.0, 1.5, 2.0, 2.5]}
    fastyard.run(
        {"model": "queue", "table": table, "set": {"service_min": 20}, "scale": scale}, "out"
    )
    page = Path(fastyard.report("out")).read_text()
    assert "factor on the traffic that overloads is found with the given service time" in page
    for station, least in (("North", "2"), ("South", "1.5")):
        cells = re.findall(
            "<td.*?>(.*?)</td>", page.partition(f"<td>{station}</td>")[2].partition("</tr>")[0]
        )
        assert cells[-1] == least
    assert "Overloaded at service" not in page  # at today's traffic it never is


@pytest.mark.parametrize(
    "criteria", [["wait_min", "max:load"], ["wait_min", "max:load", "servers"], ["servers"]]
)
def test_domination_among_many_alternatives(criteria, tmp_path):
    grid = {"servers": [1, 2, 3], "service_cv": [0.3, 1], "service_min": list(range(1, 30))}
    fastyard.run({"model": "queue_formula", "set": {"trains_per_day": 40}, "grid": grid}, tmp_path)
    fastyard.compare(tmp_path, by=list(grid), criterion=criteria)
    rows = fastyard.scan(tmp_path).collect()
    values = np.array([-rows[name[4:]] if ":" in name else rows[name] for name in criteria]).T
    beaten = [((values <= own).all(1) & (values < own).any(1)).any() for own in values]
    assert (
        list(~pl.read_parquet(tmp_path / "compare.parquet").sort("point")["undominated"]) == beaten
    )


def test_a_share_that_is_limited_in_per_cent_gets_a_note(cli):
    study = {"model": "yard", "set": YARD | {"trains_per_day": 60}, "grid": {"tracks": [3, 4]}}
    said = "limit share_held < 10 is always met, since a share is a number from 0 to 1. For 10%"
    assert said in compared(cli, study, "--by", "tracks", "--limit", "share_held<10")[0]
    assert said in cli("discover", "out", "--limit", "share_held<10").stderr
    assert "always" not in cli("compare", "out", "--by", "tracks", "--limit", "share_held<1").stderr
    solve = {"input": "hump_cv", "range": [0, 1], "goal": "most", "limits": ["share_held<10"]}
    with pytest.warns(fastyard.FastyardWarning, match=said):
        fastyard.run(study | {"solve": solve}, "solved")
