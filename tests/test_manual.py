"""The manual's examples run, its tables match the code, and its links lead somewhere."""

import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest

from fastyard.examples.accuracy.errors import table
from fastyard.models import MODELS
from support import EXAMPLES, ROOT

REFERENCE = runpy.run_path(ROOT / "docs" / "reference.py")
PAGES = {str(page.relative_to(ROOT)): page for page in REFERENCE["PAGES"]}
BLOCK = re.compile(r"(?:^`([\w.-]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
LINK = re.compile(r"\]\(([^)#]*)#?([^)]*)\)")


def sections_of(page):
    """Return the text under each heading, by the anchor that GitHub gives it."""
    _, *parts = re.split(r"^#+ (.*)", BLOCK.sub("", page.read_text()), flags=re.MULTILINE)
    anchors = (re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in parts[::2])
    return dict(zip(anchors, parts[1::2], strict=True))


def input_rows(text):
    """Return the cells of each input in the text's tables. A row may hold a range of weights."""
    every_name = list(MODELS["yard"].inputs_by_name)
    rows = {}
    for first, last, rest in re.findall(r"^\| `(\w+)`(?: to `(\w+)`)? \| (.*) \|$", text, re.M):
        if len(cells := rest.split(" | ")) == 4:
            span = every_name[every_name.index(first) : every_name.index(last) + 1] if last else []
            rows |= dict.fromkeys(span or [first], tuple(cells))
    return rows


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
    for target, anchor in LINK.findall(page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            assert anchor in sections_of(linked), f"{target}#{anchor}"


def test_the_readme_leads_to_every_page():
    linked = {target for target, _ in LINK.findall(PAGES["README.md"].read_text())}
    assert set(PAGES) - linked == {"README.md"}


def test_every_model_has_a_page():
    assert {page.stem for page in (ROOT / "docs" / "models").iterdir()} == set(MODELS)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_every_input_is_on_its_models_page_or_in_a_linked_table_but_not_both(model):
    own = sections_of(PAGES[f"docs/models/{model.name}.md"])["inputs-and-outputs"]
    equipment = sections_of(PAGES["docs/equipment.md"])
    shared = "".join(
        equipment[anchor] for target, anchor in LINK.findall(own) if target == "../equipment.md"
    )
    own_rows, shared_rows = input_rows(own), input_rows(shared)
    assert not own_rows.items() & shared_rows.items()
    rows = shared_rows | own_rows
    assert set(rows) == set(model.inputs_by_name)
    for item in model.inputs:
        default, unit, meaning, _ = rows[item.name]
        assert (default, unit) == (item.default_text, item.unit), item.name
        assert meaning == item.meaning or item.name.startswith("weight_")


def test_the_tutorials_decision_is_that_of_the_bundled_example():
    """The report that the tutorial quotes is checked against that example, in test_decision.py."""
    files = {file: body for file, _, body in BLOCK.findall(PAGES["docs/tutorial.md"].read_text())}
    shown = tomllib.loads(files["design.toml"])
    bundled = tomllib.loads((EXAMPLES / "one-design" / "study.toml").read_text())
    assert shown | {"title": ""} == bundled | {"title": ""}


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
