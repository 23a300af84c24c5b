"""Lets a folder that an earlier revision started go on, where its results have not changed."""

import polars as pl

from ..errors import FastyardError
from ..models.batch import Batch
from ..store.manifest import MANIFEST, Manifest, fingerprint, read_manifest
from ..store.places import Place
from ..store.reading import survey
from ..study.design import Design
from .frames import compute_frame


def manifest_to_follow(design: Design, wanted: Manifest, folder: Place | None) -> Manifest:
    """The folder's own, with its older columns, if every finished row still holds."""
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
    return found.manifest if holds else wanted


def _still_hold(design: Design, first: int, count: int, rows: pl.DataFrame) -> bool:
    if not callable(unchanged := design.model.unchanged):
        return compute_frame(design, first, count).select(rows.columns).equals(rows)
    values, table_rows = design.inputs(first, count), design.table_rows(first, count)
    return unchanged(Batch(count, values, design.sections, table_rows=table_rows), rows)


def _is_older(folder: Place, wanted: Manifest) -> bool:
    """Whether it holds the same study, by an earlier revision whose columns all remain."""
    found = read_manifest(folder)
    revision = found.study["revision"]
    return (
        revision < wanted.study["revision"]
        and found.fingerprint == fingerprint(wanted.study | {"revision": revision})
        and found.schema.items() <= wanted.schema.items()
    )
