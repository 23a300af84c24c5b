"""Results in memory, with no files and no scheduler."""

from typing import Any

import polars as pl

from ..study.broadcast import broadcast_design
from ..study.design import Design
from .frames import choose_chunk_points, compute_frame

# The fewest points per chunk. A chunk's points share their random numbers, and building a frame
# with many columns takes milliseconds, so smaller chunks would be slow.
_LEAST_STEP = 512


def evaluate(model: str, /, **inputs: Any) -> pl.DataFrame:
    """Work out a model for numbers or sequences of them, which broadcast as in NumPy.

    The frame has the columns of a study's results: `point`, the inputs given as sequences, the
    outputs and `status`. A section of the study file is given as a dict of its keys.
    """
    return evaluate_design(broadcast_design(model, inputs))


def evaluate_design(design: Design) -> pl.DataFrame:
    step = max(choose_chunk_points(design), _LEAST_STEP)
    return pl.concat(
        compute_frame(design, first, min(step, design.points - first))
        for first in range(0, design.points, step)
    )
