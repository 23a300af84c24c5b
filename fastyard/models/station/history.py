"""The number of wagons in each stage over time, which shows whether a run has settled."""

import numpy as np

from fastyard_kernels.core.arrays import Floats, Records
from fastyard_kernels.station.world import FIRST_PASSING_ROW, LINE_HOLD_ROW

from ..steady_state import Bins, has_settled
from .replications import part_edges
from .stage_times import NETWORK_STAGES, RUNNING

_PASSINGS = sorted({name for entries, exit in NETWORK_STAGES.values() for name in (*entries, exit)})
# The numbers of batches are powers of two, so that they start where sections do.
_MOST_BATCHES = 64
_MOST_CELLS = 2**22  # a large network gets fewer batches, to keep its history near 32 MB
_FEWEST_BATCHES = 8


class HistoryBins(Bins):
    """The bins in which the kernels of whole yards keep their history."""

    def run_fields(self) -> dict[str, float]:
        return {
            "bins_per_min": 1 / (1440 * self.width_days),
            "bins_before": self.warmup_bins,
            "spare_bin": self.warmup_bins + self.counted_bins,
        }

    def allocate(self, fresh_yards: Records, replications: int) -> Floats:
        """Return an empty `World.history`, and give each passing of the yards its row in it."""
        bins = self.warmup_bins + self.counted_bins + 2  # two spare bins take the later times
        first_rows = FIRST_PASSING_ROW + len(_PASSINGS) * np.arange(len(fresh_yards))
        for i, name in enumerate(_PASSINGS):
            fresh_yards[name]["history_start"] = (first_rows + i) * bins
        rows = int(first_rows[-1]) + len(_PASSINGS)
        fitting = min(max(_MOST_CELLS // (rows * bins), _FEWEST_BATCHES), _MOST_BATCHES)
        return np.zeros((min(replications, 1 << fitting.bit_length() - 1), rows, bins))

    def is_settled(self, history: Floats, replications: int) -> bool:
        """Judge the stock of every stage of every yard, and a network's totals of each stage."""
        batches = len(history)
        sizes = np.diff(part_edges(replications, batches))
        passed = history[..., :-2].cumsum(-1) / sizes[:, None, None]
        by_yard = passed[:, FIRST_PASSING_ROW:].reshape(
            batches, -1, len(_PASSINGS), passed.shape[2]
        )

        def stock(entries: tuple[str, ...], *exits: str) -> Floats:
            entered, left = (
                sum(by_yard[:, :, _PASSINGS.index(name)] for name in names)
                for names in (entries, exits)
            )
            return np.asarray(entered - left)

        stocks = [stock(entries, exit) for entries, exit in NETWORK_STAGES.values()]
        if by_yard.shape[1] > 1:
            running = stock(RUNNING[0], *RUNNING[1])
            stocks += [each.sum(1, keepdims=True) for each in (*stocks, running)]
        series = np.concatenate([passed[:, LINE_HOLD_ROW, None], *stocks], 1)
        return has_settled(series.transpose(1, 0, 2), self.warmup_bins, self.period_bins)
