"""The section on which alternative wins."""

import base64
import json
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...errors import InputError
from ...models.reporting import Section
from ...store.folder import MAP_FILE, WINNERS_FILE
from ...store.places import Place
from ...wording import count_of, show
from ..comparing import ASKED_KEY, Comparison
from ..winners_map import as_asked, draw_winners
from .focus import Focus

_TITLE = "Which alternative wins"
_ALL_POINTS = 2**20  # up to which every scenario is judged, and not just the map's


def winners(focus: Focus) -> Section | None:
    """As the last `compare` was asked, or else by the model's own alternatives."""
    results, picture = focus.results, focus.results.folder / MAP_FILE
    asked = _last_asked(results.folder / WINNERS_FILE)
    if not asked and picture.is_file():  # an earlier version kept only its picture
        text = "As the compare command last drew it."
        return Section(_TITLE, text, png_base64=base64.b64encode(picture.read_bytes()).decode())
    try:
        comparison, view = as_asked(results, asked)
    except InputError:  # the study has no alternatives
        return None
    whole = results.manifest.points <= _ALL_POINTS
    if whole:
        shown = comparison.decide(np.arange(comparison.scenarios.count))
    elif view:
        shown = comparison.decide(view.numbers.ravel())
    else:
        return None
    notes = comparison.notes(shown.doubts, Counter(shown.winners["verdict"]))
    finding = _finding(comparison, shown.winners, "" if whole else " on the map")
    text = "An overloaded alternative never wins." + " Counts are of the map's cells." * (not whole)
    varied = shown.winners.n_unique(comparison.names("winner")) > 1
    figures = [draw_winners(comparison, view, shown.winners)] if view and varied else []
    return Section(_TITLE, text if figures else finding, figures, warnings=notes, finding=finding)


def _last_asked(path: Place) -> Any:
    if not path.is_file():
        return {}
    options: Any = {} if isinstance(path, Path) else path.polars_options()
    try:
        return json.loads(pl.read_parquet_metadata(str(path.absolute()), **options)[ASKED_KEY])
    except (OSError, KeyError, ValueError, pl.exceptions.PolarsError):
        return {}


def _finding(comparison: Comparison, winners: pl.DataFrame, where: str) -> str:
    names, goal = comparison.names("winner"), f"For the {comparison.goal_in_words()},"
    chosen = winners.drop_nulls(names)
    wins = chosen.group_by(names, maintain_order=True).agg(
        pl.len(), pl.median("margin", "margin_share")
    )
    if wins.is_empty():
        return f"{goal} no alternative will do{where}."
    (*winner, count, margin, share), *rest = wins.sort(
        "len", descending=True, maintain_order=True
    ).rows()
    text = f"{goal} the best choice is “{comparison.describe(winner)}”"
    if winners.height > 1:
        text += f" in {count:,} of {count_of(winners.height, 'case')}{where}"
    if margin and comparison.costs[0].column not in comparison.by:
        unit = comparison.results.columns[comparison.costs[0].column].unit
        amount = f"{show(margin)} {unit}".rstrip() + (
            f" ({share:.1%})" if share and share < 1 else ""
        )
        text += f", {'typically ' * (count > 1)}by {amount} over the runner-up"
    if rest:
        text += f". Next is “{comparison.describe(rest[0][:-3])}”, in {rest[0][-3]:,}"
    if none := winners.height - chosen.height:
        text += f". In {none:,} none will do"
    if unsure := winners["verdict"].is_in(["noise", "doubtful"]).sum():
        text += (
            f". In {unsure:,} the choice is not certain"
            if winners.height > 1
            else ", but not certainly"
        )
    return text + "."
