"""The general codec's sections. Copies of distant bytes are found in order; the rest is coded side by side."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING, NamedTuple

from gcomp.coding.general import coder_name, pack, pack_file, unpack
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.coding.verification import decodes_to, warn_of_fallback
from gcomp.container.archive import Archive, Entry
from gcomp.container.format import Section
from gcomp.errors import corrupt
from gcomp.io.source import Source
from gcomp.pipeline.job import Job

if TYPE_CHECKING:
    from gcomp.codecs.general.copies import CopyFinder

USUAL_BITS = 24
BITS_LIMITS = (10, USUAL_BITS)
_HEAD_BYTES = 16  # of a section: enough for its numbers

_PLAIN, _WITH_COPIES = 1, 2  # the kinds of section
_COPY_BYTES = 12
_SHORTEST_COPY = 32
# A shorter file's own coders reach all of it, so it does without the search for copies.
_SHORTEST_SEARCHED_FILE = 2 << 20
# What a task holds, in blocks. LZMA's match finder is the most, with the inputs and outputs that wait.
_ENCODING_BLOCKS, _DECODING_BLOCKS = 17, 10
# The mixer's tables are far larger than a small block, up to a limit.
_MIXING_BLOCKS, _MOST_FOR_MIXING = 512, 160 << 20


class _Block(NamedTuple):
    size: int
    copies: bytes  # 12 bytes for each
    literals: bytes  # what the copies do not cover
    is_verified: bool = True


class _Settings(NamedTuple):
    level: str
    verify: bool
    is_whole_file: bool


def pack_parameters(bits: int) -> bytes:
    """The header's parameters, for blocks of `1 << bits` bytes."""
    return b"" if bits == USUAL_BITS else bytes([bits])


def block_size(parameters: bytes) -> int:
    """The size of every block but the last, from the header's parameters."""
    bits = parameters[0] if parameters else USUAL_BITS
    if not BITS_LIMITS[0] <= bits <= BITS_LIMITS[1] or parameters != pack_parameters(bits):
        raise corrupt("the size of a block is out of range")
    return 1 << bits


def encode(source: Source, size: int, job: Job) -> Iterator[Section]:
    """A section for each `size` bytes of the source."""
    is_whole_file = source.is_whole and len(source.head) <= size
    settings, failures = _Settings(job.level, job.verify, is_whole_file), 0
    if is_whole_file and len(source.head) < _SHORTEST_SEARCHED_FILE:
        blocks = (_Block(len(data), b"", data) for data in source.chunks(size))
    else:
        from gcomp.codecs.general.copies import CopyFinder

        finder = CopyFinder(size, _SHORTEST_COPY)
        blocks = (_find_copies(finder, data, job.verify) for data in source.chunks(size))
    memory = _task_memory(size, _ENCODING_BLOCKS, may_mix=job.level == "max")
    for done, section, is_verified in job.spread(_encode_block, settings, blocks, memory):
        failures += not is_verified
        job.progress.advance(done)
        yield section
    warn_of_fallback("general", failures)


def _task_memory(size: int, blocks: int, may_mix: bool) -> int:
    return max(blocks * size, min(_MIXING_BLOCKS * size, _MOST_FOR_MIXING) if may_mix else 0)


def _find_copies(finder: "CopyFinder", data: bytes, verify: bool) -> _Block:
    copies, literals = finder.split(data)
    if copies and verify and not decodes_to(data, lambda: finder.replay(copies, literals)):
        finder.window.replace_last(data)
        return _Block(len(data), b"", data, is_verified=False)
    return _Block(len(data), copies, literals)


def _encode_block(settings: _Settings, block: _Block) -> tuple[int, Section, bool]:
    """The block's size, its section, and whether that passed verification at the first try."""
    section = _section_of(block, settings.level, settings.is_whole_file)
    if settings.verify and not decodes_to(
        block.copies + block.literals, lambda: b"".join(_decode_block(section, block.size)[1:3])
    ):
        return block.size, _section_of(block, "fast", False), False
    return block.size, section, block.is_verified


def _section_of(block: _Block, level: str, is_whole_file: bool) -> Section:
    # The time that a file may take follows its own length, however few literals are left of it.
    stream = (pack_file if is_whole_file and not block.copies else pack)(block.literals, level)
    if not block.copies:
        return Section(_PLAIN, pack_numbers(block.size) + stream)
    numbers = pack_numbers(block.size, len(block.literals), len(block.copies) // _COPY_BYTES)
    return Section(_WITH_COPIES, numbers + pack_string(pack(block.copies, level)) + stream)


def decode(sections: Iterator[Section], size: int, job: Job) -> Iterator[bytes]:
    """The blocks of the original, each of `size` bytes but the last."""
    memory = _task_memory(size, _DECODING_BLOCKS, may_mix=True)
    decoded = job.map(lambda section: _decode_block(section, size), sections, memory)
    first = list(islice(decoded, 2))
    if len(first) < 2 and not any(block.copies for block in first):
        yield from (block.literals for block in first)
        return
    from gcomp.codecs.general.window import Window

    window, blocks = Window(size), chain(iter(first), decoded)
    del first
    for block in blocks:
        yield window.join(block.copies, block.literals, block.size)


def _decode_block(section: Section, largest: int) -> _Block:
    cursor = Cursor(section.data)
    size = literal_count = cursor.number(largest)
    copies = b""
    if section.kind == _WITH_COPIES:
        literal_count, copy_count = cursor.number(size), cursor.number(size // _SHORTEST_COPY)
        copies = unpack(cursor.take(cursor.number()), copy_count * _COPY_BYTES)
    elif section.kind != _PLAIN:
        raise corrupt("a section is of an unknown kind")
    return _Block(size, copies, unpack(cursor.rest(), literal_count))


def parts_of(archive: Archive, entry: Entry) -> dict[str, int]:
    """The bytes that a section's copies take, and those of its coder by name."""
    cursor = Cursor(archive.read(entry, 0, min(entry.size, _HEAD_BYTES)))
    numbers = [cursor.number() for _ in range(4 if entry.kind == _WITH_COPIES else 1)]
    copies = numbers[-1] if entry.kind == _WITH_COPIES else 0
    coder = coder_name(archive.read(entry, cursor.position + copies, 1))
    return {coder: entry.size - copies, **({"copies": copies} if copies else {})}
