"""One choice for all scenarios: of the alternatives that are reliable, the one of least regret."""

import json
import numbers
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core import regrets
from fastyard_kernels.core.arrays import Flags, Floats, Integers

from ...errors import InputError, option, quote
from ...models.reporting import NOISE_ERRORS
from ...store.folder import CHOICES_FILE
from ...store.places import Place, parquet_metadata, scan_parquet
from .judging import Gaps

_TERMS_KEY = "fastyard.choices"
_ROUNDING = 1e-12  # means that differ by less than this share are equal
_VERDICTS = ("clear", "tie", "noise", "uneven", "doubtful", "unsettled")
_COLUMNS = (
    *("point", "wins", "eligible_share", "mean_cost", "mean_regret", "max_regret", "chosen"),
    *("runner_up", "verdict", "scenarios", "regret_share", "mean_regret_se"),
    *("eligible_share_low", "eligible_share_high", "bound_share", "unjudged_share"),
    *("missing_share", "unsettled_share"),
)
_DOUBTS = {
    "none": "no alternative is eligible in {share} of the scenarios, so none is chosen",
    "tie": "the choice for all scenarios is a tie, and the earlier alternative is marked",
    "noise": "the choice for all scenarios is within the noise of another alternative",
    "uneven": "the choice for all scenarios may lead only because another alternative is eligible "
    "in other scenarios. Compare their mean_cost and eligible_share",
    "doubtful": "the choice for all scenarios is in doubt, since some answers of [solve] are only "
    "bounds. Widen its range",
    "unsettled": "the choice for all scenarios is in doubt, since an alternative may prove "
    "reliable and the best once its unsettled rows are run for longer. Set precision",
    "missing": "the regrets may be too low, since an alternative that might win has a null or is "
    "unsettled in some scenarios",
    "borderline": "the choice for all scenarios may change with the noise, since an "
    "alternative may or may not be eligible in {share} of them",
}


@dataclass(frozen=True)
class Terms:
    """What a choice was made by. It is saved with the table, for whoever words the result."""

    reliability: float
    by: list[str]  # the table's columns that name an alternative
    separately: list[str]  # and those that name what is decided separately, such as a station
    costs: list[str]  # as options, with the defaults filled in
    limits: list[str]
    goal: str  # the first cost and the limits, in words
    cost_unit: str
    maximises: bool  # whether more of the first cost is better
    draws: int | None  # the n of a [sample]

    def metadata(self) -> dict[str, str]:
        return {_TERMS_KEY: json.dumps(asdict(self))}


def load_choices(folder: Place) -> tuple[Terms, pl.LazyFrame] | None:
    """Return the terms and the table of the folder's last choice, if it has a readable one."""
    if not (path := folder / CHOICES_FILE).is_file():
        return None
    try:
        about = parquet_metadata(path)
        return Terms(**json.loads(about[_TERMS_KEY])), scan_parquet([path])
    except (OSError, KeyError, TypeError, ValueError, pl.exceptions.PolarsError):
        return None


