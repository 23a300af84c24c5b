"""Moves the page's pictures of one point to the alternative that the page recommends."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..results import TABLE
from ..today import is_scale
from .advice import Advice
from .decision import is_a_choice
from .focus import Focus
from .judged import Judged


def at_the_choice(focus: Focus, judged: Judged | None) -> Focus:
    """Stand at the chosen alternative, in what is otherwise still today's scenario."""
    if not judged or focus.fits or not is_a_choice(judged.comparison):
        return focus
    by, changes = set(judged.comparison.by), focus.results.model.interventions
    # Another scale or a changed network would no longer be today's scenario.
    if any(map(is_scale, by)) or (changes and by & set(changes.inputs)):
        return focus
    if (point := _chosen_point(focus, judged)) is None:
        return focus
    decided = [item for item in focus.results.dimensions.values() if by & set(item.columns)]
    focus.today.chosen = focus.results.fetch(np.array([point]), list(by)).row(0, named=True)
    return replace(
        focus, at=focus.at | {item.name: point // item.stride % item.count for item in decided}
    )


def _chosen_point(focus: Focus, judged: Judged) -> int | None:
    """Return a point of the choice for all futures, or else of the winner in today's scenario."""
    comparison = judged.comparison
    scenario = np.array([comparison.scenarios.number_at(focus.at)])
    if judged.asked and not judged.is_one_scenario and (found := judged.choices()):
        terms, choices = found
        if terms.separately:  # take the choice for the row of the table that the pictures show
            table = focus.results.dimensions[TABLE]
            rows = comparison.scenarios.points(scenario) // table.stride
            choices = choices.filter(table.position().is_in(pl.Series(rows).implode()))
        if (own := choices.collect()).height:
            first = Advice(comparison, terms, own).first
            return first["point"] if first["eligible_share"] else None
    if not focus.today.exists:
        return None
    winners = comparison.decide(scenario).winners
    return winners[0, "winner_point"] if winners.height else None
