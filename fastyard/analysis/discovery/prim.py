"""Finds one box by PRIM, the patient rule induction method of Friedman and Fisher.

Peeling takes thin slices off the box, each time the one whose loss raises the density most. The
best box on that path is kept. Pasting then moves each face in turn to its best place, and faces
that explain too little are dropped.

A box's merit is its density times the correlation between being in it and failing. The correlation
is highest where the box matches the failing region, however large that is. The density makes two
pure boxes better than one loose box around both.
"""

from collections.abc import Collection
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core import peeling
from fastyard_kernels.core.arrays import Flags, Floats, Integers

from .chance import SIGNIFICANCE, fisher_test

MOST_INPUTS = 3
_PEELED_SHARE = 0.05
_PEELING_LEVELS = 256  # peeling merges a number's levels into so many, and pasting takes them all
_LEAST_GAIN = 1.01  # a face must multiply the merit by this
_PASTING_ROUNDS = 5
_SHORT_LIST = 3  # so many values of a choice read better than a bound on a number

Side = Literal["low", "high", "values"]
_SIDE_CODES = {"low": peeling.LOW, "high": peeling.HIGH, "values": peeling.VALUES}


class Face(NamedTuple):
    input: str
    side: Side


Cuts = dict[Face, Flags]  # for each face of a box, the rows that it lets in


def as_numbers(cells: pl.Series) -> Floats:
    """An optional input that is not given counts as above every value, as no limit does."""
    numbers = cells.cast(pl.Float64)
    return (numbers.fill_null(np.inf) if numbers.has_nulls() else numbers).to_numpy()


