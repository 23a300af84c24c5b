"""The decision that opens the page after a `compare` or a `choose`, and the sections behind it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from ...errors import InputError
from ...models.reporting import Section
from ...wording import count_of, joined, short
from ..comparison.choosing import Terms, saved_name
from ..comparison.comparing import Comparison
from ..comparison.premises import premises
from ..discovery import Discovery, find_failures
from ..discovery.answer import percent
from ..discovery.cases import is_control
from ..palette import Palette
from .advice import OBSTACLES, Advice, Row
from .decision_pictures import draw_failures, draw_trade_off
from .judged import Judged

_TOLD = 3  # with more stations than this, the opening only sums up their choices
_LISTED = 100  # the most alternatives or stations in a table
_LEADS = {
    "clear": "reliable, but worse",
    "tie": "tied",
    "noise": "within the noise",
    "uneven": "judged on different futures",
    "doubtful": "unknown: the range is too narrow",
    "unsettled": "unknown: the runs are too short",
}


class Opening(NamedTuple):
    statements: Sequence[tuple[str, str]] = ()  # each a headline, and the sentences after it
    basis: str = ""
    sections: Sequence[Section] = ()


def decision(judged: Judged | None, palette: Palette) -> Opening:
    """Return nothing if no comparison was asked for, or if one scenario's winner says it all."""
    if not judged or not judged.asked or not is_a_choice(judged.comparison):
        return Opening()
    if judged.is_one_scenario or (
        judged.whole and judged.shown and judged.shown.winners.is_empty()
    ):
        return Opening()
    if not (found := judged.choices()):
        return Opening(
            [("No choice for all futures is shown.", "None is saved that covers the whole study.")],
            "Once the run is complete, repeat the comparison with fastyard choose, and write this "
            "page again.",
        )
    comparison, (terms, choices) = judged.comparison, found
    size = comparison.scenarios.alternatives
    groups = choices.select(pl.len()).collect().item() // size
    listed = choices.head(_LISTED * size).collect()
    each = [Advice(comparison, terms, table) for table in listed.iter_slices(size)]
    sections = [_by_station(each, groups)] if groups > 1 else []
    # The pictures are of the station whose first alternative is the least reliable.
    pictured = min(each, key=lambda item: item.first["eligible_share"] or 2)
    statements = [_summary(comparison, terms, choices, groups)] if groups > _TOLD else []
    for advice in each if groups <= _TOLD else [pictured]:
        # Each search for failures reads the whole folder, so a large one gets only one.
        failures = _failures(judged, advice, groups) if judged.whole or advice is pictured else None
        if groups <= _TOLD:
            place = f"{_place(advice)}: " if terms.separately and groups > 1 else ""
            place = place if "station" in terms.separately else f"For {place}" * bool(place)
            statements.append((place + advice.headline(), " ".join(advice.reasons(failures))))
        if advice is pictured and advice.futures > 1:
            where = f", for {_place(advice)}" if terms.separately else ""
            sections.append(_alternatives(advice, where, palette))
            sections += [_failing(advice, failures, where)] if failures and failures.failing else []
    doubts = [text for limit in comparison.limits for text in limit.doubts()]
    doubts += premises(comparison, "future")
    if doubts:
        statements.append(("Check the question.", " ".join(doubts)))
    return Opening(statements, _basis(each, groups), sections)


def is_a_choice(comparison: Comparison) -> bool:
    """Return whether the alternatives could be adopted, which seeds and failures can't."""
    changes = comparison.results.model.interventions
    ranks_failures = (
        changes
        and set(comparison.by) <= set(changes.places)
        and comparison.costs[0].column == changes.closure_cost
    )
    is_of_runs = all(map(is_control, comparison.by))
    return comparison.scenarios.alternatives > 1 and not ranks_failures and not is_of_runs


def _place(advice: Advice) -> str:
    comparison, first = advice.comparison, advice.first
    columns = {saved_name(name): name for name in comparison.results.columns}
    values = {columns[key]: first[key] for key in advice.terms.separately}
    is_one_row = comparison.scenarios.table_offsets is None
    keys = comparison.today.row_keys if is_one_row else list(values)[:4]
    if not values.keys() >= set(keys):
        values = comparison.results.fetch(np.array([first["point"]]), keys).row(0, named=True)
    return comparison.today.name_of({key: values[key] for key in keys})


def _basis(each: Sequence[Advice], groups: int) -> str:
    """Say what was asked for, and what the shares mean."""
    terms, results = each[0].terms, each[0].comparison.results
    fewest, most = (pick(item.futures for item in each) for pick in (min, max))
    text = f"The aim is the {each[0].comparison.goal_in_words()}."
    if most > 1:
        count = f"{fewest:,} to " * (fewest < most) + count_of(most, "future")
        done = "swept" if results.survey.complete else "finished so far"
        text += f" The {count} {done}{' for each' * (groups > 1)} are weighted equally."
        if terms.draws:
            text += " A share of them is a probability only if the sample's ranges are realistic."
        else:
            text += " They lie on a grid, so their shares are not probabilities."
    return text


