import bz2
import gzip
import io
import lzma
import random
import sys
from pathlib import Path

import pytest
import zstandard
from forging import mutate

import gcomp
from corpora import generate
from gcomp.coding.varint import pack_string
from gcomp.container.format import checksum

PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": zstandard.ZstdCompressor(write_checksum=True).compress,
}
TRIPS = generate.trips(300)


class Pipe(io.RawIOBase):
    """Cannot seek, and gives a few bytes at a time."""

    def __init__(self, data):
        self._file = io.BytesIO(data)

    def readinto(self, buffer):
        return self._file.readinto(memoryview(buffer)[:301])


def through_a_pipe(data, **options):
    gcomp.compress_file(Pipe(data), archive := io.BytesIO(), unpack=True, **options)
    return archive.getvalue()


@pytest.mark.parametrize("wrapper", PACKERS)
def test_members_and_frames_give_their_contents_in_turn(wrapper):
    data = b"".join(map(PACKERS[wrapper], (TRIPS[:999], b"", TRIPS[999:]))) + bytes(8)
    archive = gcomp.compress(data, unpack=True)
    facts = gcomp.info(archive)
    assert gcomp.decompress(archive) == TRIPS and archive == through_a_pipe(data)
    assert (facts["codec"], facts["details"]["unpacked_from"]) == ("table", wrapper)
    assert "own bytes" in facts["details"]["restores"]
    assert gcomp.decompress(gcomp.compress(data)) == data


@pytest.mark.parametrize("wrapper", PACKERS)
@pytest.mark.parametrize("size", [0, 1, 1 << 20, (3 << 20) + 1])
def test_sizes_around_a_piece(wrapper, size):
    contents = (b"\0" + random.Random(size).randbytes(99)) * (size // 100) + bytes(size % 100)
    archive = gcomp.compress(PACKERS[wrapper](contents), "zstd", unpack=True)
    assert gcomp.decompress(archive + archive) == contents * 2
    assert gcomp.info(archive)["format_version"] == 2


def test_a_skippable_frame_may_come_first():
    data = b"\x50\x2a\x4d\x18\x04\0\0\0size" + PACKERS["zstd"](TRIPS)
    assert gcomp.decompress(gcomp.compress(data, unpack=True)) == TRIPS


def test_an_unpacked_diagram_answers_queries():
    with gcomp.open(gcomp.compress(gzip.compress(b"|2,0,0|2,1,1|1,1,0|0,0,2|"), unpack=True)) as reader:
        assert reader.diagram().count() == 1


@pytest.mark.parametrize(
    "data", [b"", TRIPS, b"PAR1,PAR2\n1,2\n", b"PARENT\n", b"BZh9 is no bzip2", b"\xff" * 99]
)
def test_other_inputs_are_compressed_as_ever(data):
    assert gcomp.compress(data, unpack=True) == through_a_pipe(data) == gcomp.compress(data)


@pytest.mark.parametrize("wrapper", PACKERS)
def test_damage_is_refused_and_nothing_is_written_or_deleted(wrapper, cli):
    data = PACKERS[wrapper](TRIPS)
    for broken in (data[:-1], data[:200], data + b"x", data + b"more bytes", data[:99] + b"??" + data[101:]):
        Path("a.gz").write_bytes(broken)
        for flag in ("--rm", "-c"):
            result = cli("compress", "--unpack", flag, "a.gz")
            assert (result.returncode, result.stdout) == (
                1,
                b"",
            ) and f"{wrapper} file is damaged" in result.stderr
        assert [path.name for path in Path().iterdir()] == ["a.gz"]
        with pytest.raises(gcomp.BadInputError, match="damaged"):
            through_a_pipe(broken)


@pytest.mark.parametrize("wrapper", PACKERS)
def test_contents_past_the_limit(wrapper, monkeypatch):
    monkeypatch.setattr("gcomp.io.wrappers.refusals.ALWAYS_ALLOWED_BYTES", 1 << 20)
    for compress in (through_a_pipe, lambda data, **options: gcomp.compress(data, unpack=True, **options)):
        with pytest.raises(gcomp.LimitExceededError, match="200 times"):
            compress(PACKERS[wrapper](bytes(1 << 20)) * 10_000)
        assert compress(PACKERS[wrapper](bytes(1 << 20)), codec="zstd")
    assert gcomp.compress(
        PACKERS[wrapper](random.Random(0).randbytes(1 << 14) + bytes(1 << 20)), "zstd", unpack=True
    )


@pytest.mark.parametrize(
    ("name", "archive"), [("a.csv.gz", "a.csv.gcomp"), ("A.CSV.GZ", "A.CSV.gcomp"), ("a.dat", "a.dat.gcomp")]
)
def test_names_and_rm(name, archive, cli):
    Path(name).write_bytes(gzip.compress(TRIPS))
    assert cli("compress", "--unpack", "--rm", name).returncode == 0
    assert [path.name for path in Path().iterdir()] == [archive]
    assert b"not the gzip file's own bytes" in cli("info", archive).stdout
    assert cli("decompress", "-c", archive).stdout == TRIPS


def test_outputs_that_would_collide(cli):
    for name in ("a.csv", "b.gz"):
        Path(name).write_bytes(TRIPS)
    Path("a.csv.gz").write_bytes(gzip.compress(b"other"))
    result = cli("compress", "--unpack", "-f", "--rm", "a.csv", "a.csv.gz")
    assert result.returncode == 1 and "both be written" in result.stderr and len(list(Path().iterdir())) == 3
    assert cli("compress", "--unpack", "b.gz").returncode == 0 and Path("b.gz.gcomp").exists()


def test_standard_input(process):
    result = process("compress", "--unpack", "--codec", "zstd", "-", input=gzip.compress(TRIPS))
    assert gcomp.decompress(result.stdout) == TRIPS


def test_only_a_terminal_is_told_of_the_flag(cli, monkeypatch):
    Path("a.gz").write_bytes(gzip.compress(TRIPS))
    Path("b").write_bytes(TRIPS)
    assert cli("compress", "a.gz").stderr == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert cli("compress", "-f", "a.gz").stderr.count("--unpack") == 1
    for arguments in (["b"], ["-q", "a.gz"], ["--unpack", "a.gz"]):
        assert "--unpack" not in cli("compress", "-f", *arguments).stderr
    ids = [1, *random.Random(0).sample(range(2, 10**9), 300)]
    lines = "".join(f"{ids[at + 1]} {299 - at} 0 {ids[at]}\n" for at in range(300))
    Path("c").write_text(f"300 300\n{' '.join(map(str, range(300)))}\n{lines}")
    assert "exact=false" in cli("compress", "c").stderr


def test_a_forged_wrappers_name_is_refused_or_harmless():
    archive, chance, refused = (
        gcomp.compress(gzip.compress(b"to be"), "lz4", unpack=True),
        random.Random(0),
        0,
    )
    body, rest = archive[6 : 6 + archive[5]], archive[10 + archive[5] :]
    assert body.startswith(b"\x05<gzip\x01\x03lz4")
    for _ in range(300):
        changed = b"\x89GCZ\x02" + pack_string(mutate(body, chance))
        try:
            assert gcomp.decompress(changed + checksum(changed) + rest) == b"to be"
        except (gcomp.CorruptArchiveError, gcomp.UnsupportedVersionError):
            refused += 1
    assert 100 < refused < 300
