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

from fastyard_kernels.core.arrays import Floats

from ...drawing import panels
from ...wording import short

Values = Sequence[float | None] | None  # a list of a result row, if the row has it
LINKS_EXPLAINED = (
    "Each half of a link shows the direction that leaves the nearer station: its width the trains, "
    "and its colour their load. Grey means no limit."
)
_NO_LOAD = "#b8bec7"
_MOST_NAMED = 30  # on a larger map, only the stations with the highest loads are named
_FEW_NAMED = 5
_LINKS_LABELLED = 3


def link_names(summary: Mapping[str, Any]) -> list[str]:
    """Name each direction of each link, in the order of the lists by link."""
    names = [short(name) for name in summary["stations"]]
    return [f"{names[start]}→{names[end]}" for start, end in summary["links"]]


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
    It may have `places` and `lengths_km`. Whatever has no load is grey.
    """
    names, places = summary["stations"], _places(summary)
    links = np.array(summary["links"], np.int64).reshape(-1, 2)
    width, height = np.ptp(places, axis=0)
    figure, (panel,) = panels(1, float(np.clip(1.4 + 7.5 * height / max(width, 1e-9), 2.2, 6.5)))
    colours = matplotlib.colormaps["YlOrRd"].with_extremes(bad=_NO_LOAD)
    of_stations, of_links = _floats(station_loads, len(names)), _floats(link_loads, len(links))
    shrinking = min(1, 25 / len(names))  # of areas

    ends = _halves(places, links)
    widths = 1.2 + 5 * _shares(link_trains, len(links)) * shrinking**0.5
    # An outline keeps the pale colours of low loads visible on a white page.
    for shade, more in (("#8b939e", 0.7), (colours(of_links), 0)):
        panel.add_collection(
            LineCollection(list(ends), colors=shade, linewidths=widths + more, capstyle="butt")
        )
    sizes = (40 + 500 * _shares(station_wagons, len(names))) * shrinking
    x, y = places.T
    panel.scatter(x, y, s=sizes, c=colours(of_stations), edgecolors="#444444", zorder=3)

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
            name = f"{link_names(summary)[i]} " * (named < len(names))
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


def _halves(places: Floats, links: Any) -> Floats:
    """Return [link, start | end, x | y]. A direction ends halfway if there is an opposite one."""
    ends = places[links]
    pairs = set(map(tuple, links.tolist()))
    two_way = np.array([(end, start) in pairs for start, end in links.tolist()], bool)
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
    """Return each station's coordinates on the map.

    Unless the study gives them, multidimensional scaling makes the distances on the page resemble
    those along the links.
    """
    from scipy.sparse import csgraph, csr_array

    if summary.get("places"):
        return np.array(summary["places"], float)
    count, links = len(summary["stations"]), np.array(summary["links"]).reshape(-1, 2)
    lengths = summary.get("lengths_km") or [1.0] * len(links)
    apart = csgraph.shortest_path(
        csr_array((lengths, tuple(links.T)), (count, count)), directed=False
    )
    apart[np.isinf(apart)] = 1.3 * apart[np.isfinite(apart)].max()
    # Torgerson's scaling gives a first layout. Guttman's iteration separates stations that overlap.
    squares = apart**2 - (apart**2).mean(0) - (apart**2).mean(1)[:, None] + (apart**2).mean()
    sizes, directions = np.linalg.eigh(-squares / 2)
    places = directions[:, :-3:-1] * np.sqrt(np.maximum(sizes[:-3:-1], 0))
    if np.bincount(links[:, 0]).max() > 2:
        places += np.random.default_rng(0).normal(0, apart.max() / 1000, places.shape)
        for _ in range(100):
            pull = apart / np.maximum(np.linalg.norm(places[:, None] - places, axis=2), 1e-12)
            places = (pull.sum(1)[:, None] * places - pull @ places) / count
    return np.asarray(places)
