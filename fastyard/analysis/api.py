"""The public functions that read a result folder. Each imports what it needs when called."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import polars as pl

from ..checking import one_or_more
from ..errors import InputError, note, option
from ..store.folder import CHOICES_FILE, MAP_FILE, WINNERS_FILE
from ..store.manifest import MANIFEST
from ..store.places import Place, place_of, scan_parquet
from ..store.reading import open_results
from ..store.saving import replacing
from ..store.spreadsheets import check_target, write_spreadsheet
from .long_form import long_form
from .results import Results

if TYPE_CHECKING:
    from .comparison.comparison_files import Verdict
    from .discovery import Discovery
    from .sensitivity import Sensitivity

Folder = str | os.PathLike[str]
Texts = str | Sequence[str]


def scan(out: Folder, *, by: str | None = None, incomplete: bool = False) -> pl.LazyFrame:
    """The results in a folder, in the order of their points.

    With `by`, such as "station" or "hour", the list columns in long form, with their names.
    An unfinished folder is refused unless `incomplete` is true. Only each part's footer is checked:
    `verify` reads the rest.
    """
    survey = open_results(out, incomplete, thorough=False)
    if survey.points_done >= 2**32 and pl.get_index_type() == pl.UInt32:
        note(
            f"{out}: polars' default runtime counts up to 2³² rows, and here are "
            f"{survey.points_done:,}. Filter by point first, or install its 64-bit runtime: "
            'pip install "polars[rt64]".'
        )
    return survey.scan() if by is None else long_form(survey, by)


def sensitivity(
    out: Folder,
    *,
    output: str | None = None,
    bad_rows: Literal["keep", "drop", "skip"] | None = None,
    incomplete: bool = False,
) -> pl.DataFrame:
    """Which factors drive an output: a row for each table row, grid cell and factor.

    The frame is also saved in the folder, where the report finds it.
    """
    return save_sensitivity(out, output, bad_rows, incomplete).frame


def save_sensitivity(
    out: Folder, output: str | None, bad_rows: str | None, incomplete: bool
) -> "Sensitivity":
    """Run the sensitivity analysis, save it in the folder, and issue its notes."""
    from .sensitivity import analyse

    results = Results(out, incomplete)
    found = analyse(results, output or results.headline, bad_rows)
    found.save(results)
    for text in found.notes:
        note(text)
    return found


def compare(
    out: Folder,
    *,
    by: Texts = (),
    cost: Texts = (),
    criterion: Texts = (),
    limit: Texts = (),
    map: Sequence[str] | None = None,
    at: Mapping[str, Any] | Texts = (),
    reliability: float = 0.9,
    incomplete: bool = False,
) -> pl.DataFrame:
    """Each scenario's cheapest alternative and its runner-up.

    `by` names the alternatives, `cost` what the winner has least of, and `limit` what it must
    meet, as in "dwell_min<90". The frame, the picture of the winners and the table of `choose`
    are also saved in the folder.
    """
    save_comparison(out, by, cost, criterion, limit, map, at, reliability, incomplete)
    return scan_parquet([place_of(out) / WINNERS_FILE]).collect()


def choose(
    out: Folder,
    *,
    by: Texts = (),
    cost: Texts = (),
    criterion: Texts = (),
    limit: Texts = (),
    map: Sequence[str] | None = None,
    at: Mapping[str, Any] | Texts = (),
    reliability: float = 0.9,
    incomplete: bool = False,
) -> pl.DataFrame:
    """One choice for all scenarios: a row for each alternative, with `chosen` on the best.

    Of those that are eligible in at least the share `reliability` of the scenarios, it has the
    least mean regret. The other options, and the files saved, are those of `compare`.
    """
    verdict = save_comparison(out, by, cost, criterion, limit, map, at, reliability, incomplete)
    for text in verdict.choice_notes:
        note(text)
    return scan_parquet([place_of(out) / CHOICES_FILE]).collect()


def save_comparison(
    out: Folder,
    by: Texts,
    cost: Texts,
    criterion: Texts,
    limit: Texts,
    map: Sequence[str] | None,
    at: Mapping[str, Any] | Texts,
    reliability: float,
    incomplete: bool,
) -> "Verdict":
    """Write the comparison's files and its picture, a block at a time, and return a summary."""
    from ..drawing import save, styled
    from .comparison.choosing import check_reliability
    from .comparison.comparison_files import write_comparison
    from .comparison.winners_map import as_asked, draw_winners
    from .palette import Palette
    from .today import Today

    reliability = check_reliability(reliability)
    if isinstance(at, Mapping):
        at = [f"{k}={str(v).lower() if isinstance(v, bool) else v}" for k, v in at.items()]
    given = {"by": by, "cost": cost, "criterion": criterion, "limit": limit, "map": map, "at": at}
    asked = {name: list(one_or_more(value, name)) for name, value in given.items()}
    comparison, view = as_asked(Today(Results(out, incomplete)), asked)
    mapped = view.numbers.ravel() if view else np.zeros(0, np.int64)
    verdict = write_comparison(comparison, asked, reliability, mapped)
    if asked["at"]:
        verdict.choice_notes.append(
            f"The option {option('at')} only sets the picture of the winners. The choice is still "
            "for all the scenarios. To choose for fewer, run a study of just those."
        )
    for text in verdict.notes:
        note(text)
    if view:
        with styled(), replacing(place_of(out) / MAP_FILE) as path:
            figure = draw_winners(comparison, view, verdict.mapped, Palette(comparison.results))
            path.write_bytes(save(figure, "png"))
    else:
        (place_of(out) / MAP_FILE).unlink(missing_ok=True)  # it belongs to another comparison
    return verdict


