"""Prints the half-run norms and the corrected times as six tables: `python tables.py`."""

import tempfile
from pathlib import Path

import polars as pl

import fastyard

KEY = """Minutes for one half-run, by its length (down) and its wagons (across).
Every figure is computed by fastyard, at the middle of its two bands.
( ) We have no legible published norm to check this one against.
 *  The correction changes this cell, because the permitted speed is not reached."""


def minutes(column: str) -> pl.Expr:
    """Return a column of seconds as text, in minutes to two decimals."""
    return pl.col(column).map_elements(lambda seconds: f"{seconds / 60:.2f}", pl.String)


def laid_out(title: str, cells: pl.DataFrame, column: str) -> str:
    """Return one table in aligned columns. Each cell ends with a mark or a space."""
    wide = cells.pivot("wagon_band", index="length_band", values=column)
    header = ("length, m", *(f"{band} " for band in wide.columns[1:]))
    lines = (
        f"{band:>10}" + "".join(f"{cell:>8}" for cell in row)
        for band, *row in (header, *wide.rows())
    )
    return "\n".join([title, *(line.rstrip() for line in lines)])


def tables() -> str:
    with tempfile.TemporaryDirectory() as out:
        fastyard.run(Path(__file__).with_name("study.toml"), out)
        cells = fastyard.scan(out).collect()
    norm, corrected = minutes("norm_time_s"), minutes("time_s")
    cells = cells.with_columns(pl.col("published").cast(pl.Float64, strict=False))
    legible = pl.col("published").is_not_null()
    cells = cells.with_columns(
        norm=pl.when(legible).then(norm + " ").otherwise("(" + norm + ")"),
        corrected=pl.when(corrected == norm).then(corrected + " ").otherwise(corrected + "*"),
        changed=corrected != norm,
        agrees=norm.cast(pl.Float64) == pl.col("published"),
    )
    blocks = [KEY]
    for (speed,), rows in cells.group_by("speed_kmh", maintain_order=True):
        changes = f"{rows['changed'].sum()} of {rows.height} cells change"
        blocks.append(laid_out(f"The norm at {speed:g} km/h", rows, "norm"))
        blocks.append(laid_out(f"Corrected, at {speed:g} km/h: {changes}", rows, "corrected"))
    checked = cells.filter(legible)
    blocks.append(
        f"{checked['agrees'].sum()} of the {checked.height} legible norms agree with ours to "
        f"0.01 min. The correction changes {checked['changed'].sum()} of them."
    )
    return "\n\n".join(blocks)


if __name__ == "__main__":
    print(tables())
