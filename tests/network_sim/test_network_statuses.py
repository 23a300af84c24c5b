"""Jams, held departures and timetabled links get the status and the load that long runs show."""

import polars as pl
import pytest

from fastyard.models.network_sim import point
from fastyard.wording import joined_phrases
from fastyard_kernels.network_sim.network import network as kernel
from small_networks import frames
from support import one, told

YARDS = {"train_wagons": 40, "tracks": 3, "teams": 2, "inspection_min": 25, "replications": 8}
# The hump's load is 0.8, and a train takes 8 h to come.
BUSY = YARDS | {"network": frames({(0, 1): 1536}, [{}] * 2), "hump_min": 30, "link_km": 400}
FIXED = {f"{name}_cv": 0 for name in ("inspection", "hump", "makeup", "departure")}


def with_links(network, **columns):
    return network | {
        "links": network["links"].with_columns(map(pl.Series, columns, columns.values()))
    }


@pytest.fixture
def unprovoked(monkeypatch):
    monkeypatch.setattr(point, "provoked_jam", lambda *_: None)


def test_a_jam_that_would_never_drain_is_found_before_it_happens():
    row = one("network_sim", **BUSY, approach_trains=4)
    assert (row["status"], row["bottleneck"]) == ("overloaded", "S1")
    assert row["barred_share"][1] < 0.01
    assert max(row["load"]) == pytest.approx(0.8)
    # With a longer approach, the hump has work until the held trains come.
    assert one("network_sim", **BUSY, approach_trains=14)["status"] == "ok"
    # The test's runs pass the same types as the others, or the kernel would be compiled twice.
    assert len(kernel.signatures) == 1


def test_a_jam_that_drains_slowly_needs_a_long_warm_up():
    network = frames({(0, 1): 590}, [{}, {"tracks": 1}])
    inputs = BUSY | {"network": network, "hump_min": 35, "link_km": 500, "departure_tracks": 2}
    row = one("network_sim", **inputs, approach_trains=0)
    assert (row["status"], row["bottleneck"]) == ("unsettled", "S1")


def test_a_closure_that_leaves_some_replications_jammed(unprovoked):
    inputs = BUSY | {"approach_trains": 4, "focus": "S1", "days": 10, "replications": 16}
    row, _ = told(one, "network_sim", **inputs, focus_closed_h=3)
    assert row["status"] == "unsettled"


def test_a_run_with_one_jammed_replication_is_not_ok(unprovoked):
    sizes = {"warmup_days": 150, "days": 14, "replications": 16}
    row = one("network_sim", **BUSY | sizes, approach_trains=3)
    assert 0.01 < row["barred_share"][1] < 0.2
    assert row["status"] == "unsettled"


@pytest.mark.parametrize(
    ("wagons", "status"), [(240, "ok"), (354, "unsettled"), (400, "overloaded")]
)
def test_departure_tracks_limit_a_link_that_is_seldom_open(wagons, status):
    """Three trains stand ready at 06:00, and three more leave after each stay of 80 minutes."""
    network = frames({(0, 1): wagons}, [{}, {"hump_min": 60}], {(0, 1): 100})
    inputs = YARDS | FIXED | dict.fromkeys(("departure_tracks", "engines", "departure_teams"), 3)
    network = with_links(network, closed=["09:00-06:00"])
    row = one("network_sim", network=network, **inputs, makeup_min=20)
    assert (row["status"], row["bottleneck"]) == (status, "S0")
    assert row["load"][0] == pytest.approx(wagons / 40 / 9, rel=0.002)
    assert row["departure_track_load"][0] > 0.6  # the stays alone give under 0.2


