"""Looks up the stations that a network's other tables name."""

from collections.abc import Sequence

from ...errors import InputError, quote, suggest
from ...names import Numbered
from ...tables import Table
from ..columns import refuse_repeats


def station_number(name: str, numbers: Numbered, place: str) -> int:
    if name not in numbers:
        raise InputError(f"{place}: there is no station {quote(name)}. {suggest(name, numbers)}")
    return numbers[name]


def station_pairs(
    table: Table, headers: tuple[str, str], numbers: Numbered, told_apart_by: Sequence[int] = ()
) -> list[tuple[int, int]]:
    """Return the numbers of the two stations in each row.

    A pair may be repeated only in rows that differ in one of the columns `told_apart_by`.
    """
    ends = [list(map(numbers.spelling, table.names(table.need(header)))) for header in headers]
    names = list(zip(*ends, strict=True))
    if len(set(names)) < len(names):
        others = [table.text(column).fill_null("").to_list() for column in told_apart_by]
        keys = [
            f"{start}→{end}" + f" ({', '.join(more)})" * bool(more)
            for start, end, *more in zip(*ends, *others, strict=True)
        ]
        refuse_repeats(keys, table.place, "pair")
    return [
        (
            station_number(start, numbers, table.place(row)),
            station_number(end, numbers, table.place(row)),
        )
        for row, (start, end) in enumerate(names)
    ]
