import io
import os
import random
import subprocess
import sys

import pytest

import gcomp
from corpora import generate

DATA = generate.trips(3000)


def test_writing_in_pieces_gives_the_same_archive(tmp_path):
    with gcomp.open_file(tmp_path / "a", "wb", block_bytes=9000) as file:
        for start in range(0, len(DATA), 777):
            file.write(DATA[start : start + 777])
        assert file.tell() == len(DATA)
    assert (tmp_path / "a").read_bytes() == gcomp.compress(DATA, block_bytes=9000)


def test_seeking_agrees_with_a_plain_file():
    archive, chance = gcomp.compress(DATA, block_bytes=9000) + gcomp.compress(b"more"), random.Random(1)
    plain = io.BytesIO(DATA + b"more")
    with gcomp.open_file(io.BytesIO(archive)) as file:
        for _ in range(40):
            move = chance.choice(
                [(chance.randrange(len(DATA) + 99), 0), (chance.randrange(99), 1), (-chance.randrange(99), 2)]
            )
            size = chance.randrange(20_000)
            assert (file.seek(*move), file.read(size), file.readline()) == (
                plain.seek(*move),
                plain.read(size),
                plain.readline(),
            )


def test_text_appending_and_exclusive_creation(tmp_path):
    for mode in ("xt", "at"):
        with gcomp.open_file(tmp_path / "a", mode, encoding="latin-1") as file:
            print("blåbær", file=file)
    with gcomp.open_file(tmp_path / "a", "rt", encoding="latin-1") as file:
        assert list(file) == ["blåbær\n"] * 2
    with pytest.raises(gcomp.FileError, match="exists"):
        gcomp.open_file(tmp_path / "a", "x")
    with pytest.raises(gcomp.BadOptionError, match="mode"):
        gcomp.open_file(tmp_path / "a", "r+")


@pytest.mark.parametrize("mode", ["wb", "wt", "ab"])
def test_an_exception_keeps_the_old_file(mode, tmp_path):
    (tmp_path / "a").write_bytes(old := gcomp.compress(b"precious"))
    with pytest.raises(KeyError), gcomp.open_file(tmp_path / "a", mode, "lz4") as file:
        file.write("x" if mode == "wt" else bytes(50 << 20))
        raise KeyError
    assert (os.listdir(tmp_path), (tmp_path / "a").read_bytes()) == (["a"], old)


def test_the_encoders_error_reaches_the_writer(tmp_path):
    with pytest.raises(gcomp.BadInputError), gcomp.open_file(tmp_path / "a", "wb", "bdd") as file:
        file.write(b"no diagram")
    assert not os.listdir(tmp_path)


def test_damage_never_looks_like_the_end():
    with gcomp.open_file(io.BytesIO(gcomp.compress(DATA)[:-3])) as file:
        for _ in range(2):
            with pytest.raises(gcomp.CorruptArchiveError):
                file.read()


def test_a_writer_that_is_never_closed_still_finishes(tmp_path):
    program = "import gcomp; file = gcomp.open_file('a', 'wt', 'zstd', threads=2); file.write('kept')"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, timeout=100)
    assert gcomp.decompress((tmp_path / "a").read_bytes()) == b"kept"
