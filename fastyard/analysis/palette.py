"""Gives each alternative one colour, which it keeps in every picture of a page."""

import colorsys
import math
from collections.abc import Mapping
from itertools import product
from typing import Any

import matplotlib

from ..drawing import COLOURS, PLAIN_COLOURS
from .results import TABLE, Results

_SHADES = (1, 0.6, 0.3)  # the brightness of each variation on one of the model's alternatives
# "2 engines and 4 tracks" starts elsewhere than "1 engine" does, so as not to be taken for it.
_MIXED_ORDER = (3, 4, 5, 2, 1, 0, 6, 7)
_GOLDEN_TURN = (5**0.5 - 1) / 2  # steps round the colour wheel that never land close together

Key = tuple[Any, ...]


def _spare_colour(place: int, saturation: float) -> str:
    hue, lightness = place * _GOLDEN_TURN % 1, (0.3, 0.45, 0.6)[place % 3]
    return matplotlib.colors.to_hex(colorsys.hls_to_rgb(hue, lightness, saturation))


class Palette:
    """An alternative is known by its values, as in {"plan": "present"}, and never by its rank.

    A few alternatives take the colours in the study's order, so they also keep them from one page
    to the next. Of many, each takes the next free colour when it is first drawn.
    """

    def __init__(self, results: Results) -> None:
        self._results = results
        self._listed: dict[tuple[str, ...], list[Key]] = {}
        self._places: dict[tuple[str, ...], dict[Key, int]] = {}

    def colour(self, values: Mapping[str, Any]) -> str:
        own = {name: values[name] for name in self._results.model.alternatives if name in values}
        others = {name: value for name, value in values.items() if name not in own}
        if own and others and 0 < len(self._few(others)) <= len(_SHADES):
            shade = _SHADES[min(self._place(others), len(_SHADES) - 1)]
            red, green, blue = matplotlib.colors.to_rgb(self.colour(own))
            return matplotlib.colors.to_hex((shade * red, shade * green, shade * blue))
        if (place := self._place(values)) < len(COLOURS):
            is_mixed = len(values) > 1 and not self._few(values)
            return COLOURS[_MIXED_ORDER[place] if is_mixed else place]
        return _spare_colour(place, saturation=0.6)

    def plain_colour(self, values: Mapping[str, Any]) -> str:
        """Return a colour that no alternative has, for a station or a scenario beside them."""
        place = self._place(values)
        if place < len(PLAIN_COLOURS):
            return PLAIN_COLOURS[place]
        return _spare_colour(place, saturation=0.25)

    def _place(self, values: Mapping[str, Any]) -> int:
        names = tuple(sorted(values))
        if names not in self._places:
            self._places[names] = {key: i for i, key in enumerate(self._few(values))}
        places = self._places[names]
        return places.setdefault(tuple(values[name] for name in names), len(places))

    def _few(self, values: Mapping[str, Any]) -> list[Key]:
        if (names := tuple(sorted(values))) not in self._listed:
            self._listed[names] = self._list(names)
        return self._listed[names]

    def _list(self, names: tuple[str, ...]) -> list[Key]:
        """List these columns' values in the study's order, unless they outnumber the colours."""
        results = self._results
        if len(names) == 1 and (titles := results.model.alternatives.get(names[0])):
            return [(number,) for number in titles]
        table = results.dimensions.get(TABLE)
        tabled = [name for name in names if table and name in table.columns]
        parts = [
            [{name: value} for value in results.study["axes"].get(name, {}).get("values") or ()]
            for name in names
            if name not in tabled
        ]
        if tabled:
            rows = results.table_rows(tabled).drop_nulls("point").select(tabled)
            parts.append(rows.unique(maintain_order=True).head(len(COLOURS) + 1).rows(named=True))
        if math.prod(map(len, parts)) > len(COLOURS):
            return []
        merged = ({k: v for part in each for k, v in part.items()} for each in product(*parts))
        return list(dict.fromkeys(tuple(values[name] for name in names) for values in merged))
