"""Each station's cost as a convex curve of the wagons that it re-sorts a day."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers
from fastyard_kernels.plans.solvers.task import SLOPE, WAGONS


@dataclass(frozen=True)
class StationCosts:
    # [station, corner, WAGONS | COST | SLOPE]. A slope holds from its corner to the next one.
    # A station with fewer corners than the array holds repeats its last one.
    corners: Floats
    corner_counts: Integers  # [station]
    ends: Floats  # [station]: the capacity at the curve's last point; infinite without a curve

    @classmethod
    def of(cls, saving_h: Floats, curves: dict[int, Floats], scale: float) -> "StationCosts":
        """Build the costs from constant savings and curves, and multiply them by `scale`.

        `curves[station]` is [point, wagons | cost], without the point at 0. A station that has no
        curve costs its `saving_h` for each wagon.
        """
        counts = np.ones(saving_h.size, np.int64)
        ends = np.full(saving_h.size, np.inf)
        corners = np.zeros((saving_h.size, max([1, *map(len, curves.values())]), 3))
        corners[..., SLOPE] = saving_h[:, None]
        for station, points in curves.items():
            wagons, costs = np.vstack([[0, 0], points]).T
            ends[station] = wagons[-1]
            counts[station] = max(len(points), 1)
            if len(points):
                own = np.stack([wagons[:-1], costs[:-1], np.diff(costs) / np.diff(wagons)], 1)
                corners[station] = own[np.minimum(np.arange(corners.shape[1]), len(own) - 1)]
        return cls(corners * [1, scale, scale], counts, ends)

    @property
    def are_curved(self) -> bool:
        return bool((self.corner_counts > 1).any())

    def __call__(self, wagons: Floats) -> Floats:
        """Return the cost of `wagons[station, ...]`. The last slope of a curve has no end."""
        if self.corners.shape[1] == 1:  # each curve is one line, from 0
            return np.asarray((self.corners[:, 0, SLOPE] * wagons.T).T)
        starts, costs, slopes = (
            side.reshape(side.shape + (1,) * (wagons.ndim - 1)) for side in self.corners.T
        )
        # A convex curve is the maximum of the lines that extend its pieces.
        return np.asarray(
            np.max([c + s * (wagons - w) for w, c, s in zip(starts, costs, slopes, strict=True)], 0)
        )

    def mean_saving_h(self, wagons: Floats) -> Floats:
        """Return each station's cost per wagon, or its first slope if it re-sorts none."""
        first_slopes = self.corners[:, 0, SLOPE].copy()
        return np.divide(self(wagons), wagons, out=first_slopes, where=wagons > 0)

    def marginal_saving_h(self, wagons: Floats) -> Floats:
        """Return what one more wagon would cost at each station."""
        reached = self.corners[..., WAGONS] <= wagons[:, None] + 1e-6
        return np.asarray(np.where(reached, self.corners[..., SLOPE], 0).max(1))


def lower_hull(wagons: Sequence[Any], costs: Sequence[Any]) -> Floats:
    """Return the lower convex hull of (0, 0) and the points, by the monotone chain algorithm.

    `wagons` must be increasing. The result is [corner, wagons | cost], without the corner at 0.
    """
    hull = [(0.0, 0.0)]
    for point in zip(wagons, costs, strict=True):
        while len(hull) > 1 and (hull[-1][1] - hull[-2][1]) * (point[0] - hull[-1][0]) >= (
            point[1] - hull[-1][1]
        ) * (hull[-1][0] - hull[-2][0]):
            hull.pop()
        hull.append(point)
    return np.array(hull[1:]).reshape(-1, 2)
