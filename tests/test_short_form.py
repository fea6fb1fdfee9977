"""The container's short form, for archives of a few kilobytes."""

import random

import pytest
from forging import mutate, take_apart

import gcomp
from gcomp.container.archive import find_archives
from gcomp.container.format import Header, Section, pack_header
from gcomp.container.short import LONGEST, Contents, pack_short
from gcomp.container.storage import open_storage


@pytest.mark.parametrize("names", [("general", "blocks"), ("any", "way")])
@pytest.mark.parametrize("sizes", [[], [0], [100], [110], [5, 0, 300], [LONGEST]])
def test_both_readers_see_what_was_packed(names, sizes):
    sections = [
        Section(1 + 70 * index, random.Random(size).randbytes(size)) for index, size in enumerate(sizes)
    ]
    header = Header(*names, b"abc")
    packed = pack_short(Contents(header, sections, 12345, b"12345678"))
    assert take_apart(packed) == (header, sections, (12345, b"12345678"))
    (archive,) = find_archives(open_storage(packed))
    assert (archive.header, archive.header.version, archive.size) == (header, 2, len(packed))
    assert (archive.original_size, archive.original_digest) == (12345, b"12345678")
    assert [(entry.kind, archive.read(entry)) for entry in archive.entries] == sections
    assert [archive.mapped()[at : at + size] for _, at, size in archive.entries] == [
        data for _, data in sections
    ]


def test_the_overhead_on_a_tiny_file():
    assert len(gcomp.compress(b"")) == 24
    assert len(gcomp.compress(b"a")) == 28


def test_short_and_long_archives_concatenate():
    nested = gcomp.compress(random.Random(1).randbytes(50))
    originals = [b"one", random.Random(1).randbytes(5000), b"", nested, b"two"]
    archives = [gcomp.compress(original) for original in originals]
    assert gcomp.decompress(b"".join(archives)) == b"".join(originals)
    assert [one.size for one in find_archives(open_storage(b"".join(archives)))] == list(map(len, archives))


def test_a_forged_short_archive_is_refused_or_right():
    original, chance, refused = b"to be or not to be" * 3, random.Random(1), 0
    body = gcomp.compress(original)[7:-6]
    for _ in range(500):
        changed = mutate(body, chance)
        size = (len(changed) + 13 + chance.choice([0, 0, 0, 1])).to_bytes(2, "little")
        forged = pack_header(Header("", "", changed + size).in_version(2))
        for read in (gcomp.decompress, gcomp.info):
            try:
                result = read(forged)
                assert read is gcomp.info or result == original
            except (gcomp.CorruptArchiveError, gcomp.UnsupportedVersionError):
                refused += 1
    assert 500 < refused < 1000
