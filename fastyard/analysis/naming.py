"""Names the columns of the results for a page's sentences and a picture's axes."""

from collections.abc import Iterable

from ..conditions import Limit
from ..drawing import title_of
from ..models.input_phrases import PHRASES
from ..models.output_phrases import NOUNS
from ..models.phrasing import quantity_of
from ..store.manifest import Column
from ..wording import capitalised, label_of, show, words_of
from .results import Results

_COUNT, _RATE = "number of ", " a day"
_SPOKEN = {"wagon-h": "wagon-hours", "loco-h": "locomotive-hours", "money": ""}


def noun_for(column: Column) -> str:
    """Name a column to follow "the", as in "number of tracks". Users' columns keep their words."""
    name = column.name
    if column.role == "output" and name in NOUNS:
        return NOUNS[name]
    if column.role == "output" and name.endswith("_per_day") and column.unit.endswith("/day"):
        return _COUNT + words_of(name).removesuffix(" per day") + _RATE
    if column.role == "input" and name.removesuffix("_scale") in PHRASES:
        return quantity_of(name)
    return words_of(name)


def words_for(column: Column) -> str:
    """Like `noun_for`, but a count is just the things counted, as in "tracks"."""
    return noun_for(column).removeprefix(_COUNT)


def label_for(column: Column) -> str:
    """Return a label such as "Dwell, min". The unit is left out if the words already say it."""
    words, unit = words_for(column), column.unit
    is_daily = words.endswith(_RATE) or words.startswith("daily total of ")
    is_told = not unit or is_daily or (unit in words.split() and unit not in ("min", "h", "s"))
    return capitalised(words) + f", {unit}" * (not is_told)


def axis_title(column: Column) -> str:
    """Return `label_for`, followed by the column's name in small print."""
    return label_for(column) + title_of(column).removeprefix(label_of(column.name, column.unit))


def spoken_unit(column: Column) -> str:
    """Return the unit to follow a number in a sentence, with its space: " wagon-hours a day"."""
    amount, _, period = column.unit.partition("/")
    if period not in ("", "day", "year"):
        return f" {column.unit}"
    amount = "" if amount == "1" else _SPOKEN.get(amount, amount)
    return f" {amount}" * bool(amount) + f" a {period}" * bool(period)


def limits_in_words(results: Results, limits: Iterable[Limit]) -> str:
    """As in "dwell under 90 min and capacity over 70 trains a day"."""
    # A limit of `[solve]` may be on an output that was not kept, or on an expression.
    outputs = (Column(item.name, "output", item.kind, item.unit) for item in results.model.outputs)
    columns = {column.name: column for column in outputs} | results.columns
    said = []
    for limit in limits:
        column = columns.get(limit.column) or Column(limit.column, "output", "float", "")
        words = words_for(column)
        sign = {"<": "under", "<=": "at most", ">": "over", ">=": "at least"}[limit.sign]
        unit = spoken_unit(column) * (words == noun_for(column))  # a count has named its unit
        said.append(f"{words} {sign} {show(limit.bound)}{unit}")
    return " and ".join(said)


def extreme_of(column: Column, sign: int) -> str:
    """Name the least of `sign` × a column, as in "fewest tracks" or "greatest capacity"."""
    is_count = noun_for(column).startswith(_COUNT)
    low, high = ("fewest", "most") if is_count else ("least", "greatest")
    return f"{low if sign > 0 else high} {words_for(column)}"
