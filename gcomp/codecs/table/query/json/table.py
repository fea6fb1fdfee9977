"""An archive of JSON records, as a stored table and as typed blocks. Only arrays and schemas need pyarrow."""

import json
import logging
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.joining import join_rows
from gcomp.codecs.table.batch.strings import padded
from gcomp.codecs.table.contents import Contents, OpenBlock
from gcomp.codecs.table.format import MAX_BLOCK_BYTES
from gcomp.codecs.table.layouts.encodings import from_text
from gcomp.codecs.table.layouts.json.layout import Json
from gcomp.codecs.table.layouts.json.paths import FAULTY, OVERSIZE, ROOT_KEYS
from gcomp.codecs.table.layouts.json.records import record_ends
from gcomp.codecs.table.layouts.json.tokens import ARRAY, OBJECT
from gcomp.codecs.table.query.blocks import Statistics
from gcomp.codecs.table.query.json import facts
from gcomp.codecs.table.query.json.cells import ABSENT, Cells, Places, json_texts
from gcomp.codecs.table.query.json.fields import Field, tree_of
from gcomp.errors import LimitExceededError, corrupt


class _Column(NamedTuple):
    path: tuple[str, ...]
    way: tuple[Field, ...]  # from a field that has a cell in each row, down through members

    @property
    def name(self) -> str:
        return ".".join(self.path)


class JsonTable(Contents):
    """The records' keys are its columns. Members beneath them, such as `user.id`, have the numbers after those."""

    layout: Json

    @cached_property
    def names(self) -> list[str]:
        return [column.name for column in self._top_columns]

    @cached_property
    def rows_in_blocks(self) -> list[int]:
        """Every query starts here, so this is where it learns that some records cannot be read."""
        keys = self.index.keys
        if ROOT_KEYS[OVERSIZE] in keys:
            raise LimitExceededError(
                f"a record is longer than {MAX_BLOCK_BYTES >> 20} MiB, so the rows cannot be read one by one; "
                "decompress the archive instead"
            )
        if ROOT_KEYS[FAULTY] in keys:
            logging.getLogger("gcomp").warning(
                "some of the input is not valid JSON, and is left out of the rows"
            )
        return self.index.rows_in_blocks

    def number_of(self, name: str) -> int | None:
        return next((number for number, column in enumerate(self.columns) if column.name == name), None)

    def number_at(self, path: tuple[str, ...]) -> int | None:
        return self._numbers.get(path)

    @cached_property
    def _numbers(self) -> dict[tuple[str, ...], int]:
        return {column.path: number for number, column in enumerate(self.columns)}

    @cached_property
    def columns(self) -> list[_Column]:
        return [*self._top_columns, *(inner for column in self._top_columns for inner in _beneath(column))]

    @cached_property
    def _top_columns(self) -> list[_Column]:
        keys, traits = self.index.keys, self.index.traits
        if traits is None:
            raise corrupt("the index does not say what the keys hold")
        root, key = tree_of(keys, traits)
        record = Field([root])
        members = [_Column((name,), (record, member)) for name, member in record.members.items()]
        first = [_Column((_unused("key", record),), (Field([key]),))] if key else []
        last = [] if record.form == "struct" else [_Column((_unused("value", record),), (record,))]
        return first + members + last

    def header(self, chosen: Sequence[int] | None) -> bytes:
        return b""

    def schema(self, chosen: Sequence[int]) -> Any:
        import pyarrow as pa

        return pa.schema(
            [(self.columns[number].name, self.columns[number].way[-1].type) for number in chosen]
        )

    def statistics(self, block: int, column: int) -> Statistics | None:
        way, rows = self.columns[column].way, self.rows_in_blocks[block]
        summaries = [self.summary(block, node.number) for node in way[-1].nodes]
        present = [summary for summary in summaries if summary is None or not summary.empty]
        if not present:
            return Statistics(None, None, rows, False)
        if len(present) > 1 or present[0] is None:
            return None
        # A duplicate key further up could hide a value, so only the records' own keys are known to have no nulls.
        nulls = 0 if not present[0].missing and len(way) <= 2 else None
        low, high = (None, None) if way[-1].form == "json" else facts.bounds_in(present[0], way[-1].kinds)
        return Statistics(low, high, nulls, way[-1].form == "float64")

    def open_block(self, block: int) -> "JsonBlock":
        return JsonBlock(self, block)


