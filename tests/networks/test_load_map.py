"""The map of a network's loads."""

import matplotlib
import numpy as np

from fastyard.drawing import save, styled
from fastyard.models.networks.load_map import draw_loads
from fastyard.models.networks.network import link_names


def test_each_direction_has_its_own_half_and_colour():
    summary = {
        "stations": ["A", "B", "C"],
        "places": [[0, 0], [2, 0], [2, 2]],
        "links": [[0, 1], [1, 0], [1, 2]],
    }
    figure = draw_loads(summary, link_loads=[0.9, 0.2, None], link_trains=[18, 4, 9])
    _, links, _, arrows = figure.axes[0].collections
    assert (arrows.X.tolist(), arrows.U.tolist(), arrows.V.tolist()) == ([2], [0], [1])  # B→C
    assert link_names(summary) == ["A→B", "B→A", "B→C"]
    halves = [[[0, 0], [1, 0]], [[2, 0], [1, 0]], [[2, 0], [2, 2]]]
    assert np.array_equal(links.get_segments(), halves)
    assert np.allclose(links.get_colors()[:2], matplotlib.colormaps["YlOrRd"]([0.9, 0.2]))
    assert np.ptp(links.get_colors()[2, :3]) < 0.1  # grey
    assert list(np.argsort(links.get_linewidths())) == [1, 2, 0]


def test_a_large_map_names_only_the_highest_loads():
    pairs = [
        (i, j) for i in range(150) for j in (i + 1, i + 15) if j < 150 and (j % 15 or j > i + 1)
    ]
    links = pairs + [pair[::-1] for pair in pairs]
    summary = {"stations": [f"S{i}" for i in range(150)], "links": links}
    rng = np.random.default_rng(0)
    loads, link_loads = rng.random(150) ** 3, rng.random(len(links)) ** 3
    with styled():
        figure = draw_loads(
            summary, station_loads=loads, link_loads=link_loads, link_trains=30 * link_loads
        )
        assert save(figure, "png").startswith(b"\x89PNG")
    labels = [text.get_text() for text in figure.axes[0].texts]
    assert len(labels) < 15
    assert f"S{loads.argmax()} {loads.max():.2f}" in labels
    assert f"{link_names(summary)[link_loads.argmax()]} {link_loads.max():.2f}" in labels


def test_a_junction_with_no_place_lies_between_its_neighbours():
    summary = {
        "stations": ["A", "B"],
        "junctions": ["J", "Far"],
        "places": [[0, 0], [4, 8], [None, None], [None, None]],
        "links": [[0, 2], [2, 1]],
        "lengths_km": [10, 30],
    }
    _, links, yards, _ = draw_loads(summary).axes[0].collections
    assert link_names(summary) == ["A→J", "J→B"]
    assert np.allclose(links.get_segments(), [[[0, 0], [1, 2]], [[1, 2], [4, 8]]])
    assert len(yards.get_offsets()) == 2


def test_a_long_line_of_junctions_is_drawn_in_its_order():
    order = [0, *range(2, 2002), 1]
    summary = {"stations": ["A", "B"], "junctions": [f"J{i}" for i in range(2000)]}
    figure = draw_loads(summary | {"links": np.transpose([order[:-1], order[1:]]).tolist()})
    steps = np.diff(figure.axes[0].collections[1].get_segments(), axis=1)[:, 0, 0]
    assert np.allclose(steps, steps[0], atol=0.01) and abs(steps[0]) > 0.99
