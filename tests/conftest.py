import logging
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent

# Before numba is imported, and for child processes too: a kernel that leaves its arrays fails the test.
# GCOMP_KERNELS=avx2 and its like overrule this, and run the tests on built code.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def restored_log_level():
    """A command run in this process with --quiet would otherwise silence the warnings of later tests."""
    logger = logging.getLogger("gcomp")
    level = logger.level
    yield
    logger.setLevel(level)


@pytest.fixture
def real_input():
    """The path of a real input, from $GCOMP_CORPORA, corpora/data or ../shared/corpora; else skips."""

    def find(name):
        for folder in (
            os.environ.get("GCOMP_CORPORA"),
            ROOT / "corpora/data",
            ROOT.parent / "shared/corpora",
        ):
            if folder and Path(folder, name).exists():
                return Path(folder, name)
        pytest.skip(f"{name} is not here")

    return find


@pytest.fixture
def cli(tmp_path, monkeypatch, capfdbinary):
    """Runs the command in this process, in an empty folder."""
    from gcomp.cli.main import exit_code_of

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = exit_code_of([str(argument) for argument in arguments])
        out, err = capfdbinary.readouterr()
        return subprocess.CompletedProcess(arguments, code, out, err.decode())

    return run


@pytest.fixture
def process(tmp_path):
    """Runs the command in a process of its own."""

    def run(*arguments, **options):
        options.setdefault("input", b"")
        command = [sys.executable, "-m", "gcomp", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=200, **options)

    return run
