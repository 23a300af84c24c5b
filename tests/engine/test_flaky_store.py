"""A store that fails, refuses, or has rules of its own. A proxy in front of moto plays it."""

import collections
import datetime
import ipaddress
import itertools
import random
import select
import signal
import socket
import ssl
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

import fastyard
from fastyard.store import client, objects, patience
from fastyard.store.objects import ObjectPath
from fastyard.store.saving import replacing
from stores import BUSY, CUT, DENIED, SECRET, STALL, Proxy, Refusal, stored, use_store
from support import process, results, wait_until

STUDY = {
    "model": "junction",
    "grid": {"local_wagons_per_day": [50, 150, 300], "variant": [4, 5, 7]},
}


@pytest.fixture
def out(request):
    return f"s3://yards/{request.node.name}"


def run_resume_and_read(out, cli):
    fastyard.run(STUDY, out, chunk_points=5, shard=(0, 2))
    assert fastyard.run(STUDY, out).computed_points == 4
    assert fastyard.scan(out).collect().equals(results(STUDY))
    cli("verify", out)
    cli("export", out, "all.csv")
    assert pl.read_csv("all.csv").height == 9


def test_a_minute_of_errors_is_ridden_out_aloud(store, store_port, monkeypatch, caplog):
    """The real waits, on a clock that only sleeping moves."""
    slept = []
    clock = SimpleNamespace(monotonic=lambda: sum(slept), sleep=lambda s: slept.append(s + 1e-6))
    monkeypatch.setattr(patience, "time", clock)
    monkeypatch.setattr(patience, "_throttle", patience.Throttle())
    with Proxy(store_port) as proxy:
        use_store(monkeypatch, proxy.server_port)
        proxy.rule = lambda _: BUSY if sum(slept) < 60 else None
        ObjectPath("yards", "minute").write_bytes(b"through")
        assert stored(store, "minute") == {"": b"through"}
        assert len(proxy.requests) < 40
        assert caplog.text.count("is failing (SlowDown). Waiting, and trying again for up") == 3
        proxy.rule = lambda _: BUSY
        with pytest.raises(fastyard.FastyardError, match=r"after \d+ tries in 9\d s"):
            ObjectPath("yards", "minute").read_bytes()


def test_the_users_number_of_tries_is_kept(proxy, out, cli, monkeypatch):
    proxy.rule = lambda _: BUSY
    Path("config").write_text("[default]\nmax_attempts = 7\n")
    for name, value, tries in (("CONFIG_FILE", "config", 7), ("MAX_ATTEMPTS", "1", 1)):
        monkeypatch.setenv(f"AWS_{name}", value)
        proxy.requests.clear()
        assert "KEY" not in cli("status", out, code=1).stderr
        assert len(proxy.requests) == tries


@pytest.mark.parametrize("fault", [CUT, Refusal(500, "InternalError")], ids=["cut", "500"])
def test_every_request_fails_at_first(proxy, out, cli, fault):
    tries = collections.defaultdict(itertools.count)
    proxy.rule = lambda r: None if next(tries[r.method, r.path, r.headers["Range"]]) % 2 else fault
    run_resume_and_read(out, cli)


@pytest.mark.parametrize("status", [408, 429, 500, 502, 503, 504])
def test_a_passing_status_is_tried_again_whatever_its_code(proxy, store, status):
    proxy.rule = lambda _: Refusal(status, "OwnWords") if len(proxy.requests) < 3 else None
    ObjectPath("yards", f"status-{status}").write_bytes(b"through")
    assert stored(store, f"status-{status}") == {"": b"through"}
    assert len(proxy.requests) == 3


def test_a_stalled_request_is_sent_again(proxy, out, monkeypatch):
    monkeypatch.setattr(client, "_READ_S", 0.3)
    proxy.rule = lambda _: STALL if len(proxy.requests) == 1 else None
    assert fastyard.run(STUDY, out).points == 9
    assert proxy.requests[0].path == proxy.requests[1].path


