"""The section on which alternative wins."""

import base64
from collections import Counter

import polars as pl

from ...errors import InputError
from ...models.reporting import Section
from ...store.folder import MAP_FILE
from ...wording import count_of
from ..comparing import Comparison, prepare_comparison
from ..winners_map import choose_slice, draw_winners
from .focus import Focus


def winners(focus: Focus) -> Section | None:
    title, saved = "Which alternative wins", focus.results.folder / MAP_FILE
    if saved.is_file():
        return Section(
            title,
            "As the compare command last drew it.",
            png_base64=base64.b64encode(saved.read_bytes()).decode(),
        )
    try:
        comparison = prepare_comparison(focus.results)
    except InputError:  # the study has no variants
        return None
    view = choose_slice(comparison)
    if not view:
        return None
    shown = comparison.decide(view.numbers.ravel())
    notes = comparison.notes(shown.doubts, Counter(shown.winners["verdict"]))
    text = "An overloaded alternative never wins." + " Counts are of the map's cells." * bool(notes)
    return Section(
        title,
        text,
        [draw_winners(comparison, view)],
        warnings=notes,
        finding=_finding(comparison, shown.winners),
    )


def _finding(comparison: Comparison, winners: pl.DataFrame) -> str:
    names = comparison.names("winner")
    wins = (
        winners.drop_nulls(names)
        .group_by(names, maintain_order=True)
        .agg(pl.len(), pl.median("margin_share"))
    )
    if wins.is_empty():
        return "No alternative will do anywhere on the map."
    *winner, count, margin = wins.sort("len", descending=True, maintain_order=True).row(0)
    by = "" if margin is None else f", typically by {margin:.1%} over the runner-up"
    return (
        f"The best choice in {count:,} of the map's {count_of(winners.height, 'scenario')} "
        f"is {comparison.describe(winner)}{by}."
    )
