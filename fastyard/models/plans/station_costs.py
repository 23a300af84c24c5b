"""Each station's cost as a convex curve of the wagons that it re-sorts a day."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers


@dataclass(frozen=True)
class StationCosts:
    corners: Floats  # [station, corner, wagons | cost | slope onward], padded with the last corner
    corner_counts: Integers
    ends: Floats  # each curve's last point, which is a capacity; infinite for a constant saving

    @classmethod
    def of(cls, saving_h: Floats, curves: dict[int, Floats], scale: float) -> "StationCosts":
        """`curves` are points as [point, wagons | cost], after the one at 0."""
        counts, ends = np.ones(saving_h.size, np.int64), np.full(saving_h.size, np.inf)
        corners = np.zeros((saving_h.size, max([1, *map(len, curves.values())]), 3))
        corners[..., 2] = saving_h[:, None]
        for station, points in curves.items():
            wagons, costs = np.vstack([[0, 0], points]).T
            ends[station], counts[station] = wagons[-1], max(len(points), 1)
            if len(points):
                own = np.stack([wagons[:-1], costs[:-1], np.diff(costs) / np.diff(wagons)], 1)
                corners[station] = own[np.minimum(np.arange(corners.shape[1]), len(own) - 1)]
        return cls(corners * [1, scale, scale], counts, ends)

    @property
    def are_curved(self) -> bool:
        return bool((self.corner_counts > 1).any())

    def __call__(self, wagons: Floats) -> Floats:
        """For wagons[station, ...]. Beyond a curve's last point its last slope goes on."""
        starts, costs, slopes = (
            side.reshape(side.shape + (1,) * (wagons.ndim - 1)) for side in self.corners.T
        )
        return np.asarray(
            np.max([c + s * (wagons - w) for w, c, s in zip(starts, costs, slopes, strict=True)], 0)
        )

    def mean_saving_h(self, wagons: Floats) -> Floats:
        return np.divide(self(wagons), wagons, out=self.corners[:, 0, 2].copy(), where=wagons > 0)

    def marginal_saving_h(self, wagons: Floats) -> Floats:
        """What one more wagon would cost."""
        reached = self.corners[..., 0] <= wagons[:, None] + 1e-6
        return np.asarray(np.where(reached, self.corners[..., 2], 0).max(1))


def lower_hull(wagons: Sequence[Any], costs: Sequence[Any]) -> Floats:
    """The corners, after the one at 0, of the highest convex curve under some rising points."""
    hull = [(0.0, 0.0)]
    for point in zip(wagons, costs, strict=True):
        while len(hull) > 1 and (hull[-1][1] - hull[-2][1]) * (point[0] - hull[-1][0]) >= (
            point[1] - hull[-1][1]
        ) * (hull[-1][0] - hull[-2][0]):
            hull.pop()
        hull.append(point)
    return np.array(hull[1:]).reshape(-1, 2)
