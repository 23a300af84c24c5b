"""Writes the report: one self-contained HTML page about a result folder."""

from collections.abc import Iterator
from dataclasses import replace

import jinja2
from markupsafe import Markup

from ...drawing import as_svg, narrow, styled
from ...models.reporting import Section
from ...store.folder import REPORT_FILE
from ...store.places import Place
from ...store.saving import replacing
from ...version import __version__
from ...wording import show
from ..naming import label_for
from ..palette import Palette
from ..results import TABLE, Results
from ..sensitivity import load_saved
from ..today import Today
from . import drivers, headroom, overview, ranking, responses, winners
from .chosen import at_the_choice
from .decision import Opening, decision
from .findings import findings
from .fits import ranked_fits
from .focus import Focus
from .judged import Judged, judge_again
from .repeats import Shown


def _choose_focus(results: Results, output: str | None) -> Focus:
    """Choose the output to follow, and stand at today's scenario in the worst row of the table."""
    saved = load_saved(results)
    output = results.number_column(
        output or (saved.output if saved else results.headline), "output"
    )
    is_saved = saved and saved.output == results.written(output)
    saved = replace(saved, output=output) if saved and is_saved else None
    today = Today(results)
    if fits := ranked_fits(results, output):
        today.move_to(fits[0][0, "point"])
        return Focus(results, today, Palette(results), output, None, today.positions, saved, fits)
    if headroom.is_followed(results, output):
        ranked = headroom.rank_rows(today)
    else:
        ranked = ranking.rank_rows(today, output)
    at = dict(today.positions)
    if ranked is not None:
        rows = ranked["_row"]
        rows = rows if today.table_rows is None else rows.filter(rows.is_in(today.table_rows))
        at[TABLE] = rows[0] if rows.len() else at[TABLE]
    return Focus(results, today, Palette(results), output, ranked, at, saved)


def _models_sections(focus: Focus) -> list[Section]:
    """Return the model's own sections. They need all its outputs, which a study may not keep."""
    pictures = focus.results.model.pictures
    if not pictures or "outputs" in focus.results.study:
        return []
    sections = list(filter(None, pictures(focus)))
    if not (focus.today.exists or focus.fits):  # they show one arbitrary draw, which tells nothing
        sections = [replace(item, finding="", names_best_alternative=False) for item in sections]
    return sections


def _sections(
    focus: Focus, judged: Judged | None, opening: Opening, shown: Shown
) -> Iterator[Section | None]:
    """Yield the sections in order. The caller adds each one's pictures to `shown` as it comes."""
    results, output = focus.results, focus.output
    own = _models_sections(focus)
    yield from (section for section in own if section.leads)
    yield from opening.sections
    own = [winners.heed_limits(focus, section) for section in own if not section.leads]
    where = "this page's rankings and curves"
    where += " (its comparison of the alternatives has its own notes)" * bool(judged)
    notes = results.doubtful_rows(output, where)
    studys_notes = " ".join(results.manifest.notes)
    notes += [text for text in results.misleading([output]) if text not in studys_notes]
    if notes := notes + results.range_end_notes([output]):
        yield Section("In doubt", warnings=notes)
    if results.manifest.notes:
        yield Section("Notes on the study", warnings=results.manifest.notes)
    yield ranking.stations_ranked(focus)
    yield (driving := drivers.sensitivity_bars(focus))
    model_names_best = any(section.names_best_alternative for section in own)
    compared = winners.winners(focus, judged, model_names_best, bool(opening.sections))
    if compared and judged and judged.asked and judged.is_one_scenario:
        compared.leads = True  # that scenario's winner is the decision
    # The sentence on today's best alternative comes before the count of wins in other scenarios.
    yield from (section for section in own if section.names_best_alternative)
    yield compared
    yield from (section for section in own if not section.names_best_alternative)
    yield responses.response_curves(focus, shown, names_driver=not (driving and driving.finding))
    yield responses.sampled_responses(focus)
    yield responses.heat_map(focus, shown)
    yield overview.one_point(focus)


def write_report(results: Results, output: str | None = None) -> Place:
    """Write the page into the result folder, and return its path."""
    focus = _choose_focus(results, output)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, ""), autoescape=True, trim_blocks=True
    )
    # matplotlib has escaped the text within its own SVG.
    environment.filters |= {
        "show": show,
        "label": label_for,
        "svg": lambda figure: Markup(as_svg(figure)),
        "narrow": narrow,
    }
    with styled():
        judged = judge_again(focus.today)
        focus = at_the_choice(focus, judged)
        winners.reserve_colours(focus, judged)
        opening, shown = decision(judged, focus.palette), Shown()
        drafts = filter(None, _sections(focus, judged, opening, shown))
        sections = [shown.without_repeats(section) for section in drafts]
        statuses = {word: count for word, count, _ in results.count_statuses()}
        sections.append(overview.what_was_run(focus, statuses))
        told: set[str] = set()
        for section in sections:
            section.warnings = [text for text in section.warnings if text not in told]
            told.update(section.warnings)
        page = environment.get_template("page.html").render(
            results=results,
            output=results.columns[focus.output],
            opening=opening,
            sections=sections,
            findings=findings(focus, sections, statuses),
            version=__version__,
        )
    with replacing(results.folder / REPORT_FILE) as path:
        path.write_text(page, "utf-8")
    return results.folder / REPORT_FILE
