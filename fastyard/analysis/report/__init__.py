"""One page about a result folder, which needs nothing else to be read."""

from pathlib import Path

import jinja2
import polars as pl
from markupsafe import Markup

from ...store.folder import REPORT_FILE
from ...store.saving import replacing
from ...version import __version__
from ..drawing import as_svg, styled
from ..results import Results
from . import drivers, overview, responses, specials
from .section import show

_SECTIONS = (
    overview.stations_ranked,
    drivers.sensitivity_bars,
    specials.winners,
    specials.formation_plan,
    responses.response_curves,
    responses.sampled_responses,
    responses.heat_map,
    specials.hourly_profiles,
    overview.one_point,
    overview.what_was_run,
)


def write_report(results: Results, output: str | None = None) -> Path:
    focus = overview.choose_focus(results, output)
    counts = results.scan().group_by("status").len().collect(engine="streaming")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, ""), autoescape=True, trim_blocks=True
    )
    # matplotlib has escaped the text within its own SVG.
    environment.filters |= {"show": show, "svg": lambda figure: Markup(as_svg(figure))}
    with styled():
        page = environment.get_template("page.html").render(
            results=results,
            output=results.columns[focus.output],
            statuses=counts.sort(pl.col("len"), "status", descending=[True, False]).rows(),
            sections=[section for make in _SECTIONS if (section := make(focus))],
            version=__version__,
        )
    with replacing(results.folder / REPORT_FILE) as path:
        path.write_text(page, "utf-8")
    return results.folder / REPORT_FILE
