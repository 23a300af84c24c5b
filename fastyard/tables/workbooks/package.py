"""Moves the parts of an xlsx file to their usual places, where calamine looks for them.

The format lets a program put them anywhere, and link to them from lists of relationships.
"""

import io
import posixpath
import zipfile
from urllib.parse import unquote
from xml.etree import ElementTree

_WORKBOOK = "xl/workbook.xml"
_NAMESPACE = "http://schemas.openxmlformats.org/package/2006/relationships"


def with_usual_parts(data: bytes, archive: zipfile.ZipFile) -> bytes:
    """Return the file with its parts in their usual places: `data` itself, if they are there."""
    root = _links(archive, "") if "_rels/.rels" in archive.namelist() else []
    main = next((link for link in root if link["Type"].endswith("/officeDocument")), None)
    workbook = main["Target"] if main else _WORKBOOK
    links = _links(archive, workbook)
    moved = {workbook: _WORKBOOK}
    for number, link in enumerate(links):
        kind, part = link["Type"].rpartition("/")[2], link["Target"]
        if kind in ("styles", "sharedStrings"):
            moved[part] = f"xl/{kind}.xml"
        elif kind in ("worksheet", "chartsheet", "dialogsheet"):
            moved[part] = part if part.startswith(f"xl/{kind}s/") else f"xl/{kind}s/{number}_.xml"
    if all(old == new for old, new in moved.items()):
        return data
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as usual:
        for old in moved.keys() & archive.namelist():
            usual.writestr(moved[old], archive.read(old))
        usual.writestr("_rels/.rels", _written([main | {"Target": _WORKBOOK}] if main else []))
        usual.writestr(
            "xl/_rels/workbook.xml.rels",
            _written(
                [
                    link | {"Target": moved[link["Target"]].removeprefix("xl/")}
                    for link in links
                    if link["Target"] in moved
                ]
            ),
        )
    return packed.getvalue()


def _links(archive: zipfile.ZipFile, part: str) -> list[dict[str, str]]:
    """Return a part's relationships, with each target as a path from the archive's root."""
    folder, name = posixpath.split(part)
    root = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    links = [link.attrib for link in root.iterfind("{*}Relationship")]
    for link in links:
        path = posixpath.normpath(posixpath.join("/", folder, link["Target"])).lstrip("/")
        link["Target"] = path if path in archive.namelist() else unquote(path)
    return links


def _written(links: list[dict[str, str]]) -> bytes:
    root = ElementTree.Element("Relationships", xmlns=_NAMESPACE)
    root.extend([ElementTree.Element("Relationship", link) for link in links])
    return bytes(ElementTree.tostring(root))
