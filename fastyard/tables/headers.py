"""Matching headers to names, and finding the header among a file's first rows."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

ROWS_SEARCHED = 50
_LOOKALIKES = str.maketrans("авекмнорстух", "abekmhopctyx")
_UNITS = re.compile(r"_(min|mins|minutes|h|hours|s|sec|m|km|kmh|km_h|mph|per_day|мин|ч|м|км)$")
# Inputs that have different names in related models.
_SYNONYMS = {"teams": "servers", "service_min": "inspection_min", "service_cv": "inspection_cv"}
_SYNONYMS |= {other: name for name, other in _SYNONYMS.items()}
TOTAL = re.compile(r"(grand total|totals?|sum|итого|всего|общий итог)\W*", re.IGNORECASE)


def normal_name(header: str) -> str:
    """Return a header in lower case, with an underscore for each run of spaces and signs."""
    visible = "".join(char for char in header if unicodedata.category(char) != "Cf")
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", visible).casefold()).strip("_")


def match_key(header: str) -> str:
    """Return the form in which headers are compared, ignoring case, spaces and punctuation."""
    return normal_name(header).replace("_", "")


def near_match(name: str, candidates: Collection[str]) -> str | None:
    """Return the candidate that `name` may be a mistake for, or None.

    The name may be misspelt, reordered, in other units, or a related model's word for it.
    """
    latin = name.translate(_LOOKALIKES)
    words = set(latin.split("_"))
    stem = _UNITS.sub("", name)
    padded = re.sub(r"_?(?<!\d)(\d)$", r"_0\1", name)
    for candidate in candidates:
        if candidate in (padded, _SYNONYMS.get(name)):
            return candidate
    for candidate in candidates:
        if words >= set(candidate.split("_")) or stem == _UNITS.sub("", candidate):
            return candidate
    # A similarity of 0.75 allows one swapped or wrong letter in a name of four letters.
    close = difflib.get_close_matches(latin, candidates, n=1, cutoff=0.75)
    return close[0] if close else None


def header_score(row: Iterable[object], known: Collection[str]) -> tuple[int, int]:
    """Count a row's cells that are known names, and its cells that are not empty."""
    cells = [str(cell) for cell in row if cell != ""]
    return sum(match_key(cell) in known for cell in cells), len(cells)


def find_header(rows: Sequence[Sequence[object]], known: Collection[str]) -> int:
    """Return the index of the header: the row with the most known names.

    If no row has any, take the first that is about as wide as the widest, which skips titles.
    """
    scores = [header_score(row, known) for row in rows[:ROWS_SEARCHED]]
    if max(scores)[0]:
        return scores.index(max(scores))
    widest = max(filled for _, filled in scores)
    return next(
        i for i, (_, filled) in enumerate(scores) if filled >= max(min(2, widest), widest - 1)
    )


def find_matrix_header(rows: Sequence[Sequence[object]], known: Collection[str]) -> int:
    """Like `find_header`, for a matrix whose header and first column hold known names.

    Where the names are numbers, a row of figures may seem to hold more of them than the header, by
    its own name and its total. So the first row that comes that close is taken.
    """
    best = find_header(rows, known)
    most, filled = header_score(rows[best], known)
    for i, row in enumerate(rows[:best]):
        names, cells = header_score(row, known)
        if (
            any(str(cell)[:1].isdigit() and match_key(str(cell)) in known for cell in row)
            and names >= max(most - 2, cells - 2)
            and cells >= filled - 2
        ):
            return i
    return best
