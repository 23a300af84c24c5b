"""The manual's examples run, its tables match the code, and its links lead somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from fastyard.examples.accuracy.errors import table
from fastyard.models import MODELS
from support import EXAMPLES, ROOT

REFERENCE = runpy.run_path(ROOT / "docs" / "reference.py")
PAGES = {str(page.relative_to(ROOT)): page for page in REFERENCE["PAGES"]}
BLOCK = re.compile(r"(?:^`([\w.-]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "name",
    [name for name, page in PAGES.items() if re.search("```(console|python)", page.read_text())],
)
def test_examples(cli, name):
    for file, language, body in BLOCK.findall(PAGES[name].read_text()):
        if file:
            Path(file).write_text(body)
        elif language == "python":
            exec(body, {})
        elif language == "console":
            for session in body.split("$ fastyard ")[1:]:
                command, *expected = session.splitlines()
                shown = [
                    " ".join(line.split())
                    for line in cli(*shlex.split(command)).stdout.splitlines()
                ]
                for line in expected:
                    pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
                    assert any(re.fullmatch(pattern, got) for got in shown), (line, shown)


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_tables_are_current_and_links_lead_somewhere(page):
    assert page.read_text() == REFERENCE["render"](page), "run python docs/reference.py"
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_model_has_a_page():
    assert {page.stem for page in (ROOT / "docs" / "models").iterdir()} == set(MODELS)


def test_the_table_of_errors_is_what_its_script_measures():
    assert table() in (ROOT / "docs" / "accuracy.md").read_text()


@pytest.mark.parametrize(
    ("script", "page"),
    [
        ("station-rules/rules.py", "station"),
        ("group-trains/savings.py", "network_sim"),
        ("sorting-methods/methods.py", "sorting"),
    ],
)
def test_a_models_table_is_what_its_script_measures(script, page):
    assert (
        runpy.run_path(EXAMPLES / script)["table"]()
        in (ROOT / "docs" / "models" / f"{page}.md").read_text()
    )
