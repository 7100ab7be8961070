"""Settings and fixtures for every test."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


def need(present, what):
    """Skip without a system package, unless the run has promised them all."""
    if present:
        return
    if os.environ.get("LEOFIX_REQUIRE_SYSTEM"):
        pytest.fail(f"{what} is missing")
    pytest.skip(f"needs {what}")


@pytest.fixture(autouse=True)
def private_cache(tmp_path_factory, monkeypatch):
    """No test reads or writes the user's cached orbits."""
    monkeypatch.setenv("LEOFIX_CACHE", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(scope="session")
def real_data():
    """Other people's measurements, which the project may not carry."""
    folder = Path(os.environ.get("LEOFIX_REAL_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("needs the real data sets: set LEOFIX_REAL_DATA to their folder")
    return folder


@pytest.fixture
def leofix(tmp_path):
    """Run the command in a scratch folder, check its exit code, and return the finished process."""

    def run(*arguments, code=0, **options):
        line = [sys.executable, "-m", "receiver", *map(str, arguments)]
        done = subprocess.run(line, **{"capture_output": True, "text": True, "cwd": tmp_path, **options})
        assert "Traceback" not in str(done.stderr), done.stderr
        assert done.returncode == code, done.stderr
        return done

    return run
