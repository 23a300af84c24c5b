"""Which factor drives an output, for each table row and grid cell."""

import functools
import io
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Integers

from ..errors import InputError, list_some, option, quote
from ..store.folder import SENSITIVITY_FILE
from ..store.saving import replacing
from ..wording import count_of
from .indices import morris_effects, sobol_indices
from .results import SAMPLE, TABLE, Results, by_status

MEASURES = {"saltelli": "st", "morris": "mu_star", "grid": "s1"}  # what factors are ranked by
_WIDE = 0.1
_INDICES = "the sensitivity indices"
_FEWEST = {"saltelli": 128, "morris": 10}


@dataclass
class Sensitivity:
    output: str
    method: str
    frame: pl.DataFrame
    notes: list[str] = field(default_factory=list)

    def save(self, results: Results) -> None:
        output = results.written(self.output)
        about = {"output": output, "method": self.method, "notes": "\n".join(self.notes)}
        with replacing(results.folder / SENSITIVITY_FILE) as path:
            self.frame.write_parquet(
                path, metadata={f"fastyard.{key}": text for key, text in about.items()}
            )

    @property
    def is_weighted(self) -> bool:
        """Whether groups are averaged by their variance.

        Morris's effects need no weights. They are in the output's unit, so a group that varies
        little already counts for little.
        """
        return "output_variance" in self.frame

    def means(self) -> pl.DataFrame:
        """Average each factor's measures over the groups, with the most important factor first.

        Variance shares are weighted by each group's variance, which gives the factor's share of the
        groups' summed variance.
        """
        columns = self.frame.columns
        values = pl.col(columns[columns.index("factor") + 1 :])
        mean = values.mean()
        if self.is_weighted:
            weight = pl.col("output_variance")
            mean = ((values * weight).sum() / (values.is_not_null() * weight).sum()).fill_nan(None)
        means = self.frame.group_by("factor", maintain_order=True).agg(mean)
        return means.sort(
            MEASURES[self.method], descending=True, nulls_last=True, maintain_order=True
        )

    def ranking(self) -> pl.DataFrame:
        other = {"saltelli": "s1", "morris": "sigma", "grid": "effect"}[self.method]
        return self.means().select("factor", MEASURES[self.method], other)


def load_saved(results: Results) -> Sensitivity | None:
    """Return the analysis saved in the folder, or None if there is no readable one."""
    try:
        content = (results.folder / SENSITIVITY_FILE).read_bytes()
        about = pl.read_parquet_metadata(io.BytesIO(content))
        output, method, notes = (about[f"fastyard.{key}"] for key in ("output", "method", "notes"))
        notes = notes.replace("They count here", f"They count in {_INDICES}")  # in an older file
        return Sensitivity(output, method, pl.read_parquet(content), notes.splitlines())
    except (OSError, KeyError, pl.exceptions.PolarsError):
        return None


