"""A rough running time for a point of `network_sim`, which sizes chunks and limits `precision`."""

from typing import Any

import numpy as np

from ..batch import Extremes


def cost_ns(study: Extremes) -> Any:
    """Estimate a point's running time from the stations that wagons visit, and the windows."""
    network = study.sections["network"]
    least, most = study.low, study.high
    scale = most["flow_scale"]
    visits = float(network.wagons_per_day @ [len(route) for route in network.routes]) * scale
    has_bars = ~np.isnan(most["approach_trains"]) | ("approach_trains" in network.equipment)
    has_limits = network.capacity_trains is not None or network.link_closed is not None
    asks_for_links = has_bars | has_limits | ~np.isnan(most["focus_link"])

    shortest_km = least["link_km"] if network.lengths_km is None else network.lengths_km.min()
    # A run of 0 km takes a minute.
    shortest_km = np.where(shortest_km > 0, shortest_km, most["line_speed_kmh"] / 60)
    windows = (24 * most["line_speed_kmh"] / shortest_km + 48 * has_bars) * len(network.names)

    # Paths that are not full make more trains, and every kind of train gets at least one a day.
    fill = np.nan_to_num(least["path_fill"], nan=1)
    more_trains = len(network.links) * ~np.isnan(least["path_fill"])
    if network.departures:
        more_trains = more_trains + len(network.departures.rows) / network.departures.period_days
    train_ns = 300 + 100 * asks_for_links
    own_cuts = network.wagons_per_day.sum() * scale / least["cut_wagons"]
    day_ns = (
        visits * (20 / least["cut_wagons"] + train_ns / (fill * least["train_wagons"]))
        + 2 * train_ns * more_trains
        + 30 * windows
        + most["swings"] * (20 * own_cuts + 60 * len(network.routes))
    )
    days = 1.3 * most["days"] + most["warmup_days"]
    return (day_ns * days + 50_000) * most["replications"] + 3e5 * len(network.names)
