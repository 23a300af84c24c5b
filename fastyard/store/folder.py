"""Claiming a folder for a study, and tidying it. Any number of runs may do so at once."""

import contextlib
import os
import uuid
from dataclasses import replace
from pathlib import Path

from ..errors import FastyardError, InputError, list_some, option
from .manifest import MANIFEST, Manifest, differences, read_manifest
from .objects import ObjectPath
from .parts import DATA, STAGING, own_part, part_number, part_path
from .places import Place, names_in
from .saving import rename, write_failure

QUARANTINE = "quarantine"
# The files that the analyses write. They are deleted with the results that they describe.
SENSITIVITY_FILE = "sensitivity.parquet"
REPORT_FILE = "report.html"
ALTERNATIVES_FILE = "compare.parquet"
WINNERS_FILE = "winners.parquet"
MAP_FILE = "winners.png"
CHOICES_FILE = "choices.parquet"
DERIVED = (SENSITIVITY_FILE, REPORT_FILE, ALTERNATIVES_FILE, WINNERS_FILE, MAP_FILE, CHOICES_FILE)


def existing_manifest(folder: Place, wanted: Manifest, overwrite: bool = False) -> Manifest | None:
    """Return the manifest to resume with, or None if the run may start afresh.

    A folder that holds anything else is refused. Nothing is written.
    """
    try:
        # List the folder before looking for the manifest. A concurrent run writes its manifest
        # first, so its other files are then never seen without it.
        entries = [name for name in names_in(folder) if name != STAGING]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Choose another folder.") from None
    if not (folder / MANIFEST).exists():
        if entries:
            raise InputError(
                f"{folder}: the folder holds something else ({list_some(entries)}). Choose a new "
                "or empty folder."
            )
        return None
    found = read_manifest(folder)
    if overwrite:
        return None
    if (
        found.study.get("revision") != wanted.study["revision"]
        and found.study["model"] == wanted.study["model"]
    ):
        raise InputError(
            f"{folder}: fastyard {found.fastyard_version} started this folder, and its results "
            f"for {found.study['model']} differ from those of {wanted.fastyard_version}. Finish "
            f"with that version, choose another folder, or pass {option('overwrite', 'True')} "
            "to start again."
        )
    if found.fingerprint != wanted.fingerprint or list(found.schema.items()) != list(
        wanted.schema.items()
    ):
        changes = list(differences(found.study, wanted.study)) or [
            "the columns or their order differ"
        ]
        raise InputError(
            f"{folder}: the folder holds the results of a different study:\n  "
            + "\n  ".join(changes[:12] + ["..."] * (len(changes) > 12))
            + f"\nChoose another folder, or pass {option('overwrite', 'True')} to delete those "
            "results."
        )
    return found


def claim(folder: Place, wanted: Manifest, overwrite: bool) -> Manifest:
    """Prepare the folder for parts, and return the manifest that they must follow."""
    manifest = existing_manifest(folder, wanted, overwrite)
    try:
        _make(folder / STAGING)
        if manifest is None:
            replacing = overwrite and (folder / MANIFEST).exists()
            if replacing:
                _delete_results(folder)
            _publish_manifest(folder, wanted, replacing)
            manifest = existing_manifest(folder, wanted) or wanted
        if (manifest.title, manifest.notes) != (wanted.title, wanted.notes):
            manifest = replace(manifest, title=wanted.title, notes=wanted.notes)
            _publish_manifest(folder, manifest, True)
        _make(folder / DATA)
    except OSError as error:
        raise write_failure(folder, error) from None
    return manifest


def quarantine_foreign(folder: Place, manifest: Manifest) -> list[str]:
    """Quarantine the files in `data` that are not this study's parts, and return their names."""
    moved = [name for name in names_in(folder / DATA) if own_part(manifest, name) is None]
    for name in moved:
        quarantine(folder, folder / DATA / name)
    return moved


def confirm_claim(folder: Place, manifest: Manifest) -> None:
    """Raise an error if another run has replaced the folder's manifest."""
    if read_manifest(folder) != manifest:
        raise FastyardError(
            f"{folder}: another run has overwritten this folder with its own study, so this one "
            "stops. Give each study its own folder."
        )


def _make(folder: Place) -> None:
    if isinstance(folder, Path):
        folder.mkdir(parents=True, exist_ok=True)


def _publish_manifest(folder: Place, manifest: Manifest, replacing: bool) -> None:
    """Write the manifest atomically. Unless `replacing`, an existing manifest is kept."""
    if isinstance(folder, ObjectPath):
        with contextlib.suppress(FileExistsError):  # the first one wins
            (folder / MANIFEST).write_bytes(manifest.to_json().encode(), only_new=not replacing)
        return
    staged = folder / STAGING / f"{MANIFEST}.{uuid.uuid4().hex}"
    try:
        with staged.open("w", encoding="utf-8") as file:
            file.write(manifest.to_json())
            file.flush()
            os.fsync(file.fileno())
        try:
            (folder / MANIFEST).hardlink_to(staged)  # unlike a rename, this lets the first one win
        except OSError:
            if replacing or not (folder / MANIFEST).exists():  # some file systems have no links
                rename(staged, folder / MANIFEST)
    finally:
        staged.unlink(missing_ok=True)


def _delete_results(folder: Place) -> None:
    """Delete only the files that fastyard wrote. The manifest stays until it is replaced."""
    parts = [
        folder / DATA / name for name in names_in(folder / DATA) if part_number(name) is not None
    ]
    for path in (*parts, *(folder / name for name in DERIVED)):
        path.unlink(missing_ok=True)


def quarantine(folder: Place, path: Place) -> None:
    """Move a file out of `data`, where it would spoil every reader, without deleting it."""
    try:
        _make(folder / QUARANTINE)
        target = folder / QUARANTINE / f"{uuid.uuid4().hex[:8]}-{path.name}"
        with contextlib.suppress(FileNotFoundError):  # another run has moved it
            if isinstance(path, ObjectPath) and isinstance(target, ObjectPath):
                path.move(target)
            else:
                rename(Path(path), Path(target))
    except OSError as error:
        raise write_failure(folder / QUARANTINE, error) from None


def sweep_staging(folder: Place) -> None:
    """Remove the temporary files that killed runs left, for parts that are now finished."""
    for path in (folder / STAGING).glob("part-*") if isinstance(folder, Path) else ():
        part = part_number(path.name.rpartition(".")[0])
        if part is not None and part_path(folder, part).exists():
            with contextlib.suppress(OSError):
                path.unlink()
