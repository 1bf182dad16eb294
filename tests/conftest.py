from types import SimpleNamespace

import mpmath
import pytest
from hypothesis import HealthCheck, settings

import mpsymint as ms
from mpsymint.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    """Each test has its own cache, and mpmath precise enough to do the comparing."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    with mpmath.workdps(400):
        yield


@pytest.fixture
def planets():
    return ms.load_system("sun-jupiter-saturn")


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process."""

    def run(line, *more):
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run
