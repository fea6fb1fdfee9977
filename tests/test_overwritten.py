"""An archive that is overwritten under an open reader. Each runs in a process, which a SIGBUS would kill."""

import os
import random
import subprocess
import sys

import pytest

import gcomp
from corpora import generate

NOISE = random.Random(1).randbytes(300_000)


def pack(data, path):
    gcomp.compress_file(generate.write_site({"noise": data}, path.parent / "site"), path)
    return path


def run(script, *arguments):
    command = [sys.executable, "-c", f"import gcomp, os, shutil, sys\n{script}", *arguments]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("other", [b"", NOISE[::-1], NOISE * 2], ids=["shorter", "same size", "longer"])
@pytest.mark.parametrize(
    "opening",
    [
        "site = gcomp.open(sys.argv[1])",
        "site = gcomp.open(open(sys.argv[1], 'rb'))",
        "gcomp.container.storage.LARGEST_COPIED = 0; site = gcomp.open(sys.argv[1])",
    ],
    ids=["path", "file", "mapped"],
)
def test_copying_over_an_archive_is_an_error(tmp_path, opening, other):
    script = f"""{opening}
shutil.copyfile(sys.argv[2], sys.argv[1])
try:
    site.read('noise')
except gcomp.FileError as error:
    print(error)
"""
    assert "it changed while" in run(script, pack(NOISE, tmp_path / "a"), pack(other, tmp_path / "b"))


def test_an_index_that_is_cut_short_answers_from_the_pages_it_has_checked(tmp_path):
    (tmp_path / "a").write_bytes(gcomp.compress(generate.roads(4000), "cpd", method="src"))
    script = """
used, unused = gcomp.open(sys.argv[1]), gcomp.open(sys.argv[1])
before = used.path(1, 2000)
os.truncate(sys.argv[1], 0)
assert used.path(1, 2000) == before
try:
    unused.path(1, 2000)
except gcomp.FileError as error:
    print(error)
"""
    assert "a: it changed while" in run(script, tmp_path / "a")


def test_what_leaves_the_bytes_alone_harms_no_reader(tmp_path):
    path = pack(NOISE, tmp_path / "a")
    with gcomp.open(path) as site:
        os.utime(path, (1, 1))
        with path.open("ab") as file:
            file.write(b"appended")
        assert site.read("noise") == NOISE
        os.replace(pack(b"other", tmp_path / "b"), path)
        assert site.read("noise") == NOISE
