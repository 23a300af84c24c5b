"""Sends every request to an S3 store, tries it again where that may help, and words its errors.

boto3's own retries are off. They count tries and not time, say nothing, and don't cover a download
that breaks off.
"""

import errno
import functools
import os
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from ..errors import FastyardError, InputError
from .patience import Patience

_CONNECT_S = 5.0
_READ_S = 30.0  # of silence, and not for a whole download
_CONNECTIONS = 96  # for the three stages of a scan
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_PASSING_CODES = (
    "ConditionalRequestConflict",
    "IncompleteBody",
    "InternalError",
    "OperationAborted",
    "RequestTimeout",
    "SlowDown",
)
_EXPIRED_KEYS = ("ExpiredToken", "TokenRefreshRequired")
_WRONG_KEYS = ("InvalidAccessKeyId", "InvalidToken", "SignatureDoesNotMatch")
_CHECK_KEYS = "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the profile, and their rights"


class RefusedError(FastyardError):
    """The store won't serve this process, though it may serve one with other keys or settings."""


class _Connection(NamedTuple):
    client: Any
    most_tries: int | None  # the user's AWS_MAX_ATTEMPTS or max_attempts


class _Trouble(NamedTuple):
    cause: str
    fix: str
    may_pass: bool = False


@functools.lru_cache(maxsize=1)
def _connect(_settings: tuple[Any, ...]) -> _Connection:
    """Make a client from the user's settings. `_settings` serves only as the cache key."""
    try:
        import boto3
        import botocore.session
        from botocore.config import Config
        from botocore.exceptions import BotoCoreError
    except ImportError:
        raise InputError("an s3 address needs boto3. Install fastyard with its extra s3.") from None
    try:
        session = botocore.session.get_session()
        # Some stores refuse boto3's default checksums, and a part carries its own.
        checksums = {
            name: "when_required"
            for name in ("request_checksum_calculation", "response_checksum_validation")
            if f"AWS_{name.upper()}" not in os.environ and name not in session.get_scoped_config()
        }
        config = Config(
            connect_timeout=_CONNECT_S,
            read_timeout=_READ_S,
            retries={"total_max_attempts": 1},
            max_pool_connections=_CONNECTIONS,
            **checksums,
        )
        client = boto3.Session(botocore_session=session).client("s3", config=config)
        return _Connection(client, session.get_config_variable("max_attempts"))
    except (BotoCoreError, ValueError) as error:
        raise RefusedError(
            f"boto3 can't use its settings ({type(error).__name__}). Check the variables that "
            "start with AWS_, such as AWS_PROFILE, AWS_ENDPOINT_URL and AWS_MAX_ATTEMPTS, and "
            "the files that they name."
        ) from None


def _connection() -> _Connection:
    """Return the cached client, renewed after a fork or a change of AWS variables."""
    return _connect((os.getpid(), *((k, os.environ[k]) for k in os.environ if k[:4] == "AWS_")))


def ask(place: str, action: str, *, once: bool = False, **arguments: Any) -> Any:
    """Call the S3 client's method `action`, and return its answer with any Body as bytes.

    `place` is the address for messages. With `once`, a failure is final.
    """
    patience = Patience()
    has_reread_keys = False
    while True:
        connection = _connection()
        try:
            answer = getattr(connection.client, action)(**arguments)
            return answer | {"Body": answer["Body"].read()} if "Body" in answer else answer
        except Exception as error:
            response = getattr(error, "response", None) or {}
            code = response.get("Error", {}).get("Code", "")
            if expected := _as_for_a_file(code, place):
                raise expected from None
            status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
            trouble = _answered(code, status) if code else _unanswered(error)
        if code in _EXPIRED_KEYS + _WRONG_KEYS:
            # A client reads the credentials file only once.
            if _connection() is connection:
                _connect.cache_clear()
            if not has_reread_keys:
                has_reread_keys = True
                continue
        # Any name and password in the endpoint's address are left out.
        host = urlsplit(connection.client.meta.endpoint_url).netloc.rpartition("@")[2]
        what = f"{place}: the store at {host} {trouble.cause}"
        if trouble.may_pass and not once and patience.pause(what, connection.most_tries):
            continue
        if patience.failures > 1:
            what += f", after {patience.failures} tries in {patience.waited_s:.0f} s"
        raise (FastyardError if trouble.may_pass else RefusedError)(
            f"{what}. Finished work is kept. {trouble.fix}, then run the same command again."
        )


def _as_for_a_file(code: str, place: str) -> Exception | None:
    """Return the error for an answer that is about the object, and no fault of the store."""
    if code in ("NoSuchKey", "NoSuchUpload", "404"):
        return FileNotFoundError(errno.ENOENT, "no such object", place)
    if code == "PreconditionFailed":
        return FileExistsError(errno.EEXIST, "the object exists", place)
    if code == "InvalidRange":
        return EOFError()
    if code == "NoSuchBucket":
        return InputError(f"{place}: there is no such bucket. Make it, or correct its name.")
    return None


def _answered(code: str, status: int | None) -> _Trouble:
    """Explain an error that the store sent. Its text is left out, since it may hold a key."""
    if code in _EXPIRED_KEYS:
        return _Trouble(f"says that the keys have expired ({code})", "Renew them", True)
    if code in _PASSING_CODES or status in _PASSING_STATUSES:
        return _Trouble(f"is failing ({code})", "Wait until it works", True)
    if code in _WRONG_KEYS or status in (401, 403):
        is_clock = code == "RequestTimeTooSkewed"
        return _Trouble(
            f"refused ({code})", "Set this machine's clock" if is_clock else _CHECK_KEYS
        )
    return _Trouble(f"refused ({code})", "Look that code up in the store's manual")


def _unanswered(error: Exception) -> _Trouble:
    """Explain a request that got no whole answer."""
    import urllib3
    from botocore import exceptions

    kind = type(error).__name__
    # An EOF is only a connection that broke during the handshake.
    if isinstance(error, exceptions.SSLError) and "EOF" not in str(error):
        return _Trouble(
            "can't be trusted, or doesn't use TLS",
            "Check AWS_ENDPOINT_URL, and name the certificate of its authority in AWS_CA_BUNDLE",
        )
    fix = "Check the network, the store and AWS_ENDPOINT_URL"
    if isinstance(error, exceptions.ConnectionError):
        return _Trouble(f"can't be reached ({kind})", fix, True)
    broken = (
        exceptions.HTTPClientError,
        exceptions.IncompleteReadError,
        exceptions.FlexibleChecksumError,
        urllib3.exceptions.HTTPError,
    )
    if isinstance(error, broken):
        return _Trouble(f"gave no whole answer ({kind})", fix, True)
    if "Credential" in kind or "Token" in kind:
        return _Trouble(f"needs keys, and no keys were found ({kind})", _CHECK_KEYS)
    return _Trouble(f"can't be asked ({kind})", "Check the address and the AWS variables")