def test_trains_that_pass_take_their_share_of_a_link():
    """Of six entries a day, the two trains that wait without a track take the first."""
    network = frames({(0, 2): 80, (1, 2): 120}, [{}] * 3, {(0, 1): 90, (1, 2): 90}, far=[(0, 2)])
    network = with_links(network, closed=[None, "02:00-24:00"], capacity_trains=[None, 72])
    inputs = YARDS | FIXED | {"plan": "far", "hump_min": 20, "makeup_min": 20}
    row = one("network_sim", network=network, **inputs, departure_tracks=1)
    assert row["link_load"][2] == pytest.approx(5 / 6)
    assert (row["status"], row["bottleneck"]) == ("overloaded", "S1")
    assert row["load"][1] == pytest.approx(3 / 2, rel=0.02)


def test_a_timetable_offers_a_link_its_paths():
    """The overloaded first link leaves the trains on the second short, but adds none."""
    network = frames({(0, 2): 180, (0, 1): 180, (1, 2): 180}, [{}] * 3, {(0, 1): 100, (1, 2): 100})
    inputs = YARDS | {"network": with_links(network, capacity_trains=[8.0, 12.5]), "hump_min": 20}
    row = one("network_sim", **inputs, path_fill=0.75)
    assert row["link_trains_per_day"] == [12, 0, 12, 0]
    assert (row["status"], row["bottleneck"]) == ("overloaded", "S0→S1")
    thin = one("network_sim", **inputs, path_fill=0.75, min_wagons=30, link_capacity_scale=9)
    assert thin["cancelled_trains_per_day"] > 1
    assert sum(thin["link_trains_per_day"]) == pytest.approx(thin["trains_per_day"])


def test_a_failure_within_a_regular_closure_needs_no_recovery():
    network = with_links(frames({(0, 1): 500}, [{}] * 2, {(0, 1): 80}), closed=["01:00-07:00"])
    inputs = YARDS | {"network": network, "hump_min": 20, "focus_link": "S0-S1"}
    row = one("network_sim", **inputs, focus_closed_from_h=50, focus_closed_h=3)
    assert (row["closure_wagon_hours"], row["recovery_h"]) == (0, 0)
    assert one("network_sim", **inputs, focus_closed_from_h=48, focus_closed_h=3)["recovery_h"] > 0


def test_a_note_says_what_autocorrelation_is_reached():
    """The cuts give 300 of the variance of 400, so a quarter of it can last."""
    network = frames({(0, 1): 100}, [{}] * 2)
    network["flows"] = network["flows"].with_columns(sd=20)
    inputs = YARDS | {"network": network, "swings": True, "cut_wagons": 2, "days": 1}
    _, notes = told(one, "network_sim", **inputs, autocorrelation=0.6)
    assert "For S0→S1 it reaches at most 0.25." in notes


def test_a_note_tells_of_swings_that_last_far_longer_than_asked():
    """The rate keeps 0.96 of its swing. A long sum has 300 + 100·1.96/0.04 a day, for 400·1.63."""
    network = frames({(0, 1): 100}, [{}] * 2)
    network["flows"] = network["flows"].with_columns(sd=20)
    inputs = YARDS | {"network": network, "swings": True, "cut_wagons": 2, "days": 1}
    assert "varies 2.8 times as much" in told(one, "network_sim", **inputs, autocorrelation=0.24)[1]
    assert told(one, "network_sim", **inputs, autocorrelation=0.1)[1] == ""
    assert (
        "fade"
        not in told(one, "network_sim", **inputs | {"cut_wagons": 9}, autocorrelation=-0.5)[1]
    )


def test_a_note_warns_that_bars_and_full_bowls_can_lock_up():
    inputs = BUSY | {"approach_trains": 14, "days": 1}
    assert "can lock up for good" in told(one, "network_sim", **inputs, bowl_wagons=200)[1]
    assert "lock up" not in told(one, "network_sim", **inputs)[1]


def test_the_names_of_several_rows_are_kept_apart():
    rows = [f"tracks {tracks}, days 30" for tracks in range(4)]
    assert joined_phrases(rows[:2]) == "tracks 0, days 30; and tracks 1, days 30"
    assert joined_phrases(rows, 2) == "tracks 0, days 30; tracks 1, days 30; and 2 more"
    assert joined_phrases(["A", "B", "C"]) == "A, B and C"
