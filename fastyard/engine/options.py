"""Checks a run's options, and tells which parts a shard has."""

from ..errors import InputError, quote
from ..models.declaration import Input
from ..store.manifest import Manifest

_WORKERS = Input("workers", "", "", 1, 4096, kind="int")
_CHUNK_POINTS = Input("chunk_points", "", "", 1, 2**24, kind="int")


def check_options(
    workers: int | None, shard: tuple[int, int] | None, chunk_points: int | None
) -> None:
    for item, value in ((_WORKERS, workers), (_CHUNK_POINTS, chunk_points)):
        if value is not None and (not isinstance(value, int) or not item.low <= value <= item.high):
            raise InputError(f"{item.name} is {quote(value)}, but must be {item.domain}.")
    match shard:
        case None:
            pass
        case (int(index), int(count)) if 0 <= index < count:
            pass
        case _:
            raise InputError(
                f"shard is {quote(shard)}, but must be I of N, with I from 0 to N − 1."
            )


def shard_parts(manifest: Manifest, shard: tuple[int, int] | None) -> range:
    index, count = shard or (0, 1)
    return range(index, manifest.parts, count)


def count_points(manifest: Manifest, parts: range) -> int:
    return (len(parts) - 1) * manifest.chunk_points + manifest.span(parts[-1])[1] if parts else 0
