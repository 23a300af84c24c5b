"""Plans that choose routes, pass junctions and keep the links' limits."""

import itertools

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.models.plans.choices import choices_of
from fastyard.models.plans.daily_costs import draw_days
from fastyard.models.plans.point import daily_laws, problems_of
from fastyard.models.plans.solvers.limited import LagrangianBound
from fastyard.study.broadcast import broadcast_design
from small_networks import frames, railway_frames, sixteen_yards
from support import one, report_findings, report_table, told
from twins.routes import Railway, every_plan, km_of, least_cost, shortest_routes

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.errors.FastyardWarning")

YARD = {"accumulation_wagon_hours": 600, "saving_h": 3}
# From S0 to S3 is 200 km by S1, which re-sorts at most 50 wagons, and 201 km by S2.
DIAMOND = frames(
    {(0, 3): 100},
    [YARD, YARD | {"capacity_wagons": 50}, YARD, YARD],
    {(0, 1): 100, (1, 3): 100, (0, 2): 100, (2, 3): 101},
)


def limited(*capacity_trains):
    """The diamond with limits on its links, and none on its yards."""
    return DIAMOND | {
        "stations": DIAMOND["stations"].drop("capacity_wagons"),
        "links": DIAMOND["links"].with_columns(capacity_trains=pl.Series(capacity_trains)),
    }


def test_a_kilometre_more_saves_a_through_train():
    shortest, chosen = (one("plan", network=DIAMOND, use_capacity=True, routes=k) for k in (1, 2))
    assert (shortest["cost_wagon_hours"], shortest["through_routes"]) == (600, ["S0, S1, S3"])
    assert (chosen["cost_wagon_hours"], chosen["optimal"]) == (302, True)
    assert (chosen["extra_wagon_km"], chosen["rerouted_flows"]) == (100, 1)
    assert (chosen["detour_flows"], chosen["detour_routes"]) == (["S0→S3"], ["S0, S2, S3"])
    too_far = one("plan", network=DIAMOND, use_capacity=True, routes=2, detour=1.004)
    assert too_far["cost_wagon_hours"] == 600


def test_a_ring_that_runs_one_way():
    figures = zip((500, 550, 500, 500), (3, 3, 4, 4), strict=True)
    network = frames(
        {(0, 2): 70, (0, 3): 100, (1, 3): 130},
        [dict(zip(YARD, own, strict=True)) for own in figures],
        {(0, 1): 100, (1, 2): 100, (2, 3): 100, (3, 0): 100},
    )
    assert one("plan", network=network)["cost_wagon_hours"] < 1060
    network["links"] = network["links"].with_columns(one_way=True)
    assert one("plan", network=network)["cost_wagon_hours"] == 1060


def test_yards_with_a_junction_between_them_are_neighbours():
    network = frames(
        {(0, 2): 50, (0, 3): 20, (2, 3): 100},
        [YARD, {"junction": True}, YARD, YARD],
        {(0, 1): 50, (1, 2): 50, (2, 3): 100},
    )
    row = one("plan", network=network)
    assert (row["cost_wagon_hours"], row["resorted_wagons"]) == (60, [0, 20, 0])
    network["flows"][0, "destination"] = "S1"
    with pytest.raises(fastyard.InputError, match="'S1' is a junction"):
        one("plan", network=network)


def test_the_sixteen_yard_network():
    inputs = {"network": sixteen_yards(True), "accumulation_scale": 50, "train_wagons": 50}
    row, notes = told(one, "plan", **inputs)
    loads = np.array(row["link_load"])
    assert (loads.size, (loads > 1).sum(), loads.max().round(2)) == (48, 16, 2.17)
    assert "overloads 16 links" in notes
    row = one("plan", **inputs, routes=4)
    assert (row["cost_wagon_hours"], row["optimal"]) == (pytest.approx(73_166.02, abs=0.005), True)
    row = one("plan", **inputs, routes=8, use_capacity=True)
    assert (row["status"], row["conflicting_limits"][:15]) == ("infeasible", "capacity_trains")


def random_links(rng, stations, more, lengths):
    """A ring in a random order, so that every route exists, and some more links."""
    ring = rng.permutation(stations).tolist()
    pairs = [*itertools.pairwise([*ring, ring[0]])]
    pairs += [tuple(rng.choice(stations, 2, replace=False).tolist()) for _ in range(more)]
    links = {}
    for start, end in pairs:
        km = links[start, end] = int(rng.choice(lengths))
        if rng.random() < 0.75:
            links[end, start] = km
    return links