def analyse(results: Results, output: str, bad_rows: str | None = None) -> Sensitivity:
    output = results.number_column(output, "output")
    if bad_rows not in (None, "keep", "drop", "skip"):
        raise InputError(f"bad_rows is {quote(bad_rows)}, but must be keep, drop or skip.")
    sample = results.study["sample"]
    method = sample["method"] if sample else "grid"
    if sample and "correlations" in sample:
        raise InputError(
            f"{results.folder}: the sample has correlations, and the indices assume independent "
            'factors. Run it without them, with method = "saltelli" or "morris", or use discover.'
        )
    if method not in MEASURES or not (sample or results.axes):
        design = f"the method {method}" if sample else "a study with no axes"
        raise InputError(
            f"{results.folder}: {design} gives "
            'no indices. Run a [sample] with method = "saltelli" or "morris", or a plain [grid].'
        )
    results.survey.refuse_clashes(
        {"factor", "s1", "st", "mu", "sigma", "effect", "output_variance"}, "sensitivity"
    )
    # A whole sample's rows are counted as they are analysed, which saves reading them twice.
    if not (sample and results.survey.complete):
        _check_rows(results, output, bad_rows)
    value = pl.col(output).cast(pl.Float64)
    if bad_rows != "keep":
        value = pl.when(pl.col("status") != "overloaded").then(value)
    skip = bad_rows == "skip"
    frame = (
        _sampled(results, output, value, skip) if sample else _main_effects(results, value, skip)
    )
    frame = frame.fill_nan(None)
    notes = _check_rows(results, output, bad_rows)
    notes += results.doubtful_rows(output, _INDICES)
    notes += results.misleading([output]) + results.range_end_notes([output])
    if sample and sample["n"] < _FEWEST[method]:
        notes.append(
            f"The sample is too small: n is {sample['n']}. Use at least {_FEWEST[method]}."
        )
    if method == "saltelli":
        widest = pl.max_horizontal(pl.col(f"{name}_high") - pl.col(name) for name in ("s1", "st"))
        if wide := frame.filter(widest > _WIDE).height:
            notes.append(
                f"The sample is too small for {wide:,} of {frame.height:,} rows, whose intervals "
                f"are wider than ±{_WIDE}. Four times the n halves them."
            )
        if wrong := _impossible(frame, len(sample["factors"])):
            notes.append(
                f"The indices are impossible in {count_of(wrong, 'scenario')}, whatever their "
                "intervals say: totals add up to at least 1, and first-order ones to at most 1. "
                "A few extreme values have swamped the sample. Raise n, or keep the factors "
                "further from overload."
            )
    if empty := frame[MEASURES[method]].null_count():
        notes.append(
            f"{empty:,} of {frame.height:,} rows are null: the output doesn't vary there, "
            "or too few points are left."
        )
    return Sensitivity(output, method, frame, notes)


def _check_rows(results: Results, output: str, bad_rows: str | None) -> list[str]:
    """Return a note on null, overloaded or unfinished rows.

    Refuse them if `bad_rows` doesn't say how they can be treated.
    """
    valued = {status: count for status, count, _ in results.statuses_with(output)}
    nulls = results.survey.points_done - sum(valued.values())
    overloaded = valued.get("overloaded", 0)
    undone = results.manifest.points - results.survey.points_done
    kinds = {f"have no {output}": nulls, "are overloaded": overloaded, "are not done": undone}
    if not (found := [f"{count:,} {kind}" for kind, count in kinds.items() if count]):
        return []
    told = f"Of {results.manifest.points:,} rows, {list_some(found)}."
    if bad_rows is None or (bad_rows == "keep" and (nulls or undone)):
        raise InputError(
            f"{results.folder}: {told} Choose what to do with {option('bad_rows')}: "
            + ("" if nulls or undone else "keep (use the figures of the finite run), ")
            + "drop (leave them out, which biases the indices), or skip (give no indices for a "
            "table row and grid cell that has any)."
        )
    done = {
        "keep": "They were kept.",
        "drop": "They were dropped from the analysis, which biases the indices.",
    }
    return [f"{told} {done.get(bad_rows, 'Their groups were skipped.')}"]


def _impossible(frame: pl.DataFrame, factors: int) -> int:
    """Count the groups whose Sobol indices break their theoretical bounds by more than 0.1."""
    s1, st = (frame[name].to_numpy().reshape(-1, factors) for name in ("s1", "st"))
    wrong = (st.sum(1) < 1 - _WIDE) | (s1.sum(1) > 1 + _WIDE) | (s1 > st + _WIDE).any(1)
    return int((wrong | (st > 1 + _WIDE).any(1) | (s1 < -_WIDE).any(1)).sum())


