"""From a file's bytes to text."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError, quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PIECE_BYTES = 2**22
_CYRILLIC = "а-яёіїєґўА-ЯЁІЇЄҐЎ"
# What other code pages look like when read as Windows-1251: Cyrillic letters inside Latin words,
# words in inverted case, and signs that Russian text doesn't use.
_NOT_RUSSIAN = re.compile(
    rf"[A-Za-z][{_CYRILLIC}]|[{_CYRILLIC}][A-Za-z]|\b[а-я][А-Я]{{3}}"
    rf"|[^\x00-\x7f{_CYRILLIC}\xa0№«»„“”‘’–—…°±·•§]"
)


_WORD = re.compile(rf"[{_CYRILLIC}«»°±·§№]{{2,}}")
_RUSSIAN_WORD = re.compile(
    r"[«№]?([а-яёіїєґў]*|[А-ЯЁІЇЄҐЎ]*|([А-ЯЁІЇЄҐЎ]+[а-яёіїєґў]{2,})+|[А-ЯЁІЇЄҐЎ].)»?"
)


def _east_asian(data: bytes, text: str) -> re.Match[str] | None:
    """Detect a two-byte East Asian encoding in `text`, which is `data` read as Windows-1251.

    The signs are that all the bytes fit Korean, or that most words have jumbled letter case. Return
    the first non-Latin word if so, and otherwise None.
    """
    words = _WORD.findall(text[:100_000])
    korean = re.fullmatch(rb"(?:[\x00-\x7f]|[\xb0-\xc8][\xa1-\xfe])*+", data)
    jumbled = sum(len(word) < 40 and not _RUSSIAN_WORD.fullmatch(word) for word in words)
    return _WORD.search(text) if korean or 2 * jumbled > len(words) else None


def check_file(path: Path, most_bytes: int) -> None:
    try:
        is_file = path.is_file()
        size = path.stat().st_size
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        if not str(path).isprintable():
            raise InputError(
                f"{quote(str(path))}: no such file. In a path write / and not \\."
            ) from None
        raise InputError(f"{path}: can't be opened: {reason}. Check the path.") from None
    if not is_file:
        raise InputError(f"{path}: this is not a file. Give the path of one.")
    if size > most_bytes:
        raise InputError(
            f"{path}: the file has {size >> 20:,} MiB, and the limit is {most_bytes >> 20} MiB. "
            "Split it."
        )


def read_bytes(path: Path, most_bytes: int) -> bytes:
    check_file(path, most_bytes)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}. Check its rights.") from None


def decode_in_pieces(data: bytes, path: Path, fix: str, encoding: str | None) -> Iterator[str]:
    """Like `decode`, but yield whole lines a few MB at a time, to save memory."""
    if b"\0" in data[:2000]:  # in UTF-16 and UTF-32, a byte of 10 need not end a line
        yield decode(data, path, fix, encoding)
        return
    encoding = "utf-8" if data.startswith(codecs.BOM_UTF8) else encoding
    start, line = 0, 1
    while start < len(data):
        stop = data.find(b"\n", start + _PIECE_BYTES) + 1 or len(data)
        yield decode(data[start:stop], path, fix, encoding, line)
        start, line = stop, line + data.count(b"\n", start, stop)


def decode(
    data: bytes, path: Path, fix: str, encoding: str | None = None, first_line: int = 1
) -> str:
    """Decode a file's bytes. `fix` is the advice that ends any error message.

    A byte order mark takes precedence over `encoding`. With neither, many zero bytes mean UTF-16.
    Otherwise UTF-8 is tried, and then Windows-1251 if the result looks like Russian.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and data[:2000].count(0) > 3:
        big_endian = data[:2000:2].count(0) > data[1:2000:2].count(0)
        encoding = "utf-16-be" if big_endian else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path}: there is no encoding {quote(encoding)}. {fix}") from None
    except UnicodeError as error:
        text = data.decode("cp1251", "replace")
        odd = _NOT_RUSSIAN.search(text)
        odd = odd or _east_asian(data, text)
        if encoding or odd:
            position = odd.start() if odd else getattr(error, "start", 0)
            line = first_line + text.count("\n", 0, position)
            tried = encoding or "UTF-8, nor plainly Russian in Windows-1251"
            raise InputError(f"{path}, line {line}: the text is not {tried}. {fix}") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file, for it holds a zero byte. {fix}")
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a"))
