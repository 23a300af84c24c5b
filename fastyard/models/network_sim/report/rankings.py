"""What the report's rankings of single changes share: which rows take part, and their bars."""

from collections.abc import Callable, Iterable, Sequence

from matplotlib.axes import Axes

from ....wording import short
from ...reporting import Focus, count_leaders
from ..network_sim import INTERVENTIONS
from .unchanged import Row, change_size

Ranking = dict[str, list[Row]]  # by plan: a row for each place, with the greatest figure first
Namer = Callable[[Row], str]  # names the place that a row changes

_MOST_RANKED = 25
_MOST_PLANS = 4
_SIZES = [name for name in INTERVENTIONS.inputs if name not in INTERVENTIONS.places]


def same_change(row: Row, other: Row) -> bool:
    """Return whether two rows make the same change, wherever they make it."""
    return all(row[name] == other[name] for name in _SIZES)


def rank(rows: Iterable[Row], output: str, place_of: Namer) -> Ranking:
    """Rank each plan's places by `output`.

    A study may hold several closures or improvements of one place. The one that changes the fewest
    inputs, and changes them least, is taken for every plan and place.
    """
    usable = [row for row in rows if row.get(output) is not None and row["status"] != "overloaded"]
    if not usable:
        return {}
    mildest = min(usable, key=change_size)
    ranked: dict[str, dict[str, Row]] = {}
    for row in usable:
        if same_change(row, mildest):
            ranked.setdefault(row["plan"], {})[place_of(row)] = row
    return {
        plan: sorted(own.values(), key=lambda row: -row[output]) for plan, own in ranked.items()
    }


def leaders(rows: Sequence[Row], output: str) -> list[Row]:
    """Return the first rows of a ranking that can't be told apart."""
    errors = [row[f"{output}_se"] for row in rows]
    return list(rows[: count_leaders([row[output] for row in rows], errors)])


def unranked(ranked: Sequence[Row], rows: Iterable[Row], place_of: Namer) -> list[Row]:
    """Return a row for each place that `rows` change under the ranking's plan, but it lacks."""
    present = set(map(place_of, ranked))
    own = sorted(
        (row for row in rows if row["plan"] == ranked[0]["plan"]),
        key=lambda row: same_change(row, ranked[0]),
    )
    return list({place_of(row): row for row in own if place_of(row) not in present}.values())


def ranking_height(ranking: Ranking) -> float:
    """Return the inches that `draw_ranking` needs."""
    places = min(len(next(iter(ranking.values()))), _MOST_RANKED)
    return 1.2 + places * (0.12 + 0.06 * min(len(ranking), _MOST_PLANS))


def draw_ranking(
    focus: Focus, panel: Axes, ranking: Ranking, output: str, place_of: Namer, plans: Sequence[str]
) -> None:
    """Draw a bar for each place and plan, in the order of the first plan. Hatch those not `ok`."""
    plans = plans[:_MOST_PLANS]
    order = {place_of(row): i for i, row in enumerate(ranking[plans[0]][:_MOST_RANKED])}
    height = 0.8 / len(plans)
    keys = {}
    for i, plan in enumerate(plans):
        if rows := [row for row in ranking.get(plan, ()) if place_of(row) in order]:
            keys[plan] = panel.barh(
                [order[place_of(row)] - 0.4 + height * (i + 0.5) for row in rows],
                [row[output] for row in rows],
                height,
                color=focus.colour({"plan": plan}),
                hatch=["////" * (row["status"] != "ok") for row in rows],
                xerr=[1.96 * row[f"{output}_se"] for row in rows],
                error_kw={"linewidth": 0.8},
            )
    panel.set_yticks(range(len(order)), list(map(short, order)))
    panel.set_ylim(len(order) - 0.5, -0.5)
    if plans[1:]:
        panel.legend(keys.values(), list(map(short, keys)), title="Plan", loc="lower right")


def bars_explained(rankings: Iterable[Ranking]) -> str:
    statuses = {row["status"] for each in rankings for rows in each.values() for row in rows}
    return "Whiskers are 95% intervals." + " A hatched bar's point is not ok." * (
        statuses != {"ok"}
    )
