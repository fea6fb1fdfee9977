"""A table archive's names, blocks and sizes, read without decoding any row."""

from collections import Counter
from functools import cached_property

from gcomp.codec import Description
from gcomp.codecs.table import format
from gcomp.codecs.table.format import BlockHead
from gcomp.codecs.table.layouts.fields import column_names
from gcomp.codecs.table.layouts.layout import to_text
from gcomp.coding.varint import Cursor
from gcomp.container.archive import Archive, Entry
from gcomp.errors import corrupt


class Contents:
    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.parameters = format.unpack_parameters(archive.header.parameters)
        self.layout = self.parameters.layout
        self.blocks = [entry for entry in archive.entries if entry.kind in (format.ROWS, format.PLAIN)]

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
        start = self.archive.read(block, 0, min(block.size, format.largest_head(self.parameters)))
        return format.unpack_block_head(start, block.size, self.parameters)

    def describe(self) -> Description:
        layout = self.layout
        labels = ["line ends", "odd rows and labels", *map(self._label, self.parameters.classes)]
        whole = {
            format.LEAD: "header",
            format.PLAIN: "blocks left to zstd",
            format.TAIL: "bytes outside rows",
        }
        parts: Counter[str] = Counter()
        for entry in self.archive.entries:
            if entry.kind == format.ROWS:
                head = self.head_of(entry)
                parts["block heads"] += head.streams[0].start
                for label, stream in zip(labels, head.streams, strict=True):
                    parts[label] += stream.stored
            else:
                parts[whole.get(entry.kind, "block heads")] += entry.size
        details = {
            "layout": layout.kind,
            "delimiter": chr(layout.delimiter) if layout.delimiter else None,
            "encoding": None if layout.encoding == "bytes" else layout.encoding,
            "rows": sum(self.rows_in_blocks),
            "columns": layout.columns,
            "classes": len(self.parameters.classes),
            "backend": self.parameters.backend,
            "blocks": len(self.blocks),
        }
        return Description({key: value for key, value in details.items() if value is not None}, dict(+parts))

    def _label(self, members: tuple[int, ...]) -> str:
        if self.names:
            return "columns " + ", ".join(self.names[column] or str(column) for column in members)
        runs: list[list[int]] = []
        for column in members:
            if runs and runs[-1][1] == column - 1:
                runs[-1][1] = column
            else:
                runs.append([column, column])
        return "columns " + ", ".join(str(low) if low == high else f"{low}-{high}" for low, high in runs)
