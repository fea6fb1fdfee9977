"""Writes a tar in one pass, as segments: a map, the members that it places, and an archive of all else."""

from collections.abc import Iterator
from itertools import chain

from gcomp.codecs.tar.decoder import MAP, WINDOW_BYTES
from gcomp.codecs.tar.headers import PIECE_BYTES, Piece, split_tar
from gcomp.coding.varint import pack_numbers
from gcomp.container.nested import LAST, NestedSink
from gcomp.container.writer import ArchiveWriter
from gcomp.io.pieces import file_of
from gcomp.io.source import Source
from gcomp.pipeline.job import Candidate, Job

_SOLID_BYTES = 16 << 20  # a block of the general codec, which takes the files that do not become members
# Beyond the window, a file this small is too little reason to end the general codec's search for repeats.
_SMALLEST_TO_END_A_SEGMENT = 4 << 10


def encode_tar(source: Source, writer: ArchiveWriter, job: Job) -> None:
    def read(size: int) -> bytes:
        data = source.read(size)
        job.progress.advance(len(data))
        return data

    encoder = _Encoder(split_tar(read), writer, job)
    while encoder.ahead is not None:
        encoder.write_segment()


class _Encoder:
    def __init__(self, pieces: Iterator[Piece], writer: ArchiveWriter, job: Job) -> None:
        self._pieces, self._writer, self._job = pieces, writer, job
        self.ahead = next(pieces, None)

    def write_segment(self) -> None:
        assert self.ahead is not None
        if self._starts_large_member(self.ahead):
            self._writer.add(MAP, b"")
            self._write_nested(self._large_member(self.ahead.size), "auto")
            return
        window = self._window()
        members = self._select(window)
        numbers = {data: number for number, data in enumerate(members)}
        rest, places, gap = [], [], 0
        for piece in window:
            if piece.size and piece.data in numbers:
                places.append(pack_numbers(gap, numbers[piece.data], len(piece.data)))
                gap = 0
            else:
                rest.append(piece.data)
                gap += len(piece.data)
        self._writer.add(MAP, b"".join(places))
        for archive in members.values():
            self._writer.add(LAST, archive)
        # Structure that came to nothing in this window is not likely to pay later.
        tail = self._tail(_SMALLEST_TO_END_A_SEGMENT if members else PIECE_BYTES // 4)
        del window, members, numbers
        self._write_nested(chain(rest, tail), "zstd" if self._job.level == "fast" else "general")

    def _take(self) -> Piece:
        piece, self.ahead = self.ahead, next(self._pieces, None)
        assert piece is not None
        return piece

    def _starts_large_member(self, piece: Piece) -> bool:
        return piece.size > PIECE_BYTES and self._has_structure(piece)

    def _has_structure(self, piece: Piece) -> bool:
        return self._job.member_coder.recognise(piece.data, len(piece.data) == piece.size) is not None

    def _large_member(self, size: int) -> Iterator[bytes]:
        while size > 0 and self.ahead is not None:
            data = self._take().data
            size -= len(data)
            yield data

    def _window(self) -> list[Piece]:
        window, size = [], 0
        while self.ahead is not None and size + len(self.ahead.data) <= WINDOW_BYTES:
            if self._starts_large_member(self.ahead):
                break
            window.append(self._take())
            size += len(window[-1].data)
        return window

    def _tail(self, smallest: int) -> Iterator[bytes]:
        """What follows the window, up to the next file with a structure that has at least `smallest` bytes."""
        while self.ahead is not None and not (
            self.ahead.size >= smallest and self._has_structure(self.ahead)
        ):
            yield self._take().data

    def _select(self, window: list[Piece]) -> dict[bytes, bytes]:
        """The distinct contents that become members, with their archives, in the order of their first use."""
        names = {piece.data: piece.name for piece in window if 0 < piece.size == len(piece.data)}
        contents = list(names)
        files = [Candidate(name, len(data), data.__bytes__) for data, name in names.items()]
        chosen = dict(self._job.member_coder.select(files, _SOLID_BYTES, self._job))
        return {contents[number]: archive for number in sorted(chosen) if (archive := chosen[number])}

    def _write_nested(self, pieces: Iterator[bytes], codec: str) -> None:
        sink = NestedSink(self._writer)
        self._job.member_coder.encode(file_of(pieces), sink, self._job, codec)
        sink.finish()
