"""An S3 store on this machine, and a proxy in front of it that puts faults in."""

import contextlib
import http.client
import http.server
import os
import socket
import subprocess
import sys
import threading
from typing import NamedTuple
from urllib.parse import unquote

from support import process, wait_until

SECRET = "a-dummy-secret"


@contextlib.contextmanager
def moto_server():
    """Yields the port of moto's server, which has the bucket `yards`."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]

    def listens():
        with socket.socket() as probe:
            return not probe.connect_ex(("127.0.0.1", port))

    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port]
    env = os.environ | {"AWS_EC2_METADATA_DISABLED": "true"}
    with process(command, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        wait_until(listens)
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
            connection.request("PUT", "/yards")
            assert connection.getresponse().status == 200
        yield port


def use_store(patch, port):
    """Points boto3 at this port, with dummy keys and none of the user's own settings."""
    for name in list(os.environ):
        if name.startswith("AWS_") or name.lower().endswith("_proxy"):
            patch.delenv(name)
    for name, value in {
        "ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "ACCESS_KEY_ID": "dummy-key",
        "SECRET_ACCESS_KEY": SECRET,
        "DEFAULT_REGION": "us-east-1",
        "EC2_METADATA_DISABLED": "true",
        "CONFIG_FILE": os.devnull,
        "SHARED_CREDENTIALS_FILE": os.devnull,
    }.items():
        patch.setenv(f"AWS_{name}", value)


def stored(client, prefix):
    pages = client.get_paginator("list_objects_v2").paginate(Bucket="yards", Prefix=prefix)
    return {
        key.removeprefix(prefix): client.get_object(Bucket="yards", Key=key)["Body"].read()
        for key in (item["Key"] for page in pages for item in page.get("Contents", ()))
    }


class Request(NamedTuple):
    method: str
    path: str  # with the query
    headers: http.client.HTTPMessage
    body: bytes

    def is_signed_with(self, word):
        """Whether this key or region is in the signature."""
        return f"{word}/" in self.headers["Authorization"]


class Refusal(NamedTuple):
    status: int
    code: str
    headers: tuple = ()


BUSY = Refusal(503, "SlowDown")
DENIED = Refusal(403, "AccessDenied")
CUT = "cut"  # the store does the work, and half of its answer arrives, or none if it has no body
STALL = "stall"  # no answer comes, until the client hangs up


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def _serve(self):
        body = self.rfile.read(length := int(self.headers.get("Content-Length", 0)))
        if len(body) < length:  # the client was killed
            return
        request = Request(self.command, unquote(self.path), self.headers, body)
        self.server.requests.append(request._replace(body=b""))
        fault = self.server.rule(request)
        self.close_connection = fault in (CUT, STALL)
        if fault == STALL:
            self.rfile.read()
            return
        if isinstance(fault, Refusal):
            status, headers = fault.status, fault.headers
            content = f"<Error><Code>{fault.code}</Code></Error>".encode()
        else:
            status, headers, content = self._forward(body)
        if fault == CUT and not content:
            return
        self.send_response_only(status)
        for name, value in headers:
            if name.lower() not in ("content-length", "connection", "transfer-encoding"):
                self.send_header(name, value)
        self.send_header("Content-Length", len(content))
        self.end_headers()
        self.server.bytes_sent.append(len(content))
        if self.command != "HEAD":
            self.wfile.write(content[: len(content) // 2] if fault == CUT else content)

    def _forward(self, body):
        headers = {name: value for name, value in self.headers.items() if name != "Expect"}
        store = http.client.HTTPConnection("127.0.0.1", self.server.store_port)
        with contextlib.closing(store):
            store.request(self.command, self.path, body, headers)
            answer = store.getresponse()
            return answer.status, answer.getheaders(), answer.read()

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = _serve


class Proxy(http.server.ThreadingHTTPServer):
    """Passes each request on to the store, unless `rule(request)` returns a fault."""

    request_queue_size = 128

    def __init__(self, store_port, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.store_port = store_port
        self.rule = lambda _: None
        self.requests, self.bytes_sent = [], []
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def handle_error(self, *arguments):
        if not isinstance(sys.exception(), OSError):  # clients hang up
            super().handle_error(*arguments)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
