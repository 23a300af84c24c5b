"""An object in an S3 store, with the few methods of a Path that a result folder needs.

S3 writes are atomic, so no temporary files are needed. An ObjectPath holds no credentials. Each
process that receives one finds its own through boto3.
"""

import contextlib
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import FastyardError
from .client import ask

_PIECE_BYTES = 2**25  # of an upload. S3 takes 5 MiB to 5 GiB
_MOST_PIECES = 10_000  # S3's limit


class Excerpt(NamedTuple):
    content: bytes
    object_bytes: int
    version: str  # changes when the object is replaced


@dataclass(frozen=True)
class ObjectPath:
    bucket: str
    key: str
    modified_s: float = field(default=0, compare=False)  # set only by `iterdir`

    def __str__(self) -> str:
        return f"s3://{self.bucket}/{self.key}".rstrip("/")

    def __fspath__(self) -> str:
        return str(self)

    def __truediv__(self, name: str) -> "ObjectPath":
        return ObjectPath(self.bucket, f"{self.key}/{name}".lstrip("/"))

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    def absolute(self) -> "ObjectPath":
        return self

    def _ask(self, action: str, **arguments: Any) -> Any:
        return ask(str(self), action, Bucket=self.bucket, **arguments)

    def read_bytes(self, last: int | None = None) -> bytes:
        """Read the whole object, or only its `last` bytes."""
        if last:
            return self.excerpt(-last).content
        return bytes(self._ask("get_object", Key=self.key)["Body"])

    def excerpt(self, start: int, stop: int | None = None) -> Excerpt:
        """Read the bytes from `start` to before `stop`, or the last ones if `start` is negative."""
        span = f"{start}" if stop is None else f"{start}-{stop - 1}"
        try:
            answer = self._ask("get_object", Key=self.key, Range=f"bytes={span}")
        except EOFError:  # as from an empty object
            return Excerpt(b"", 0, "")
        content, version = answer["Body"], answer.get("ETag", "")
        if "ContentRange" not in answer:  # a store may send the whole object instead
            return Excerpt(content[start:stop], len(content), version)
        return Excerpt(content, int(answer["ContentRange"].rpartition("/")[2]), version)

    def write_bytes(self, content: bytes, only_new: bool = False) -> None:
        self._ask(
            "put_object", Key=self.key, Body=content, **({"IfNoneMatch": "*"} if only_new else {})
        )

    def upload(self, source: Path) -> None:
        """Write a file of any size. A large one goes in pieces, and still appears all at once."""
        size = source.stat().st_size
        if size <= _PIECE_BYTES:
            self.write_bytes(source.read_bytes())
            return
        piece_bytes = max(_PIECE_BYTES, -(-size // _MOST_PIECES))
        mark = {"upload": uuid.uuid4().hex}
        begun = self._ask("create_multipart_upload", Key=self.key, Metadata=mark)
        upload = {"Key": self.key, "UploadId": begun["UploadId"]}
        try:
            pieces = []
            with source.open("rb") as file:
                for number, piece in enumerate(iter(lambda: file.read(piece_bytes), b""), 1):
                    sent = self._ask("upload_part", PartNumber=number, Body=piece, **upload)
                    pieces.append({"PartNumber": number, "ETag": sent["ETag"]})
            self._ask("complete_multipart_upload", MultipartUpload={"Parts": pieces}, **upload)
        except FileNotFoundError:
            # The upload is also gone if an earlier try completed it, and only the answer was lost.
            if not self.is_file() or self._ask("head_object", Key=self.key)["Metadata"] != mark:
                raise FastyardError(
                    f"{self}: the store dropped the upload. Run the same command again."
                ) from None
        except Exception:
            with contextlib.suppress(FastyardError, OSError):  # a store charges for loose pieces
                self._ask("abort_multipart_upload", once=True, **upload)
            raise

    def is_file(self) -> bool:
        # The answer to a HEAD request has no body, so it could not say that the keys have expired.
        try:
            return bool(self.key) and self.excerpt(0, 1) is not None
        except FileNotFoundError:
            return False

    exists = is_file

    def _pages(self, **listing: Any) -> Iterator[Any]:
        while True:
            yield (page := self._ask("list_objects_v2", **listing))
            if not page.get("IsTruncated"):
                return
            listing["ContinuationToken"] = page["NextContinuationToken"]

    def _holds_files(self, prefix: str) -> bool:
        pages = self._pages(Prefix=prefix, MaxKeys=10)
        return any(item["Key"][-1] != "/" for page in pages for item in page.get("Contents", ()))

    def iterdir(self) -> Iterator["ObjectPath"]:
        """Yield the objects and the folders here, except for empty folders.

        A console marks a folder with an object whose name ends in a slash.
        """
        for page in self._pages(Prefix=(self / "").key, Delimiter="/"):
            for item in page.get("Contents", ()):
                if not item["Key"].endswith("/"):
                    yield ObjectPath(self.bucket, item["Key"], item["LastModified"].timestamp())
            for item in page.get("CommonPrefixes", ()):
                if self._holds_files(item["Prefix"]):
                    yield ObjectPath(self.bucket, item["Prefix"][:-1])

    def unlink(self, missing_ok: bool = True) -> None:
        self._ask("delete_object", Key=self.key)

    def move(self, target: "ObjectPath") -> None:
        """Move this object, and every object under it as a prefix, to `target`."""
        for inner in list(self.iterdir()):
            inner.move(target / inner.name)
        if self.is_file():
            self._ask(
                "copy_object", Key=target.key, CopySource={"Bucket": self.bucket, "Key": self.key}
            )
            self.unlink()
