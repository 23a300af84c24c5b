"""Checks the choice of the station and the days to draw."""

from dataclasses import dataclass
from typing import Any

from ....errors import InputError, option, quote, suggest
from ....names import name_key
from ....wording import count_of
from ..point import whole_number

_USUAL_DAYS = 2
_MOST_DAYS = 62


@dataclass(frozen=True)
class Choice:
    station: int | None  # None for the busiest
    from_day: Any
    days: int | None

    @classmethod
    def checked(
        cls, stations: list[str], station: Any, from_day: Any, days: Any, source: str
    ) -> "Choice":
        """Check what doesn't depend on the length of the run."""
        number = None
        if station is not None:
            keys = [name_key(name) for name in stations]
            if name_key(str(station)) not in keys:
                raise InputError(
                    f"{source}: {option('station')} is {quote(station)}, but the run has no such "
                    f"station. {suggest(station, stations)}"
                )
            number = keys.index(name_key(str(station)))
        if days is not None:
            days = whole_number(days, "days", 1, _MOST_DAYS, source)
        return cls(number, from_day, days)

    def day_range(self, counted_days: int, source: str) -> range:
        first = whole_number(self.from_day, "from_day", 0, counted_days - 1, source)
        left = counted_days - first
        if self.days and self.days > left:
            raise InputError(
                f"{source}: {option('days')} is {self.days}, but from day {first} on the run has "
                f"only {count_of(left, 'counted day')}. Draw fewer, or raise days in the study."
            )
        return range(first, first + (self.days or min(_USUAL_DAYS, left)))
