"""The compiled peeling of PRIM, against a plain one that looks at the rows afresh at each step."""

import numpy as np
import pytest

from fastyard_kernels.core.peeling import HIGH, LOW, VALUES, peel

FACES = [(0, LOW), (0, HIGH), (1, VALUES), (2, LOW), (2, HIGH)]


def plain_path(levels, failing, weight):
    """Yield each step's face, the failures and passes that stay, and the levels that stay."""

    def density(rows):
        return failing[rows].sum() / (failing[rows].sum() + weight * (~failing[rows]).sum())

    def slices(inside):
        for face, (column, side) in enumerate(FACES):
            own = levels[:, column]
            kept = sorted(set(own[inside]), reverse=side == LOW)
            if side == VALUES:
                kept.sort(key=lambda level: (~failing[inside & (own == level)]).mean())
            stays = inside
            while len(kept) > 1 and stays.sum() > 0.95 * inside.sum():
                stays = stays & (own != kept.pop())
            if lost := inside.sum() - stays.sum():
                yield (density(stays) - density(inside)) / lost, face, stays, sorted(kept)

    inside = np.ones(failing.size, bool)
    while options := list(slices(inside)):
        _, face, inside, kept = max(options, key=lambda option: option[0])
        yield [face, failing[inside].sum(), (~failing[inside]).sum()], kept


@pytest.mark.parametrize("seed, weight", [(0, 1.0), (1, 1.0), (2, 7.5)])
def test_every_step_is_that_of_a_plain_search(seed, weight):
    random = np.random.default_rng(seed)
    levels = random.integers(0, [60, 9, 4], (500, 3))
    failing = ((levels[:, 0] > 35) & (levels[:, 1] % 3 == 1)) ^ (random.random(500) < 0.1)
    path, admitted = np.zeros((80, 3), np.int64), np.zeros((80, 60), bool)
    steps = peel(levels, failing, weight, 0.05, *np.array(FACES).T.copy(), path, admitted)
    found = [(path[i].tolist(), np.flatnonzero(admitted[i]).tolist()) for i in range(steps)]
    assert steps > 20
    assert found == list(plain_path(levels, failing, weight))
