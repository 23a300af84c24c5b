"""A run with a closure that uses the open run's trail equals one that is simulated in full."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fastyard
from fastyard.models.network_sim import trails
from fastyard.models.network_sim.trails import Trails
from random_studies import random_study
from small_networks import frames
from support import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
HOME = EXAMPLES / "network-failures"
DEMO = {
    name: pl.read_csv(HOME / f"{name}.csv") for name in ("stations", "links", "flows", "trains")
}
DEMO_INPUTS = {"train_wagons": 50, "inspection_min": 30, "swings": True, "approach_trains": 4}


@pytest.fixture
def rejoined_share(monkeypatch):
    """Compares a study with and without trails, and returns the share of runs that rejoined."""
    outcomes, rejoin = [], Trails.rejoin
    monkeypatch.setattr(Trails, "rejoin", lambda *on: outcomes.append(rejoin(*on)) or outcomes[-1])

    def compare(**inputs):
        outcomes.clear()
        quick = fastyard.evaluate("network_sim", **inputs)
        with monkeypatch.context() as patch:
            patch.setattr(trails, "_MOST_BYTES", 0)
            in_full = fastyard.evaluate("network_sim", **inputs)
        assert_frame_equal(quick, in_full, rel_tol=1e-9, abs_tol=1e-8)
        return np.mean(outcomes or [0])

    return compare


def test_random_networks_under_every_rule(rejoined_share):
    shares = []
    for seed in range(0, 120, 3):
        study = {k: v for k, v in random_study(seed)[1].items() if not k.startswith("focus")}
        focus = {"focus": f"S{seed % 4}"} if seed % 2 else {"focus_link": "S1-S2"}
        sizes = {"focus_closed_h": [2, 9], "replications": 5, "days": 14}
        shares.append(rejoined_share(**study | focus | sizes))
    assert 0.25 < np.mean(shares) < 1


@pytest.mark.parametrize("focus", ["focus", "focus_link"])
def test_the_demo_with_its_swings_links_bars_and_due_times(rejoined_share, focus):
    stations, links = DEMO["stations"]["station"], DEMO["links"].select("from", "to").rows()
    names = stations[:4] if focus == "focus" else ["-".join(link) for link in links[:4]]
    inputs = DEMO_INPUTS | {focus: list(names), "focus_closed_h": 12, "plan": "present"}
    assert rejoined_share(network=DEMO, **inputs, days=10, replications=3) > 0


@pytest.mark.parametrize("focus", [{"focus": "S1"}, {"focus_link": "S0-S1"}])
def test_a_long_closure_that_has_met_no_train_yet_is_not_over(rejoined_share, focus):
    thin = {"network": frames({(0, 1): 20}, [{}] * 2), "tracks": 3, "inspection_min": 30}
    assert rejoined_share(**thin, **focus, focus_closed_h=100, days=30, replications=8) > 0


def test_a_trail_with_no_room_for_waypoints_still_gives_its_snapshot(rejoined_share, monkeypatch):
    monkeypatch.setattr(trails, "_MOST_BYTES", 2 * 400_000)
    started, start_from = [], Trails.start_from
    monkeypatch.setattr(Trails, "start_from", lambda *on: started.append(start_from(*on)))
    inputs = DEMO_INPUTS | {"focus": DEMO["stations"]["station"][3], "focus_closed_h": 1}
    assert rejoined_share(network=DEMO, **inputs, days=30, replications=2) == 0
    assert len(started) == 2


def test_the_digest_sees_every_field_of_a_train_and_a_cut(monkeypatch):
    """Runs that differ only there can have servers that are free at the same times."""
    digest, unseen = Trails._digest, []

    def probe(own):
        world, before = own._world, digest(own)
        if not unseen:
            track = np.flatnonzero(world.tracks["cuts"])[0]
            sentinels = world.trains[1 : 1 + 7 * len(world.yards)]
            outbound = next(
                i for i in sentinels["next"] if i > sentinels.size and world.trains[i]["group"]
            )
            group = world.trains[world.trains[outbound]["group"]]
            records = {
                "cut on a track": world.cuts[world.tracks[track]["tail"]],
                "cut in a train": world.cuts[group["tail"]],
                "train": world.trains[outbound],
                "group": group,
            }
            unseen.append(set())
            for kind, record in records.items():
                for name in set(record.dtype.names) - {"group", "head", "cuts"}:
                    saved, record[name] = record[name], not record[name]
                    if name == "next" and kind == "train":  # which would break its queue
                        record[name] = saved
                    if digest(own) == before:
                        unseen[0].add(name)
                    record[name] = saved
        return before

    monkeypatch.setattr(Trails, "_digest", probe)
    inputs = DEMO_INPUTS | {"focus": DEMO["stations"]["station"][0], "focus_closed_h": 1}
    fastyard.evaluate("network_sim", network=DEMO, **inputs, days=4, replications=2)
    assert unseen == [{"next", "previous", "tail"}]
