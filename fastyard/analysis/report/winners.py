"""The section on which alternative wins."""

import base64
from collections import Counter

from ...errors import InputError
from ...models.reporting import Section
from ...store.folder import MAP_FILE
from ..comparing import prepare_comparison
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
    return Section(title, text, [draw_winners(comparison, view)], warnings=notes)
