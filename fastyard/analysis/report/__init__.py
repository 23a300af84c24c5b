"""One page about a result folder, which needs nothing else to be read."""

from collections.abc import Iterator

import jinja2
from markupsafe import Markup

from ...drawing import as_svg, narrow, styled
from ...models.reporting import Section
from ...store.folder import REPORT_FILE
from ...store.places import Place
from ...store.saving import replacing
from ...version import __version__
from ...wording import label_of, show
from ..results import Results
from . import drivers, overview, responses, winners
from .findings import findings
from .focus import Focus


def _sections(focus: Focus) -> Iterator[Section | None]:
    results = focus.results
    if notes := [*results.doubtful_rows(focus.output), *results.note_on_hold(focus.output)]:
        yield Section("In doubt", warnings=notes)
    if results.manifest.notes:
        yield Section("Notes on the study", warnings=results.manifest.notes)
    yield overview.stations_ranked(focus)
    yield (driving := drivers.sensitivity_bars(focus))
    yield winners.winners(focus)
    if (pictures := results.model.pictures) and "outputs" not in results.study:  # they need all
        yield from pictures(focus)
    yield responses.response_curves(focus, names_driver=not (driving and driving.finding))
    yield responses.sampled_responses(focus)
    yield responses.heat_map(focus)
    yield overview.one_point(focus)


def write_report(results: Results, output: str | None = None) -> Place:
    focus = overview.choose_focus(results, output)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, ""), autoescape=True, trim_blocks=True
    )
    # matplotlib has escaped the text within its own SVG.
    environment.filters |= {
        "show": show,
        "label": label_of,
        "svg": lambda figure: Markup(as_svg(figure)),
        "narrow": narrow,
    }
    with styled():
        sections = list(filter(None, _sections(focus)))
        statuses = {word: count for word, count, _ in results.count_statuses()}
        sections.append(overview.what_was_run(focus, statuses))
        told: set[str] = set()
        for section in sections:
            section.warnings = [text for text in section.warnings if text not in told]
            told.update(section.warnings)
        page = environment.get_template("page.html").render(
            results=results,
            output=results.columns[focus.output],
            sections=sections,
            findings=findings(focus, sections, statuses),
            version=__version__,
        )
    with replacing(results.folder / REPORT_FILE) as path:
        path.write_text(page, "utf-8")
    return results.folder / REPORT_FILE
