"""Resumes a folder that an earlier revision started, if its results are unchanged.

A model has a revision, and so has the search of `[solve]`.
"""

from dataclasses import replace
from typing import Any

import polars as pl

from ..errors import FastyardError, InputError, option
from ..models.batch import Batch
from ..store.manifest import MANIFEST, Manifest, fingerprint, read_manifest
from ..store.places import Place
from ..store.reading import survey
from ..study.design import Design
from .frames import compute_frame
from .solve.solving import SEARCH_REVISION
from .waiting import doing

_ROUNDING = 1e-8  # relative, or absolute near 0


def manifest_to_follow(design: Design, wanted: Manifest, folder: Place | None) -> Manifest:
    """Return the manifest that the run should use: usually `wanted`, with the search's revision.

    It is the folder's own if an earlier revision started the same study there, and the current
    revision would give the same values in every finished row.
    """
    if design.solve:
        study = wanted.study | {"solve": wanted.study["solve"] | {"revision": SEARCH_REVISION}}
        wanted = replace(wanted, study=study, fingerprint=fingerprint(study))
    if folder is None or not (folder / MANIFEST).is_file():
        return wanted
    try:
        found = survey(folder) if _is_older(design, read_manifest(folder), wanted) else None
    except FastyardError:  # claiming the folder will say what is wrong with it
        return wanted
    if found is None:
        return wanted
    with doing("checking the rows that an earlier version wrote"):
        holds = all(
            _still_hold(design, *found.manifest.span(part), found.scan([part]).collect())
            for part in found.good
        )
    if not holds and found.manifest.study["revision"] == wanted.study["revision"]:
        raise InputError(
            f"{folder}: fastyard {found.manifest.fastyard_version} started this folder, and its "
            f"results for [solve] differ from those of {wanted.fastyard_version}. Finish with that "
            f"version, choose another folder, or pass {option('overwrite', 'True')} to start again."
        )
    return replace(found.manifest, title=wanted.title, notes=wanted.notes) if holds else wanted


def _still_hold(design: Design, first: int, count: int, rows: pl.DataFrame) -> bool:
    """Return whether the current revision would give these rows.

    The model either has a function that tells, or asks for the rows to be recomputed. A solved row
    is always recomputed, since it rests on runs at other values than its own.
    """
    if design.solve or not callable(unchanged := design.model.unchanged):
        return _equal_to_rounding(compute_frame(design, first, count).select(rows.columns), rows)
    values = design.inputs(first, count)
    table_rows = design.table_rows(first, count)
    return unchanged(Batch(count, values, design.sections, table_rows=table_rows), rows)


def _equal_to_rounding(recomputed: pl.DataFrame, rows: pl.DataFrame) -> bool:
    """A revision that adds the same terms in another order changes no result."""
    from polars.testing import assert_frame_equal

    try:
        assert_frame_equal(recomputed, rows, rel_tol=_ROUNDING, abs_tol=_ROUNDING)
    except AssertionError:
        return False
    return True


def _is_older(design: Design, found: Manifest, wanted: Manifest) -> bool:
    """Return whether the folder holds this study from an earlier revision, and may still hold.

    Every column of that revision must still exist. A section's summary may have gained keys.
    """
    (study, model, search), (ours, our_model, our_search) = _split(found), _split(wanted)
    if model < our_model:
        ours["sections"] = {
            name: _as_summarised(section, study["sections"].get(name, section)["summary"])
            for name, section in ours["sections"].items()
        }
    return (
        (model, search) < (our_model, our_search)
        and search <= our_search
        and (model == our_model or bool(design.model.unchanged))
        and fingerprint(study) == fingerprint(ours)
        and found.schema.items() <= wanted.schema.items()
    )


def _split(manifest: Manifest) -> tuple[dict[str, Any], int, int]:
    """Return the study without its revisions, and the revisions of its model and of the search."""
    study = dict(manifest.study)
    study["solve"] = dict(study.get("solve", {}))
    return study, study.pop("revision"), study["solve"].pop("revision", 1)


def _as_summarised(section: dict[str, Any], older: Any) -> dict[str, Any]:
    """Drop the keys that the older summary lacks. A summary may also be a plain sentence."""
    summary = section["summary"]
    if not (isinstance(summary, dict) and isinstance(older, dict)):
        return section
    return section | {"summary": {key: summary[key] for key in summary if key in older}}
