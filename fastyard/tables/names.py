"""A name in another letter case or spacing is the same name."""

import unicodedata
from collections import Counter
from collections.abc import Iterable

from ..errors import list_some, note, quote


def name_key(name: str) -> str:
    folded = unicodedata.normalize("NFKC", name).casefold()
    return "".join(
        char for char in folded if not char.isspace() and unicodedata.category(char) != "Cf"
    )


def one_spelling(names: list[str], source: str) -> list[str]:
    """Each name as it is most often written."""
    usual: dict[str, str] = {}
    spelt = {
        name: usual.setdefault(name_key(name), name) for name, _ in Counter(names).most_common()
    }
    if others := [
        f"{quote(name)} as {quote(same)}" for name, same in spelt.items() if name != same
    ]:
        note(f"{source}: read {list_some(others)}.")
    return [spelt[name] for name in names]


class Numbered(dict[str, int]):
    """Names and their places. Another spelling is found too, where it fits only one of them."""

    def __init__(self, names: Iterable[str]) -> None:
        super().__init__((name, i) for i, name in enumerate(names))
        counts = Counter(map(name_key, self))
        self._by_key = {key: name for name in self if counts[key := name_key(name)] == 1}

    def spelling(self, name: str) -> str:
        """As it is listed, or unchanged if it isn't."""
        return name if super().__contains__(name) else self._by_key.get(name_key(name), name)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and super().__contains__(self.spelling(name))

    def __getitem__(self, name: str) -> int:
        return super().__getitem__(self.spelling(name))
