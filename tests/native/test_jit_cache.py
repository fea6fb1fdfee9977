"""The JIT's cache never gives the code of another version."""

from functools import partial

import pytest
from toy_package import ToyPackage

OUTER = "from gcomp.caller import outer; print(outer())"
# The kernel's file is too large to be written, as on a disk that has just filled up.
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))\n"


@pytest.fixture
def package(tmp_path):
    return ToyPackage(tmp_path)


def call(package, script=OUTER, **settings):
    result = package.run(script, GCOMP_KERNELS="jit", **settings)
    return result.printed, any("compiling" in message for message in result.messages)


def test_the_cache_is_reused_until_a_callee_changes_or_it_is_damaged(package):
    before = sorted(package.folder.rglob("*"))
    assert [call(package), call(package)] == [("10", True), ("10", False)]
    package.edit("callee", "+ 0", "+ 1")
    assert call(package) == ("11", True)
    for file in package.cache.rglob("gcomp.*"):
        file.write_bytes(file.read_bytes()[:-1] + b"?")
    assert call(package) == ("11", True)
    assert sorted(package.folder.rglob("*")) == before


def test_a_failed_write_does_not_bring_back_an_older_version(package):
    pytest.importorskip("resource")
    assert call(package) == ("10", True)
    files = sorted(package.cache.rglob("*"))
    package.edit("constants", "BASE = 1", "BASE = 2")
    assert call(package, FULL_DISK + OUTER) == ("20", True)
    assert sorted(package.cache.rglob("*")) == files
    assert call(package) == ("20", True)


def test_code_that_was_imported_before_an_edit_is_not_kept_as_the_new(package):
    edit = "import time; time.sleep(0.05); open('gcomp/constants.py', 'w').write('STEP = 30')"
    assert call(package, f"import gcomp.caller\n{edit}\n{OUTER}") == ("10", True)
    assert call(package) == ("30", True)


def test_checked_and_unchecked_code_are_kept_apart(package):
    checked = partial(call, package, NUMBA_BOUNDSCHECK="1")
    assert "2 were compiled" in package.build("--jit", NUMBA_BOUNDSCHECK="1").stdout
    assert [checked(), call(package)] == [("10", False), ("10", True)]


def test_kernels_run_with_nowhere_to_keep_them(package):
    nowhere = str(package.folder / "caller.py" / "below-a-file")
    script = f"import tempfile; tempfile.tempdir = {nowhere!r}; {OUTER}"
    assert call(package, script, GCOMP_CACHE_DIR=nowhere, XDG_CACHE_HOME=nowhere) == ("10", True)


def test_warm_leaves_nothing_to_compile(process):
    from corpora import generate

    assert process("warm", "table").returncode == 0
    for data in (generate.trips(500), generate.wide(20, columns=150), generate.fasta(50)):
        packed = process("--level", "max", input=data)
        assert packed.stderr == process("-d", input=packed.stdout).stderr == b""
