"""Puts one choice for all futures into words. A future is a scenario of the comparison."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from ...models.phrasing import figure_of, quantity_of
from ...store.manifest import Column
from ...wording import capitalised, joined, show
from ..comparison.choosing import Terms
from ..comparison.comparing import Comparison
from ..comparison.premises import counts_equipment
from ..discovery import Discovery
from ..discovery.answer import percent
from ..naming import spoken_unit, words_for

Row = dict[str, Any]
_DOUBTS = {
    "tie": "No single choice is best: {first} ties with {second}.",
    "noise": "No choice is clearly best: {first} leads, but {second} is within the noise of it.",
    "uneven": "No choice is clearly best: {first} leads {second}, but perhaps only because the "
    "two are judged on different futures.",
    "doubtful": "No choice is certain: the searched range is too narrow to tell whether {first} "
    "or {second} is better.",
    "unsettled": "No choice is certain: {first} leads, but {second} may prove reliable and better "
    "in longer runs.",
}
OBSTACLES = {"doubtful": "the searched range is too narrow", "unsettled": "the runs are too short"}


@dataclass(frozen=True)
class Advice:
    """The choice for a whole study, or for one station that is decided separately."""

    comparison: Comparison
    terms: Terms
    table: pl.DataFrame  # its rows of the table of choices

    @cached_property
    def ranked(self) -> list[Row]:
        """The reliable alternatives by their regret, and then the rest by their reliability."""
        regret = pl.when(pl.col("verdict").is_not_null()).then("mean_regret")
        keys = [~pl.col("chosen"), ~pl.col("runner_up"), regret, -pl.col("eligible_share")]
        return self.table.sort(*keys, "mean_regret", "point", nulls_last=True).rows(named=True)

    @property
    def first(self) -> Row:
        """The chosen alternative, or else the most reliable."""
        return self.ranked[0]

    @property
    def rival(self) -> Row | None:
        """The best alternative that the chosen one doesn't clearly lead."""
        return next((row for row in self.ranked if row["verdict"] in _DOUBTS), None)

    @property
    def most_winning(self) -> Row | None:
        """The alternative with the most wins, if it has more than the first one."""
        row = max(self.ranked, key=lambda row: row["wins"])
        return None if row is self.first else row

    @property
    def futures(self) -> int:
        return int(self.first["scenarios"])

    @property
    def is_equipment(self) -> bool:
        columns = [self.comparison.results.columns[name] for name in self.comparison.by]
        has_nulls = any(self.table[name].has_nulls() for name in self.terms.by)
        return not has_nulls and all(map(counts_equipment, columns))

    def values(self, row: Row) -> Row:
        """Return an alternative's values, under the names that the results have for them."""
        names = zip(self.comparison.by, self.terms.by, strict=True)
        return {name: row[saved] for name, saved in names}

    def name(self, row: Row) -> str:
        return self.comparison.name_of(self.values(row))

    def quoted(self, row: Row) -> str:
        return f"“{self.name(row)}”"

    @property
    def meets(self) -> str:
        """What an eligible alternative does."""
        return self._predicate("s")

    def _predicate(self, verb_ending: str) -> str:
        count = len(self.terms.limits)
        return f"meet{verb_ending} the limit{'s' * (count > 1)}" if count else f"work{verb_ending}"

    def _surely_meets(self, row: Row | None) -> str:
        """Like `meets`, for a share that leaves out some of the row's unsettled futures."""
        if not row or not row.get("unsettled_share"):
            return self.meets
        return "is known to " + self._predicate("")

    @property
    def required(self) -> str:
        return f"{100 * self.terms.reliability:g}%"

    @property
    def cost(self) -> Column:
        return self.comparison.results.columns[self.comparison.costs[0].column]

    @property
    def unit(self) -> str:
        """The first cost's unit, unless its words say it."""
        return "" if self.cost.unit in words_for(self.cost).split() else self.cost.unit

    def share(self, row: Row) -> str:
        """Format a reliability so that one just short of the required doesn't seem to reach it."""
        share, digits = row["eligible_share"], 0
        while share < self.terms.reliability <= round(share, digits + 2):
            digits += 1
        return f"{share:.{digits}%}" if digits else percent(share)

    def headline(self) -> str:
        first = self.first
        if not first["chosen"] and (rival := self.rival):
            return (
                f"No choice can be made yet: {OBSTACLES[rival['verdict']]} to tell whether "
                f"{self.quoted(rival)} {self.meets}{' often enough' * (self.futures > 1)}."
            )
        if not first["eligible_share"]:
            where = " in any future" * (self.futures > 1)
            meets = self._surely_meets(self._most("unsettled_share"))
            return f"No alternative can be recommended: none {meets}{where}."
        if not first["chosen"]:
            return (
                f"No alternative is reliable enough: none {self.meets} in {self.required} of the "
                "futures."
            )
        if rival := self.rival:
            doubt = _DOUBTS[rival["verdict"]]
            return doubt.format(first=self.quoted(first), second=self.quoted(rival))
        return (
            f"Build {self.name(first)}." if self.is_equipment else f"Choose {self.quoted(first)}."
        )

    def reasons(self, failures: Discovery | None) -> list[str]:
        """Return the sentences after the headline. `failures` are those of the first row."""
        first, rival = self.first, self.rival
        if self.futures == 1 or not first["eligible_share"]:
            return list(filter(None, [self._bounds(), self._too_short()]))
        if first["chosen"]:
            said = [self._record(self.quoted(first) if rival else "That", first)]
        else:
            said = [f"The most reliable is {self.quoted(first)}, at {self.share(first)}."]
            said = [f"On the known figures, t{said[0][1:]}"] if rival else said
        said += [self._unknown(failures), _when_it_fails(failures)] if failures else []
        if rival and first["chosen"] and rival["eligible_share"]:
            said.append(self._record(self.quoted(rival), rival))
        said += [self._bounds(), self._too_short() or self._missing()]
        said += [*self._borderline(), self._hindsight()]
        return list(filter(None, said))

    def _most(self, share: str) -> Row | None:
        """Return the alternative with the most of a share, unless that is 0."""
        row = max(self.ranked, key=lambda row: row.get(share, 0))
        return row if row.get(share) else None

    def _bounds(self) -> str:
        """Say if figures rest on answers at the end of the range of `[solve]`."""
        if not (row := self._most("unjudged_share") or self._most("bound_share")):
            return ""
        share = row["unjudged_share"] or row["bound_share"]
        solved = self.comparison.results.solved
        assert solved
        where = f" in {percent(share)} of the futures" * (self.futures > 1)
        effect = "the figures here take that bound as the value"
        if row["unjudged_share"]:
            effect = f"it is unknown there whether it {self.meets}, which counts against it"
        return (
            f"For {self.quoted(row)}, the {quantity_of(solved.name)} is only known to be "
            f"{solved.bound_words} {figure_of(solved.name, solved.range_end)}{where}, "
            f"and {effect}. Widen the range of [solve]."
        )

    def _too_short(self) -> str:
        """Say how many unsettled futures keep an alternative from being reliable."""
        if not (row := next((r for r in self.ranked if r["verdict"] == "unsettled"), None)):
            return ""
        where = f" in {percent(row['unsettled_share'])} of the futures" * (self.futures > 1)
        return (
            f"The figures of {self.quoted(row)} are acceptable but unsettled{where}, which counts "
            "against it. Set precision, and run the study again."
        )

    def _missing(self) -> str:
        """Say if the best in hindsight may have been overlooked for want of a figure."""
        row = max(self.ranked[1:], key=lambda row: row.get("missing_share", 0), default=None)
        if not row or not row.get("missing_share") or not self.first["chosen"]:
            return ""
        return (
            f"{self.quoted(row)} has missing or unsettled figures in "
            f"{percent(row['missing_share'])} of the futures, and might be the best there."
        )

    def _record(self, subject: str, row: Row) -> str:
        regret = self._regret(row)
        if row["eligible_share"] < 1:
            return (
                f"{subject} {self._surely_meets(row)} in {self.share(row)} of the futures, and "
                f"in those {regret}."
            )
        if self.terms.limits:
            return f"{subject} {self.meets} in all the futures, and {regret}."
        return f"{capitalised(regret)}." if subject == "That" else f"As for {subject}, {regret}."

    def _regret(self, row: Row) -> str:
        best, less = "the best choice in hindsight", self.terms.maximises
        if not row["mean_regret"] and (self._most("missing_share") or self._most("bound_share")):
            best = "the best of the known figures"
        column = self.comparison.costs[0].column
        words = words_for(self.cost) if column.isidentifier() else "result" if less else "cost"
        if not row["mean_regret"]:
            return f"it always matches {best} in {words}"
        amount = show(row["mean_regret"]) + spoken_unit(self.cost)
        if self.is_equipment and column in self.comparison.by:
            more = f"{show(row['mean_regret'])} {'fewer' if less else 'more'} {words}"
            return f"it has on average {more} than {best}"
        if row["regret_share"] is not None and row["regret_share"] < 1:
            amount = f"{100 * row['regret_share']:.2g}%" if row["regret_share"] >= 1e-3 else amount
        if "cost" in words.split() and not less:
            return f"it costs on average {amount} more than {best}"
        return f"it is on average {amount} {'below' if less else 'above'} {best} in {words}"

    def _unknown(self, failures: Discovery) -> str:
        """Account for the futures in which the first alternative is not eligible, nor fails."""
        share = 1 - self.first["eligible_share"] - self.first.get("unjudged_share", 0)
        unknown = round(share * self.futures) - failures.failing
        if unknown <= 0:
            return ""
        return (
            f"In {percent(unknown / self.futures)} of the futures its figures are unsettled or "
            "missing, which counts against it."
        )

    def _borderline(self) -> list[str]:
        """Say if the noise in the shares could change the choice."""
        first, least = self.first, self.terms.reliability
        said = []
        if first["chosen"] and first["eligible_share_low"] < least:
            said.append(
                f"Within the noise, {self.quoted(first)} may fall short of the {self.required} "
                "required."
            )
        hopeful = [
            self.quoted(row)
            for row in self.ranked
            if row["eligible_share"] < least <= row["eligible_share_high"]
            and row["verdict"] not in OBSTACLES
            and not (first["chosen"] and (row["mean_regret"] or 0) > first["mean_regret"])
        ]
        if hopeful:
            better = ", and do as well or better" * first["chosen"]
            said.append(
                f"More precise figures may show that {joined(hopeful)} can reach the "
                f"{self.required} required{better}."
            )
        return said

    def _hindsight(self) -> str:
        """Explain why the count of wins has another alternative in front."""
        row = self.most_winning
        if not row or not self.first["chosen"] or row is self.rival:
            return ""
        flaw = "it loses more in the others" if row["mean_regret"] else "it is no better on average"
        if row["verdict"] is None:
            flaw = f"it {self._surely_meets(row)} in only {self.share(row)}"
        # A tie is no win, so the first may well share the lead in more futures.
        alone = " alone" * (sum(each["wins"] for each in self.ranked) < self.futures / 2)
        return f"{self.quoted(row)}{alone} is the best in more of the futures, but {flaw}."


def _when_it_fails(failures: Discovery) -> str:
    density, coverage = failures.density, failures.coverage
    if density is None or coverage is None:
        return "No simple rule for when it fails can be confirmed from these futures." * (
            0 < failures.failing < failures.rows
        )
    boxes = ([bound.in_words() for bound in box.bounds] for box in failures.boxes)
    when = ", or when ".join(map(joined, boxes))
    there = f"There it fails in {percent(density)} of the futures kept aside to test this rule"
    if coverage > 0.5:
        return f"It fails mainly when {when}. {there}."
    return (
        f"It has a weak spot when {when}. {there}, but those are only "
        f"{percent(coverage)} of its failures."
    )
