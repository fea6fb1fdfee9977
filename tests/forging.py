"""Archives with changed contents and correct checksums, which only a decoder's own checks can catch."""

import contextlib
import io
from unittest.mock import patch

from queries import ask_everything

import gcomp
from gcomp.codecs.table.columns import counted, packed
from gcomp.container.stream import read_archives
from gcomp.container.writer import ArchiveWriter
from gcomp.pipeline.checking import has_check


class _Original:
    def __init__(self, size, digest):
        self.size, self.digest = size, digest


@contextlib.contextmanager
def as_if_long():
    """Short tables get the coders that are otherwise kept for long ones."""
    with patch.object(counted, "_FEWEST_ROWS_FOR_LANES", 1), patch.object(packed, "_FEWEST_ROWS", 1):
        yield


def take_apart(archive):
    member = next(read_archives(io.BytesIO(archive)))
    sections = list(member.sections())
    return member.header, sections, member.original


def put_together(header, sections, original):
    out = io.BytesIO()
    writer = ArchiveWriter(out, header.codec, header.wrapper)
    writer.begin(header.method, header.parameters, header.version)
    for section in sections:
        writer.add(*section)
    writer.finish(_Original(*original))
    return out.getvalue()


def mutate(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 1, 2, 5])):
        # Sizes and counts stand at the front.
        at = rng.randrange(min(len(data), rng.choice([16, 1 << 30])) + 1)
        choice = rng.randrange(6)
        if choice == 0:
            data[at:at] = rng.randbytes(rng.randint(1, 4))
        elif choice == 1:
            del data[at : at + rng.choice([1, 2, 1 << 30])]
        elif choice == 2:
            data[at : at + 4] = rng.choice([b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", bytes(4)])
        elif at < len(data):
            data[at] = rng.choice(
                [data[at] ^ 1 << rng.randrange(8), (data[at] + 1) % 256, rng.randrange(256), 0]
            )
    return bytes(data)


def forge(archive, rng):
    header, sections, original = take_apart(archive)
    choice = rng.randrange(10)
    if choice < 2 or not sections:
        forged = header._replace(parameters=mutate(header.parameters, rng)).in_version(header.version)
        return put_together(forged, sections, original)
    index = rng.randrange(len(sections))
    if choice > 2:
        sections[index] = sections[index]._replace(data=mutate(sections[index].data, rng))
    else:
        section = sections.pop(index)
        for _ in range(rng.randrange(3)):
            kind = rng.choice([section.kind, rng.randint(1, 9)])
            sections.insert(rng.randint(0, len(sections)), section._replace(kind=kind))
    return put_together(header, sections, original)


def assert_clear(error):
    assert "\n" not in str(error) and "out of memory" not in str(error)


def survive(codec, forged, expected=None, is_queried=True):
    """Every way of reading `forged` must work or raise a GcompError; a whole decode must also be right."""

    def decode():
        restored = gcomp.decompress(forged, threads=1)
        assert expected is None or restored == expected

    def query():
        with gcomp.open(forged) as reader:
            if is_queried:
                ask_everything(reader, assert_clear)
            codec.exercise(reader)

    def verify():
        if has_check(codec):  # otherwise it only decodes again
            gcomp.verify(forged, threads=1)

    for attempt in (decode, verify, query, lambda: gcomp.info(forged)):
        try:
            attempt()
        except gcomp.GcompError as error:
            assert_clear(error)


def assert_not_corrupt(error):
    assert_clear(error)
    assert not isinstance(error, gcomp.CorruptArchiveError), error


def parse_or_refuse(codec, data, options, is_queried=True):
    """A damaged input is refused in one line, or else restored exactly."""
    try:
        archive = gcomp.compress(data, codec.name, threads=1, **options)
    except (gcomp.BadInputError, gcomp.LimitExceededError) as error:
        assert_clear(error)
    else:
        assert gcomp.decompress(archive, threads=1) == data
        with gcomp.open(archive) as reader, contextlib.suppress(gcomp.BadInputError):
            if is_queried:
                ask_everything(reader, assert_not_corrupt)
            codec.exercise(reader)
