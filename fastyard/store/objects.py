"""An object in an S3 store, with the few methods of a Path that a result folder needs.

S3 writes are atomic, so no temporary files are needed. An ObjectPath holds no credentials. Each
process that receives one finds its own through boto3.
"""

import errno
import functools
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ..errors import FastyardError, InputError

_CONNECT_S = 5
_READ_S = 60
_ATTEMPTS = 4
_CONNECTIONS = 32
_TAKEN = ("PreconditionFailed", "ConditionalRequestConflict")


@functools.lru_cache(maxsize=1)
def _connect(_settings: tuple[Any, ...]) -> tuple[Any, Any]:
    """Return a boto3 session and its S3 client. `_settings` serves only as the cache key."""
    try:
        import boto3
        from botocore.config import Config
    except ImportError:
        raise InputError("an s3 address needs boto3. Install fastyard with its extra s3.") from None
    config = Config(
        connect_timeout=_CONNECT_S,
        read_timeout=_READ_S,
        retries={"mode": "standard", "total_max_attempts": _ATTEMPTS},
        max_pool_connections=_CONNECTIONS,
    )
    session = boto3.Session()
    return session, session.client("s3", config=config)


def _connection() -> tuple[Any, Any]:
    """Return the cached session and client, renewed after a fork or a change of AWS variables."""
    return _connect(
        (os.getpid(), *(item for item in os.environ.items() if item[0].startswith("AWS_")))
    )


def _credentials() -> tuple[dict[str, str], int]:
    """Return the credentials for polars, and when to refresh them, since they may expire."""
    found = _connection()[0].get_credentials().get_frozen_credentials()
    keys = {"aws_access_key_id": found.access_key, "aws_secret_access_key": found.secret_key}
    if found.token:
        keys["aws_session_token"] = found.token
    return keys, int(time.time()) + 300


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
        """Call the S3 client's method `action` on this bucket, and translate its errors."""
        try:
            answer = getattr(_connection()[1], action)(Bucket=self.bucket, **arguments)
            return answer["Body"].read() if action == "get_object" else answer
        except InputError:
            raise
        except Exception as error:  # boto3 is optional, so its error classes aren't imported
            raise self._explained(error) from None

    def _explained(self, error: Exception) -> Exception:
        """Translate a boto3 error. Its text is left out, since it may contain a credential."""
        code = (getattr(error, "response", None) or {}).get("Error", {}).get("Code", "")
        if code in ("NoSuchKey", "404"):
            return FileNotFoundError(errno.ENOENT, "no such object", str(self))
        if code in _TAKEN:
            return FileExistsError(errno.EEXIST, "the object exists", str(self))
        if code == "InvalidRange":
            return EOFError()
        if code == "NoSuchBucket":
            return InputError(f"{self}: there is no such bucket. Make it, or correct its name.")
        kind = type(error).__name__
        what = f"the store refused ({code})" if code else f"the store can't be reached ({kind})"
        return FastyardError(
            f"{self}: {'no keys were found' if 'Credential' in kind else what}. Finished work is "
            "kept. Check AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and their "
            "rights, then run the same command again."
        )

    def read_bytes(self, last: int | None = None) -> bytes:
        """Read the whole object, or only its `last` bytes."""
        try:
            return bytes(
                self._ask(
                    "get_object", Key=self.key, **({"Range": f"bytes=-{last}"} if last else {})
                )
            )
        except EOFError:  # an empty object has no last bytes
            return b""

    def write_bytes(self, content: Any, only_new: bool = False) -> None:
        self._ask(
            "put_object", Key=self.key, Body=content, **({"IfNoneMatch": "*"} if only_new else {})
        )

    def is_file(self) -> bool:
        try:
            return bool(self.key and self._ask("head_object", Key=self.key))
        except FileNotFoundError:
            return False

    exists = is_file

    def iterdir(self) -> Iterator["ObjectPath"]:
        listing = {"Prefix": (self / "").key, "Delimiter": "/"}
        while True:
            page = self._ask("list_objects_v2", **listing)
            for item in page.get("Contents", ()):
                if item["Key"] != listing["Prefix"]:  # how consoles mark an empty folder
                    yield ObjectPath(self.bucket, item["Key"], item["LastModified"].timestamp())
            yield from (
                ObjectPath(self.bucket, item["Prefix"][:-1])
                for item in page.get("CommonPrefixes", ())
            )
            if not page.get("IsTruncated"):
                return
            listing["ContinuationToken"] = page["NextContinuationToken"]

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

    def polars_options(self) -> dict[str, Any]:
        """Return the options that make polars use boto3's endpoint and credentials."""
        about = _connection()[1].meta
        options = {"aws_region": about.region_name.replace("aws-global", "us-east-1")}
        if not about.endpoint_url.endswith(".amazonaws.com"):  # on AWS the region is enough
            options["aws_endpoint_url"] = about.endpoint_url
            options["aws_allow_http"] = str(about.endpoint_url.startswith("http:")).lower()
        return {"storage_options": options, "credential_provider": _credentials}