class JsonBlock(OpenBlock):
    def __init__(self, table: JsonTable, number: int) -> None:
        super().__init__(table, number)
        self._table = table

    def array(self, column: int, low: int, high: int, encoded: bool = False) -> Any:
        return self.array_within(column, low, high, [()])

    def array_within(self, column: int, low: int, high: int, paths: Sequence[tuple[str, ...]]) -> Any:
        from gcomp.codecs.table.query.json.arrays import array_of, picked

        way = self._table.columns[column].way
        cells, picks = _descend(self._tokens(low, high), way)
        array = array_of(way[-1], cells, paths)
        return array if picks is None else picked(array, picks)

    def text(
        self, low: int, high: int, chosen: Sequence[int] | None, keep: NDArray[np.bool_] | None
    ) -> bytes:
        """JSON values that each end a line: the records as they are spelt, or objects with the chosen keys."""
        batch, layout = self._tokens(low, high), self._table.layout
        text = _records(batch, layout.framing, keep) if chosen is None else self._objects(batch, chosen, keep)
        return bytes(from_text(text, layout.encoding))

    def _tokens(self, low: int, high: int) -> Batch:
        tokens = self._table.layout.tokens(self.batch(high))
        return tokens if (low, high) == (0, tokens.rows) else tokens.part(low, high)

    def _objects(self, batch: Batch, chosen: Sequence[int], keep: NDArray[np.bool_] | None) -> bytes:
        rows, members = np.arange(batch.rows) if keep is None else np.flatnonzero(keep), []
        for path, way in map(self._table.columns.__getitem__, chosen):
            cells, picks = _descend(batch, way)
            key, texts = json.dumps(".".join(path), ensure_ascii=False).encode() + b":", json_texts(cells)
            places = (rows if picks is None else picks[rows]).tolist()
            members.append([b"" if place == ABSENT else key + texts[place] for place in places])
        return b"".join(b"{%s}\n" % b",".join(filter(None, row)) for row in zip(*members, strict=True))


def _descend(batch: Batch, way: Sequence[Field]) -> tuple[Cells, Places | None]:
    """The last field's cells, and which of them each row has; None if each has its own."""
    cells, picks = Cells(batch, way[0].nodes), None
    if cells.size != batch.rows:
        raise corrupt("a row has no record")
    for field in way[1:]:
        parents, cells = cells, Cells(batch, field.nodes)
        if not cells.is_paired_with(parents):
            lasts = cells.last_in_each(parents)
            picks = lasts if picks is None else np.append(lasts, ABSENT)[picks]
    return cells, picks


def _records(batch: Batch, framing: int, keep: NDArray[np.bool_] | None) -> bytes:
    text = bytes(join_rows(batch, keep))
    if framing < ARRAY:
        return text
    edges = [0, *record_ends(padded(text), framing).positions.tolist(), len(text)]
    records = filter(None, (text[start:stop].strip(b", \t\r\n") for start, stop in pairwise(edges)))
    return b"".join((b"{%s}\n" if framing == OBJECT else b"%s\n") % record for record in records)


def _beneath(column: _Column) -> Iterator[_Column]:
    for name, member in column.way[-1].members.items():
        yield (inner := _Column((*column.path, name), (*column.way, member)))
        yield from _beneath(inner)


def _unused(name: str, record: Field) -> str:
    while name in record.members:
        name = "_" + name
    return name
