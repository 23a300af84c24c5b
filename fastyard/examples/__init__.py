"""The bundled studies: a folder each, with a study.toml that has a title."""

import os
import tomllib
from pathlib import Path

from ..errors import InputError, quote, suggest

HOME = Path(__file__).parent


def list_examples() -> dict[str, str]:
    return {
        study.parent.name: tomllib.loads(study.read_text("utf-8"))["title"]
        for study in sorted(HOME.glob("*/study.toml"))
    }


def example(name: str, folder: str | os.PathLike[str] | None = None) -> Path:
    """Copy an example into a folder, by default of its name, and give the path of its study."""
    if name not in (examples := list_examples()):
        raise InputError(f"there is no example {quote(name)}. {suggest(name, examples)}")
    folder = Path(name if folder is None else folder)
    files = {
        folder / path.name: path.read_bytes() for path in (HOME / name).iterdir() if path.is_file()
    }
    try:
        for target, content in files.items():
            if target.exists() and target.read_bytes() != content:
                raise InputError(f"{target}: a different file is there. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for target, content in files.items():
            target.write_bytes(content)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Choose another folder.") from None
    return folder / "study.toml"
