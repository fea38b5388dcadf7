"""Fixtures that every part of the suite may use."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def corpora():
    """The folder of real speech beside the checkout."""
    folder = ROOT.parent / "shared" / "corpora"
    if not folder.is_dir():
        pytest.skip(f"needs the speech corpora in {folder}")
    return folder


@pytest.fixture(scope="session")
def cli():
    """Runs `phonecat` as a process, and checks its exit status and that it shows no traceback."""

    def run(*arguments, status=0, stdin=b"", **options):
        command = [sys.executable, "-m", "phonecat", *map(str, arguments)]
        done = subprocess.run(command, input=stdin, capture_output=True, timeout=900, **options)
        done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        return done

    return run
