"""The report's section on which other yards a failure holds up, and for how long."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from ....drawing import panels
from ....wording import count_of, joined, sentence, short
from ...reporting import NOISE_ERRORS, Focus, Section, count_leaders, status_remark
from .phrases import closing_phrase, closure_opening, under
from .unchanged import Row

_HELD, _LOCAL = "closure_held_h", "closure_local_wagon_hours"
_LABELS = {_HELD: "Departures held for longer by, h", _LOCAL: "Cost spent there, wagon-hours"}
_LEAST_HELD_H = 1  # a yard that is held for less is not said to be held up
_MOST_DRAWN = 15


def held_yards(row: Row, stations: Sequence[str]) -> list[int]:
    """Return the yards but the closed one that a closure clearly holds up, the longest first."""
    hours, errors = row.get(_HELD) or (), row.get(f"{_HELD}_se") or ()
    held = [
        i
        for i, (value, error) in enumerate(zip(hours, errors, strict=True))
        if value >= _LEAST_HELD_H and value > NOISE_ERRORS * error and stations[i] != row["focus"]
    ]
    return sorted(held, key=lambda i: -hours[i])


def spread_of(focus: Focus, row: Row, title: str) -> Section | None:
    """Show where one row's closure is felt. There is no section if nothing could hold a train."""
    if "link_wait_wagon_hours" not in row or row.get(_HELD) is None:
        return None
    stations = focus.summary("network")["stations"]
    held = held_yards(row, stations)
    yard = "yard" if row["focus"] is None else "other yard"
    if held:
        hours, errors = ([row[name][i] for i in held] for name in (_HELD, f"{_HELD}_se"))
        longest = [short(stations[i]) for i in held[: count_leaders(hours, errors)]]
        claim = (
            f"holds up the departures of {count_of(len(held), yard)} for an hour or more: "
            + "longest " * (len(held) > 1)
            + f"at {joined(longest)}, "
            + "which can't be told apart, for about " * (len(longest) > 1)
            + "for " * (len(longest) == 1)
            + f"{hours[0]:,.0f} h"
        )
    else:
        claim = f"clearly holds up no {yard}'s departures for as much as an hour"
    finding = sentence(
        closure_opening(focus, row), under(row["plan"]), f"{closing_phrase(row)} {claim}"
    )
    if row["focus"] is not None:
        finding += (
            f" Of its {row['closure_wagon_hours']:,.0f} wagon-hours, "
            f"{row[_LOCAL][stations.index(row['focus'])]:,.0f} are spent at "
            f"{short(row['focus'])} and on its approach."
        )
    finding += status_remark([row["status"]])
    order = sorted(range(len(stations)), key=lambda i: (i not in held, -row[_LOCAL][i]))
    order[: len(held)] = held
    columns = (_HELD, f"{_HELD}_se", _LOCAL, f"{_LOCAL}_se")
    return Section(
        title,
        f"{finding} A yard is held up while a bar or a link keeps a train on one of its departure "
        "tracks. The figures are what the closure adds. Whiskers are 95% intervals.",
        [_figure(row, stations, order, focus.colour_of_row(row))],
        ("station", *(text for label in _LABELS.values() for text in (label, "standard error"))),
        [(stations[i], *(round(row[name][i], 1) for name in columns)) for i in order],
        finding=finding,
    )


def _figure(row: Row, stations: Sequence[str], order: Sequence[int], colour: str) -> Figure:
    """Draw the first yards of `order`, and the closed one wherever it comes."""
    drawn = [i for n, i in enumerate(order) if n < _MOST_DRAWN or stations[i] == row["focus"]]
    figure, grid = panels(2, 0.9 + 0.2 * len(drawn))
    is_closed = [stations[i] == row["focus"] for i in drawn]
    names = [short(stations[i]) + " (closed)" * (stations[i] == row["focus"]) for i in drawn]
    for panel, (output, label) in zip(grid, _LABELS.items(), strict=True):
        panel.barh(
            range(len(drawn)),
            [row[output][i] for i in drawn],
            color=colour,
            hatch=["xx" * closed for closed in is_closed],
            edgecolor="white",
            linewidth=0,
            xerr=[1.96 * row[f"{output}_se"][i] for i in drawn],
            error_kw={"linewidth": 0.8},
        )
        panel.set_yticks(range(len(drawn)), names)
        panel.set(xlabel=label, ylim=(len(drawn) - 0.4, -0.6))
    return figure