def _summary(
    comparison: Comparison, terms: Terms, choices: pl.LazyFrame, groups: int
) -> tuple[str, str]:
    """Count the stations by their outcome, and name the commonest clear choices."""
    group = pl.int_range(pl.len()) // comparison.scenarios.alternatives
    is_doubted = (pl.col("verdict") != "clear").any().over(group)
    chosen = choices.with_columns(_doubted=is_doubted).filter("chosen")
    counts = chosen.group_by(*terms.by, "_doubted").agg(_count=pl.len()).collect()
    clear = counts.filter(~pl.col("_doubted")).sort(-pl.col("_count").cast(pl.Int64), *terms.by)
    naming = Advice(comparison, terms, clear)
    named = [f"{naming.quoted(row)} for {row['_count']:,}" for row in clear.rows(named=True)]
    if rest := clear["_count"][_TOLD:].sum():
        named[_TOLD:] = [f"others for {rest:,}"]
    said = [f"Choose {joined(named, _TOLD + 1)}."] * bool(named)
    if doubted := counts.filter("_doubted")["_count"].sum():
        said.append(f"For {doubted:,} no choice is clearly best.")
    # Where none is chosen, only those that can't be judged yet have a verdict.
    obstacle = pl.when(~pl.col("chosen").any()).then(pl.min("verdict"))
    each = choices.with_columns(_group=group).group_by("_group").agg(_obstacle=obstacle)
    obstacles = each.collect()["_obstacle"].drop_nulls()
    for verdict, count in obstacles.value_counts().sort("_obstacle").rows():
        said.append(f"For {count:,} {OBSTACLES[verdict]} to choose.")
    if without := groups - counts["_count"].sum() - obstacles.len():
        said.append(f"For {without:,} no alternative is reliable enough.")
    what = "stations" if terms.separately == ["station"] else "rows of the table"
    return f"Each of the {groups:,} {what} is decided separately.", " ".join(said)


def _failures(judged: Judged, advice: Advice, groups: int) -> Discovery | None:
    """Find when the first alternative fails, if its rows are exactly its futures."""
    first, comparison = advice.first, judged.comparison
    if advice.futures == 1 or first["eligible_share"] in (0, 1):
        return None
    results = comparison.results.without_expressions()
    for cost in judged.asked["cost"]:  # a limit may use a cost's name
        results.number_column(cost.removeprefix("max:"), "cost")
    named = advice.terms.by + advice.terms.separately * (groups > 1)
    at = {
        name: first[saved_name(name)]
        for name in results.columns
        # A scaled input has another value in each future.
        if saved_name(name) in named and f"{name}_scale" not in results.columns
    }
    try:
        found = find_failures(results, judged.asked["limit"], at, noun="future")
    except InputError:
        return None
    eligible = round(first["eligible_share"] * advice.futures)
    return found if eligible + found.failing <= found.rows <= advice.futures else None


def _standing(row: Row) -> str:
    if row["chosen"]:
        return "first"
    return _LEADS.get(row["verdict"], "not reliable enough")


def _alternatives(advice: Advice, where: str, palette: Palette) -> Section:
    cost = advice.terms.costs[0].removeprefix("max:")
    unit = f", in {advice.unit}" * bool(advice.unit)
    text = (
        f"An alternative's reliability is the share of the futures in which it {advice.meets}, "
        "with no overload and no missing or unsettled figure. Its regret is how far it falls "
        f"behind each future's best choice in “{cost}”{unit}. Of those with a reliability of at "
        f"least {advice.required}, the one of least mean regret comes first. The means are over "
        "the futures that an alternative copes with, so they flatter an unreliable one."
    )
    text += f" The table shows the first {_LISTED}." * (len(advice.ranked) > _LISTED)
    mean = "mean value" if advice.terms.maximises else "mean cost"
    header = ("alternative", "standing", "reliability", mean, "mean regret", "worst regret", "wins")
    figures = ("mean_cost", "mean_regret", "max_regret", "wins")
    rows = [
        (short(advice.name(row), 80), _standing(row), advice.share(row), *map(row.get, figures))
        for row in advice.ranked[:_LISTED]
    ]
    pictures = (
        [draw_trade_off(advice, palette)] if advice.table["eligible_share"].n_unique() > 1 else []
    )
    title = "Cost against reliability" if pictures else "The alternatives over all futures"
    return Section(title + where, text, pictures, header, rows)


def _failing(advice: Advice, failures: Discovery, where: str) -> Section:
    text = f"It fails in {failures.failing:,} of {count_of(failures.rows, 'future')}"
    text += " that can be judged" * (failures.rows < advice.futures) + ". "
    text += failures.why_no_box or (
        "The shaded region was found on two thirds of them, and the table's shares are of the "
        f"other {failures.held_out:,}, which were kept aside to test it."
    )
    if failures.points.height < failures.rows:
        text += f" The picture shows a random {failures.points.height:,}."
    rows = [(box.in_words(), percent(box.density), percent(box.coverage)) for box in failures.boxes]
    if rows[1:] and failures.density is not None and failures.coverage is not None:
        rows.append(("any of these", percent(failures.density), percent(failures.coverage)))
    figure = draw_failures(advice.comparison.results, failures)
    return Section(
        f"When {advice.quoted(advice.first)} fails{where}",
        text,
        [figure] if figure else [],
        ("when", "futures there that fail", "share of all its failures"),
        rows,
        failures.notes,
    )


def _by_station(each: Sequence[Advice], groups: int) -> Section:
    text = "Each is decided separately. The figures are of the first alternative named."
    text += f" The table shows the first {len(each)} of {groups:,}." * (len(each) < groups)
    rows = []
    for advice in each:
        first, choice = advice.first, advice.headline()
        if first["eligible_share"] and not first["chosen"]:
            choice += f" The most reliable is {advice.quoted(first)}."
        rows.append((_place(advice), choice, advice.share(first), first["mean_regret"]))
    return Section(
        "The choice for each", text, [], ("for", "choice", "reliability", "mean regret"), rows
    )