def _sampled(results: Results, output: str, value: pl.Expr, skip: bool) -> pl.DataFrame:
    count = results.dimensions[SAMPLE].count
    blocks = results.blocks(results.manifest.points // count, count)
    frames, statuses = zip(
        *(_indices(results, groups, output, value, skip) for groups in blocks), strict=True
    )
    results.keep_statuses(output, pl.concat(statuses))
    return pl.DataFrame(pl.concat(frames))


def _indices(
    results: Results, groups: Integers, output: str, value: pl.Expr, skip: bool
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Compute the indices of many small groups at once, or of one large group in pieces.

    Also count the rows that have the output, by their status.
    """
    sample = results.study["sample"]
    dimension = results.dimensions[SAMPLE]
    factors = list(dimension.columns)
    morris = sample["method"] == "morris"
    width = dimension.count // sample["n"]
    keys = [*results.row_columns, *results.study["axis_order"]]
    # For each group: its last finished point (or −1), that point's keys, and whether to skip the
    # group for a bad row.
    last_done = np.full(groups.size, -1)
    names: dict[str, pl.Series] = {}
    spoilt = np.zeros(groups.size, bool)
    statuses: dict[int, pl.DataFrame] = {}  # by piece, since each may be read twice

    @functools.lru_cache(1)
    def piece(first: int, stop: int) -> Any:
        nonlocal last_done, names
        points = groups[:, None] * dimension.count + np.arange(first * width, stop * width)
        rows = results.fetch(
            points.ravel(), [output, "status", *keys, *(factors if morris else ())]
        )
        if first not in statuses:
            statuses[first] = by_status(rows.lazy(), pl.col(output).is_not_null()).collect()
        outputs = rows.select(value).to_series().to_numpy().reshape(groups.size, -1, width)
        done = rows["point"].fill_null(-1).to_numpy().reshape(groups.size, -1)
        if done.max() >= last_done.max():  # several groups have only one piece
            last_done = done.max(1)
            lasts = np.repeat(done.argmax(1) + np.arange(groups.size) * done.shape[1], len(factors))
            names = {key: rows[key].gather(lasts) for key in keys}
        spoilt[np.isnan(outputs).any((1, 2))] = skip
        if not morris:
            return outputs
        ranks = rows.select(pl.col(factors).rank("dense").cast(pl.Float64)).to_numpy()
        return outputs, ranks.reshape(*outputs.shape, -1)

    indices = (morris_effects if morris else sobol_indices)(
        lambda: (piece(span[0], span[-1] + 1) for span in results.blocks(sample["n"], width))
    )
    columns = {"factor": factors * groups.size} | {
        name: np.where(spoilt[:, None], np.nan, cells).ravel() for name, cells in indices.items()
    }
    frame = pl.DataFrame(names | columns).filter(np.repeat(last_done >= 0, len(factors)))
    return frame, pl.concat(statuses.values())


def _main_effects(results: Results, value: pl.Expr, skip: bool) -> pl.DataFrame:
    """Compute each axis's main effect in a grid, for each table row.

    The output is averaged at each value of the axis. `s1` is the variance of those means as a share
    of the total variance, and `effect` is their range.
    """
    table = results.dimensions.get(TABLE)
    row_points = table.stride if table else results.manifest.points
    keys = results.row_columns
    row = pl.col("point") // row_points
    mean = (pl.col("_n") * pl.col("_y")).sum() / pl.sum("_n")
    between = (pl.col("_n") * (pl.col("_y") - mean) ** 2).sum() / pl.sum("_n")

    def means(*more: pl.Expr, **by: Any) -> pl.DataFrame:
        return results.by_slice(
            lambda rows: rows.group_by(_row=row, **by).agg(*more, _n=value.count(), _y=value.mean())
        )

    totals = (
        means(pl.col(keys).first(), value.var(ddof=0).alias("_within"))
        .group_by("_row")
        .agg(
            pl.col(keys).first(),
            _count=pl.sum("_n"),
            _mean=mean,
            _variance=between + (pl.col("_n") * pl.col("_within")).sum() / pl.sum("_n"),
        )
    )
    frames = []
    for axis in results.axes:
        levels = (
            means(_level=axis.position())
            .group_by("_row", "_level")
            .agg(pl.sum("_n"), _y=mean.fill_nan(None))
        )
        effects = levels.group_by("_row").agg(_between=between, effect=pl.max("_y") - pl.min("_y"))
        frames.append(totals.join(effects, "_row").with_columns(factor=pl.lit(axis.name)))
    usable = pl.col("_count") >= (row_points if skip else 2)
    varies = pl.col("_variance") > 1e-26 * pl.col("_mean") ** 2
    return (
        pl.concat(frames)
        .sort("_row", maintain_order=True)
        .select(
            *keys,
            "factor",
            s1=pl.when(usable & varies).then(pl.col("_between") / pl.col("_variance")),
            effect=pl.when(usable).then("effect"),
            output_variance=pl.when(usable & varies).then("_variance"),
        )
    )
