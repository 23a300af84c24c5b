"""The section on which alternative wins."""

import base64
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ...models.reporting import Section
from ...store.folder import MAP_FILE
from ...wording import count_of, is_or_are, joined, sentence, show
from ..comparison.comparing import Comparison
from ..comparison.judging import Goal
from ..comparison.tally import BOUND, TIED, UNORDERED, Tally, commonest_first, is_improved
from ..comparison.winners_chart import without_winner
from ..comparison.winners_map import draw_winners, lone_dimension, reserve_winners
from ..naming import spoken_unit
from .focus import Focus
from .judged import Judged, last_asked

_TITLE = "Which alternative wins"


def winners(
    focus: Focus, judged: Judged | None, model_names_best: bool, is_decided: bool
) -> Section | None:
    """Count each alternative's wins.

    `model_names_best` tells that one of the model's sections says which is best today, and
    `is_decided` that the page opens with one choice for all scenarios.
    """
    picture = focus.results.folder / MAP_FILE
    if not (judged and judged.asked) and picture.is_file():  # an earlier version kept only this
        text = "This is the map as the compare command last drew it."
        return Section(_TITLE, text, png_base64=base64.b64encode(picture.read_bytes()).decode())
    if not judged or not judged.shown:
        return None
    results, comparison = focus.results, judged.comparison
    view, shown, whole = judged.view, judged.shown, judged.whole
    distinct = comparison.distinct(shown.winners)
    tally = Tally()
    tally.add(distinct, comparison.names("winner"), comparison.names("runner_up"))
    if not tally.scenarios:
        return None
    noun = "future" if is_decided else "scenario"  # as the top of the page calls it
    is_told = model_names_best and _is_models_own(comparison)
    if tally.scenarios == 1:
        improved = distinct.select(is_improved(results, comparison.scenarios.columns)).item()
        if is_told and not improved:
            return None
        finding = _one_scenario(comparison, distinct.row(0, named=True))
    else:
        todays = "" if is_told else _todays_scenario(focus, comparison, shown.winners)
        counted = count_of(tally.scenarios, noun) + " in the picture" * (not whole)
        counts = _counts(comparison, distinct, tally, counted)
        hindsight = "With hindsight, each future could have its own choice." * is_decided
        finding = " ".join(filter(None, [hindsight, todays, counts]))
    notes = comparison.notes(shown.doubts, tally, shown.winners.height, noun)
    varied = shown.winners.n_unique([*comparison.names("winner"), TIED]) > 1
    # A map of one colour tells nothing, but lines still tell by how much the winner leads.
    is_drawn = view and (
        varied
        or (
            lone_dimension(comparison, view, shown.winners)
            and tally.scenarios > max(1, tally.without_winner)
        )
    )
    if not (view and is_drawn):  # the finding is at the top of the page, and says it all
        return Section("Notes on the comparison" * bool(notes), warnings=notes, finding=finding)
    text = "An overloaded alternative never wins."
    text += f" Counts are of the {noun}s in the picture." * (not whole)
    figure = draw_winners(comparison, view, shown.winners, focus.palette)
    return Section(_TITLE, text, [figure], warnings=notes, finding=finding)


def reserve_colours(focus: Focus, judged: Judged | None) -> None:
    """Give the winners their colours first, so that they are those of `compare`'s picture."""
    if judged and judged.view and judged.shown:
        reserve_winners(judged.comparison, judged.view, judged.shown.winners, focus.palette)


def heed_limits(focus: Focus, section: Section) -> Section:
    """Keep a model's section from naming a best alternative against the last `compare`'s limits.

    If that comparison was of the model's alternatives, its own sentence names the best.
    """
    asked = last_asked(focus.results.folder) if section.names_best_alternative else {}
    if not asked.get("limit"):
        return section
    is_compared = not asked["by"] or set(asked["by"]) >= set(focus.results.model.alternatives)
    finding = f"{section.finding} That takes no account of the comparison's limits."
    return replace(section, finding="" if is_compared else finding, names_best_alternative=False)


def _is_models_own(comparison: Comparison) -> bool:
    """Return whether the model's own alternatives are compared by its main output alone."""
    results = comparison.results
    return (
        comparison.by == list(results.model.alternatives)
        and comparison.costs == [Goal(results.headline, 1)]
        and not comparison.limits
    )


