"""The contents of gzip, bzip2, xz and zstd files, in pieces of bounded size."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from gcomp.io.wrappers.refusals import check_expansion, damaged

PIECE_BYTES = 1 << 20
# A decompressor copies what it leaves unread, so small bites keep a file of many members linear in time.
_BITE_BYTES = 1 << 16
# zstd's decompressor takes no limit on its output, and can expand 32,768 times.
_ZSTD_BITE_BYTES = 1 << 11
_LARGEST_ZSTD_WINDOW = 1 << 31  # that of zstd --long=31


def expand(wrapper: str, pieces: Iterable[bytes], wrapper_bytes: int = 0) -> Iterator[bytes]:
    """The contents of every member or frame in turn. `wrapper_bytes` is the file's size, where that is known."""
    start_member, error_type = _decompressor_of(wrapper)
    member, taken, given = None, 0, 0
    for bite in _bites(pieces, _ZSTD_BITE_BYTES if wrapper == "zstd" else _BITE_BYTES):
        taken += len(bite)
        # Zeros may pad a member, as on a tape.
        while bite := bite if member else bite.lstrip(b"\0"):
            member = member or start_member()
            try:
                for piece in _drain(wrapper, member, bite):
                    given += len(piece)
                    check_expansion(given, max(taken, wrapper_bytes))
                    yield piece
            except error_type as error:
                raise damaged(wrapper, error) from None
            member, bite = (None, member.unused_data) if member.eof else (member, b"")
    if member:
        raise damaged(wrapper, "it is cut short, or other bytes follow its end")


def _bites(pieces: Iterable[bytes], size: int) -> Iterator[bytes]:
    return (piece[start : start + size] for piece in pieces for start in range(0, len(piece), size))


def _drain(wrapper: str, member: Any, bite: bytes) -> Iterator[bytes]:
    """All that a decompressor gives for `bite`."""
    if wrapper == "zstd":
        yield member.decompress(bite)
        return
    while True:
        yield (piece := member.decompress(bite, PIECE_BYTES))
        bite = member.unconsumed_tail if wrapper == "gzip" else b""
        if member.eof or not (bite or len(piece) == PIECE_BYTES):
            return


def _decompressor_of(wrapper: str) -> tuple[Callable[[], Any], type[Exception]]:
    """What makes the decompressor of one member, and the error that it raises."""
    if wrapper == "gzip":
        import zlib

        return lambda: zlib.decompressobj(16 + zlib.MAX_WBITS), zlib.error
    if wrapper == "bzip2":
        import bz2

        return bz2.BZ2Decompressor, OSError
    if wrapper == "xz":
        import lzma

        return lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ), lzma.LZMAError
    import zstandard

    return zstandard.ZstdDecompressor(max_window_size=_LARGEST_ZSTD_WINDOW).decompressobj, zstandard.ZstdError
