"""Splits a block into rows and cells, and joins it again: allocates for the kernels and checks their results."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np

from gcomp.codecs.table.layouts import aligned, delimited
from gcomp.codecs.table.layouts.layout import MAX_PADDING, Layout, to_text
from gcomp.codecs.table.layouts.lines import HAS_CELLS, MALFORMED, STARTS_ROW, Bytes, Indices
from gcomp.coding.arrays import read_only
from gcomp.errors import corrupt

LONGEST_TEXT = 1 << 28  # of a block, with its padding


@dataclass(frozen=True)
class FieldCells:
    """The fields of regular delimited rows, as bounds into the text."""

    text: Bytes
    bounds: Indices
    columns: int

    @property
    def rows(self) -> int:
        return len(self.bounds) // (self.columns + 1)

    @property
    def size(self) -> int:
        step = self.columns + 1
        return int(
            self.bounds[self.columns :: step].sum(dtype=np.int64) - self.bounds[::step].sum(dtype=np.int64)
        )

    def project(self, chosen: Sequence[int]) -> memoryview:
        out = np.empty(len(self.text) + 1, np.uint8)
        size = delimited.project_fields(self.text, self.bounds, self.columns, np.array(chosen, np.int32), out)
        return out[:size].data

    def first(self, rows: int) -> "FieldCells":
        return FieldCells(self.text, self.bounds[: rows * (self.columns + 1)], self.columns)

    def values(self, column: int) -> list[bytes]:
        return bytes(self.project([column])).split(b"\0")[:-1]


@dataclass(frozen=True)
class ByteCells:
    """The bytes of regular fixed-length rows."""

    cells: Bytes
    columns: int

    @property
    def rows(self) -> int:
        return len(self.cells) // self.columns

    @property
    def size(self) -> int:
        return len(self.cells)

    def project(self, chosen: Sequence[int]) -> memoryview:
        out = np.empty(self.rows * len(chosen), np.uint8)
        aligned.project_bytes(self.cells, self.columns, np.array(chosen, np.int32), out)
        return out.data

    def first(self, rows: int) -> "ByteCells":
        return ByteCells(self.cells[: rows * self.columns], self.columns)

    def values(self, column: int) -> bytes:
        return bytes(self.project([column]))


Cells: TypeAlias = FieldCells | ByteCells


class Split(NamedTuple):
    kinds: Bytes  # of each line; none for binary records
    aside: Bytes
    cells: Cells
    rows: int  # odd ones too
    text_size: int  # how much of the text was read


class Joined(NamedTuple):
    text: memoryview
    line_starts: Indices  # and the end


def as_array(data: bytes | memoryview | Bytes) -> Bytes:
    return read_only(np.frombuffer(data, np.uint8))


def split_block(data: bytes, layout: Layout) -> Split:
    return split_text(to_text(data, layout.encoding), layout)


def split_text(data: bytes, layout: Layout, more_follows: bool = False) -> Split:
    text, columns, size = as_array(data), layout.columns, len(data)
    if layout.kind == "records":
        return Split(text[:0], text[:0], ByteCells(text, columns), size // columns, size)
    kinds, aside = np.empty(size + 1, np.uint8), np.empty(size + 1, np.uint8)
    cells: Cells
    if layout.kind == "delimited":
        bounds = np.empty((size // columns + 2) * (columns + 1), np.int32)
        size, lines, aside_size, rows = delimited.split_delimited(
            text, layout.delimiter, columns, more_follows, kinds, aside, bounds
        )
        cells = FieldCells(text, bounds[: rows * (columns + 1)], columns)
    else:
        if layout.kind == "fasta":
            matrix = np.empty(size, np.uint8)
            lines, aside_size, rows = aligned.split_fasta(text, columns, layout.wrap, kinds, aside, matrix)
        else:
            shortest = -(-columns // MAX_PADDING)
            matrix = np.empty((size // shortest + 1) * columns, np.uint8)
            labelled = layout.kind == "stockholm"
            lines, aside_size, rows = aligned.split_lines(
                text, columns, shortest, labelled, kinds, aside, matrix
            )
        cells = ByteCells(as_array(matrix[: rows * columns]), columns)
    kinds = kinds[:lines]
    return Split(kinds, aside[:aside_size], cells, int(np.count_nonzero(kinds & STARTS_ROW)), size)


def lines_in(kinds: bytes, rows: int | None) -> int:
    """How many lines the first `rows` rows take."""
    starts = np.flatnonzero(as_array(kinds) & STARTS_ROW) if rows is not None else ()
    return int(starts[rows]) if rows is not None and rows < len(starts) else len(kinds)


def join_block(
    layout: Layout,
    kinds: bytes,
    aside: bytes,
    classes: Sequence[Sequence[int]],
    streams: Sequence[bytes],
    chosen: Sequence[int] | None = None,
) -> Joined:
    """The text whose `classes` of columns project to `streams`. Delimited rows can keep `chosen` columns only."""
    if layout.kind != "delimited":
        matrix = Matrix(layout, kinds, aside, len(streams[0]) // len(classes[0]))
        for members, stream in zip(classes, streams, strict=True):
            if len(stream) * layout.columns != len(matrix.cells) * len(members):
                raise corrupt("a stream has the wrong number of cells")
            aligned.place_bytes(as_array(stream), layout.columns, np.array(members, np.int32), matrix.cells)
        return matrix.join()
    line_starts = np.empty(len(kinds) + 1, np.int32)
    out = np.empty(len(aside) + sum(map(len, streams)) + 2 * len(kinds) + 2, np.uint8)
    # A class that ran past its stream would be copied twice, and overflow `out`.
    rows = np.count_nonzero(as_array(kinds) & HAS_CELLS)
    for members, stream in zip(classes, streams, strict=True):
        if len(stream) - np.count_nonzero(as_array(stream)) != rows * len(members):
            raise corrupt("a stream has the wrong number of cells")
    size = delimited.join_delimited(
        as_array(kinds),
        as_array(aside),
        as_array(b"".join([*streams, b"\0"])),
        np.cumsum([0, *map(len, streams)], dtype=np.int32),
        np.cumsum([0, *map(len, classes)], dtype=np.int32),
        np.fromiter(chain.from_iterable(classes), np.int32),
        np.arange(layout.columns, dtype=np.int32) if chosen is None else np.array(chosen, np.int32),
        layout.delimiter,
        np.empty(layout.columns, np.int32),
        out,
        line_starts,
    )
    return joined(out, size, line_starts)


class Matrix:
    """Room for the cells of fixed-length rows. They lie at the end of the buffer whose start their lines will take."""

    def __init__(self, layout: Layout, kinds: bytes, aside: bytes, rows: int) -> None:
        if rows * layout.columns > LONGEST_TEXT:
            raise corrupt("a block has more cells than fit in one")
        self._layout, self._kinds, self._aside = layout, as_array(kinds), as_array(aside)
        lead = len(aside) + 2 * len(kinds) + 2
        self._out = np.empty(lead + rows * layout.columns, np.uint8)
        self.cells = self._out[lead:]

    def join(self) -> Joined:
        layout, line_starts = self._layout, np.empty(len(self._kinds) + 1, np.int32)
        if layout.kind == "records":
            return Joined(self.cells.data, line_starts[:0])
        wrap = layout.wrap if layout.kind == "fasta" else layout.columns
        size = aligned.join_lines(
            self._kinds, self._aside, self.cells, layout.columns, wrap, self._out, line_starts
        )
        return joined(self._out, size, line_starts)


def joined(out: Bytes, size: int, line_starts: Indices) -> Joined:
    if size == MALFORMED:
        raise corrupt("a block's lines do not match its streams")
    return Joined(out[:size].data, line_starts)
