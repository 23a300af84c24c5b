"""The report's section on the through trains that a sweep's plans share, and on the others."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fastyard_kernels.core.arrays import Flags, Floats

from ...drawing import COLOURS, panels
from ...wording import amount_of, capitalised, count_of, is_or_are, joined, short
from ..reporting import Focus, Section
from .conditions import Setting, condition_of, tendency_of

_TITLE = "Through trains across the plans"
_MOST_SCENARIOS = 1000
_MOST_LISTED = 300
_MOST_DRAWN = 40
_MOST_SIDE_BY_SIDE = 14
_LISTS = ("through_trains", "through_wagons", "through_routes", "permanent")
_FORMED, _PERMANENT = "#cfe6f5", COLOURS[0]


class _Train(NamedTuple):
    ends: str
    name: str  # with its route, if another train has the same ends
    label: str  # for a picture
    wagons: Floats  # [scenario]; NaN where it is not formed
    permanent: Flags  # [scenario]

    @property
    def formed(self) -> Flags:
        return ~np.isnan(self.wagons)


def compared_plans(focus: Focus) -> Section | None:
    """List the trains that are in every plan of the study, and say when each other one is."""
    read, keys, total = focus.scenarios([*_LISTS, "optimal", "gap"], _MOST_SCENARIOS)
    rows = read.drop_nulls("through_trains")
    if rows.height < 2 or not (trains := _trains_of(rows.drop(keys))):
        return None
    settings = [each for key in keys if len((each := Setting.of(rows[key])).values) > 1]
    common = [train.name for train in trains if train.formed.all()]
    others = [train for train in trains if not train.formed.all()]
    plans = len({column.tobytes() for column in np.array([train.formed for train in trains]).T})
    if plans == 1:
        return Section(
            _TITLE, f"All {rows.height:,} scenarios compared form the same through trains."
        )
    unproved = rows.filter(~pl.col("optimal"))
    finding = f"The {rows.height:,} scenarios compared give {plans:,} sets of through trains. " + (
        f"{count_of(len(common), 'train')} {is_or_are(len(common))} in all of them: "
        f"{joined(list(map(short, common)), 6)}. Another {len(others):,} "
        f"{is_or_are(len(others))} only in some."
        if common
        else "No train is in all of them."
    )
    finding += _paths_remark(trains)
    text = finding + _scope(read.height, rows.height, total, len(trains))
    warnings = []
    if unproved.height:
        finding += " Not every plan is proved optimal, so some may differ by chance."
        warnings.append(
            f"{unproved.height:,} of the {rows.height:,} plans {is_or_are(unproved.height)} not "
            f"proved optimal, with a gap of up to {unproved['gap'].to_numpy().max():.2%}. A train "
            "may then come or go by chance, and not because of the inputs. Raise time_limit_s."
        )
    header = ["through train", "plans with it", "formed"]
    table: list[list[Any]] = [
        [train.name, int(train.formed.sum()), _when(train, settings)]
        for train in trains[:_MOST_LISTED]
    ]
    if "permanent" in rows.drop(keys):
        text += (
            " Even on its flows' minima, a permanent train costs no more than re-sorting them at "
            "every yard that it passes. Another through train may still serve them for less."
        )
        header.insert(2, "plans where it is permanent")
        for line, train in zip(table, trains, strict=False):
            line.insert(2, int(train.permanent.sum()))
    # If there is no room for all, the trains that come and go are the ones to see.
    drawn = trains if len(trains) <= _MOST_DRAWN else others[:_MOST_DRAWN]
    if len(drawn) < len(trains):
        text += f" The picture has {len(drawn):,} of the trains that are only in some plans."
    if rows.height <= _MOST_SIDE_BY_SIDE and 0 < len(settings) <= 3:
        figure = _side_by_side(drawn, settings)
        text += " A cell gives the train's mean wagons a day."
    else:
        figure = _shares(drawn)
    return Section(_TITLE, text, [figure], header, table, warnings, finding=finding)


def _paths_remark(trains: list[_Train]) -> str:
    """Name the pairs of stations that every plan connects, though by no one path."""
    formed: dict[str, list[Flags]] = {}
    for train in trains:
        formed.setdefault(train.ends, []).append(train.formed)
    pairs = [
        short(ends)
        for ends, own in formed.items()
        if np.any(own, 0).all() and not np.all(own, 1).any()
    ]
    return f" Every plan forms {joined(pairs, 6)}, but by different paths." * bool(pairs)


def _label(ends: str, route: str, routes: Sequence[str]) -> str:
    """Name a train by the stations that tell its route from the other `routes` with its ends."""
    if len(routes) == 1:
        return short(ends, 40)
    own, every = route.split(", "), [each.split(", ") for each in routes]
    shared = set(own).intersection(*every)
    passed = [name for name in own if name not in shared]
    missed = list(dict.fromkeys(name for each in every for name in each if name not in own))
    word = "not by" if missed and not passed else "by"
    return f"{short(ends)} {word} {short(', '.join(passed or missed or own[1:-1]))}"


def _scope(read: int, compared: int, total: int, trains: int) -> str:
    """Return the sentences on what is left out, each with a space before it."""
    text = f" Of the study's {total:,} scenarios, {read:,} were read." * (read < total)
    if without := read - compared:
        text += f" {count_of(without, 'scenario')} with no plan {is_or_are(without)} left out."
    return text + f" The table has the first {_MOST_LISTED} trains." * (trains > _MOST_LISTED)


def _trains_of(rows: pl.DataFrame) -> list[_Train]:
    """Return every train of any plan, with the most often formed first.

    Trains with the same ends are told apart by their routes. Older folders lack those, and
    `permanent`.
    """
    lists = [name for name in _LISTS if name in rows]
    cells = rows.select(lists).with_row_index().explode(lists, empty_as_null=False)
    found = {}
    identity = [name for name in ("through_trains", "through_routes") if name in rows]
    for key, own in cells.group_by(identity, maintain_order=True):
        wagons, permanent = np.full(rows.height, np.nan), np.zeros(rows.height, bool)
        wagons[own["index"]] = own["through_wagons"]
        if "permanent" in own:
            permanent[own["index"]] = own["permanent"]
        found[key] = wagons, permanent
    routes: dict[str, list[str]] = {}
    for key in found:
        routes.setdefault(key[0], []).append(key[-1])
    trains = []
    for key, figures in found.items():
        ends, route = key[0], key[-1]
        name = ends + f" ({route})" * (len(routes[ends]) > 1)
        trains.append(_Train(ends, name, _label(ends, route, routes[ends]), *figures))
    trains.sort(key=lambda train: (-train.formed.sum(), -np.nanmean(train.wagons)))
    # Labels that are still alike once shortened get the train's row in the table.
    uses = Counter(train.label for train in trains)
    return [
        train._replace(label=train.label + f" (row {row})" * (uses[train.label] > 1))
        for row, train in enumerate(trains, 1)
    ]


def _when(train: _Train, settings: list[Setting]) -> str:
    if train.formed.all():
        return "always"
    formed = train.formed
    for opening, holds in (("with", formed), ("except with", ~formed)):
        if words := condition_of(holds, settings):
            return f"{opening} {words}"
    words, met = tendency_of(formed, settings)
    if not words:
        return "by no simple rule"
    return (
        f"in {formed[met].sum():,} of the {met.sum():,} plans with {words}, "
        f"and in {formed[~met].sum():,} of the other {(~met).sum():,}"
    )


def _side_by_side(trains: list[_Train], settings: list[Setting]) -> Figure:
    """Draw a grid with a row for each train, and a column for each scenario."""
    figure, (panel,) = panels(1, 1.2 + 0.15 * len(settings) + 0.22 * len(trains))
    cells = np.array([train.formed.astype(int) + train.permanent for train in trains])
    colours = ListedColormap(["white", _FORMED, _PERMANENT])
    edges = (np.arange(count + 1) - 0.5 for count in reversed(cells.shape))
    panel.pcolormesh(*edges, cells, cmap=colours, vmin=0, vmax=2, edgecolors="white", linewidth=2)
    for row, column in np.argwhere(cells):
        look = {"color": "white" if cells[row, column] == 2 else "black", "fontsize": 8}
        wagons = f"{trains[row].wagons[column]:,.0f}"
        panel.text(column, row, wagons, look, ha="center", va="center")
    names = [
        "\n".join(short(amount_of(each.name, each.values[each.codes[i]]), 12) for each in settings)
        for i in range(cells.shape[1])
    ]
    panel.set_xticks(range(len(names)), names, fontsize=9 if len(names) < 9 else 7.5)
    panel.set_xlabel(capitalised(", ".join(each.noun for each in settings)))
    return _finished(figure, trains)


def _shares(trains: list[_Train]) -> Figure:
    figure, (panel,) = panels(1, 1.2 + 0.22 * len(trains))
    places = range(len(trains))
    panel.barh(places, [100 * train.formed.mean() for train in trains], color=_FORMED)
    panel.barh(places, [100 * train.permanent.mean() for train in trains], color=_PERMANENT)
    panel.set(xlabel="Plans with the train, %", xlim=(0, 100))
    return _finished(figure, trains)


def _finished(figure: Figure, trains: list[_Train]) -> Figure:
    (panel,) = figure.axes
    panel.set_yticks(range(len(trains)), [train.label for train in trains])
    panel.set_ylim(len(trains) - 0.5, -0.5)
    keys = [Patch(color=_FORMED, label="formed")]
    if any(train.permanent.any() for train in trains):
        keys.append(Patch(color=_PERMANENT, label="formed and permanent"))
    figure.legend(handles=keys, loc="outside lower center", ncols=2)
    return figure
