"""Reads rows and columns as text, decoding only the blocks and classes that hold them."""

import re
from functools import partial
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.batch.strings import as_array
from gcomp.codecs.table.format1 import format
from gcomp.codecs.table.format1.contents import Contents
from gcomp.codecs.table.format1.decoder import decode_alone, decode_mixed, decode_plain, decode_rows
from gcomp.codecs.table.layouts.header import Dialect
from gcomp.codecs.table.partition.cells import Joined, join_block, split_block
from gcomp.codecs.table.partition.line_kinds import (
    CONTINUES_ROW,
    HAS_CELLS,
    STARTS_ROW,
)
from gcomp.coding.chained import HISTORY_BYTES, extend_history
from gcomp.errors import corrupt
from gcomp.native.arrays import UInt8s


class Rows:
    def __init__(self, contents: Contents) -> None:
        self._contents, self._archive, self._grid = contents, contents.archive, contents.grid
        # The block that a PLAIN one follows, and the bytes up to its end: scans would be quadratic without it.
        self._recent = (-1, b"")

    def block_rows(
        self, index: int, low: int, high: int, chosen: list[int] | None, keep: NDArray[np.bool_] | None = None
    ) -> bytes:
        """Those of the rows `low:high` that `keep` flags, or all."""
        grid = self._grid
        if chosen is not None and grid.kind != "delimited":
            return self._fixed_fields(self.block_rows(index, low, high, None, keep), chosen)
        packed_kinds, (text, line_starts) = self.decode(index, chosen, high)
        if grid.kind == "records":
            if len(text) < high * grid.columns:
                raise corrupt("a block has fewer rows than its head says")
            records = as_array(text[low * grid.columns : high * grid.columns]).reshape(-1, grid.columns)
            return (records if keep is None else records[keep]).tobytes()
        kinds = as_array(packed_kinds)
        row_lines = np.append(np.flatnonzero(kinds & STARTS_ROW), len(kinds))
        if high >= len(row_lines):
            raise corrupt("a block has fewer rows than its head says")
        first, last = int(row_lines[low]), int(row_lines[high])
        in_row = kinds[first:last] & (STARTS_ROW | CONTINUES_ROW) != 0
        as_joined = in_row if chosen is None else kinds[first:last] & HAS_CELLS != 0
        is_kept = (
            np.ones(last - first, np.bool_)
            if keep is None
            else np.repeat(keep, np.diff(row_lines[low : high + 1]))
        )
        pieces: list[bytes | memoryview] = []
        done = first
        for line in (first + np.flatnonzero(~(as_joined & is_kept))).tolist():
            if line < done:
                continue
            pieces.append(text[line_starts[done] : line_starts[line]])
            done = line + 1
            if chosen is not None and kinds[line] & STARTS_ROW and is_kept[line - first]:
                while done < last and kinds[done] & CONTINUES_ROW:
                    done += 1
                pieces.append(
                    Dialect(grid.delimiter).chosen(bytes(text[line_starts[line] : line_starts[done]]), chosen)
                )
        return b"".join([*pieces, text[line_starts[done] : line_starts[last]]])

    def _fixed_fields(self, text: bytes, chosen: list[int]) -> bytes:
        """Side by side, a line for each row."""
        edges = list(accumulate(self._contents.field_widths, initial=0))
        places = [place for column in chosen for place in range(edges[column], edges[column + 1])]
        matrix = self.matrix(text)[:, places]
        if self._grid.kind == "records":
            return matrix.tobytes()
        ending = next((ending for ending in (b"\r\n", b"\r") if text.endswith(ending)), b"\n")
        return np.hstack([matrix, np.tile(as_array(ending), (len(matrix), 1))]).tobytes()

    def matrix(self, text: bytes) -> UInt8s:
        """Fixed-length rows, with short ones padded by spaces and long ones cut."""
        width = self._grid.columns
        if self._grid.kind == "fasta":
            rows = [b"".join(record.splitlines()[1:]) for record in re.split(rb"(?<![^\r\n])>", text)[1:]]
        elif self._grid.kind == "stockholm":
            rows = [line.split()[-1] for line in text.splitlines()]
        elif self._grid.kind == "lines":
            rows = text.splitlines()
        else:
            return as_array(text).reshape(-1, width)
        return as_array(b"".join(row[:width].ljust(width) for row in rows)).reshape(-1, width)

    def decode(self, index: int, chosen: list[int] | None, rows: int) -> tuple[bytes, Joined]:
        block = self._contents.blocks[index]
        if block.kind in (format.ROWS, format.COLUMNS):
            head, read = self._contents.head_of(block), partial(self._archive.read, block)
            return decode_rows(self._contents.parameters, block.kind, head, read, chosen, rows)
        if block.kind == format.MIXED:
            data = decode_mixed(self._archive.read(block))
        else:
            data = decode_plain(history := self._history_before(index), self._archive.read(block))
            self._recent = (index, extend_history(history, data))
        if len(data) % self._grid.unit:
            raise corrupt("a block ends within a record")
        split = split_block(data, self._grid)
        everything = range(self._grid.columns)
        kinds, cells = split.kinds.tobytes(), bytes(split.cells.project(everything))
        return kinds, join_block(self._grid, kinds, split.aside.tobytes(), [everything], [cells], chosen)

    def _history_before(self, index: int) -> bytes:
        blocks, parameters = self._contents.blocks, self._contents.parameters
        recent, history = self._recent
        if recent >= index:
            recent, history = -1, b""
        # Go back until blocks that need no others have given a full history.
        independent: dict[int, bytes] = {}
        first, run = index, 0
        while first > recent + 1 and run < HISTORY_BYTES:
            first -= 1
            if blocks[first].kind != format.PLAIN:
                data = decode_alone(parameters, blocks[first].kind, self._archive.read(blocks[first]))
                independent[first] = bytes(data[-HISTORY_BYTES:])
            run = run + len(independent[first]) if first in independent else 0
        for earlier in range(first, index):
            if earlier in independent:
                history = extend_history(history, independent[earlier])
            else:
                history = extend_history(history, decode_plain(history, self._archive.read(blocks[earlier])))
        return history
