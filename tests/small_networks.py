"""Small networks, as the files or the frames that the models read."""

import itertools

import numpy as np
import polars as pl

from support import outside_data


def write_network(folder, flows, accumulation, saving, links=None, **limits):
    """`flows` maps a route, or just its two ends, to wagons. Station i is named Si."""
    columns = {"accumulation_wagon_hours": accumulation, "saving_h": saving, **limits}
    tables = {
        "stations": [("station", *columns)]
        + [(f"S{i}", *row) for i, row in enumerate(zip(*columns.values(), strict=True))],
        "flows": [("origin", "destination", "wagons_per_day")]
        + [(f"S{route[0]}", f"S{route[-1]}", wagons) for route, wagons in flows.items()],
    }
    if links:
        tables["links"] = [("from", "to", "length_km")] + [
            (f"S{a}", f"S{b}", km) for a, b, km in links
        ]
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return {name: folder / f"{name}.csv" for name in tables}


def random_line(stations, most_wagons, seed):
    """Every forward flow, the accumulations and the savings."""
    rng = np.random.default_rng(seed)
    routes = [tuple(range(i, j + 1)) for i, j in itertools.combinations(range(stations), 2)]
    flows = dict(zip(routes, rng.integers(1, most_wagons + 1, len(routes)).tolist(), strict=True))
    return flows, rng.uniform(450, 750, stations), rng.uniform(2.5, 7, stations)


def frames(flows, stations, links=None, **plans):
    """A network of numbered stations as frames. A plan's trains are tuples of all their stops."""
    network = {
        "stations": pl.DataFrame(
            [{"station": f"S{i}"} | own for i, own in enumerate(stations)], infer_schema_length=None
        ),
        "flows": pl.DataFrame(
            [(f"S{a}", f"S{b}", float(wagons)) for (a, *_, b), wagons in flows.items()],
            ["origin", "destination", "wagons_per_day"],
            orient="row",
        ),
    }
    if links:
        rows = [(f"S{a}", f"S{b}", km) for (a, b), km in links.items()]
        network["links"] = pl.DataFrame(rows, ["from", "to", "length_km"], orient="row")
    if plans:
        rows = [
            (name, f"S{a}", f"S{b}", ", ".join(f"S{i}" for i in via))
            for name, trains in plans.items()
            for a, *via, b in trains
        ]
        network["trains"] = pl.DataFrame(
            rows, ["plan", "origin", "destination", "exchange"], orient="row"
        )
    return network


def sixteen_yards(limited_links=False):
    folder = outside_data("network16")
    yards = {
        "station": "Yard",
        "accumulation_wagon_hours": "AP",
        "saving_h": "COST",
        "capacity_wagons": "RC",
    }
    links = {"from": "NodeA", "to": "NodeB", "length_km": "Length"}
    links |= {"capacity_trains": "CapaAB"} if limited_links else {}
    return {
        "stations": {"file": folder / "yards.xlsx", "columns": yards},
        "links": {"file": folder / "links.xlsx", "columns": links},
        "flows": folder / "flows.xlsx",
    }


# The five-station line, and its equipment.
LINE = {(0, 1): 300, (0, 2): 150, (0, 3): 110, (0, 4): 70, (1, 2): 300}
LINE |= {(1, 3): 120, (1, 4): 90, (2, 3): 250, (2, 4): 130, (3, 4): 200}
EQUIPMENT = {"train_wagons": 50, "tracks": 6, "teams": 2, "inspection_min": 30, "hump_min": 20}


def grid_network(folder, **limits):
    """A 10 × 15 grid with uneven links, and 2,000 flows of 1 to 60 wagons."""
    rng = np.random.default_rng(0)
    links = [
        (i, j, rng.integers(80, 250))
        for i in range(150)
        for j in (i + 1, i + 15)
        if j < 150 and (j % 15 or j > i + 1)
    ]
    pairs = rng.permutation(list(itertools.permutations(range(150), 2)))[:2000]
    flows = {tuple(pair): rng.integers(1, 61) for pair in pairs}
    return write_network(
        folder, flows, rng.uniform(450, 750, 150), rng.uniform(2.5, 7, 150), links, **limits
    )


def railway_frames(railway, stations, train_wagons):
    """A twin's `Railway` as frames, with a row for each direction of a link."""
    limits = railway.limits
    rows = [
        {
            "junction": i not in railway.accumulation,
            "accumulation_wagon_hours": railway.accumulation.get(i),
            "saving_h": railway.saving.get(i),
        }
        | {name: limits.get((name, i)) for name in ("capacity_wagons", "max_through_trains")}
        for i in range(stations)
    ]
    network = frames(railway.flows, rows, {link: float(km) for link, km in railway.links.items()})
    wagons = pl.Series(
        [limits.get(("capacity_trains", link)) for link in railway.links], dtype=float
    )
    network["links"] = network["links"].with_columns(
        one_way=True, capacity_trains=wagons / train_wagons
    )
    if railway.curves:
        points = [(f"S{i}", *point) for i, own in railway.curves.items() for point in own]
        network["curves"] = pl.DataFrame(
            points, ["station", "resorted_wagons", "saving_h"], orient="row"
        )
    return network


def track_network(yards, junctions, flows):
    """Yards and junctions at random places: a tree of the shortest lines, and some more lines."""
    from scipy.sparse import csgraph, csr_array
    from scipy.spatial import Delaunay

    rng = np.random.default_rng(1)
    count = yards + junctions
    places = rng.uniform(0, 28 * count**0.5, (count, 2))
    sides = Delaunay(places).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    starts, ends = np.unique(np.sort(sides), axis=0).T
    km = np.linalg.norm(places[starts] - places[ends], axis=1).round() + 1
    tree = csgraph.minimum_spanning_tree(csr_array((km, (starts, ends)), (count, count)))
    kept = (tree[starts, ends] > 0) | (km < 100) & ((rng.random(km.size) < 0.06) | (starts < yards))
    pairs = rng.permutation(list(itertools.permutations(range(yards), 2)))[:flows]
    stations = [
        {"accumulation_wagon_hours": rng.uniform(450, 600), "saving_h": rng.uniform(2, 5)}
        | {"capacity_wagons": rng.uniform(300, 1500)}
        for _ in range(yards)
    ] + [{"junction": True}] * junctions
    return frames(
        {tuple(pair): 1 + round(rng.gamma(1.2, 30)) for pair in pairs},
        [own | {"x": x, "y": y} for own, (x, y) in zip(stations, places.tolist(), strict=True)],
        dict(zip(zip(starts[kept], ends[kept], strict=True), km[kept].tolist(), strict=True)),
    )
