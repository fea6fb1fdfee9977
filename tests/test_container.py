import io
import random
import zlib

import pytest
from forging import put_together, take_apart

import gcomp
from gcomp.container.archive import find_archives
from gcomp.container.format import CHECK_BLOCK, Header, Section
from gcomp.container.storage import open_storage

LONG = random.Random(1).randbytes(3 * CHECK_BLOCK + 5)


def long_archive():
    sections = [Section(1, b"short"), Section(300, LONG), Section(2, b"")]
    return put_together(Header("any", "any", b"abc"), sections, (0, bytes(8)))


def test_both_readers_see_the_same_sections():
    header, sections, _ = take_apart(long_archive())
    (archive,) = find_archives(open_storage(long_archive()))
    assert archive.header == header == ("any", "any", b"abc")
    assert [(entry.kind, archive.read(entry)) for entry in archive.entries] == sections
    assert archive.entries[1].offset % 64 == 0


def test_a_query_checks_only_the_blocks_it_reads():
    damaged = bytearray(long_archive())
    damaged[damaged.index(LONG[:20]) + CHECK_BLOCK + 7] ^= 1
    (archive,) = find_archives(open_storage(damaged))
    entry = archive.entries[1]
    assert archive.read(entry, 5, CHECK_BLOCK - 5) == LONG[5:CHECK_BLOCK]
    assert archive.read(entry, 2 * CHECK_BLOCK) == LONG[2 * CHECK_BLOCK :]
    with pytest.raises(gcomp.CorruptArchiveError):
        archive.read(entry, CHECK_BLOCK - 1, 2)


def test_the_head_and_padding_of_a_long_section_are_checked():
    archive = long_archive()
    for position in range(archive.index(LONG[:20])):
        damaged = bytearray(archive)
        damaged[position] ^= 0x10
        with pytest.raises(gcomp.CorruptArchiveError):
            take_apart(bytes(damaged))


@pytest.mark.parametrize("codec", ["zstd", "lz4"])
@pytest.mark.parametrize("size", [0, 1, 1000, 60_000])
def test_overhead_on_a_small_input(codec, size):
    assert gcomp.info(gcomp.compress(LONG[:size], codec))["parts"]["container"] <= 64


def test_concatenated_archives_decode_as_one():
    both = gcomp.compress(b"one ") + gcomp.compress(LONG, "lz4")
    assert gcomp.decompress(both) == b"one " + LONG
    facts = gcomp.info(both)
    assert (facts["codec"], facts["original_bytes"], facts["archive_bytes"]) == (
        "general+lz4",
        len(LONG) + 4,
        len(both),
    )
    with pytest.raises(gcomp.BadInputError, match="concatenated"):
        gcomp.open(both)


@pytest.mark.parametrize("read", [gcomp.decompress, gcomp.info])
def test_trailing_bytes_and_other_files_are_corrupt(read):
    for data in (gcomp.compress(b"data") + b"\0", b"", b"PK\3\4 some other format"):
        with pytest.raises(gcomp.CorruptArchiveError):
            read(data)


@pytest.mark.parametrize("read", [gcomp.decompress, gcomp.info, gcomp.open])
def test_what_is_newer_is_refused_by_name(read):
    archive = gcomp.compress(b"data")
    header, sections, original = take_apart(archive)
    end = 6 + archive[5]
    newer = archive[:4] + b"\x07" + archive[5:end]
    for data, name in [
        (newer + zlib.crc32(newer).to_bytes(4, "little") + archive[end + 4 :], "version 7"),
        (put_together(header._replace(codec="video"), sections, original), "video"),
        (put_together(header._replace(method="magic"), sections, original), "magic"),
    ]:
        with pytest.raises(gcomp.UnsupportedVersionError, match=name):
            read(data)


def test_a_whole_decode_checks_the_hash_of_the_original():
    header, sections, (size, _) = take_apart(gcomp.compress(b"data"))
    with pytest.raises(gcomp.CorruptArchiveError, match="hash"):
        gcomp.decompress(put_together(header, sections, (size, bytes(8))))


class Trickle(io.RawIOBase):
    """A pipe: it cannot seek, and moves a few bytes at a time."""

    def __init__(self, data=b""):
        self.data = bytearray(data)

    def read(self, size):
        piece = bytes(self.data[: min(size, 700)])
        del self.data[: len(piece)]
        return piece

    def write(self, data):
        self.data += data[:700]
        return min(len(data), 700)


def test_pipes_in_both_directions():
    archive, restored = Trickle(), Trickle()
    gcomp.compress_file(Trickle(LONG), archive)
    assert archive.data == gcomp.compress(LONG)
    assert gcomp.info(Trickle(archive.data))["original_bytes"] == len(LONG)
    gcomp.decompress_file(archive, restored)
    assert restored.data == LONG
