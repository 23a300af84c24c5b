"""The notes from loading a study reach the manifest and the report."""

import json
import shutil
import warnings

import pytest

import fastyard
from fastyard.study.file import load_study

STUDY = """
model = "plan"
[network]
stations = "stations.csv"
flows = "flows.csv"
[set]
correlation = 0.5
[grid]
flow_scale = [1, 2]
"""


@pytest.fixture
def study(tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    (home / "stations.csv").write_text(
        "station,accumulation_wagon_hours,saving_h\nA,500,2\nB,500,2\nC,500,2\n"
    )
    (home / "flows.csv").write_text(
        "origin,destination,wagons_per_day,<b>cargo\nA,C,100,coal\nA,C,50,ore\n"
    )
    (home / "study.toml").write_text(STUDY)
    with warnings.catch_warnings(action="ignore"):  # a silenced note is still kept
        yield home / "study.toml"


def kept(out):
    return json.loads((out / "manifest.json").read_text())


def test_notes_reach_the_report_as_text_and_without_paths(study, tmp_path):
    fastyard.run(study, out := tmp_path / "out")
    added, unused = kept(out)["notes"]
    assert added.startswith("flows.csv: rows of one pair")
    assert unused.startswith("study.toml: correlation has no effect")
    fastyard.report(out)
    page = (out / "report.html").read_text()
    section = page.partition("<h2>Notes on the study</h2>")[2].partition("</section>")[0]
    assert "&lt;b&gt;cargo" in section
    assert unused in section
    assert str(tmp_path) not in page


def test_a_file_from_elsewhere_is_named_without_its_folder(study, tmp_path):
    moved = shutil.move(study.parent / "flows.csv", tmp_path)
    study.write_text(STUDY.replace('"flows.csv"', json.dumps(str(moved))))
    assert load_study(study).notes[0].startswith("flows.csv: ")


def test_a_folder_without_notes_resumes_and_gains_them(study, tmp_path):
    fastyard.run(study, out := tmp_path / "out", shard=(0, 2), chunk_points=1)
    whole = kept(out)
    (out / "manifest.json").write_text(json.dumps({k: v for k, v in whole.items() if k != "notes"}))
    assert fastyard.run(study, out).computed_points == 1
    assert kept(out) == whole


def test_a_study_with_no_notes_has_no_such_key(tmp_path):
    study = {"model": "half_run", "set": {"length_m": 250, "wagons": 20, "speed_kmh": 40}}
    fastyard.run(study, tmp_path)
    assert "notes" not in kept(tmp_path)
