"""Draws a network with its stations and its links coloured by their loads."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from fastyard_kernels.core.arrays import Flags, Floats, Integers

from ...drawing import panels, spread_positions
from ...wording import short
from .network import link_names

Values = Sequence[float | None] | None  # a list of a result row, if the row has it
LINKS_EXPLAINED = (
    "Each half of a link shows the direction that leaves the nearer station: its width the trains, "
    "and its colour their load. Grey means no limit. An arrow marks a one-way link."
)
_NO_LOAD = "#b8bec7"
_MOST_NAMED = 30  # on a larger map, only the stations with the highest loads are named
_FEW_NAMED = 5
_LINKS_LABELLED = 3
_MANY_LINKS = 1000  # beyond so many, links are drawn thinner, and as an image to keep a page small
_LEAST_SCALED = 300  # junctions are placed like yards, until so many stations have been


def draw_loads(
    summary: Mapping[str, Any],
    *,
    station_loads: Values = None,
    station_wagons: Values = None,
    link_loads: Values = None,
    link_trains: Values = None,
) -> Figure:
    """Draw the map of the network whose section has this summary.

    The summary needs `stations`, and `links` with the two stations' indices for each direction.
    It may have `places`, `lengths_km` and `junctions`, which are numbered after the stations.
    Whatever has no load is grey.
    """
    names, places = summary["stations"], _places(summary)
    links = np.array(summary["links"], np.int64).reshape(-1, 2)
    width, height = np.ptp(places, axis=0)
    figure, (panel,) = panels(1, float(np.clip(1.4 + 7.5 * height / max(width, 1e-9), 2.2, 6.5)))
    colours = matplotlib.colormaps["YlOrRd"].with_extremes(bad=_NO_LOAD)
    of_stations, of_links = _floats(station_loads, len(names)), _floats(link_loads, len(links))
    shrinking = min(1, 25 / len(names))  # of areas

    ends, is_large = _halves(places, links), len(links) > _MANY_LINKS
    widths = 1.2 + 5 * _shares(link_trains, len(links)) * shrinking**0.5 - 0.9 * is_large
    # Where links lie close together, the highest loads must come on top.
    order = np.argsort(np.nan_to_num(of_links), kind="stable") if is_large else slice(None)
    # An outline keeps the pale colours of low loads visible on a white page.
    for shade, more in (("#8b939e", 0.2 if is_large else 0.7), (colours(of_links[order]), 0)):
        lines = LineCollection(
            list(ends[order]), colors=shade, linewidths=widths[order] + more, capstyle="butt"
        )
        lines.set_rasterized(is_large)
        panel.add_collection(lines)
    sizes = (40 + 500 * _shares(station_wagons, len(names))) * shrinking
    x, y = places[: len(names)].T
    panel.scatter(x, y, s=sizes, c=colours(of_stations), edgecolors="#444444", zorder=3)
    if len(places) <= _MOST_NAMED:
        for name, place in zip(summary.get("junctions", ()), places[len(names) :], strict=True):
            panel.plot(*place, "s", color="#444444", markersize=4, zorder=3)
            _label(panel, short(name, 18), place, 11)

    _draw_arrows(panel, places[links[~_two_way(links)]], is_large)

    loads = np.concatenate([of_stations, of_links])
    if not np.isnan(loads).all():
        figure.colorbar(
            ScalarMappable(Normalize(0, 1), colours),
            ax=panel,
            label="Load",
            extend="max" if np.nanmax(loads) > 1 else "neither",
        )
    named = len(names) if len(names) <= _MOST_NAMED else _FEW_NAMED
    for i in np.lexsort((-sizes, -of_stations))[:named]:
        load = f" {of_stations[i]:.2f}" * (not np.isnan(of_stations[i]))
        _label(panel, short(names[i], 18) + load, places[i], 8 + sizes[i] ** 0.5 / 2)
    for i in np.argsort(-of_links, kind="stable")[:_LINKS_LABELLED]:
        if not np.isnan(of_links[i]):
            # On a large map the stations at a link's ends have no names of their own.
            name = f"{link_names(summary, short)[i]} " * (len(places) > _MOST_NAMED)
            _label(panel, f"{name}{of_links[i]:.2f}", 0.3 * ends[i, 0] + 0.7 * ends[i, 1], 0)
    panel.margins(0.09)
    panel.set_aspect("equal", "datalim")
    panel.set_axis_off()
    return figure


def _floats(values: Values, count: int) -> Floats:
    return np.full(count, np.nan) if values is None else np.array(values, float)


def _shares(values: Values, count: int) -> Floats:
    """Return each value as a share of the greatest, or 0 where it is missing."""
    amounts = np.nan_to_num(_floats(values, count))
    return np.asarray(amounts / amounts.max(initial=1e-9))


def _two_way(links: Any) -> Flags:
    pairs = set(map(tuple, links.tolist()))
    return np.array([(end, start) in pairs for start, end in links.tolist()], bool)


def _draw_arrows(panel: Axes, ends: Floats, is_large: bool) -> None:
    """Draw an arrow along each of these links, given as [link, start | end, x | y]."""
    ends = ends[(ends[:, 0] != ends[:, 1]).any(1)]
    if not len(ends):
        return
    steps = ends[:, 1] - ends[:, 0]
    x, y = (ends[:, 0] + 0.4 * steps).T  # short of where a link's load is written
    across, up = (steps / np.linalg.norm(steps, axis=1)[:, None]).T
    inches = 0.06 if is_large else 0.2
    look: dict[str, Any] = {"units": "inches", "scale_units": "inches", "scale": 1 / inches}
    look |= {"width": inches / 8, "color": "#222222", "zorder": 2.5, "rasterized": is_large}
    panel.quiver(x, y, across, up, angles="xy", pivot="mid", **look)


def _halves(places: Floats, links: Any) -> Floats:
    """Return [link, start | end, x | y]. A direction ends halfway if there is an opposite one."""
    ends = places[links]
    two_way = _two_way(links)
    ends[two_way, 1] = ends[two_way].mean(1)
    return np.asarray(ends)


def _label(panel: Axes, text: str, place: Floats, points_above: float) -> None:
    panel.annotate(
        text,
        (place[0], place[1]),
        (0, points_above),
        textcoords="offset points",
        ha="center",
        va="center",
        fontsize=8.5,
        bbox={"boxstyle": "round,pad=0.12", "color": "white", "alpha": 0.8, "linewidth": 0},
        zorder=4,
    )


def _places(summary: Mapping[str, Any]) -> Floats:
    """Return the coordinates of each yard and junction on the map."""
    from scipy.sparse import csr_array

    count = len(summary["stations"]) + len(summary.get("junctions", ()))
    links = np.array(summary["links"]).reshape(-1, 2)
    lengths = np.maximum(summary.get("lengths_km") or [1.0] * len(links), 0.001)
    graph = csr_array((lengths, tuple(links.T)), (count, count))
    places = np.array(summary.get("places") or np.full((count, 2), np.nan), float)
    if np.isnan(places).any(1).sum() > count - 2:
        yards = len(summary["stations"])
        junctions = spread_positions(count - yards, max(_LEAST_SCALED - yards, 0))
        scaled = np.concatenate([np.arange(yards), yards + junctions])
        places[:] = np.nan
        places[scaled] = _scaled_places(graph, scaled)
    return _filled_in(graph, places)


def _scaled_places(graph: Any, stations: Integers) -> Floats:
    """Place these stations by multidimensional scaling, as far apart as they are by rail."""
    from scipy.sparse import csgraph

    blocks = np.split(stations, range(50, stations.size, 50))  # to bound the memory used
    apart = np.vstack([csgraph.dijkstra(graph, False, block)[:, stations] for block in blocks])
    apart[np.isinf(apart)] = 1.3 * apart[np.isfinite(apart)].max()
    # Torgerson's scaling gives a first layout. Guttman's iteration separates stations that overlap.
    squares = apart**2 - (apart**2).mean(0) - (apart**2).mean(1)[:, None] + (apart**2).mean()
    sizes, directions = np.linalg.eigh(-squares / 2)
    places = directions[:, :-3:-1] * np.sqrt(np.maximum(sizes[:-3:-1], 0))
    if np.diff((graph + graph.T).indptr).max() > 2:
        places += np.random.default_rng(0).normal(0, apart.max() / 1000, places.shape)
        for _ in range(100):
            pull = apart / np.maximum(np.linalg.norm(places[:, None] - places, axis=2), 1e-12)
            places = (pull.sum(1)[:, None] * places - pull @ places) / stations.size
    return np.asarray(places)


def _filled_in(graph: Any, places: Floats) -> Floats:
    """Put each station that has no place among its neighbours, and nearer to the near ones."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    missing = np.isnan(places).any(1)
    if missing.any():
        centre = places[~missing].mean(0)
        pulls = sparse.csr_array(graph.maximum(graph.T))
        pulls.data = 1 / pulls.data
        # A faint pull to the centre holds the stations that are linked to none with a place.
        balance = sparse.diags_array(pulls.sum(1) * (1 + 1e-9) + 1e-12) - pulls
        known = pulls[missing][:, ~missing] @ (places[~missing] - centre)
        places[missing] = centre + spsolve(balance[missing][:, missing].tocsc(), known)
    return places
