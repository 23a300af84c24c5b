"""Reads the rows for `discover`: judges them, counts them, and keeps a bounded sample."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ...errors import InputError, list_some, option, quote, suggest
from ...models.reporting import NOISE_ERRORS
from ...wording import count_of, is_or_are, joined, plain
from ..results import SAMPLE, TABLE, Results
from .cases import box_inputs, case_number, random_share

FAILING, HELD_OUT, CASE, _DRAW = "_failing", "_held_out", "_case", "_draw"
_UNKNOWN = "_unknown"  # a bound from [solve] leaves it open whether the row fails
HELD_OUT_SHARE = 1 / 3
# About so many failing rows are kept, and so many passing ones. Sampling the two separately keeps
# every failure where failures are rare.
KEPT_ROWS = 2**16
_MOST_VALUES = 250  # of a choice
_MOST_ALTERNATIVES = 20
_FAILED = ("overloaded", "infeasible")
_DOUBTFUL = ("unsettled", "out_of_range", "time_limit")

Summary = Callable[[pl.LazyFrame], pl.LazyFrame]


class Rows:
    def __init__(self, results: Results, limits: Sequence[str], at: Mapping[str, Any]) -> None:
        self.results = results
        self.limits = [results.read_limit(text) for text in limits]
        self._leeways = results.leeways([limit.column for limit in self.limits])
        self._at = at
        self._wanted = [_matches(results, name, value) for name, value in at.items()]
        self._candidates = box_inputs(results)
        self._case = case_number(results)
        self._counts = self._count()
        if not self._counts["all"]:
            raise self._no_such_rows()
        self.count, self.failing = self._counts["judged"], self._counts["failing"]
        self.held_out = self._counts["held_out"]
        self.unknown = self._counts["unknown"]
        if self.unknown and not self.count:
            raise InputError(
                f"{results.folder}: no row can be judged, since the answers of [solve] are only "
                "bounds that may or may not meet the limits. Widen its range."
            )
        if not self.count:
            raise InputError(
                f"{results.folder}: no row has a value of "
                f"{joined([limit.column for limit in self.limits])}. Limit another column."
            )
        self._rates = [
            min(KEPT_ROWS / max(count, 1), 1) for count in (self.failing, self.count - self.failing)
        ]
        self.passing_weight = self._rates[0] / self._rates[1]
        rate = pl.when(FAILING).then(self._rates[0]).otherwise(self._rates[1])
        self.kept = self._summarise(
            lambda rows: rows.filter(pl.col(FAILING).is_not_null(), pl.col(_DRAW) < rate).select(
                "point", *self._candidates, FAILING, HELD_OUT, CASE, _DRAW
            )
        ).sort("point")

    def _judge(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Add the columns of this analysis. A row's verdict is null if a null leaves it open."""
        rows = rows.filter(self._wanted) if self._wanted else rows
        return rows.with_columns(
            self._fails(0).alias(FAILING),
            self._is_unknown().alias(_UNKNOWN),
            self._case.alias(CASE),
            random_share(pl.col("point"), 1).alias(_DRAW),
        ).with_columns((random_share(pl.col(CASE), 0) < HELD_OUT_SHARE).alias(HELD_OUT))

    def _fails(self, errors: float) -> pl.Expr:
        """Whether a row fails once its figures are made worse by so many standard errors."""
        fails = pl.col("status").is_in(_FAILED)
        for limit in self.limits:
            error = f"{limit.column}_se"
            is_moved = errors and error in self.results.columns
            worse_by = errors * pl.col(error).fill_null(0) if is_moved else 0
            is_met = limit.is_met(pl.col(limit.column).cast(pl.Float64), worse_by)
            if limit.column in self._leeways:
                is_open = limit.is_open(is_met, self._leeways[limit.column])
                is_met = pl.when(~(is_open & pl.col("at_range_end"))).then(is_met)
            fails |= ~is_met
        return fails

    def _is_unknown(self) -> pl.Expr:
        if not self._leeways:
            return pl.col("point").is_null()
        has_figures = pl.all_horizontal(pl.col(item.column).is_not_null() for item in self.limits)
        return self._fails(0).is_null() & has_figures

    @cached_property
    def _small_folder(self) -> pl.DataFrame:
        limited = [limit.column + end for limit in self.limits for end in ("", "_se")]
        names = ["point", "status", *self._candidates, FAILING, HELD_OUT, CASE, _DRAW, _UNKNOWN]
        names += ["at_range_end"] * bool(self._leeways)
        names += [name for name in limited if name in self.results.columns]
        return self.results.by_slice(lambda rows: self._judge(rows).select(*dict.fromkeys(names)))

    def _summarise(self, summary: Summary) -> pl.DataFrame:
        """Apply `summary` to each slice of the judged rows. A small folder is read only once."""
        if self.results.survey.points_done <= KEPT_ROWS:
            return summary(self._small_folder.lazy()).collect(engine="in-memory")
        return self.results.by_slice(lambda rows: summary(self._judge(rows)))

    def _count(self) -> dict[str, int]:
        judged = pl.col(FAILING).is_not_null()
        flags = {status: judged & (pl.col("status") == status) for status in _FAILED + _DOUBTFUL}
        flags |= {
            "judged": judged,
            "unknown": pl.col(_UNKNOWN),
            "failing": pl.col(FAILING),
            "held_out": judged & pl.col(HELD_OUT),
        }
        if any(f"{limit.column}_se" in self.results.columns for limit in self.limits):
            flags["noise"] = self._fails(NOISE_ERRORS) != self._fails(-NOISE_ERRORS)
        sums = {name: flag.sum() for name, flag in flags.items()}
        counts = self._summarise(lambda rows: rows.select(all=pl.len(), **sums))
        return counts.sum().row(0, named=True)

    def count_inside(self, regions: Sequence[pl.Expr]) -> list[tuple[int, int]]:
        """Count the judged rows in each region, and the failing ones among them."""
        failing = pl.col(FAILING)
        flags = [region & flag for region in regions for flag in (failing.is_not_null(), failing)]
        sums = [flag.sum().alias(str(i)) for i, flag in enumerate(flags)]
        counts = self._summarise(lambda rows: rows.select(sums)).sum().row(0)
        return list(zip(counts[::2], counts[1::2], strict=True))

    def _no_such_rows(self) -> InputError:
        results = self.results
        for (name, value), matches in zip(self._at.items(), self._wanted, strict=True):
            if not results.count_statuses(matches):
                return InputError(
                    f"{results.folder}: {option('at')} gives {name} the value {quote(value)}, "
                    f"which no row has. {_hint_at_values(results, name, value)}"
                )
        return InputError(
            f"{results.folder}: no row has all the values of {option('at')} at once. Drop one."
        )

    @cached_property
    def _varying(self) -> dict[str, int]:
        """The candidates that vary among the kept rows, with their numbers of values."""
        counts = {name: self.kept[name].n_unique() for name in self._candidates}
        return {name: count for name, count in counts.items() if count > 1}

    @cached_property
    def _laws(self) -> dict[str, str]:
        factors = (self.results.study["sample"] or {}).get("factors", {})
        return {name: next(iter(law)) for name, law in factors.items()}

    @cached_property
    def choices(self) -> set[str]:
        """The inputs whose values a box lists, since they have no order or were given as a list."""
        return {
            name
            for name in self._varying
            if self.results.columns[name].kind in ("text", "bool")
            or name in self.results.model.alternatives
            or self._laws.get(name) == "choice"
        }

    @cached_property
    def continuous(self) -> set[str]:
        """The inputs that are drawn from a continuous law, or scaled by such a draw."""
        drawn = [name for name, law in self._laws.items() if law not in ("choice", "integers")]
        return {*drawn, *(name.removesuffix("_scale") for name in drawn)}

    @cached_property
    def inputs(self) -> list[str]:
        """The inputs that a box may name. A label of single rows can't foretell any other row."""
        most = min(_MOST_VALUES, max(self.kept.height // 2, 2))
        return [
            name
            for name, count in self._varying.items()
            if name not in self.choices or count <= most
        ]

    def points(self, most: int) -> pl.DataFrame:
        even = self.kept.filter(pl.col(_DRAW) < min(self._rates)).bottom_k(most, by=_DRAW)
        return even.sort("point").select("point", *self._varying, FAILING)

    def notes(self, noun: str) -> list[str]:
        results, counts = self.results, self._counts
        limited = [limit.column for limit in self.limits]
        notes = [text for limit in self.limits for text in limit.doubts()]
        if mixed := self._mixed():
            example = f"{mixed[0]}={plain(self.kept[mixed[0]].drop_nulls()[0])}"
            notes.append(
                f"The rows mix alternatives or stations that differ in {joined(mixed, 5)}. To see "
                f"when one of them fails, name it with {option('at')}, as in {quote(example)}."
            )
        if undone := results.manifest.points - results.survey.points_done:
            notes.append(
                f"Of {results.manifest.points:,} rows, {undone:,} {is_or_are(undone)} not done. "
                "The answer holds only for the others, which may not span the study."
            )
        fates = dict.fromkeys(_FAILED, "{}. Such {noun}s count as failing.")
        if self.limits:
            fates |= dict.fromkeys(
                _DOUBTFUL, "{}. Such {noun}s are judged by their figures, which may not hold."
            )
        fates["noise"] = (
            "within two standard errors of a limit. Such {noun}s are judged by their estimates, so "
            "noise blurs a box's edge."
        )
        fates["null"] = "null in a limited column, and can't be judged. Such {noun}s are left out."
        fates["unknown"] = (
            "at the end of the range of [solve], and may or may not meet the limits. Such {noun}s "
            "are left out."
        )
        counts = counts | {"null": counts["all"] - self.count - self.unknown}
        notes += [
            f"Of {count_of(counts['all'], noun)}, {count:,} {is_or_are(count)} "
            + fate.format(kind, noun=noun)
            for kind, fate in fates.items()
            if (count := counts.get(kind))
        ]
        notes += [
            f"No box names {name}, since it has over {_MOST_VALUES} values."
            for name in sorted(self.choices)
            if self._varying[name] > _MOST_VALUES
        ]
        return notes + results.misleading(limited) + results.range_end_notes(limited)

    def _mixed(self) -> list[str]:
        """Name what looks like alternatives or stations, and still varies among the rows.

        Those are the table's rows and the short axes of whole numbers or words. Beside a sample,
        which holds the futures, they are all the axes.
        """
        results = self.results
        names = [
            axis.name
            for axis in results.axes
            if SAMPLE in results.dimensions
            or (results.columns[axis.name].kind != "float" and axis.count <= _MOST_ALTERNATIVES)
        ]
        if TABLE in results.dimensions and results.dimensions[TABLE].stride > 1:
            names = results.row_columns + names
        return [name for name in names if name in self._varying]


def _matches(results: Results, name: str, value: Any) -> pl.Expr:
    """Return a filter for the rows with this value, which may be text from the command line."""
    known = [*results.labels, *results.manifest.names("input")]
    if name not in known:
        raise InputError(
            f"{results.folder}: {option('at')} names {quote(name)}, which the study doesn't vary. "
            + suggest(name, known)
        )
    cells, kind = pl.col(name), results.columns[name].kind
    if value is None or (kind != "text" and value == "null"):
        return cells.is_null()
    if kind == "text":
        return cells == str(value)
    if kind == "bool":
        return cells.cast(pl.String) == str(value).lower()
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(
            f"{results.folder}: {option('at')} gives {name} the value {quote(value)}, but it must "
            "be a number."
        ) from None
    return cells == number if kind == "int" else (cells - number).abs() <= 1e-9 * cells.abs()


def _hint_at_values(results: Results, name: str, value: Any) -> str:
    dimension = next((item for item in results.dimensions.values() if name in item.columns), None)
    points = np.arange(min(dimension.count, 1000)) * dimension.stride if dimension else np.arange(1)
    values = results.fetch(points, [name])[name].drop_nulls().unique(maintain_order=True)
    if values.dtype == pl.String or values.is_empty():
        return suggest(value, map(plain, values))
    return f"Among its values are {list_some(values.head(12), 12)}."


def read_settings(texts: Sequence[str]) -> dict[str, str]:
    """Read the texts of `--at`, such as "tracks=6"."""
    settings: dict[str, str] = {}
    for text in texts:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not sign:
            raise InputError(f'{option("at")} is {quote(text)}. Write it as "tracks=6".')
        if name in settings:
            raise InputError(f"{option('at')} names {quote(name)} twice. Keep one value.")
        settings[name] = value
    return settings
