"""Resumes a folder that an earlier revision of a model started, if its results are unchanged."""

from dataclasses import replace

import polars as pl

from ..errors import FastyardError
from ..models.batch import Batch
from ..store.manifest import MANIFEST, Manifest, fingerprint, read_manifest
from ..store.places import Place
from ..store.reading import survey
from ..study.design import Design
from .frames import compute_frame


def manifest_to_follow(design: Design, wanted: Manifest, folder: Place | None) -> Manifest:
    """Return the manifest that the run should use, which is usually `wanted`.

    It is the folder's own if an earlier revision started the same study there, and the current
    revision would give the same values in every finished row.
    """
    if folder is None or not design.model.unchanged or not (folder / MANIFEST).is_file():
        return wanted
    try:
        found = survey(folder) if _is_older(folder, wanted) else None
    except FastyardError:  # claiming the folder will say what is wrong with it
        return wanted
    if found is None:
        return wanted
    holds = all(
        _still_hold(design, *found.manifest.span(part), found.scan([part]).collect())
        for part in found.good
    )
    return replace(found.manifest, title=wanted.title, notes=wanted.notes) if holds else wanted


def _still_hold(design: Design, first: int, count: int, rows: pl.DataFrame) -> bool:
    """Return whether the current revision would give these rows.

    The model either has a function that tells, or asks for the rows to be recomputed.
    """
    if not callable(unchanged := design.model.unchanged):
        return compute_frame(design, first, count).select(rows.columns).equals(rows)
    values = design.inputs(first, count)
    table_rows = design.table_rows(first, count)
    return unchanged(Batch(count, values, design.sections, table_rows=table_rows), rows)


def _is_older(folder: Place, wanted: Manifest) -> bool:
    """Return whether the folder holds this study from an earlier revision of the model.

    Every column of that revision must still exist.
    """
    found = read_manifest(folder)
    revision = found.study["revision"]
    return (
        revision < wanted.study["revision"]
        and found.fingerprint == fingerprint(wanted.study | {"revision": revision})
        and found.schema.items() <= wanted.schema.items()
    )
