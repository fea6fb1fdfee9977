"""The kernel cache, on a copy of the package with two small kernels added."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gcomp

CALLEE = "from gcomp.native.decorators import kernel\n@kernel\ndef inner():\n    return {}\n"
CALLER = (
    "from gcomp.callee import inner\nfrom gcomp.native.decorators import kernel\n"
    "@kernel\ndef outer():\n    return inner()\n"
)
SCRIPT = "import logging; logging.basicConfig(level='INFO'); from gcomp.caller import outer; print(outer())"


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "site" / "gcomp"
    shutil.copytree(Path(gcomp.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "callee.py").write_text(CALLEE.format(1))
    (copy / "caller.py").write_text(CALLER)
    return copy


def call(package, script=SCRIPT, **environment):
    environment = {**os.environ, "NUMBA_CACHE_DIR": "", **environment}
    command = [sys.executable, "-B", "-c", script]
    result = subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, text=True, check=True
    )
    return result.stdout.strip(), "compiling" in result.stderr


def test_the_cache_is_reused_until_a_callee_changes_or_it_is_damaged(package, tmp_path):
    cache = tmp_path / "cache"
    before = sorted(package.rglob("*"))
    assert call(package, GCOMP_CACHE_DIR=str(cache)) == ("1", True)
    assert call(package, GCOMP_CACHE_DIR=str(cache)) == ("1", False)
    (package / "callee.py").write_text(CALLEE.format(2))
    assert call(package, GCOMP_CACHE_DIR=str(cache)) == ("2", True)
    for file in cache.rglob("*.nb?"):
        file.write_bytes(b"damaged")
    assert call(package, GCOMP_CACHE_DIR=str(cache)) == ("2", True)
    assert sorted(package.rglob("*")) == before


def test_kernels_run_with_nowhere_to_keep_them(package):
    nowhere = str(package / "caller.py" / "below-a-file")
    script = f"import tempfile; tempfile.tempdir = {nowhere!r}; {SCRIPT}"
    assert call(package, script, GCOMP_CACHE_DIR=nowhere, XDG_CACHE_HOME=nowhere) == ("1", True)


def test_warm_leaves_nothing_to_compile(process):
    from corpora import generate

    assert process("warm", "table").returncode == 0
    for data in (generate.trips(500), generate.wide(20, columns=150), generate.fasta(50)):
        packed = process("--level", "max", input=data)
        assert packed.stderr == process("-d", input=packed.stdout).stderr == b""