def discover(
    out: Folder, *, limit: Texts = (), at: Mapping[str, Any] | Texts = (), incomplete: bool = False
) -> pl.DataFrame:
    """When it fails: up to three boxes of inputs, with a row for each box and input.

    A row of the results fails if it is overloaded or breaks a `limit`, such as "dwell_min<90".
    `at` keeps one alternative or station. If there is no box, a note says why.
    """
    found = describe_failures(out, limit, at, incomplete)
    if not found.boxes:
        note(" ".join(found.lines()[1:]))
    return found.frame()


def describe_failures(
    out: Folder, limit: Texts, at: Mapping[str, Any] | Texts, incomplete: bool
) -> "Discovery":
    """Find the boxes in which rows fail, and issue the notes."""
    from .discovery import find_failures
    from .discovery.rows import read_settings

    settings = at if isinstance(at, Mapping) else read_settings(one_or_more(at, "at"))
    found = find_failures(Results(out, incomplete), one_or_more(limit, "limit"), settings)
    for text in found.notes:
        note(text)
    return found


def report(out: Folder, *, output: str | None = None, incomplete: bool = False) -> Place:
    """Write one page that works offline into the folder, and give its path."""
    from .report import write_report

    return write_report(Results(out, incomplete), output)


def export(
    out: Folder,
    file: Folder,
    *,
    by: str | None = None,
    decimal_comma: bool = False,
    overwrite: bool = False,
    incomplete: bool = False,
) -> Path:
    """Write the results, or an analysis's Parquet file, as .csv or .xlsx. `by` is as in `scan`."""
    check_target(Path(file), overwrite)
    # The manifest comes first, since a store's policy may allow only what is inside the prefix.
    if not (place_of(out) / MANIFEST).is_file() and place_of(out).is_file():
        if by is not None:
            raise InputError(f"{out}: {option('by')} needs the result folder, not a file in it.")
        slices = [scan_parquet([place_of(out)])]
        try:
            slices[0].collect_schema()
        except pl.exceptions.PolarsError:
            raise InputError(
                f"{out}: this is not Parquet. Give a result folder or a file in it."
            ) from None
    else:
        surveys = Results(out, incomplete).survey.slices()
        slices = [survey.scan() if by is None else long_form(survey, by) for survey in surveys]
    write_spreadsheet(slices, Path(file), decimal_comma)
    return Path(file)