def check_reliability(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1:
        raise InputError(
            f"{option('reliability')} is {quote(value)}, but must be from 0 to 1, as in 0.9."
        )
    return float(value)


def saved_name(column: str) -> str:
    """Return a column's name in the table of choices, where a label may clash with the figures."""
    return f"{column}_label" if column in _COLUMNS else column


class Totals(NamedTuple):
    """Sums over the scenarios of some groups. Each group is decided separately."""

    groups: Integers
    scenarios: Integers  # how many each group has
    decided: Integers  # and how many of those have a winner
    sums: Floats  # [group, alternative, total], as `regrets` lays them out
    names: pl.DataFrame  # a row for each group and alternative
    gaps: Integers  # [group, alternative, gap], in the order of `Gaps`
    shared: Floats | None  # [group, a, b]: the regret of a where b is eligible too

    def part(self, start: int, stop: int) -> "Totals":
        count = self.sums.shape[1]
        groups, scenarios, decided = (values[start:stop] for values in self[:3])
        names = self.names[start * count : stop * count]
        shared = None if self.shared is None else self.shared[start:stop]
        sums, gaps = self.sums[start:stop], self.gaps[start:stop]
        return Totals(groups, scenarios, decided, sums, names, gaps, shared)

    def continuing(self, earlier: "Totals") -> "Totals":
        """Take in the first group's totals from earlier scenarios. The arrays are changed."""
        self.scenarios[0] += earlier.scenarios[0]
        self.decided[0] += earlier.decided[0]
        self.gaps[0] += earlier.gaps[0]
        if self.shared is not None and earlier.shared is not None:
            self.shared[0] += earlier.shared[0]
        largest = np.maximum(self.sums[0], earlier.sums[0])[:, regrets.MAX_REGRET]
        self.sums[0] += earlier.sums[0]
        self.sums[0, :, regrets.MAX_REGRET] = largest
        return self._replace(names=earlier.names.vstack(self.names[earlier.names.height :]))


class Chooser:
    """Takes blocks of totals in order, and writes each group's choice once it is complete."""

    def __init__(self, terms: Terms, write: Callable[[pl.DataFrame], None]) -> None:
        self._terms, self._write = terms, write
        self._last: Totals | None = None  # this group may go on in the next block
        self._groups = 0
        self._doubts: Counter[str] = Counter()

    def add(self, totals: Totals) -> None:
        if not (count := totals.groups.size):
            self._last = self._last or totals
            return
        if self._last and self._last.groups.tolist() == [totals.groups[0]]:
            totals = totals.continuing(self._last)
        elif self._last:
            self._decide(self._last)
        if count > 1:
            self._decide(totals.part(0, count - 1))
        self._last = totals.part(count - 1, count)

    def finish(self) -> list[str]:
        """Decide the last group, and return notes on the choices that are missing or in doubt."""
        assert self._last
        self._decide(self._last)
        notes = []
        for doubt, text in _DOUBTS.items():
            if count := self._doubts[doubt]:
                where = f"For {count:,} of the table's {self._groups:,} rows, "
                text = where * (self._groups > 1) + text
                share = f"{100 * self._terms.reliability:g}%"
                notes.append(f"{text[0].upper()}{text[1:].format(share=share)}.")
        return notes

    def _decide(self, totals: Totals) -> None:
        choice = _Choice(totals, self._terms)
        self._write(choice.table())
        self._groups += totals.groups.size
        self._doubts.update(choice.doubts())


class _Choice:
    """The choices of complete groups. Its arrays are [group, alternative], and less is better."""

    @np.errstate(invalid="ignore", divide="ignore")
    def __init__(self, totals: Totals, terms: Terms) -> None:
        self._totals, self._terms = totals, terms
        self._sums = sums = np.moveaxis(totals.sums, 2, 0)
        self._means = means = sums / sums[regrets.ELIGIBLE]
        self._regret = means[regrets.REGRET]
        self._share, self._low, self._high = (
            sums[total] / totals.scenarios[:, None]
            for total in (regrets.ELIGIBLE, regrets.SURELY, regrets.POSSIBLY)
        )
        # Scenarios share their random numbers, so their errors don't shrink in a mean.
        self._error = means[regrets.ERROR]
        if terms.draws:  # another sample would hold other scenarios
            variance = np.maximum(means[regrets.SQUARED_REGRET] - self._regret**2, 0)
            self._error = self._error + np.sqrt(variance / (terms.draws * self._share))
            reach = NOISE_ERRORS * np.sqrt(self._share * (1 - self._share) / terms.draws)
            self._low, self._high = (self._low - reach).clip(0), (self._high + reach).clip(0, 1)
        self._reliable = (self._share >= terms.reliability) & (self._share > 0)
        self._leaders = self._least(self._reliable)
        self._chosen = _first(self._leaders)
        self._rivals = self._reliable & ~self._chosen
        self._gaps = gaps = Gaps(*np.moveaxis(totals.gaps, 2, 0))
        # A wider range of [solve], or else longer runs, might show that these are the best.
        self._unjudged = self._may_prove_best(gaps.unjudged, gaps.unjudged_rival > 0)
        is_ahead = (gaps.unsettled_rival > 0) | (self._regret < self._of_chosen(self._regret))
        self._unsettled = self._may_prove_best(gaps.unsettled, is_ahead) & ~self._unjudged
        self._undecided = self._unjudged | self._unsettled
        self._verdicts = self._judge_rivals()

    def _may_prove_best(self, open_scenarios: Integers, may_lead: Flags) -> Flags:
        """Mark those that only so many open scenarios keep from being reliable, and a rival."""
        at_most = (self._sums[regrets.ELIGIBLE] + open_scenarios) / self._totals.scenarios[:, None]
        is_enough = (at_most >= self._terms.reliability) & (open_scenarios > 0)
        is_wanted = may_lead | ~self._chosen.any(1, keepdims=True)
        return np.asarray(~self._reliable & is_enough & is_wanted)

    def _least(self, candidates: Flags) -> Flags:
        """Mark the candidates of least mean regret. Each later cost settles the ties left."""
        for regret in self._means[regrets.REGRET :]:
            least = np.where(candidates, regret, np.inf).min(1, keepdims=True)
            candidates = candidates & np.isclose(regret, least, _ROUNDING, 0)
        return candidates

    def _of_chosen(self, values: Floats) -> Floats:
        return np.take_along_axis(values, self._chosen.argmax(1)[:, None], 1)

    def _judge_rivals(self) -> Integers:
        """Rate the chosen alternative's lead over each, as an index into _VERDICTS."""
        lead = self._regret - self._of_chosen(self._regret)
        errors = self._error + self._of_chosen(self._error)
        # The lead must also hold over just the scenarios in which both are eligible. The totals
        # don't tell which those are, so the rival's others are taken to be its worst.
        eligible, regret = self._sums[regrets.ELIGIBLE], self._sums[regrets.REGRET]
        others = np.minimum(eligible, self._totals.decided[:, None] - self._of_chosen(eligible))
        at_least = regret - others * self._sums[regrets.MAX_REGRET]
        uneven = at_least < self._of_chosen(regret) * (1 - _ROUNDING)
        if (shared := self._totals.shared) is not None:  # these totals do tell
            each, chosen = np.arange(len(shared)), self._chosen.argmax(1)
            shared_lead = shared[each, :, chosen] - shared[each, chosen]
            uneven &= shared_lead <= NOISE_ERRORS * errors * eligible + _ROUNDING * regret
        # Where a later cost has settled a tie in the first, that cost's lead is not in question.
        is_level = np.isclose(self._regret, self._of_chosen(self._regret), _ROUNDING, 0)
        noise = (lead < NOISE_ERRORS * errors) & ~is_level
        gaps = self._gaps
        doubtful = self._unjudged | (gaps.may_gain + self._of_chosen(gaps.may_lose) > 0)
        doubtful |= gaps.unjudged_rival > 0
        if len(self._terms.costs) > 1:  # a later cost that settles a tie may be a bound
            doubtful |= is_level & (gaps.bounded + self._of_chosen(gaps.bounded) > 0)
        return np.select(
            [self._unsettled, doubtful, self._leaders, noise, uneven], [5, 4, 1, 2, 3], 0
        )

    def doubts(self) -> dict[str, int]:
        """Count the groups to which each of _DOUBTS applies."""
        found = {word: self._rivals & (self._verdicts == i) for i, word in enumerate(_VERDICTS)}
        least = self._terms.reliability
        none = ~self._chosen.any(1, keepdims=True)
        is_behind = (self._regret > self._of_chosen(self._regret)) & ~none
        hopeful = ~self._reliable & (self._high >= least) & (self._high > 0) & ~is_behind
        found["doubtful"] |= self._unjudged
        found["unsettled"] = self._unsettled
        found["none"] = none & ~self._undecided.any(1, keepdims=True)
        found["missing"] = (self._gaps.missing > 0) & ~none
        found["borderline"] = hopeful & ~self._undecided | self._chosen & (self._low < least)
        return {doubt: int(found[doubt].any(1).sum()) for doubt in _DOUBTS}

    @np.errstate(invalid="ignore", divide="ignore")
    def table(self) -> pl.DataFrame:
        cost = self._means[regrets.COST]
        hindsight = np.abs(cost - self._regret)
        columns: dict[str, Any] = {
            "wins": self._sums[regrets.WINS].astype(np.int64),
            "eligible_share": self._share,
            "mean_cost": -cost if self._terms.maximises else cost,
            "mean_regret": self._regret,
            "max_regret": np.where(self._share > 0, self._sums[regrets.MAX_REGRET], np.nan),
            "chosen": self._chosen,
            "runner_up": _first(self._least(self._rivals)),
            "verdict": self._verdicts,
            "scenarios": np.broadcast_to(self._totals.scenarios[:, None], cost.shape),
            "regret_share": np.where(
                hindsight > _ROUNDING * np.abs(cost), self._regret / hindsight, np.nan
            ),
            "mean_regret_se": self._error,
            "eligible_share_low": self._low,
            "eligible_share_high": self._high,
            "bound_share": self._gaps.bounded / self._totals.scenarios[:, None],
            "unjudged_share": self._gaps.unjudged / self._totals.scenarios[:, None],
            "missing_share": self._gaps.missing / self._totals.scenarios[:, None],
            "unsettled_share": self._gaps.unsettled / self._totals.scenarios[:, None],
        }
        figures = pl.DataFrame({name: v.ravel() for name, v in columns.items()}, nan_to_null=True)
        words = pl.Series(_VERDICTS).gather(figures["verdict"])
        is_rated = pl.Series(np.ravel(self._rivals | self._undecided))
        figures = figures.with_columns(verdict=pl.when(is_rated).then(words))
        names = self._totals.names
        return names.drop("point").hstack(figures).with_columns(names["point"])


def _first(marked: Flags) -> Flags:
    return np.asarray(marked & (marked.cumsum(1) == 1))