def test_a_conflict_on_the_claim_is_tried_again(proxy, out):
    conflicts = [Refusal(409, "ConditionalRequestConflict")] * 2
    proxy.rule = lambda r: conflicts.pop() if conflicts and r.headers["If-None-Match"] else None
    fastyard.run(STUDY, out)
    assert (conflicts, fastyard.status(out).complete) == ([], True)


def test_the_buckets_region_is_found(proxy, out, cli, monkeypatch):
    monkeypatch.delenv("AWS_DEFAULT_REGION")
    moved = Refusal(301, "PermanentRedirect", (("x-amz-bucket-region", "eu-north-1"),))
    proxy.rule = lambda request: None if request.is_signed_with("eu-north-1") else moved
    run_resume_and_read(out, cli)


def private_tls(certificate_file):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=store"), datetime.timedelta(days=1)
    hosts = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    draft = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = draft.add_extension(hosts, critical=False).sign(key, hashes.SHA256())
    pem, form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    certificate_file.write_bytes(certificate.public_bytes(pem))
    key_file = certificate_file.with_suffix(".key")
    key_file.write_bytes(key.private_bytes(pem, form, serialization.NoEncryption()))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate_file, key_file)
    return context


def test_a_private_authority_is_trusted_once_named(store, store_port, out, cli, monkeypatch):
    with Proxy(store_port, private_tls(Path("authority.pem"))) as proxy:
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"https://127.0.0.1:{proxy.server_port}")
        errors = cli("status", out, code=1).stderr
        assert ("AWS_CA_BUNDLE" in errors, "tries" in errors) == (True, False)
        monkeypatch.setenv("AWS_CA_BUNDLE", "authority.pem")
        run_resume_and_read(out, cli)


def test_a_failed_scan_names_the_store_and_the_cause(proxy, out, cli):
    fastyard.run(STUDY, out)
    rows, told = fastyard.scan(out), f"the store at 127.0.0.1:{proxy.server_port} refused (Access"
    proxy.rule = lambda _: DENIED
    with pytest.raises(fastyard.FastyardError) as failure:
        rows.collect()
    assert told in str(failure.value)
    for command in (lambda: fastyard.export(out, "all.csv"), lambda: fastyard.run(STUDY, out)):
        reads = itertools.count()  # the first checks the part, and the second is the scan's
        proxy.rule = lambda r, reads=reads: DENIED if "part-" in r.path and next(reads) else None
        with pytest.raises(fastyard.FastyardError) as failure:
            command()
        assert told in str(failure.value)


@pytest.mark.parametrize(
    ("refusal", "refusals_before_renewal"),
    [(Refusal(400, "ExpiredToken"), 3), (Refusal(403, "InvalidAccessKeyId"), 1)],
    ids=["expired", "withdrawn"],
)
def test_renewed_keys_are_read(proxy, out, tmp_path, monkeypatch, refusal, refusals_before_renewal):
    def write_keys(name):
        lines = f"[default]\naws_access_key_id = {name}\naws_secret_access_key = {SECRET}\n"
        (tmp_path / "keys").write_text(lines)

    def refuse_old_keys(request):
        if not request.is_signed_with("old"):
            return None
        if len(proxy.requests) == refusals_before_renewal:
            write_keys("new")
        return refusal

    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "keys"))
    write_keys("old")
    fastyard.run(STUDY, out, chunk_points=5, shard=(0, 2))
    proxy.requests.clear()
    proxy.rule = refuse_old_keys
    assert fastyard.run(STUDY, out).computed_points == 4


def test_wrong_keys_are_not_waited_for(proxy, out, cli):
    proxy.rule = lambda _: Refusal(403, "InvalidAccessKeyId")
    assert "Check AWS_ACCESS_KEY_ID" in cli("status", out, code=1).stderr
    assert len(proxy.requests) == 2


def test_every_request_stays_inside_the_prefix(proxy, cli):
    proxy.rule = lambda r: None if "/inside/" in r.path or "prefix=inside/" in r.path else DENIED
    run_resume_and_read(out := "s3://yards/inside", cli)
    cli("compare", out)
    cli("export", f"{out}/winners.parquet", "winners.csv")


