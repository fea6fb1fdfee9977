"""An archive's names, blocks and sizes, read without decoding any row; and its blocks, decoded as they are used."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.caching import lazy_property
from gcomp.codec import Description
from gcomp.codecs.table import format
from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column
from gcomp.codecs.table.batch.joining import join_rows
from gcomp.codecs.table.columns.block import Block
from gcomp.codecs.table.columns.forms import Forms
from gcomp.codecs.table.columns.recipe import POOLED
from gcomp.codecs.table.decoder import restore_block
from gcomp.codecs.table.index import Index, footer_note
from gcomp.codecs.table.layouts.base import Reading
from gcomp.codecs.table.layouts.cutting import lead_text
from gcomp.codecs.table.layouts.encodings import from_text, to_text
from gcomp.codecs.table.parameters import unpack_parameters
from gcomp.codecs.table.partition import blocks as classes
from gcomp.codecs.table.query.statistics import Summary
from gcomp.codecs.table.query.types import types_of
from gcomp.container.archive import Archive, Entry
from gcomp.container.format import CHECK_BLOCK
from gcomp.errors import corrupt

_MOST_DECODED_FOR_A_SCHEMA = 1 << 20
_LABELS = {
    format.LEAD: "header",
    format.WHOLE: "rows stored whole",
    format.SCHEMA: "schema",
    format.KEPT: "columns in Arrow's form",
    format.TAIL: "bytes outside rows",
    format.INDEX: "index",
}


class Contents:
    """The StoredTable of format 2."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.parameters = unpack_parameters(archive.header.parameters)
        self.layout = self.parameters.layout
        self.cell_format, self.needs_decoding = self.layout.cells, not self.layout.has_rows
        self.blocks = [entry for entry in archive.entries if entry.kind in format.BLOCKS]
        self._forms = Forms()

    @cached_property
    def index(self) -> Index:
        return Index(self.archive.read(self.archive.only(format.INDEX)), len(self.blocks))

    @cached_property
    def _lead(self) -> bytes:
        section = self._section(format.LEAD)
        return lead_text(format.unpack_bytes(section), self.layout) if section else b""

    @cached_property
    def names(self) -> list[str]:
        found, given = self.layout.names(self._lead, self.index.keys), self.cell_format.names
        return [*given, *found[len(given) :]][: len(found)]

    @property
    def rows_in_blocks(self) -> list[int]:
        return self.index.rows_in_blocks

    def header(self, chosen: Sequence[int] | None) -> bytes:
        keys = None if chosen is None else [self.index.keys[field] for field in chosen]
        return from_text(self.layout.header(self._lead, keys), self.layout.encoding)

    def reading(self, field: int) -> Reading:
        return self.layout.reading(self.index.keys[field])

    def traits(self, field: int) -> int | None:
        return None if self.index.traits is None else self.index.traits[field]

    def summary(self, block: int, field: int) -> Summary | None:
        return self.index.summary(block, field)

    def arrow_schema(self) -> bytes | None:
        section = self._section(format.SCHEMA)
        return format.unpack_bytes(section) if section else None

    def kept_columns(self, block: int) -> bytes | memoryview:
        following = self.archive.entries[
            bisect_right(self.archive.entries, self.blocks[block].offset, key=attrgetter("offset")) :
        ]
        return self.archive.read(following[0]) if following and following[0].kind == format.KEPT else b""

    def open_block(self, block: int) -> "OpenBlock":
        return OpenBlock(self, block)

    def stored_block(self, entry: Entry) -> Block:
        return Block(_Pages(self.archive, entry).read, entry.size, self._forms)

    def _section(self, kind: int) -> memoryview | None:
        """One of those that stand before the blocks."""
        return next(
            (self.archive.read(entry) for entry in self.archive.entries[:2] if entry.kind == kind), None
        )

    def describe(self) -> Description:
        parts: Counter[str] = Counter()
        for entry in self.archive.entries:
            if entry.kind in (format.COLUMNS, format.CLASSES):
                own = list(self._columns(entry) if entry.kind == format.COLUMNS else self._classes(entry))
                for label, size in [*own, ("block heads", entry.size - sum(size for _, size in own))]:
                    parts[label] += size
            else:
                parts[_LABELS.get(entry.kind, "block heads")] += entry.size
        partition = self.parameters.partition
        details = {
            **self.layout.details(),
            "rows": sum(self.index.rows_in_blocks),
            "classes": len(partition.classes) if partition else None,
            "backend": partition.backend if partition else "zstd",
            "blocks": len(self.blocks),
            "lines_set_aside": self.index.lines_aside,
            **self._understanding(),
        }
        return Description({key: value for key, value in details.items() if value is not None}, dict(parts))

    def _understanding(self) -> dict[str, Any]:
        """The schema, unless finding it means decoding much, and all that was assumed."""
        notes, schema = [*self.layout.doubts(), *self.layout.remarks()], None
        if self.index.footer_lines:
            notes.append(footer_note(self.index.footer_lines))
        is_cheap = self.index.traits is not None or self.archive.original_size <= _MOST_DECODED_FOR_A_SCHEMA
        if is_cheap and not self.layout.is_nested and self.arrow_schema() is None:
            typed = types_of(self, range(len(self.names)))
            schema = [[name, typed[number].name] for number, name in enumerate(self.names)]
            notes += [
                f"column {self.names[number]} is text: {one.doubt}"
                for number, one in typed.items()
                if one.doubt
            ]
        return {"schema": schema, "assumed": notes or None}

    def _columns(self, entry: Entry) -> Iterator[tuple[str, int]]:
        """Each column's name, type and predictors, and the bytes that it does not share with others."""
        block, named = (
            self.stored_block(entry),
            {} if self.layout.is_nested else dict(zip(self.index.keys, self.names, strict=True)),
        )

        def name_of(key: bytes) -> str:
            return named.get(key) or key.decode("utf-8", "replace")

        shapes, pool, sizes = block.body_sizes()
        yield "shapes of rows", shapes
        if pool:
            yield "pooled columns", pool
        for index, key in enumerate(block.keys):
            if len(block.shapes.shapes_with(index)) and (recipe := block.recipe(index).recipe).type != POOLED:
                yield f"column {name_of(key)}: {recipe.describe(name_of)}", sizes[index]

    def _classes(self, entry: Entry) -> Iterator[tuple[str, int]]:
        if (partition := self.parameters.partition) is None:
            raise corrupt("a block has classes, but the header has no partition")
        count = classes.FIRST_CLASS_STREAM + len(partition.classes)
        head = classes.unpack_block_head(
            self.archive.read(entry, 0, min(entry.size, classes.largest_head(count))), entry.size, count
        )
        names = (
            self.names
            if self.layout.header(self._lead, None) and len(self.names) >= partition.grid.columns
            else None
        )
        labels = [
            "line ends",
            "odd rows and labels",
            *(classes.describe_class(members, names) for members in partition.classes),
        ]
        return zip(labels, (stream.stored for stream in head.streams), strict=True)


