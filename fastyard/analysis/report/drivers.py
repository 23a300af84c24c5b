"""The section on which factors drive the output."""

import textwrap

import matplotlib
import numpy as np
import polars as pl
from matplotlib.figure import Figure

from ...drawing import NO_VALUE, panels
from ...errors import InputError
from ...models.phrasing import noun_of
from ...models.reporting import Section, count_leaders
from ...wording import capitalised, joined
from ..naming import noun_for, words_for
from ..results import TABLE
from ..sensitivity import MEASURES, Sensitivity, analyse
from .focus import Focus, key_names, row_names

_CASES = 30
_MEANINGS = {
    "st": "total share of variance, with interactions",
    "s1": "share of variance by the factor alone",
    "mu_star": "mean size of the effect, mu*",
    "sigma": "spread of the effect, sigma",
}


def sensitivity_bars(focus: Focus) -> Section | None:
    """Draw the saved sensitivity analysis, or else a new one if the study's sample allows it."""
    title, found = f"What drives the {noun_for(focus.column)}", focus.sensitivity
    if found is None or found.output != focus.output:
        sample = focus.results.study["sample"]
        if not sample or sample["method"] not in MEASURES:
            return None
        try:
            found = analyse(focus.results, focus.output)
        except InputError:
            advice = (
                "Some points are null or overloaded. Choose what to do with them in the "
                "sensitivity command, then make this report again."
            )
            return Section(title, warnings=[advice])
    ranking, keys = found.ranking(), found.frame.columns[: found.frame.columns.index("factor")]
    groups = found.frame.height // ranking.height
    if ranking[0, 1] is None:
        return Section(title, warnings=found.notes)
    labels = {
        name: capitalised(words_for(focus.results.columns[name])) for name in ranking["factor"]
    }
    figures, sentences = [_bars(found, ranking, labels)], []
    weights = ", each counting by how much it varies" * found.is_weighted
    mean = f"on average over {groups:,} scenarios{weights}, " * (groups > 1)
    leaders = _leaders(focus, found, found.means())
    sentences.append(capitalised(f"{mean}it depends most on {joined(leaders)}."))
    if groups > 1:
        cases = _first_cases(focus, found, ranking.height)
        firsts = pl.concat(case.head(1).select(keys[:4]) for case in cases)
        heading, names = key_names(focus.today, firsts, 44)
        figures.append(_by_case(found, cases, names, labels))
        figures[-1].axes[0].set_ylabel(heading)
        first = row_names(focus.today, firsts, keys[:4])[0]
        if own := _leaders(focus, found, cases[0]):
            sentences.append(f"For {first}, listed first below, it depends most on {joined(own)}.")
    if found.method == "saltelli":
        sentences.append("Whiskers are 95% intervals" + (", averaged." if groups > 1 else "."))
    return Section(
        title,
        " ".join(sentences),
        figures,
        warnings=found.notes,
        finding=_finding(focus, found, leaders, groups),
    )


def _leaders(focus: Focus, found: Sensitivity, indices: pl.DataFrame) -> list[str]:
    """Name the most important factor, and any others that can't be told apart from it."""
    measure = MEASURES[found.method]
    indices = indices.drop_nulls(measure).sort(measure, descending=True, maintain_order=True)
    if indices.is_empty():
        return []
    if found.method == "saltelli":
        errors = (indices["st_high"] - indices["st"]) / 1.96
    elif found.method == "morris":
        errors = indices["sigma"] / focus.results.study["sample"]["n"] ** 0.5
    else:  # a grid's shares have no errors, so they tie if they round to the same percentage
        indices = indices.with_columns(pl.col(measure).round(2))
        errors = indices[measure] * 0
    count = count_leaders(indices[measure].to_list(), errors.to_list())
    return [f"the {noun_of(name)}" for name in indices["factor"][:count]]


def _finding(focus: Focus, found: Sensitivity, leaders: list[str], groups: int) -> str:
    measure = found.ranking()[0, 1]
    if leaders[1:]:
        detail = ", which can't be told apart"
    elif found.method == "saltelli":
        detail = f", which accounts for {measure:.0%} of its variance, including interactions"
    else:
        detail = f", which alone accounts for {measure:.0%} of its variance" * (
            found.method == "grid"
        )
    mean = f" That is the average over {groups:,} scenarios." * (groups > 1)
    doubt = " See the warnings on that below." * bool(found.notes)
    return f"{focus.subject} depends most on {joined(leaders)}{detail}.{mean}{doubt}"


def _bars(found: Sensitivity, ranking: pl.DataFrame, labels: dict[str, str]) -> Figure:
    """Draw each factor's measures as bars, with any confidence intervals."""
    figure, (axes,) = panels(1, 1.3 + 0.38 * ranking.height)
    measures = [name for name in ranking.columns if name in _MEANINGS]
    means = found.means()
    for i, name in enumerate(measures):
        reach = (
            (means[f"{name}_high"] - means[name]).to_numpy() if f"{name}_high" in means else None
        )
        places = np.arange(means.height) + 0.4 * i - 0.2 * (len(measures) - 1)
        axes.barh(
            places,
            means[name].to_numpy(),
            0.38,
            xerr=reach,
            label=_MEANINGS[name],
            error_kw={"linewidth": 0.8},
        )
    axes.set_yticks(range(means.height), [labels[name] for name in means["factor"]])
    axes.invert_yaxis()
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _first_cases(focus: Focus, found: Sensitivity, factors: int) -> list[pl.DataFrame]:
    """Return the indices of the first few cases, with the stations in their ranked order."""
    starts, table = np.arange(0, found.frame.height, factors), focus.results.dimensions.get(TABLE)
    if (
        table
        and focus.ranking is not None
        and focus.results.survey.complete
        and starts.size % table.count == 0
    ):
        starts = starts.reshape(table.count, -1)[focus.ranking["_row"].to_numpy()].ravel()
    return [found.frame.slice(start, factors) for start in starts[:_CASES]]


def _by_case(
    found: Sensitivity, cases: list[pl.DataFrame], names: list[str], factors: dict[str, str]
) -> Figure:
    """Draw a heat map of each factor's importance in each case."""
    measure = MEASURES[found.method]
    cells = np.array(
        [[dict(case.select("factor", measure).rows())[name] for name in factors] for case in cases],
        float,
    )
    figure, (axes,) = panels(1, 1.3 + 0.2 * len(cases))
    colours = matplotlib.colormaps["Blues"].with_extremes(bad=NO_VALUE)
    image = axes.imshow(cells, colours, vmin=0, aspect="auto", interpolation="none")
    figure.colorbar(
        image,
        label="Size of the effect" if found.method == "morris" else "Share of variance",
        aspect=40,
    )
    axes.set_xticks(
        range(len(factors)),
        [textwrap.fill(label, 16) for label in factors.values()],
        rotation=20 if len(factors) > 6 else 0,
    )
    axes.set_yticks(range(len(cases)), names)
    axes.xaxis.tick_top()
    return figure
