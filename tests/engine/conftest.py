import boto3
import pytest

import fastyard
from stores import Proxy, moto_server, use_store
from support import LONG_STUDY, part_bytes


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    """The arguments of a run of 100 short parts, and the bytes of an undisturbed one."""
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "study.toml").write_text(LONG_STUDY)
    fastyard.run(folder / "study.toml", folder / "clean", chunk_points=8)
    return ["run", folder / "study.toml", "--chunk-points", 8, "-o"], part_bytes(folder / "clean")


@pytest.fixture(scope="session")
def store_port():
    with moto_server() as port:
        yield port


@pytest.fixture(scope="session")
def _direct_client(store_port):
    with pytest.MonkeyPatch.context() as patch:
        use_store(patch, store_port)
        return boto3.Session().client("s3")


@pytest.fixture
def store(_direct_client, store_port, monkeypatch):
    """Points fastyard at the store, and gives a client that no proxy disturbs."""
    use_store(monkeypatch, store_port)
    return _direct_client


@pytest.fixture
def proxy(store, store_port, monkeypatch):
    """Puts a proxy in front of the store, and shortens the waits."""
    for name, seconds in (("FIRST_PAUSE", 0.002), ("LONGEST_PAUSE", 0.02), ("PATIENCE", 10)):
        monkeypatch.setattr(f"fastyard.store.patience._{name}_S", seconds)
    with Proxy(store_port) as started:
        use_store(monkeypatch, started.server_port)
        yield started
