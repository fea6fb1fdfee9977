"""The kinds of stream: how each is made, and how all are read.

The coders that need kernels are imported where they are used, since loading them takes longer than the others run.
"""

import lzma
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

from gcomp.coding.backends import Backend, expand
from gcomp.coding.varint import Cursor, pack_string
from gcomp.errors import corrupt

Bytes: TypeAlias = bytes | memoryview

LARGEST_PIECE = 1 << 24
LONGEST_PRIMED = 1 << 12


class Kind(IntEnum):
    """A stream's first byte."""

    STORED = 0
    ZSTD = 1
    LZMA = 2
    LZMA_X86 = 3
    SORTED = 4
    MIXED = 5
    PIECES = 6
    MIXED_PROSE = 7
    PRIMED = 8


class LzmaModel(NamedTuple):
    """How many bits of what LZMA takes as contexts, and whether the targets of x86 calls are made absolute."""

    last_byte_bits: int = 3
    literal_position_bits: int = 0
    position_bits: int = 2
    is_x86: bool = False


def stored_stream(data: Bytes) -> bytes:
    """The bytes as they are."""
    return bytes([Kind.STORED]) + data


def zstd_stream(data: Bytes, strength: int) -> bytes:
    """Zstandard at its level `strength`, or the stored bytes if that saves nothing."""
    frame = Backend("zstd", strength).compress(data)
    return bytes([Kind.ZSTD if len(frame) < len(data) else Kind.STORED]) + frame


def lzma_stream(data: Bytes, model: LzmaModel, depth: int) -> bytes:
    """LZMA2, which looks at up to `depth` earlier places for each match. xz -6 and -9 look at 48."""
    filters = _lzma_filters(len(data), model.is_x86)
    filters[-1].update(
        preset=6, depth=depth, lc=model.last_byte_bits, lp=model.literal_position_bits, pb=model.position_bits
    )
    kind = Kind.LZMA_X86 if model.is_x86 else Kind.LZMA
    return bytes([kind]) + lzma.compress(data, lzma.FORMAT_RAW, filters=filters)


def sorted_stream(data: Bytes, shortest_repeats: Sequence[int]) -> bytes:
    """The block-sorting coder, or the stored bytes if that saves nothing. `data` is not empty."""
    from gcomp.coding.general.sorting import encode_sorted

    body = encode_sorted(data, shortest_repeats)
    return bytes([Kind.SORTED]) + body if body and len(body) < len(data) else stored_stream(data)


def mixed_stream(data: Bytes, is_tabular: bool = True) -> bytes:
    """The context mixer, with or without its contexts for lines that are alike."""
    from gcomp.coding.text import TextModel

    kind = Kind.MIXED if is_tabular else Kind.MIXED_PROSE
    return bytes([kind]) + TextModel(len(data), is_tabular).encode(bytes(data))


def primed_stream(data: Bytes) -> bytes:
    """The context mixer, after it has learnt a fixed text. `data` has at most LONGEST_PRIMED bytes."""
    from gcomp.coding.general.priming import primed_model

    return bytes([Kind.PRIMED]) + primed_model().encode(bytes(data))


def joined_stream(pieces: Sequence[bytes]) -> bytes:
    """The streams of an input's pieces of LARGEST_PIECE bytes, as one."""
    return bytes([Kind.PIECES]) + b"".join(map(pack_string, pieces))


def coder_name(stream: Bytes) -> str:
    """The coder that made a stream, such as "sorted". Its first byte is enough."""
    return _kind_of(stream).name.lower().replace("_", " ")


def unpack(stream: Bytes, size: int) -> bytes:
    """Undo `pack`. A stream that is not sound raises CorruptArchiveError, or gives other bytes of this size.

    Parameters:
        stream: what `pack` gave.
        size: the length of the original. Memory and time follow it, so the caller bounds it.

    Example:
        >>> unpack(b"\\x00abc", 3)
        b'abc'
    """
    kind, body = _kind_of(stream), memoryview(stream)[1:]
    if (kind == Kind.PIECES) != (size > LARGEST_PIECE):
        raise corrupt("a stream has the wrong size")
    if kind == Kind.PIECES:
        cursor = Cursor(body)
        sizes = [min(size - start, LARGEST_PIECE) for start in range(0, size, LARGEST_PIECE)]
        data = b"".join(unpack(cursor.take(cursor.number()), piece) for piece in sizes)
        cursor.expect_end()
    elif kind == Kind.STORED:
        data = bytes(body)
    elif kind == Kind.ZSTD:
        data = expand("zstd", body, size)
    elif kind == Kind.SORTED:
        from gcomp.coding.general.sorting import decode_sorted

        data = decode_sorted(body, size)
    elif kind in (Kind.MIXED, Kind.MIXED_PROSE):
        from gcomp.coding.text import TextModel

        data = TextModel(size, is_tabular=kind == Kind.MIXED).decode(body, size)
    elif kind == Kind.PRIMED:
        from gcomp.coding.general.priming import primed_model

        data = primed_model().decode(body, min(size, LONGEST_PRIMED))
    else:
        data = _expand_lzma(body, size, kind == Kind.LZMA_X86)
    if len(data) != size:
        raise corrupt("a stream has the wrong size")
    return data


def _kind_of(stream: Bytes) -> Kind:
    if not stream or stream[0] >= len(Kind):
        raise corrupt("a stream is of an unknown kind")
    return Kind(stream[0])


def _lzma_filters(size: int, is_x86: bool) -> list[dict[str, Any]]:
    return [{"id": lzma.FILTER_X86}] * is_x86 + [{"id": lzma.FILTER_LZMA2, "dict_size": max(size, 4096)}]


def _expand_lzma(body: Bytes, size: int, is_x86: bool) -> bytes:
    decompressor = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=_lzma_filters(size, is_x86))
    try:
        return decompressor.decompress(body, size + 1)
    except lzma.LZMAError as error:
        raise corrupt("an LZMA stream does not decode") from error
