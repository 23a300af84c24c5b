"""Says the values of inputs as a person would: "at 50 trains a day, with 6 tracks and 2 teams"."""

from collections.abc import Collection, Iterable, Mapping
from itertools import groupby
from typing import Any, NamedTuple

from ..wording import joined, short, words_of
from .input_phrases import PHRASES, Phrase
from .output_phrases import NOUNS

# Users' own columns of these names hold places, or things that take "the".
_PLACES = ("station", "yard")
_THINGS = ("case", "rule", "scenario", "layout", "design", "option", "season", "region", "line")
_ORDER = ("for", "in", "at", "under", "with", "where")
_LONGEST = 60  # letters of a user's text


class Clause(NamedTuple):
    preposition: str
    words: str
    is_place: bool = False
    title: str = ""  # if `words` can't stand without their preposition

    @property
    def name(self) -> str:
        return self.title or self.words

    def remarked(self, remark: str) -> "Clause":
        return self._replace(words=self.words + f" ({remark})" * bool(remark))


def _phrase(name: str) -> Phrase:
    """An output, or an input that has no phrase, is said by its noun or the words of its name."""
    noun = NOUNS.get(name) or words_of(name)
    return PHRASES.get(name) or Phrase(f"{noun} of {{}}", noun)


def _scaled(name: str) -> Phrase:
    """Return the phrase of an input, which may be the scale of another."""
    phrase = _phrase(base := name.removesuffix("_scale"))
    if base == name:
        return phrase
    preposition = "at" if phrase.preposition == "at" else "with"
    noun = phrase.noun
    return Phrase(f"{{}} times the {noun}", noun, preposition, {1: f"the given {noun}"})


def noun_of(name: str) -> str:
    """Name an input, to follow "the". A scale is named after the input that it multiplies."""
    return _scaled(name).noun


def quantity_of(name: str) -> str:
    """Like `noun_of`, but name the very number: for a scale, that is the factor."""
    return "factor on the " * name.endswith("_scale") + noun_of(name)


def figure_of(name: str, value: Any) -> str:
    """Format a number to follow "the `quantity_of(name)` is", with its unit if it has one."""
    unit = "" if name.endswith("_scale") else _phrase(name).unit
    return _filled(f"{{}} {unit}".rstrip(), value if isinstance(value, str) else short(value))


def _filled(words: str, amount: str) -> str:
    return words.replace("(s)", "" if amount == "1" else "s").format(amount)


def clause(name: str, value: Any, is_label: bool = False) -> Clause:
    """Say one value of an input, or of a user's own column if `is_label`."""
    if is_label:
        return _label(name, value)
    phrase = _scaled(name)
    if value in phrase.special:
        return Clause(phrase.preposition, phrase.special[value])
    if value is None:
        return Clause("with", f"no {phrase.noun} given")
    return clause_for(name, short(value, _LONGEST))


def clause_for(name: str, amount: str) -> Clause:
    """Say an amount of an input that is already in words, such as "at least 6"."""
    phrase = _scaled(name)
    if name.endswith("_scale") and amount in ("at least 1", "at most 1"):
        return Clause(phrase.preposition, amount.removesuffix("1") + phrase.special[1])
    return Clause(phrase.preposition, _filled(phrase.words, amount))


def is_numeral(text: str) -> bool:
    """Return whether a user's text is just a number, which means nothing without its heading."""
    return not any(char.isalpha() for char in text)


def _label(name: str, value: Any) -> Clause:
    heading = short(name.replace("_", " "), _LONGEST)
    if value in (None, ""):
        return Clause("where", f"{heading} is empty", title=f"no {heading}")
    text = short(value, _LONGEST)
    is_number = is_numeral(text)
    if (kind := heading.lower()) in _PLACES:
        return Clause("at", f"{kind} " * is_number + text, is_place=True)
    text = text if is_number else f"“{text}”"
    if kind in _THINGS:
        return Clause("for", "the " * (not is_number) + f"{kind} {text}", title=f"{kind} {text}")
    return Clause("where", f"{heading} is {text}", title=f"{heading} {text}")


def clauses(values: Mapping[str, Any], labels: Collection[str] = ()) -> list[Clause]:
    """Say each value. `labels` names the user's own columns."""
    return [clause(name, value, name in labels) for name, value in values.items()]


def circumstances(said: Iterable[Clause]) -> str:
    """Join clauses into a phrase that opens or ends a sentence. It is empty if there are none."""
    said = list(said)
    if any(item.is_place for item in said):  # "at North, at 50 trains a day" would stumble
        said = [
            item._replace(preposition="with")
            if item.preposition == "at" and not item.is_place
            else item
            for item in said
        ]
    said.sort(key=lambda item: (not item.is_place, _ORDER.index(item.preposition)))
    return ", ".join(
        f"{preposition} {listed(group)}"
        for preposition, group in groupby(said, lambda item: item.preposition)
    )


def listed(said: Iterable[Clause]) -> str:
    """Join clauses into a name for a title or a table, as in "6 tracks and 2 teams"."""
    words = [item.words for item in said]
    return joined(words, len(words))