def test_the_shortest_routes_against_a_list_of_all():
    tied = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        links = random_links(rng, 8, 7, [0, 1, 1, 2, 3] if seed % 2 else [1, 1, 2])
        yards = dict.fromkeys(sorted(rng.choice(8, 4, replace=False).tolist()), 1)
        flows = dict.fromkeys(itertools.permutations(yards, 2), 1)
        tables = railway_frames(Railway(links, flows, yards, yards), 8, 1)
        # Tenths make sums that are equal only up to rounding.
        tables["links"] = tables["links"].with_columns(pl.col("length_km") * 0.1)
        network = broadcast_design("plan", {"network": tables}).sections["network"]
        count, detour = 2 + seed % 7, (1, 1.5, 2, 100)[seed // 2 % 4]
        found = {}
        for route in choices_of(network, count, detour).routes:
            rows = tuple(network.tracks.rows[list(route)].tolist())
            found.setdefault((rows[0], rows[-1]), []).append(rows)
        assert found == {ends: shortest_routes(links, *ends, count, detour) for ends in flows}
        tied += sum(
            len({km_of(links, route) for route in own}) < len(own) for own in found.values()
        )
    assert tied > 100


def random_railway(seed):
    """Five yards and two junctions. The seed's bits say which kinds of limit it has."""
    rng = np.random.default_rng(seed)
    links = random_links(rng, 7, 2, [0, 40, 50, 50, 60, 90])
    yards = rng.choice(7, 5, replace=False).tolist()
    pairs = rng.permutation(list(itertools.permutations(yards, 2)))[:5].tolist()
    railway = Railway(
        links,
        {tuple(pair): int(rng.integers(20, 150)) for pair in pairs},
        {yard: rng.uniform(100, 500) for yard in yards},
        {yard: rng.uniform(1, 6) for yard in yards},
    )
    for yard in yards:
        railway.limits["capacity_wagons", yard] = int(rng.integers(0, 200))
        if seed & 1:
            railway.limits["max_through_trains", yard] = int(rng.integers(0, 3))
        if seed & 2 and rng.random() < 0.6:
            saving = railway.saving[yard]
            railway.curves[yard] = [(60.0, saving), (120.0, 1.5 * saving), (999.0, 4 * saving)]
    for link in links if seed & 12 else ():
        if rng.random() < 0.6:
            railway.limits["capacity_trains", link] = 25 * int(rng.integers(3, 12))
    return railway


def named_limits(text):
    for part in text.split("; "):
        column, _, owners = part.partition(" of ")
        for owner in owners.split(", "):
            ends = tuple(int(name[1:]) for name in owner.split("→"))
            yield column, ends if ends[1:] else ends[0]


def test_200_random_networks_against_brute_force():
    conflicts, rerouted, unproved = [], 0, 0
    for seed in range(200):
        railway = random_railway(seed)
        inputs = {"routes": (3, 2, 3, 1, 3)[seed % 5], "detour": 2.5, "km_cost_h": seed % 3 / 100}
        costs, loads = every_plan(railway, *inputs.values())
        limits = railway.limits if seed % 7 else {}
        best = least_cost(costs, loads, limits)
        searched, proved = fastyard.evaluate(
            "plan",
            network=railway_frames(railway, 7, 50),
            train_wagons=50,
            use_capacity=bool(limits),
            time_limit_s=[0, 60],
            **inputs,
        ).rows(named=True)
        assert proved["cost_wagon_hours"] == pytest.approx(best), seed
        if best is None:
            assert (proved["status"], searched["cost_wagon_hours"]) == ("infeasible", None)
            named = {key: limits[key] for key in named_limits(proved["conflicting_limits"])}
            assert least_cost(costs, loads, named) is None
            for spared in named:
                others = {key: most for key, most in named.items() if key != spared}
                assert least_cost(costs, loads, others) is not None
            conflicts += [column for column, _ in named]
            continue
        assert proved["status"] == "ok"
        # Our own search finds the optimum too, with no clock.
        assert searched["cost_wagon_hours"] == pytest.approx(best), seed
        rerouted += proved["rerouted_flows"] > 0
        unproved += not searched["optimal"]
    assert len(set(conflicts)) == 3 and rerouted > 30 and unproved > 10


def test_the_lower_bound_is_never_above_the_optimum():
    """A row's gap can't show this, since a bound above the plan's cost reads as a proof."""
    shares = []
    for seed in range(48):
        railway = random_railway(seed)
        inputs = {"routes": 3, "detour": 2.5, "km_cost_h": 0.01}
        if best := least_cost(*every_plan(railway, *inputs.values()), railway.limits):
            network = railway_frames(railway, 7, 50)
            design = broadcast_design(
                "plan", inputs | {"network": network, "train_wagons": 50, "use_capacity": True}
            )
            problem = problems_of(design.sections["network"], design.constants, False).at_means
            shares.append(LagrangianBound(problem).tighten(2000) / best)
    assert max(shares) <= 1 + 1e-9
    assert np.median(shares) > 0.8


def test_the_links_limits_hold_at_the_design_flows():
    rows = fastyard.evaluate(
        "plan",
        network=limited(1.5, None, 2.2, None),
        train_wagons=50,
        routes=2,
        use_capacity=True,
        design_share=[0.7, 1, 1.2, 1.2],
        link_capacity_scale=[1, 1, 1, 1.6],
    )
    assert rows["status"].to_list() == ["overloaded", "ok", "infeasible", "ok"]
    assert rows["cost_wagon_hours"].to_list() == [300, 302, None, 300]
    assert rows["conflicting_limits"][2] == "capacity_trains of S0→S1, S0→S2"
    assert rows["link_load"].list.max().to_list() == pytest.approx(
        [2 / 1.5, 2 / 2.2, None, 2 / 2.4]
    )


def test_days_count_the_detour_and_may_choose_another_route():
    stations = [YARD, YARD, YARD | {"saving_h": 2.5}, YARD]
    network = frames({(0, 3): 220}, stations) | {"links": DIAMOND["links"]}
    inputs = {"network": network, "routes": 2, "days": 70, "replications": 3}
    design = broadcast_design("plan", inputs)
    laws = daily_laws(design.sections["network"], design.constants)[0]
    wagons = np.hstack([block[0, :, :3].ravel() for *_, block in draw_days(laws, design.constants)])
    row, fixed = one("plan", **inputs), 2.52 * wagons
    assert row["detour_routes"] == ["S0, S2, S3"]
    assert row["daily_cost_mean"] == pytest.approx(fixed.mean())
    # On a heavy day a through train is cheaper, and it takes the shortest route.
    assert 0 < row["loss_wagon_hours"] == pytest.approx(np.maximum(fixed - 600, 0).mean())


def test_a_further_route_needs_its_yards_figures():
    network = frames({(0, 3): 100}, [YARD, YARD, {}, YARD]) | {"links": DIAMOND["links"]}
    assert one("plan", network=network)["cost_wagon_hours"] == 300
    with pytest.raises(fastyard.InputError, match="'S2' has no saving_h"):
        one("plan", network=network, routes=2)


def test_the_cautions_on_routes_and_on_the_trains_lengths():
    assert "no flow has a second" in told(one, "plan", network=DIAMOND, routes=2, detour=1.001)[1]
    assert "no flow has a second" not in told(one, "plan", network=DIAMOND, routes=2)[1]
    for last, trains in ((50, 2), (25, 4)):
        network = limited(9, 9, 9, 9)
        network["stations"] = network["stations"].with_columns(
            train_wagons=pl.Series([50, 50, last, 50])
        )
        row, notes = told(one, "plan", network=network, savings="classical")
        assert max(row["link_trains_per_day"]) == trains
        assert ("as if all were of the shortest" in notes) == (last != 50)


def test_the_command_prints_detours_overloads_and_conflicts(cli):
    study = fastyard.example("routes")
    tightest, tight, loose = cli("plan", study).stdout.split("== ")[1:]
    assert "can't be met together: capacity_trains of " in tightest
    assert "Flows sent round" in tight and "for the extra distance" in tight
    assert "wagons a day  by Port, West Fork, Valley, East Fork, Border" in tight
    assert "Overloaded" not in tight + loose and "by Port" not in loose
    study.write_text(study.read_text().replace("use_capacity = true", ""))
    assert "times its capacity" in cli("plan", study).stdout


@pytest.mark.parametrize(
    ("inputs", "finding"),
    [
        ({}, "It overloads the link S0→S1 (1.33 times), since use_capacity is off."),
        ({"use_capacity": True}, "No plan keeps the capacity_trains of S0→S1."),
        (
            {"use_capacity": True, "routes": 2},
            "sends 1 flow round: S0→S3. That adds 100 wagon-km a day, which cost 2 of its",
        ),
    ],
)
def test_the_report(tmp_path, monkeypatch, inputs, finding):
    monkeypatch.setattr("fastyard.analysis.report.as_svg", lambda figure: "")
    network = limited(1.5, None, 2.5, None)
    study = {"model": "plan", "network": network, "set": inputs | {"train_wagons": 50}}
    fastyard.run(study, tmp_path / "out")
    page = fastyard.report(tmp_path / "out").read_text()
    assert finding in report_findings(page)
    assert ("proved optimal without capacity_trains" in page) == (not inputs)
    if "routes" in inputs:
        assert report_table(page, "The links") == [["S0→S2", "2", "0.8"], ["S2→S3", "2", "–"]]
        assert report_table(page, "Flows that are sent round") == [
            ["S0→S3", "S0, S2, S3", "100", "2"]
        ]


@pytest.mark.parametrize("time_limit_s", [0, 60])
def test_no_flow_is_sent_round_for_nothing(time_limit_s):
    """Between any two yards of a line there are two equally long ways, over junctions."""
    links = {(i + end, 6 + 2 * i + way): 50 for i in range(5) for end in (0, 1) for way in (0, 1)}
    flows = dict.fromkeys(itertools.permutations(range(6), 2), 70)
    network = frames(flows, [YARD] * 6 + [{"junction": True}] * 10, links)
    row = one("plan", network=network, routes=4, time_limit_s=time_limit_s)
    assert row["rerouted_flows"] == 0
    assert row["cost_wagon_hours"] == one("plan", network=network)["cost_wagon_hours"]
