"""Writes small networks as the files that `plan` reads."""

import itertools

import numpy as np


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
