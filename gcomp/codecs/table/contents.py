"""A table archive's names, blocks and sizes, read without decoding any row."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, pairwise

from gcomp.codec import Description
from gcomp.codecs.table import format
from gcomp.codecs.table.columns.recipe import NUMBER, TYPES
from gcomp.codecs.table.format import BlockHead
from gcomp.codecs.table.layouts.fields import column_names
from gcomp.codecs.table.layouts.layout import to_text
from gcomp.codecs.table.layouts.sniff_records import Records, declared_records
from gcomp.coding.varint import Cursor
from gcomp.container.archive import Archive, Entry
from gcomp.errors import corrupt


class Contents:
    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.parameters = format.unpack_parameters(archive.header.parameters)
        self.layout = self.parameters.layout
        self.blocks = [entry for entry in archive.entries if entry.kind in format.BLOCKS]

    @cached_property
    def lead(self) -> bytes:
        """As text."""
        entry = next((entry for entry in self.archive.entries if entry.kind == format.LEAD), None)
        data = format.unpack_bytes(self.parameters.backend, self.archive.read(entry)) if entry else b""
        if self.layout.encoding != "bytes":
            data = data[: len(data) & ~1]
        return to_text(data, self.layout.encoding)

    @cached_property
    def names(self) -> list[str] | None:
        layout = self.layout
        if layout.has_header and layout.kind != "delimited":
            raise corrupt("the table's layout is impossible")
        return column_names(self.lead, layout.delimiter, layout.columns) if layout.has_header else None

    @cached_property
    def rows_in_blocks(self) -> list[int]:
        if not self.blocks:
            return []
        # A lone block has no index, and begins with its own count.
        index = self.archive.entries[-1] if len(self.blocks) > 1 else self.blocks[0]
        cursor = Cursor(self.archive.read(index, 0, min(index.size, 4 * len(self.blocks))))
        return [cursor.number(format.MAX_BLOCK_BYTES) for _ in self.blocks]

    def head_of(self, block: Entry) -> BlockHead:
        streams = self.parameters.streams_in(block.kind)
        start = self.archive.read(block, 0, min(block.size, format.largest_head(streams)))
        return format.unpack_block_head(start, block.size, streams)

    @cached_property
    def field_widths(self) -> tuple[int, ...]:
        """Of a fixed-length row: as its commonest kind or its header has them, or else single bytes."""
        if parts := self.parameters.parts:
            return parts[0].fields or parts[0].widths
        declared = self._declared
        return (
            declared.widths
            if declared and declared.length == self.layout.columns
            else (1,) * self.layout.columns
        )

    @cached_property
    def _declared(self) -> Records | None:
        return declared_records(self.lead + bytes(80)) if self.layout.kind == "records" else None

    @cached_property
    def field_names(self) -> list[str]:
        """The header's; without one, each field's number."""
        count = self.layout.columns if self.layout.kind == "delimited" else len(self.field_widths)
        declared = self._declared
        if declared and declared.widths == self.field_widths:
            return list(declared.names)
        return self.names or list(map(str, range(count)))

    def describe(self) -> Description:
        layout = self.layout
        shared = ["line ends", "odd rows and labels"]
        labels = {
            format.ROWS: [*shared, *map(self._label, self.parameters.classes)],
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
            "layout": layout.kind,
            "delimiter": chr(layout.delimiter) if layout.delimiter else None,
            "encoding": None if layout.encoding == "bytes" else layout.encoding,
            "rows": sum(self.rows_in_blocks),
            "columns": layout.columns,
            "fields": sum(len(part.fields or part.widths) for part in self.parameters.parts) or None,
            "classes": None if self.parameters.parts else len(self.parameters.classes),
            "backend": self.parameters.backend,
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

    def _label(self, members: tuple[int, ...]) -> str:
        if self.names:
            return "columns " + ", ".join(self.names[column] or str(column) for column in members)
        runs: list[list[int]] = []
        for column in members:
            if runs and runs[-1][1] == column - 1:
                runs[-1][1] = column
            else:
                runs.append([column, column])
        return "columns " + ", ".join(_span(*run) for run in runs)


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"
