"""Kernels for tables whose cells are single bytes. A short line is padded with LF, which no line contains."""

import numpy as np

from gcomp.codecs.table.layouts.lines import HASH, LF, SPACE, TAB, is_blank, line_end
from gcomp.codecs.table.partition.line_kinds import (
    CONTINUES_ROW,
    HAS_ASIDE,
    HAS_CELLS,
    MALFORMED,
    STARTS_ROW,
    ending_at,
    put_aside,
    put_ending,
    set_aside,
)
from gcomp.native.arrays import Int32Buffer, Int32s, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel
from gcomp.native.intrinsics import copy_bytes

_RECORD_MARK, _SLASH, _PER_RESIDUE, _PER_COLUMN = b">/RC"


@kernel
def split_lines(
    text: UInt8s,
    columns: int,
    shortest: int,
    labelled: bool,
    kinds: UInt8Buffer,
    aside: UInt8Buffer,
    cells: UInt8Buffer,
) -> tuple[int, int, int]:
    """Gives the lines, aside bytes and regular rows. If `labelled`, a line's cells are its last word.

    `kinds` and `aside` hold len(text) + 1 entries, and `cells` (len(text) // shortest + 1) rows.
    """
    position = lines = aside_size = rows = 0
    while position < len(text):
        stop = line_end(text, position)
        first = position
        kind = 0 if is_blank(text, position, stop) else STARTS_ROW
        regular = kind != 0
        if labelled and regular:
            first = stop
            while first > position and text[first - 1] != SPACE and text[first - 1] != TAB:
                first -= 1
            if text[position] == HASH or text[position] == _SLASH:
                kind = 0
                # Of the markup, only #=GR and #=GC lines run along the alignment.
                markup = text[min(position + 3, stop - 1)]
                regular = markup == _PER_RESIDUE or markup == _PER_COLUMN
        if regular and shortest <= stop - first <= columns:
            kind |= HAS_CELLS
            copy_bytes(cells, rows * columns, text, first, stop - first)
            for column in range(stop - first, columns):
                cells[rows * columns + column] = LF
            rows += 1
        else:
            first = stop
        if first > position:
            kind |= HAS_ASIDE
            aside_size = set_aside(text, position, first, aside, aside_size)
        ending, position = ending_at(text, stop)
        kinds[lines] = kind | ending
        lines += 1
    return lines, aside_size, rows


@helper
def _is_aligned(text: UInt8s, position: int, columns: int, wrap: int) -> bool:
    """Whether the lines from `position` hold `columns` residues, `wrap` to a line."""
    while columns > 0 and position < len(text) and text[position] != _RECORD_MARK:
        stop = line_end(text, position)
        if stop - position != min(wrap, columns):
            break
        columns -= stop - position
        position = ending_at(text, stop)[1]
    return columns == 0


@kernel
def split_fasta(
    text: UInt8s, columns: int, wrap: int, kinds: UInt8Buffer, aside: UInt8Buffer, cells: UInt8Buffer
) -> tuple[int, int, int]:
    """As `split_lines`, with `cells` of len(text) bytes. Name lines and other sequences are set aside."""
    position = lines = aside_size = filled = wanted = 0
    in_record = False
    while position < len(text):
        stop = line_end(text, position)
        ending, following = ending_at(text, stop)
        if filled < wanted:
            kind = HAS_CELLS | CONTINUES_ROW
            for index in range(stop - position):
                cells[filled + index] = text[position + index]
            filled += stop - position
        else:
            kind = HAS_ASIDE
            if text[position] == _RECORD_MARK:
                kind |= STARTS_ROW
                in_record = True
                if _is_aligned(text, following, columns, wrap):
                    wanted += columns
            elif in_record and stop > position:
                kind |= CONTINUES_ROW
            aside_size = set_aside(text, position, stop, aside, aside_size)
        kinds[lines] = kind | ending
        lines += 1
        position = following
    return lines, aside_size, filled // columns


@helper
def _is_long_run(chosen: Int32s) -> bool:
    """Whether these are neighbours in order, and enough of them for one copy to be the quicker."""
    breaks = 0
    for index in range(1, len(chosen)):
        breaks += chosen[index] != chosen[index - 1] + 1
    return len(chosen) > 4 and not breaks


@kernel
def project_bytes(cells: UInt8s, columns: int, chosen: Int32s, out: UInt8Buffer) -> None:
    """The `chosen` columns, row by row. `out` holds exactly those."""
    size, is_run = 0, _is_long_run(chosen)
    for base in range(0, len(cells), columns):
        if is_run:
            copy_bytes(out, size, cells, base + chosen[0], len(chosen))
        for index in range(0 if is_run else len(chosen)):
            out[np.uint64(size + index)] = cells[np.uint64(base + chosen[index])]
        size += len(chosen)


@kernel
def place_bytes(stream: UInt8s, columns: int, chosen: Int32s, cells: UInt8Buffer) -> None:
    """Undo `project_bytes`."""
    taken, is_run = 0, _is_long_run(chosen)
    for base in range(0, len(cells), columns):
        if is_run:
            copy_bytes(cells, base + chosen[0], stream, taken, len(chosen))
        for index in range(0 if is_run else len(chosen)):
            cells[np.uint64(base + chosen[index])] = stream[np.uint64(taken + index)]
        taken += len(chosen)


@kernel
def join_lines(
    kinds: UInt8s,
    aside: UInt8s,
    cells: UInt8s,
    columns: int,
    wrap: int,
    out: UInt8Buffer,
    line_starts: Int32Buffer,
) -> int:
    """Rebuild lines of at most `wrap` cells. Gives the size, or MALFORMED.

    `cells` are whole rows, and `out` holds both inputs and two bytes a line. `cells` may be its end.
    """
    size = taken = filled = 0
    for line in range(len(kinds)):
        kind = kinds[line]
        line_starts[line] = size
        if kind & HAS_ASIDE:
            taken, size = put_aside(aside, taken, out, size)
            if taken > len(aside):
                return MALFORMED
        if kind & HAS_CELLS:
            if filled == len(cells):
                return MALFORMED
            stop = filled + min(wrap, columns - filled % columns)
            # Padding stands only at a row's end.
            end = stop
            while end > filled and cells[end - 1] == LF:
                end -= 1
            copy_bytes(out, size, cells, filled, end - filled)
            size += end - filled
            filled = stop
        size = put_ending(kind, out, size)
    line_starts[len(kinds)] = size
    return size
