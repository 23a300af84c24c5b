import pytest

import fastyard
from support import part_bytes

LONG_STUDY = """
model = "queue"
[set]
trains_per_day = 60
trains = 40000
[grid]
service_min = { from = 5, to = 22, count = 40 }
service_cv = { from = 0.2, to = 1.2, count = 20 }
"""


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    """The arguments of a run of 100 short parts, and the bytes of an undisturbed one."""
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "study.toml").write_text(LONG_STUDY)
    fastyard.run(folder / "study.toml", folder / "clean", chunk_points=8)
    return ["run", folder / "study.toml", "--chunk-points", 8, "-o"], part_bytes(folder / "clean")
