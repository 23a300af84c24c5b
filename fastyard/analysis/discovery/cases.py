"""Which inputs may bound a box, and which rows are so alike that they are held out together."""

import polars as pl

from ...models.common import RUN_CONTROLS
from ..results import SAMPLE, TABLE, Results

# With fewer draws than this, too few would be held out to test a box.
_FEWEST_DRAWS = 60


def is_control(name: str) -> bool:
    return name.removesuffix("_scale") in RUN_CONTROLS


def box_inputs(results: Results) -> list[str]:
    """Return the labels and inputs that a box may name. Of two that say the same, the first wins.

    What `[solve]` found is an answer, and so is any input that it scales.
    """
    answers = set()
    if results.solved:
        base = results.solved.name.removesuffix("_scale")
        scaled = (item.name for item in results.model.inputs if item.scaled_with == base)
        answers = {results.solved.name, base, *scaled}
    names = [name for name in results.manifest.names("input") if not is_control(name)]
    names.sort(key=lambda name: name.endswith("_scale"))
    return [name for name in (*names, *results.labels) if name not in answers]


def case_number(results: Results) -> pl.Expr:
    """Return an expression for a number that the rows of one case share.

    In a sample a case is a draw, with all its alternatives and stations, or a whole block of a
    Saltelli or Morris design. On a grid it is a cell, with all its seeds and other run controls.
    """
    number = pl.col("point") * 0
    for dimension in results.dimensions.values():
        position = dimension.position()
        telling = [name for name in dimension.columns if not is_control(name)]
        has_controls = len(telling) < len(dimension.columns)
        if not telling:
            continue
        if dimension.name == SAMPLE:
            draws: int = results.study["sample"]["n"]
            position = position // (dimension.count // draws)
            if draws >= _FEWEST_DRAWS or has_controls:
                return position
        elif dimension.name == TABLE and has_controls:
            # A label that differs in every row only numbers the runs.
            rows = results.table_rows(telling).with_row_index("_row")
            keys = [
                name
                for name in telling
                if name not in results.labels or rows[name].n_unique() < rows.height
            ]
            firsts = rows.select(pl.min("_row").over(keys or telling).cast(pl.Int64)).to_series()
            position = pl.lit(firsts).gather(position)
        number = number + position * dimension.stride
    return number


def random_share(number: pl.Expr, stream: int) -> pl.Expr:
    """Map whole numbers to shares from 0 to 1 that look random.

    polars' own hash may change with its version, and the boxes would change with it.
    """
    bits = number.cast(pl.UInt64) + pl.lit(stream << 56 | 1, pl.UInt64)
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        bits = bits * pl.lit(multiplier, pl.UInt64)
        bits = bits.xor(bits // pl.lit(2**32, pl.UInt64))
    return (bits * pl.lit(0x94D049BB133111EB, pl.UInt64)).cast(pl.Float64) / 2.0**64
