"""A table archive's names, blocks and sizes, read without decoding any row."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, pairwise

from gcomp.codec import Description
from gcomp.codecs.table.format import MAX_BLOCK_BYTES
from gcomp.codecs.table.format1 import format
from gcomp.codecs.table.format1.header import column_names
from gcomp.codecs.table.format1.recipe import NUMBER, TYPES
from gcomp.codecs.table.layouts.encodings import to_text
from gcomp.codecs.table.layouts.sniff_records import Declared, declared_records
from gcomp.codecs.table.partition.blocks import BlockHead, describe_class, largest_head, unpack_block_head
from gcomp.coding.varint import Cursor
from gcomp.container.archive import Archive, Entry
from gcomp.errors import corrupt


class Contents:
    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.parameters = format.unpack_parameters(archive.header.parameters)
        self.grid = self.parameters.partition.grid
        self.blocks = [entry for entry in archive.entries if entry.kind in format.BLOCKS]

    @cached_property
    def lead(self) -> bytes:
        """As text."""
        entry = next((entry for entry in self.archive.entries if entry.kind == format.LEAD), None)
        data = (
            format.unpack_bytes(self.parameters.partition.backend, self.archive.read(entry)) if entry else b""
        )
        if self.grid.encoding != "bytes":
            data = data[: len(data) & ~1]
        return to_text(data, self.grid.encoding)

    @cached_property
    def names(self) -> list[str] | None:
        grid = self.grid
        if grid.has_header and grid.kind != "delimited":
            raise corrupt("the table's layout is impossible")
        return column_names(self.lead, grid.delimiter, grid.columns) if grid.has_header else None

    @cached_property
    def rows_in_blocks(self) -> list[int]:
        if not self.blocks:
            return []
        # A lone block has no index, and begins with its own count.
        index = self.archive.entries[-1] if len(self.blocks) > 1 else self.blocks[0]
        cursor = Cursor(self.archive.read(index, 0, min(index.size, 4 * len(self.blocks))))
        return [cursor.number(MAX_BLOCK_BYTES) for _ in self.blocks]

    def head_of(self, block: Entry) -> BlockHead:
        streams = self.parameters.streams_in(block.kind)
        start = self.archive.read(block, 0, min(block.size, largest_head(streams)))
        return unpack_block_head(start, block.size, streams)

    @cached_property
    def field_widths(self) -> tuple[int, ...]:
        """Of a fixed-length row: as its commonest kind or its header has them, or else single bytes."""
        if parts := self.parameters.parts:
            return parts[0].fields or parts[0].widths
        declared = self._declared
        return (
            declared.widths if declared and declared.length == self.grid.columns else (1,) * self.grid.columns
        )

    @cached_property
    def _declared(self) -> Declared | None:
        return declared_records(self.lead + bytes(80)) if self.grid.kind == "records" else None

    @cached_property
    def field_names(self) -> list[str]:
        """The header's; without one, each field's number."""
        count = self.grid.columns if self.grid.kind == "delimited" else len(self.field_widths)
        declared = self._declared
        if declared and declared.widths == self.field_widths:
            return list(declared.names)
        return self.names or list(map(str, range(count)))

    def describe(self) -> Description:
        grid = self.grid
        shared = ["line ends", "odd rows and labels"]
        labels = {
            format.ROWS: [
                *shared,
                *(describe_class(members, self.names) for members in self.parameters.partition.classes),
            ],
            format.COLUMNS: [*shared, "kinds of row", "block heads", *self._column_labels()],
        }
        whole = {
            format.LEAD: "header",
            format.PLAIN: "blocks left to zstd",
            format.MIXED: "blocks mixed as text",
            format.SCHEMA: "schema",
            format.TAIL: "bytes outside rows",
        }
        parts: Counter[str] = Counter()
        for entry in self.archive.entries:
            if entry.kind in labels:
                head = self.head_of(entry)
                parts["block heads"] += head.streams[0].start
                for label, stream in zip(labels[entry.kind], head.streams, strict=True):
                    parts[label] += stream.stored
            else:
                parts[whole.get(entry.kind, "block heads")] += entry.size
        details = {
            "layout": grid.kind,
            "delimiter": chr(grid.delimiter) if grid.delimiter else None,
            "encoding": None if grid.encoding == "bytes" else grid.encoding,
            "rows": sum(self.rows_in_blocks),
            "columns": grid.columns,
            "fields": sum(len(part.fields or part.widths) for part in self.parameters.parts) or None,
            "classes": None if self.parameters.parts else len(self.parameters.partition.classes),
            "backend": self.parameters.partition.backend,
            "blocks": len(self.blocks),
        }
        return Description({key: value for key, value in details.items() if value is not None}, dict(+parts))

    def _column_labels(self) -> Iterator[str]:
        """Each column's name, type and predictors."""
        for place, (keyword, widths, recipes, fields) in enumerate(self.parameters.parts):
            kind = (
                f"{keyword.decode('latin-1').strip() or 'other'} " if len(self.parameters.parts) > 1 else ""
            )
            names = [
                name or str(index)
                for index, name in enumerate([""] * len(recipes) if place else self.field_names)
            ]
            if fields:
                starts = list(accumulate(fields, initial=0))
                firsts = [bisect_left(starts, edge) for edge in accumulate(widths, initial=0)]
                names = [_span(first, stop - 1) for first, stop in pairwise(firsts)]
            for own, recipe in enumerate(recipes):
                taken = [
                    f"{'less' if factor > 0 else 'plus'} {names[column]}" for column, factor in recipe.terms
                ]
                given = " and ".join(
                    "the row before" if column == own else names[column] for column in recipe.contexts
                )
                steps = [recipe.spelling.describe() if recipe.type == NUMBER else TYPES[recipe.type], *taken]
                steps += ["in steps"] * recipe.is_differenced + [f"given {given}"] * bool(given)
                yield f"{kind}column {names[own]}: {', '.join(steps)}"


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"
