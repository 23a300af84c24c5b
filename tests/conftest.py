import pytest
from click.testing import CliRunner
from hypothesis import settings

from fastyard.cli import commands

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
pytest.register_assert_rewrite("support")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Calls the command line in an empty folder, and checks the exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("POLARS_MAX_THREADS", "2")  # or --workers would set it for later tests

    def call(*arguments, code=0):
        result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return call