class _Pages:
    """Reads ranges of a section, fetching and checking each of its pages only once."""

    def __init__(self, archive: Archive, entry: Entry) -> None:
        self._archive, self._entry = archive, entry
        self._pages: dict[int, memoryview] = {}

    def read(self, start: int, size: int) -> bytes | memoryview:
        pages = range(start // CHECK_BLOCK, -(-(start + size) // CHECK_BLOCK))
        if missing := [page for page in pages if page not in self._pages]:
            first = missing[0] * CHECK_BLOCK
            data = self._archive.read(
                self._entry, first, min((missing[-1] + 1) * CHECK_BLOCK, self._entry.size) - first
            )
            self._pages.update((page, data[page * CHECK_BLOCK - first :][:CHECK_BLOCK]) for page in missing)
        joined = (
            self._pages[pages[0]]
            if len(pages) == 1
            else memoryview(b"".join(map(self._pages.__getitem__, pages)))
        )
        return joined[start % CHECK_BLOCK :][:size]


class OpenBlock:
    """The StoredBlock of format 2. The first question decodes only as many rows as it needs."""

    def __init__(self, contents: Contents, number: int) -> None:
        self._contents, self._layout = contents, contents.layout
        self._entry, self._rows = contents.blocks[number], contents.rows_in_blocks[number]
        self._batch: Batch | None = None

    def cells(self, field: int, low: int, high: int) -> Column:
        batch = self.batch(high)
        column = self._layout.field(batch, self._contents.index.keys[field])
        return column if (low, high) == (0, batch.rows) else column.take(slice(low, high))

    def text(
        self, low: int, high: int, chosen: Sequence[int] | None, keep: NDArray[np.bool_] | None
    ) -> bytes:
        batch = self.batch(high).part(low, high)
        if chosen is not None:
            batch = self._layout.select(batch, [self._contents.index.keys[field] for field in chosen])
        return bytes(from_text(join_rows(batch, keep), self._layout.encoding))

    def batch(self, rows: int) -> Batch:
        """Of at least the block's first `rows`."""
        if self._batch is None or self._batch.rows < rows:
            if self._entry.kind == format.COLUMNS:
                found, batch = (
                    self._block.outline.rows,
                    self._block.batch(rows if self._batch is None else None),
                )
            else:
                data = restore_block(
                    self._contents.parameters, self._entry.kind, self._contents.archive.read(self._entry)
                )
                if len(data) % self._layout.unit:
                    raise corrupt("a block ends within a record")
                batch = self._layout.split(to_text(bytes(data), self._layout.encoding))
                found = batch.rows
            if found != self._rows:
                raise corrupt("a block does not have the rows that the index says")
            self._batch = batch
        return self._batch

    @lazy_property
    def _block(self) -> Block:
        return self._contents.stored_block(self._entry)