def test_checksums_are_sent_only_when_asked_for(proxy, out, cli, monkeypatch):
    def refuse_checksums(request):
        has_one = any("checksum" in name.lower() for name in request.headers)
        return Refusal(501, "NotImplemented") if has_one else None

    proxy.rule = refuse_checksums
    run_resume_and_read(out, cli)
    monkeypatch.setenv("AWS_REQUEST_CHECKSUM_CALCULATION", "when_supported")
    with pytest.raises(fastyard.FastyardError, match="NotImplemented"):
        fastyard.run(STUDY, out, overwrite=True)


def test_a_large_analysis_is_uploaded_in_pieces(proxy, store, monkeypatch):
    monkeypatch.setattr(objects, "_PIECE_BYTES", piece := 5 * 2**20)
    content = random.Random(0).randbytes(piece + 9)

    def upload(content):
        with replacing(ObjectPath("yards", "large")) as path:
            path.write_bytes(content)

    def lose_first_answers(request):
        if len(request.body) > piece:
            return Refusal(400, "EntityTooLarge")
        tries = [seen.path for seen in proxy.requests].count(request.path)
        if "uploadId" in request.path and tries == 1:
            return CUT
        return gone if is_completion(request) else None

    def is_completion(request):
        return request.method == "POST" and "uploadId" in request.path

    gone, proxy.rule = Refusal(404, "NoSuchUpload"), lose_first_answers
    upload(content)
    assert stored(store, "large") == {"": content}
    proxy.rule = lambda request: DENIED if "partNumber=2" in request.path else None
    with pytest.raises(fastyard.FastyardError, match="AccessDenied"):
        upload(content[::-1])
    assert not store.list_multipart_uploads(Bucket="yards").get("Uploads")
    proxy.rule = lambda request: gone if is_completion(request) else None
    with pytest.raises(fastyard.FastyardError, match="dropped the upload"):
        upload(content[::-1])
    assert stored(store, "large") == {"": content}


def test_a_store_that_stays_down_ends_the_run_which_resumes(proxy, out, sweep, cli, monkeypatch):
    monkeypatch.setattr(patience, "_PATIENCE_S", 0.2)
    run = [*sweep[0], out, "--shard", "0/20", "--workers", 1]
    proxy.rule = lambda _: BUSY if sum(r.method == "PUT" for r in proxy.requests) > 3 else None
    errors = cli(*run, code=1).stderr
    assert f"the store at 127.0.0.1:{proxy.server_port} is failing (SlowDown), after" in errors
    with socket.socket() as reserved, monkeypatch.context() as patch:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        use_store(patch, reserved.getsockname()[1])
        assert "can't be reached (EndpointConnectionError), after" in cli(*run, code=1).stderr
    proxy.rule = lambda _: None
    assert "16 were already done" in cli(*run).output


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_every_wait(proxy, out):
    """Python joins its threads as it exits, so it would hang if any of them went on waiting."""
    fastyard.run(STUDY, out, chunk_points=3)
    script = f"""
import signal, sys, time, fastyard
signal.signal(signal.SIGINT, signal.default_int_handler)
rows = fastyard.scan(out := {out!r})
print("ready", flush=True)
for work in (rows.collect, lambda: fastyard.verify(out), lambda: fastyard.run({STUDY}, out)):
    try:
        sys.stdin.readline()
        try:
            work()
        finally:
            time.sleep(0.01)  # polars raises Ctrl-C, and then Python raises it again
    except KeyboardInterrupt:
        print("stopped", flush=True)
"""
    with process([sys.executable, "-c", script], stdin=subprocess.PIPE) as running:
        assert running.stdout.readline() == "ready\n"
        for _ in range(3):
            proxy.rule = lambda request: BUSY if "part-" in request.path else None
            proxy.requests.clear()
            print(file=running.stdin, flush=True)
            wait_until(lambda: sum("part-" in request.path for request in proxy.requests) > 4)
            running.send_signal(signal.SIGINT)
            assert select.select([running.stdout], [], [], 20)[0], "it still waits"
            assert running.stdout.readline() == "stopped\n", running.stderr.read()
        assert running.wait(20) == 0
