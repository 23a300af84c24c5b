"""Runs a comparison over a whole folder, a block at a time: writes its files, and sums it up."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Integers

from ...store.folder import ALTERNATIVES_FILE, CHOICES_FILE, WINNERS_FILE
from ...store.patience import map_ahead
from ...store.saving import appending
from .choosing import Chooser, Totals
from .comparing import ASKED_KEY, Comparison
from .premises import premises
from .tally import BOUND, TIED, UNORDERED, Tally, commonest_first, one_of_each

_THREADS = 2  # each computes a block in advance, which takes a few hundred MB

Counts = list[tuple[str, int]]


class Verdict(NamedTuple):
    goals: str
    wins: Counts  # each winner and its number of wins, in descending order
    undecided: Counts  # the same for scenarios with no winner, and for each tie
    notes: list[str]
    choice_notes: list[str]  # on the one choice for all scenarios
    mapped: pl.DataFrame  # the winners of the scenarios on the map


def write_comparison(
    comparison: Comparison, asked: Mapping[str, Sequence[str]], reliability: float, mapped: Integers
) -> Verdict:
    """Write the files of alternatives, winners and choices, and count each alternative's wins.

    The options in `asked` are saved as metadata, so that the report can repeat the comparison.
    The winners of the `mapped` scenarios are kept, so that the map needs no second reading.
    """
    about = {ASKED_KEY: json.dumps(asked)}
    folder, scenarios, by = comparison.results.folder, comparison.scenarios, comparison.by
    terms = comparison.terms(reliability)
    leaders = comparison.names("winner"), comparison.names("runner_up")
    is_mapped = pl.col("scenario").is_in(pl.Series(mapped).implode())
    tally = Tally()
    doubts: Counter[str] = Counter()
    judged = 0
    shown = []
    uncounted = []  # scenarios that may repeat in another block are counted at the end
    blocks = comparison.results.blocks(scenarios.count, scenarios.alternatives)
    with (
        appending(folder / ALTERNATIVES_FILE, by) as add_alternatives,
        appending(folder / WINNERS_FILE, [*by, "verdict"], about) as add_winners,
        appending(folder / CHOICES_FILE, terms.by, terms.metadata()) as add_choices,
    ):
        chooser = Chooser(terms, add_choices)
        decisions = map_ahead(comparison.decide, blocks, _THREADS, ahead=1)
        for alternatives, winners, found, totals in decisions:
            add_alternatives(alternatives)
            add_winners(winners.drop(TIED, UNORDERED, BOUND))
            shown.append(winners.filter(is_mapped))
            doubts.update(found)
            judged += winners.height
            if comparison.distinguishing:
                uncounted.append(winners)
            else:
                tally.add(winners, *leaders)
                chooser.add(totals)
        if uncounted:
            winners = pl.concat(uncounted)
            tally.add(comparison.distinct(winners), *leaders)
            for totals in _distinct_totals(comparison, winners):
                chooser.add(totals)
        choice_notes = chooser.finish() + premises(comparison)
    goals = ", then ".join(
        f"{'least' if sign > 0 else 'most'} {name}" for name, sign in comparison.costs
    )
    notes = comparison.notes(doubts, tally, judged)
    return Verdict(goals, *_outcomes(comparison, tally), notes, choice_notes, pl.concat(shown))


def _outcomes(comparison: Comparison, tally: Tally) -> tuple[Counts, Counts]:
    """Word the wins, and the scenarios that no single alternative wins."""
    describe = comparison.describe
    wins = [(describe(winner), count) for winner, count in commonest_first(tally.wins)]
    undecided = [
        (f"{what} of ({describe(one)}) and ({describe(other)})", count)
        for what, pairs in (("a tie", tally.ties), ("an unknown order", tally.unordered))
        for (one, other), count in commonest_first(pairs)
    ]
    if tally.without_winner:
        undecided.insert(0, ("none will do", tally.without_winner))
    return wins, undecided


def _distinct_totals(comparison: Comparison, winners: pl.DataFrame) -> Iterator[Totals]:
    """Add up each group's scenarios anew, leaving out those that differ only in a closure."""
    assert comparison.distinguishing
    keys = [*comparison.distinguishing, pl.col("scenario") // comparison.group_size]
    # If no scenario is finished, the first still gives the table its columns.
    kept = np.array(one_of_each(winners, keys)["scenario"].to_list() or [0])
    for block in comparison.results.blocks(kept.size, comparison.scenarios.alternatives):
        yield comparison.decide(kept[block]).totals
