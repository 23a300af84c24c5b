"""Matches names regardless of letter case and spacing."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from .errors import list_some, note, quote

# A code that a program has saved as a decimal number. Three zeros may be thousands instead.
_WHOLE_NUMBER = re.compile(r"(\d+)[.,](?!000$)0+")


def name_key(name: str) -> str:
    """Return the form in which names are compared: in any case and spacing, and 101.0 as 101."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    key = "".join(
        char for char in folded if not char.isspace() and unicodedata.category(char) != "Cf"
    )
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(key)) else key


def one_spelling(names: list[str], source: str) -> list[str]:
    """Replace each name by its most common spelling, and note any that changed."""
    usual: dict[str, str] = {}
    spelt = {
        name: usual.setdefault(name_key(name), name) for name, _ in Counter(names).most_common()
    }
    if others := [
        f"{quote(name)} as {quote(same)}" for name, same in spelt.items() if name != same
    ]:
        note(f"{source}: read {list_some(others)}.")
    return [spelt[name] for name in names]


def link_among(name: str, links: Iterable[str]) -> str | None:
    """Return the link, written as "B-C", that a name such as "c → b" stands for."""

    def key(text: str) -> str:
        return re.sub("->|[–—→↔]", "-", name_key(text))

    written = key(name)
    turned = (f"{written[i + 1 :]}-{written[:i]}" for i, char in enumerate(written) if char == "-")
    by_key = {key(link): link for link in links}
    return next((by_key[each] for each in (written, *turned) if each in by_key), None)


class Numbered(dict[str, int]):
    """Maps names to indices. A name in another case or spacing is found too, if unambiguous."""

    def __init__(self, names: Iterable[str]) -> None:
        super().__init__((name, i) for i, name in enumerate(names))
        counts = Counter(map(name_key, self))
        self._by_key = {key: name for name in self if counts[key := name_key(name)] == 1}
        self.most_commas = max((name.count(",") + name.count(";") for name in self), default=0)

    def spelling(self, name: str) -> str:
        """Return the listed spelling of a name, or the name itself if it is not listed."""
        return name if super().__contains__(name) else self._by_key.get(name_key(name), name)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and super().__contains__(self.spelling(name))

    def __getitem__(self, name: str) -> int:
        return super().__getitem__(self.spelling(name))
