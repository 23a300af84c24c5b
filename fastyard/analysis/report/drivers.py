"""The section on sensitivity."""

import matplotlib
import numpy as np
import polars as pl
from matplotlib.figure import Figure

from ...errors import InputError
from ..drawing import NO_VALUE, panels, short
from ..sensitivity import MEASURES, Sensitivity, analyse
from .section import Focus, Section

_GROUPS = 30
_MEANINGS = {
    "st": "total share of variance, with interactions",
    "s1": "share of variance by the factor alone",
    "mu_star": "mean size of the effect, mu*",
    "sigma": "spread of the effect, sigma",
}


def sensitivity_bars(focus: Focus) -> Section | None:
    title, found = f"What drives {focus.output}", focus.sensitivity
    if found is None or found.output != focus.output:
        sample = focus.results.study["sample"]
        if not sample or sample["method"] not in MEASURES:
            return None
        try:
            found = analyse(focus.results, focus.output)
        except InputError:
            advice = (
                "Some rows are null or overloaded. Choose what to do with them in `fastyard "
                "sensitivity`, then make this report again."
            )
            return Section(title, warnings=[advice])
    ranking, keys = found.ranking(), found.frame.columns[: found.frame.columns.index("factor")]
    groups = found.frame.height // ranking.height
    text = f"The mean over {groups:,} table rows and grid cells." if groups > 1 else ""
    if ranking[0, 1] is not None:
        text = f"{ranking[0, 0]} matters most. {text}"
    if found.method == "saltelli":
        text += " Whiskers are 95% intervals" + (", averaged." if groups > 1 else ".")
    figures = [_bars(found, ranking)]
    if groups > 1:
        figures.append(_by_group(focus, found, ranking["factor"].to_list(), keys))
        text += f" The second picture shows {min(groups, _GROUPS)} of them."
    return Section(title, text, figures, warnings=found.notes)


def _bars(found: Sensitivity, ranking: pl.DataFrame) -> Figure:
    figure, (axes,) = panels(1, 1.1 + 0.38 * ranking.height)
    measures = [name for name in ranking.columns if name in _MEANINGS]
    means = ranking.select("factor").join(
        found.frame.group_by("factor").agg(pl.col(pl.Float64).mean()),
        "factor",
        maintain_order="left",
    )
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
    axes.set_yticks(range(means.height), means["factor"].to_list())
    axes.invert_yaxis()
    axes.legend(loc="lower right")
    return figure


def _by_group(focus: Focus, found: Sensitivity, factors: list[str], keys: list[str]) -> Figure:
    measure = MEASURES[found.method]
    per_group = len(factors)
    starts = np.arange(0, found.frame.height, per_group)
    table = focus.results.dimensions.get("table")
    if (
        table
        and focus.ranking is not None
        and starts.size % table.count == 0
        and focus.results.survey.complete
    ):
        starts = starts.reshape(table.count, -1)[focus.ranking["_row"].to_numpy()].ravel()
    groups = [found.frame.slice(start, per_group) for start in starts[:_GROUPS]]
    cells = np.array(
        [
            [dict(group.select("factor", measure).rows())[name] for name in factors]
            for group in groups
        ],
        float,
    )
    figure, (axes,) = panels(1, 1.3 + 0.2 * len(groups))
    colours = matplotlib.colormaps["Blues"].with_extremes(bad=NO_VALUE)
    image = axes.imshow(cells, colours, vmin=0, aspect="auto", interpolation="none")
    figure.colorbar(image, label=_MEANINGS[measure], aspect=40)
    axes.set_xticks(range(per_group), factors, rotation=20 if per_group > 4 else 0)
    names = [short(" ".join(short(group[key][0]) for key in keys[:4])) for group in groups]
    axes.set_yticks(range(len(groups)), names)
    axes.xaxis.tick_top()
    return figure
