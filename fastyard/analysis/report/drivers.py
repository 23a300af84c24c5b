"""The section on sensitivity."""

import matplotlib
import numpy as np
import polars as pl
from matplotlib.figure import Figure

from ...drawing import NO_VALUE, panels
from ...errors import InputError
from ...models.reporting import Section
from ...wording import capitalised, label_of, short, subject_of, words_of
from ..results import TABLE
from ..sensitivity import MEASURES, Sensitivity, analyse
from .focus import Focus, row_names

_CASES = 30
_MEANINGS = {
    "st": "total share of variance, with interactions",
    "s1": "share of variance by the factor alone",
    "mu_star": "mean size of the effect, mu*",
    "sigma": "spread of the effect, sigma",
}


def sensitivity_bars(focus: Focus) -> Section | None:
    title, found = f"What drives the {words_of(focus.output)}", focus.sensitivity
    if found is None or found.output != focus.output:
        sample = focus.results.study["sample"]
        if not sample or sample["method"] not in MEASURES:
            return None
        try:
            found = analyse(focus.results, focus.output)
        except InputError:
            advice = (
                "Some rows are null or overloaded. Choose what to do with them in the sensitivity "
                "command, then make this report again."
            )
            return Section(title, warnings=[advice])
    ranking, keys = found.ranking(), found.frame.columns[: found.frame.columns.index("factor")]
    groups = found.frame.height // ranking.height
    if ranking[0, 1] is None:
        return Section(title, warnings=found.notes)
    figures, sentences = [_bars(found, ranking)], []
    weights = ", each counting by how much it varies" * found.is_weighted
    mean = f"on average over {groups:,} cases{weights}, " * (groups > 1)
    sentences.append(capitalised(f"{mean}it depends most on {_factor(ranking[0, 0])}."))
    if groups > 1:
        cases = _first_cases(focus, found, ranking.height)
        names = [short(row_names(case, keys[:4])[0], 44) for case in cases]
        figures.append(_by_case(found, cases, names, ranking["factor"].to_list()))
        if (top := cases[0][MEASURES[found.method]].arg_max()) is not None:
            sentences.append(
                f"For {names[0]}, listed first below, it is {_factor(cases[0]['factor'][top])}."
            )
    if found.method == "saltelli":
        sentences.append("Whiskers are 95% intervals" + (", averaged." if groups > 1 else "."))
    return Section(
        title,
        " ".join(sentences),
        figures,
        warnings=found.notes,
        finding=_finding(focus, found, ranking),
    )


def _finding(focus: Focus, found: Sensitivity, ranking: pl.DataFrame) -> str:
    factor, measure = ranking[0, 0], ranking[0, 1]
    share = f", with a hand in {measure:.0%} of its variance" * (found.method != "morris")
    doubt = " See the warnings on that below." * bool(found.notes)
    return f"{label_of(focus.output)} depends most on {_factor(factor)}{share}.{doubt}"


def _factor(name: str) -> str:
    return f"the {subject_of(name)}"


def _bars(found: Sensitivity, ranking: pl.DataFrame) -> Figure:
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
    axes.set_yticks(range(means.height), list(map(label_of, means["factor"])))
    axes.invert_yaxis()
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _first_cases(focus: Focus, found: Sensitivity, factors: int) -> list[pl.DataFrame]:
    """The rows of each case, with the stations in the order of their ranking."""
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
    found: Sensitivity, cases: list[pl.DataFrame], names: list[str], factors: list[str]
) -> Figure:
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
        range(len(factors)), list(map(label_of, factors)), rotation=20 if len(factors) > 4 else 0
    )
    axes.set_yticks(range(len(cases)), names)
    axes.xaxis.tick_top()
    return figure
