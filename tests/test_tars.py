"""The tar codec."""

import io
import random
import shutil
import subprocess
import tarfile

import pytest
from forging import mutate, put_together, take_apart

import gcomp
from corpora import generate
from gcomp.codecs.tar import encoder, headers
from gcomp.coding.varint import pack_numbers
from gcomp.container.format import Section
from gcomp.container.nested import LAST

TABLES = {"d" * 90 + "/" + "é" * 30 + ".csv": generate.trips(3000), "choices.dddmp": generate.choices(8)}
FILES = {**TABLES, "copy.csv": generate.trips(3000), "notes": b"words " * 30, "empty": b""}


def tar_of(files, format=tarfile.PAX_FORMAT):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w", format=format) as tar:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size, member.mtime = len(data), 1.5
            tar.addfile(member, io.BytesIO(data))
    return stream.getvalue()


def round_trip(data, **options):
    archive = gcomp.compress(data, **options)
    assert gcomp.decompress(archive) == data
    return archive


@pytest.mark.parametrize("format", [tarfile.USTAR_FORMAT, tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
def test_members_get_their_own_codecs(format):
    archive = round_trip(tar_of(FILES, format))
    assert {"under table", "under bdd"} < set(gcomp.info(archive)["parts"])
    assert len(archive) < sum(len(gcomp.compress(data)) for data in TABLES.values()) + 600


def test_odd_padding_trailing_bytes_and_a_second_tar():
    first = tar_of({"a.csv": (table := generate.trips(700))}, tarfile.GNU_FORMAT)
    end = 512 + len(table)
    padded = first[:end] + b"?" * (-end % 512) + first[end + -end % 512 :]
    archive = round_trip(padded + tar_of({"b.dddmp": generate.choices(8)}) + b"trailing")
    assert {"under table", "under bdd"} < set(gcomp.info(archive)["parts"])


def test_a_damaged_tar_comes_back_exactly():
    data, chance = tar_of({"a.csv": generate.trips(60), "b" * 120: generate.trips(50)}), random.Random(1)
    for size in (0, 1, 511, 512, 1100, 1536, 2000):
        round_trip(data[:size], codec="tar", level="fast")
    for _ in range(60):
        round_trip(mutate(data, chance), codec="tar", level="fast")


def test_large_members_and_several_windows(monkeypatch):
    for module in (encoder, headers):
        monkeypatch.setattr(module, "PIECE_BYTES", 50_000)
    monkeypatch.setattr(encoder, "WINDOW_BYTES", 60_000)
    files = {f"{rows}.csv": generate.trips(rows) for rows in (700, 5000, 600, 650, 720, 4000)}
    data = tar_of({"noise": random.Random(1).randbytes(130_000), **files})
    assert gcomp.info(round_trip(data))["details"]["segments"] > 4
    round_trip(data[:-60_000])


def test_the_fast_level_keeps_to_quick_coders():
    assert "under general" not in gcomp.info(round_trip(tar_of(FILES), level="fast"))["parts"]


def test_nesting_is_bounded():
    data = generate.trips(500)
    for _ in range(4):
        data = tar_of({"inner": data})
        archive = round_trip(data)
    header, _, original = take_apart(archive)

    def wrapped(inner):
        return put_together(header, [Section(encoder.MAP, b""), Section(LAST, inner)], original)

    twice = wrapped(wrapped(gcomp.compress(data, "zstd")))
    assert gcomp.decompress(twice) == data
    with pytest.raises(gcomp.CorruptArchiveError, match="nested where none may be"):
        gcomp.decompress(wrapped(twice))


def test_a_map_cannot_ask_for_more_than_a_window():
    header, sections, original = take_apart(gcomp.compress(tar_of(FILES)))
    sections[0] = Section(encoder.MAP, pack_numbers(0, 0, headers.PIECE_BYTES) * 17)
    with pytest.raises(gcomp.CorruptArchiveError, match="contradicts"):
        gcomp.verify(put_together(header, sections, original))


@pytest.mark.skipif(not shutil.which("tar"), reason="tar is not installed")
def test_through_pipes(tmp_path, process):
    generate.write_site(FILES, tmp_path / "in")
    data = subprocess.run(["tar", "cf", "-", "in"], cwd=tmp_path, capture_output=True, check=True).stdout
    archive = process(input=data).stdout
    assert archive == gcomp.compress(data) and process("-d", input=archive).stdout == data
