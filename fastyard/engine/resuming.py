"""Lets a folder that an earlier revision started go on, where its results have not changed."""

from pathlib import Path

from ..errors import FastyardError
from ..models.batch import Batch
from ..store.manifest import MANIFEST, Manifest, fingerprint, read_manifest
from ..store.reading import survey
from ..study.design import Design


def manifest_to_follow(design: Design, wanted: Manifest, folder: Path | None) -> Manifest:
    """The folder's own, with its older columns, if every finished row still holds.

    Else `wanted`.
    """
    if folder is None or not design.model.unchanged or not (folder / MANIFEST).is_file():
        return wanted
    try:
        found = survey(folder) if _is_older(folder, wanted) else None
    except FastyardError:  # claiming the folder will say what is wrong with it
        return wanted
    if found is None:
        return wanted
    for part in found.good:
        first, count = found.manifest.span(part)
        batch = Batch(
            count,
            design.inputs(first, count),
            design.sections,
            table_rows=design.table_rows(first, count),
        )
        if not design.model.unchanged(batch, found.scan([part]).collect()):
            return wanted
    return found.manifest


def _is_older(folder: Path, wanted: Manifest) -> bool:
    """Whether it holds the same study, by an earlier revision with no columns that this one lacks."""
    found = read_manifest(folder)
    revision = found.study["revision"]
    return (
        revision < wanted.study["revision"]
        and found.fingerprint == fingerprint(wanted.study | {"revision": revision})
        and found.schema.items() <= wanted.schema.items()
    )
