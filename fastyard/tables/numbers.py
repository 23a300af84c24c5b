"""Parses numbers with a decimal point or comma, and with thousands separators."""

import polars as pl

# A number such as 1,234, whose separator could mark either decimals or thousands.
DOUBTFUL = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_PLAIN = r"^[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?$"
_SPACED = r"^[+-]?[0-9]{1,3}([\s'’][0-9]{3})+([.,][0-9]+)?$"
_OTHER = {".": ",", ",": "."}


def _grouped(decimal: str) -> str:
    """The pattern of a number with this decimal mark, and the other between its thousands."""
    return rf"^[+-]?[1-9][0-9]{{0,2}}([{_OTHER[decimal]}][0-9]{{3}})+([{decimal}][0-9]+)?$"


def tidy(texts: pl.Series) -> pl.Series:
    """Normalise minus signs, and remove spaces and apostrophes that separate thousands."""
    texts = texts.str.replace("^[−–]", "-")
    spaced = texts.str.contains(_SPACED).fill_null(False)
    return texts.str.replace_all(r"[\s'’]", "").zip_with(spaced, texts) if spaced.any() else texts


def marks_shown(texts: pl.Series) -> set[str]:
    """Return the decimal marks that at least one cell uses unambiguously."""
    clear = texts.filter(~texts.str.contains(DOUBTFUL))
    return {
        mark
        for mark in _OTHER
        if clear.str.contains(
            rf"^[+-]?[0-9]*[{mark}][0-9]+([eE][+-]?[0-9]+)?$|{_grouped(mark)}"
        ).any()
    }


def parse(texts: pl.Series, decimal: str) -> pl.Series:
    """Parse the cells, with null for a non-number. `decimal` decides only ambiguous cells."""
    cell = pl.col("cell")
    other = _OTHER[decimal]
    plain = (
        pl.when(cell.str.contains(_grouped(decimal)))
        .then(cell.str.replace_all(other, "", literal=True))
        .when(cell.str.contains(_PLAIN))
        .then(cell)
        .when(cell.str.contains(_grouped(other)))
        .then(cell.str.replace_all(decimal, "", literal=True))
    )
    number = plain.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return texts.to_frame("cell").select(number).to_series()