def _todays_scenario(focus: Focus, comparison: Comparison, winners: pl.DataFrame) -> str:
    if not focus.today.exists:
        return ""
    number = comparison.scenarios.number_at(focus.at)
    row = winners.filter(scenario=number)
    row = row if row.height else comparison.decide(np.array([number])).winners
    return _one_scenario(comparison, row.row(0, named=True)) if row.height else ""


def _one_scenario(comparison: Comparison, row: dict[str, Any]) -> str:
    """State the choice in one scenario, from its row of the winners."""
    inputs = {name: row[name] for name in comparison.scenarios.columns}
    place = comparison.today.describe(inputs, outputs=comparison.judged_by)
    winner, second = (
        _quoted(comparison, [row[name] for name in comparison.names(role)])
        for role in ("winner", "runner_up")
    )
    doubt = " That is in doubt, since an alternative is unsettled or has no figure."
    if comparison.leeways:
        doubt = " That is in doubt, since a figure is only a bound, or is unsettled or missing."
    doubt *= row["verdict"] == "doubtful" and not row[UNORDERED]
    if row["winner_point"] is None:
        claim = "no alternative can be chosen" if doubt else "no alternative will do"
        claim += ", though one misses the limits only within the noise" * (
            row["verdict"] == "noise"
        )
    elif row[UNORDERED]:
        assert comparison.results.solved
        amount = comparison.results.solved.amount(row["winner_cost"])
        claim = f"the order of {winner} and {second} is unknown: for both it is {amount}"
    elif row[TIED]:
        claim = f"{winner} ties with {second}"
    elif row["verdict"] == "noise":
        claim = f"no choice is clearly best: {winner} leads, but within the noise"
    else:
        margin = _margin(comparison, row["margin"], row["margin_share"], row[BOUND])
        claim = f"the best choice is {winner}" + f", by {margin} over {second}" * bool(margin)
    return sentence(place, f"for the {comparison.goal_in_words()}", claim) + doubt


def _quoted(comparison: Comparison, values: Sequence[Any]) -> str:
    return f"“{comparison.name_of(dict(zip(comparison.by, values, strict=True)))}”"


def _margin(comparison: Comparison, margin: Any, share: Any, is_bound: bool) -> str:
    """Format a margin with its unit. It is left out where the cost is the alternative itself."""
    cost = comparison.costs[0].column
    if not margin or cost in comparison.by:
        return ""
    amount = f"{'at least ' * is_bound}{show(margin)}"
    amount += spoken_unit(comparison.results.columns[cost])
    return amount + (f" ({share:.1%})" if share and share < 1 else "")


def _counts(comparison: Comparison, winners: pl.DataFrame, tally: Tally, counted: str) -> str:
    """Say how often each alternative wins, and how often none does."""
    goal = f"For the {comparison.goal_in_words()},"
    ranked = commonest_first(tally.wins)

    def winners_of(count: int) -> list[str]:
        return [_quoted(comparison, winner) for winner, wins in ranked if wins == count]

    if not ranked:
        text = f"{goal} no alternative wins any of the {counted}."
    elif len(leaders := winners_of(most := ranked[0][1])) > 1:
        text = f"{goal} {joined(leaders)} each win {most:,} of {counted}."
    else:
        values = zip(comparison.names("winner"), ranked[0][0], strict=True)
        won = winners.filter(~pl.col(TIED), *(pl.col(name).eq_missing(v) for name, v in values))
        margin = _margin(
            comparison, *won.select(pl.median("margin", "margin_share"), pl.col(BOUND).any()).row(0)
        )
        if (won["verdict"] == "clear").any():
            text = f"{goal} the best choice is {leaders[0]} in {most:,} of {counted}"
            text += f", {'typically ' * (most > 1)}by {margin} over the runner-up" * bool(margin)
        else:
            text = f"{goal} {leaders[0]} leads in {most:,} of {counted}, but never clearly"
        text += "."
    if fewer := [wins for _, wins in ranked if wins < ranked[0][1]]:
        names = winners_of(fewer[0])
        text += f" Next {is_or_are(len(names))} {joined(names)}, in {fewer[0]:,}"
        text += " each." if names[1:] else "."
    if tally.ties:
        text += f" In {tally.ties.total():,} of them, the best alternatives tie."
    if unordered := tally.unordered.total():
        text += f" In {unordered:,} of them, the searched range is too narrow to order the best."
    if tally.without_winner:
        text += f" In {tally.without_winner:,} of them, no alternative {without_winner(winners)}."
    if unsure := tally.verdicts["noise"] + tally.verdicts["doubtful"] - unordered:
        text += f" In {unsure:,} of them, the choice is not certain."
    return text