class Search:
    """The rows in which a box is sought. Each passing one stands for `passing_weight` rows."""

    def __init__(
        self, inputs: pl.DataFrame, choices: Collection[str], failing: Flags, passing_weight: float
    ) -> None:
        self.inputs, self.failing, self._weight = inputs, failing, passing_weight
        self._failures = np.count_nonzero(failing)
        self._mass = self._failures + passing_weight * (failing.size - self._failures)
        self._faces: dict[str, list[Face]] = {}
        self._levels: dict[str, Integers] = {}  # each row's rank among the input's values
        for cells in inputs:
            name = cells.name
            if name in choices:
                levels = cells.rank("dense").fill_null(0).cast(pl.Int64).to_numpy()
            else:
                levels = np.unique(as_numbers(cells), return_inverse=True)[1]
            # A scale and the one value that it multiplies say the same.
            numbers = (self._levels[other] for other in self._levels if other not in choices)
            if name in choices or not any(np.array_equal(levels, other) for other in numbers):
                sides: list[Side] = ["values"] if name in choices else ["low", "high"]
                self._faces[name] = [Face(name, side) for side in sides]
                self._levels[name] = levels
        self._keys = {name: 2 * levels + failing for name, levels in self._levels.items()}

    def find_box(self) -> Cuts:
        """Return the best box that was found. It has no cuts if no input explains anything."""
        cuts = self._prune(self._paste(self._peel()))
        for _ in range(2 * MOST_INPUTS):
            if not (grown := self._with_another_face(cuts)):
                break
            cuts = self._prune(self._paste(grown))
        return self._prefer_short_lists(self._prefer_numbers(cuts))

    def inside(self, cuts: Cuts, apart_from: Collection[Face] = ()) -> Flags:
        rows = np.ones(self.failing.size, bool)
        for face in cuts.keys() - set(apart_from):
            rows &= cuts[face]
        return rows

    def merit(self, inside: Flags) -> float:
        failures = np.count_nonzero(inside & self.failing)
        return float(self._merits(failures, np.count_nonzero(inside) - failures))

    def _merits(self, failures: Any, passes: Any) -> Any:
        """Return the merits of boxes with these counts, up to a constant factor."""
        mass = np.maximum(failures + self._weight * passes, 1e-9)
        density = failures / mass
        odds = mass / np.maximum(self._mass - mass, 1e-9)
        return density * np.maximum(density - self._failures / self._mass - 1e-12, 0) * odds**0.5

    def _ladder(self, side: Side, counts: Integers) -> tuple[Integers, Integers, Integers]:
        """Order the levels from a face's innermost outward, given counts as [level, failing].

        Return the levels that have rows, with running sums of their failures and passes.
        """
        levels = np.flatnonzero(counts[:, 0] + counts[:, 1])
        if side == "low":
            levels = levels[::-1]
        elif side == "values":
            levels = levels[np.argsort(counts[levels, 0] / counts[levels].sum(1), kind="stable")]
        return levels, counts[:, 1][levels].cumsum(), counts[:, 0][levels].cumsum()

    def _peel(self) -> Cuts:
        coarse = {}
        for name, levels in self._levels.items():
            is_fine = self._faces[name][0].side != "values" and levels.max() >= _PEELING_LEVELS
            coarse[name] = levels * _PEELING_LEVELS // (levels.max() + 1) if is_fine else levels
        faces = [face for faces in self._faces.values() for face in faces]
        table = np.column_stack(list(coarse.values()))
        tops = table.max(0)
        # Every step takes off at least one level of one input.
        path = np.zeros((tops.sum(), 3), np.int64)
        admitted = np.zeros((len(path), tops.max() + 1), bool)
        inputs = np.array([list(coarse).index(face.input) for face in faces])
        sides = np.array([_SIDE_CODES[face.side] for face in faces])
        steps = peeling.peel(
            table, self.failing, self._weight, _PEELED_SHARE, inputs, sides, path, admitted
        )
        merits = self._merits(path[:steps, peeling.FAILURES], path[:steps, peeling.PASSES])
        best = np.append(
            0, merits
        ).argmax()  # the number of steps to the best box, if any has merit
        last_steps = {faces[face]: step for step, face in enumerate(path[:best, peeling.FACE])}
        cuts = {}
        for face, step in last_steps.items():
            kept = np.flatnonzero(admitted[step])[:: -1 if face.side == "low" else 1]
            cuts[face] = _among(coarse[face.input], kept, face.side)
        return cuts

    def _best_cut(self, face: Face, others: Flags) -> Flags:
        """Return the rows that a face lets in at its best place, given the rows of the others."""
        all_levels = self._levels[face.input]
        counts = _count(self._keys[face.input].compress(others))
        levels, failures, passes = self._ladder(face.side, counts)
        return _among(all_levels, levels[: self._merits(failures, passes).argmax() + 1], face.side)

    def _paste(self, cuts: Cuts) -> Cuts:
        cuts = dict(cuts)
        for _ in range(_PASTING_ROUNDS):
            before = self.inside(cuts)
            for face in cuts:
                cuts[face] = self._best_cut(face, self.inside(cuts, [face]))
            if np.array_equal(before, self.inside(cuts)):
                break
        return cuts

    def _explains(self, cut: Flags, others: Flags) -> bool:
        """Return whether a face improves the box enough, and by more than chance."""
        if self.merit(others & cut) <= _LEAST_GAIN * self.merit(others):
            return False
        cut, failing = cut.compress(others), self.failing.compress(others)
        return np.array_equal(cut, failing) or fisher_test(cut, failing) < SIGNIFICANCE

    def _prune(self, cuts: Cuts) -> Cuts:
        """Drop the idle faces, and then the inputs past the most allowed, the weakest first."""
        while True:
            idle = [[f] for f in cuts if not self._explains(cuts[f], self.inside(cuts, [f]))]
            names = dict.fromkeys(face.input for face in cuts)
            if not idle and len(names) <= MOST_INPUTS:
                return cuts
            groups = idle or [self._faces[name] for name in names]
            merits = [self.merit(self.inside(cuts, faces)) for faces in groups]
            weakest = groups[int(np.argmax(merits))]
            cuts = self._paste({face: cuts[face] for face in cuts if face not in weakest})

    def _with_another_face(self, cuts: Cuts, numbers_only: bool = False) -> Cuts | None:
        """Add the best face that peeling missed, or return None if none explains anything."""
        names = {face.input for face in cuts}
        inside = self.inside(cuts)
        options = [
            (face, self._best_cut(face, inside))
            for name, faces in self._faces.items()
            if name in names or len(names) < MOST_INPUTS
            for face in faces
            if face not in cuts and not (numbers_only and face.side == "values")
        ]
        options = [(face, cut) for face, cut in options if self._explains(cut, inside)]
        if not options:
            return None
        face, cut = max(options, key=lambda option: self.merit(inside & option[1]))
        return cuts | {face: cut}

    def _prefer_numbers(self, cuts: Cuts) -> Cuts:
        """Replace a set by a bound that is as good: "traffic over 68" says more than 20 names."""
        for face in [face for face in cuts if face.side == "values"]:
            if np.unique(self._levels[face.input][cuts[face]]).size <= _SHORT_LIST:
                continue
            rest = {other: cut for other, cut in cuts.items() if other != face}
            other = self._with_another_face(rest, numbers_only=True)
            if other and _LEAST_GAIN * self.merit(self.inside(other)) >= self.merit(
                self.inside(cuts)
            ):
                cuts = other
        return cuts

    def _prefer_short_lists(self, cuts: Cuts) -> Cuts:
        """Replace a bound that only picks out a few stations by their names.

        Many columns of the table would pick the same few, so none of them may take the blame.
        """
        for choice in [faces[0] for faces in self._faces.values() if faces[0].side == "values"]:
            levels = self._levels[choice.input]
            for face in [face for face in cuts if face.side != "values"]:
                named = np.unique(levels[cuts[face]])
                if named.size <= _SHORT_LIST and np.array_equal(np.isin(levels, named), cuts[face]):
                    cut = cuts[face] & cuts.get(choice, True)
                    cuts = {other: cuts[other] for other in cuts if other != face} | {choice: cut}
        return cuts


def _count(keys: Integers) -> Integers:
    """Count the rows as [level, failing], from keys that are 2 × level + failing."""
    return np.bincount(keys, minlength=(keys.max() | 1) + 1).reshape(-1, 2)


def _among(levels: Integers, kept: Integers, side: Side) -> Flags:
    """Mark the levels that a face lets in. The last of `kept` is its outermost."""
    if side == "values":
        return np.isin(levels, kept)
    return np.asarray(levels >= kept[-1] if side == "low" else levels <= kept[-1])
