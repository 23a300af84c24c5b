"""Finds the number formats that show a code with leading zeros, such as a station's 01234."""

import re
from typing import NamedTuple

# A language or a colour in brackets, and padding, none of which shows a digit.
_DECORATION = re.compile(r'\[(?:\$-[^\]]*|[^\]$<>=]*)\]|[_*].|\\? |" *"')
_CODE = re.compile(r'(?P<fixed>(?:"0+"|\\0)*)(?P<digits>#*0*)')


class CodeFormat(NamedTuple):
    prefix: str  # zeros that are shown before any number
    width: int  # the number is filled with zeros to this many digits

    def show(self, value: float) -> str:
        if not is_code(value):
            return f"{value:.15g}"
        return self.prefix + f"{value:.15g}".zfill(self.width)


def is_code(value: float) -> bool:
    return value >= 0 and value % 1 == 0


def code_format(number_format: str) -> CodeFormat | None:
    """Return how a number format adds leading zeros, or None if it adds none."""
    parts = _CODE.fullmatch(_DECORATION.sub("", number_format.partition(";")[0]))
    if not parts:
        return None
    prefix, width = "0" * parts["fixed"].count("0"), parts["digits"].count("0")
    if not parts["digits"]:  # some programs put the whole format in quotes
        prefix, width = "", len(prefix)
    return CodeFormat(prefix, width) if prefix or width > 1 else None
