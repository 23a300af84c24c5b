import itertools

import pytest

import fastyard
from support import report_findings


@pytest.fixture
def page_of(monkeypatch):
    """Writes a folder's report without rendering its figures, which takes most of the time."""
    monkeypatch.setattr("fastyard.analysis.report.as_svg", lambda figure: "")
    monkeypatch.setattr("fastyard.analysis.report.narrow", lambda figure: figure)
    return lambda out, **options: fastyard.report(out, **options).read_text()


@pytest.fixture
def reported(tmp_path, page_of):
    """Runs a study, compares it if given options, and returns its report's findings and its rows.

    The folder is then `reported.out`, and the whole page `reported.page`.
    """
    numbers = itertools.count()

    def run(study, **compare):
        run.out = tmp_path / f"study-{next(numbers)}"
        fastyard.run(study, run.out)
        if compare:
            fastyard.compare(run.out, **compare)
        run.page = page_of(run.out)
        return report_findings(run.page), fastyard.scan(run.out).collect()

    return run
