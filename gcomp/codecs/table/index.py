"""The last section: the table's fields, and each block's rows and statistics."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gcomp.codecs.table import format
from gcomp.codecs.table.layouts import MAX_COLUMNS
from gcomp.codecs.table.layouts.base import Layout
from gcomp.codecs.table.layouts.cutting import lead_text
from gcomp.codecs.table.query import traits
from gcomp.codecs.table.query.statistics import Summary, pack_summary, unpack_summary
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt

_MOST_BYTES = 1 << 28
_BYTES_FOR_EACH_STORED = 1 << 12  # no real index shrinks more
# Small enough that a forged index is refused quickly, and enough for a million numbered fields.
_BYTES_OF_ANY_INDEX = 2 << 20


class BlockFacts(NamedTuple):
    rows: int
    keys: Sequence[bytes]  # of its fields
    summaries: Mapping[bytes, Summary] | None  # none if it was not worth finding them
    lines_aside: int = 0  # comments and blank lines


def footer_note(lines: int) -> str:
    last = "line was" if lines == 1 else f"{lines:,} lines were"
    return f"the last {last} taken to be a footer (totals, notes or blanks); set skip_footer=0 to read all as rows"


class IndexWriter:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._numbers = {key: number for number, key in enumerate(layout.field_keys(None))}
        self._traits: dict[bytes, int] | None = {}
        self.lines_aside = self.footer_lines = 0
        self._blocks: list[tuple[int, bytes]] = []

    def add_lead(self, lead: bytes) -> None:
        if lines := self._as_lines(lead):
            self.lines_aside += len(lines.splitlines()) - len(self._layout.header(lines, None).splitlines())

    def add_tail(self, tail: bytes) -> None:
        lines = self._as_lines(tail)
        self.lines_aside += len(lines.splitlines())
        if not any(option.startswith("skip_footer=") for option in self._layout.cells.given):
            self.footer_lines = sum(map(bool, lines.strip(b"\x1a").splitlines()))

    def _as_lines(self, data: bytes) -> bytes:
        return lead_text(data, self._layout) if self._layout.has_lines else b""

    def add(self, facts: BlockFacts) -> None:
        for key in facts.keys:
            self._numbers.setdefault(key, len(self._numbers))
        packed, last = [], 0
        self.lines_aside += facts.lines_aside
        for key in sorted(facts.summaries or (), key=self._numbers.__getitem__):
            summary = facts.summaries[key]  # type: ignore[index]
            packed.append(pack_numbers(self._numbers[key] - last) + pack_summary(summary))
            last = self._numbers[key]
            if self._traits is not None:
                self._traits[key] = traits.merged(self._traits.get(key, traits.ALL), summary.traits)
        if facts.summaries is None:
            self._traits = None
        self._blocks.append((facts.rows, b"".join(packed)))

    def pack(self) -> bytes:
        """A lone block has no statistics, since skipping it would save little."""
        keys = list(self._numbers)
        counted = next((number for number, key in enumerate(keys) if key != b"%d" % number), len(keys))
        packed = [pack_numbers(counted, len(keys) - counted), *map(pack_string, keys[counted:])]
        packed.append(pack_numbers(self._traits is not None))
        if self._traits is not None:
            packed.append(pack_numbers(*(self._traits.get(key, traits.ALL) for key in keys)))
        packed.append(pack_numbers(*(rows for rows, _ in self._blocks)))
        packed.append(pack_numbers(self.lines_aside, self.footer_lines))
        if len(self._blocks) > 1:
            packed += [pack_string(statistics) for _, statistics in self._blocks]
        return format.pack_bytes(b"".join(packed), "fast")


class Index:
    def __init__(self, section: bytes | memoryview, blocks: int) -> None:
        limit = min(_BYTES_OF_ANY_INDEX + _BYTES_FOR_EACH_STORED * len(section), _MOST_BYTES)
        cursor = Cursor(format.unpack_bytes(section, limit))
        self.keys = [b"%d" % number for number in range(cursor.number(2 * MAX_COLUMNS))]
        self.keys += [cursor.string() for _ in range(cursor.number())]
        self.traits = [cursor.number() for _ in self.keys] if cursor.number(1) else None
        self.rows_in_blocks = [cursor.number(format.MOST_TEXT_BYTES) for _ in range(blocks)]
        self.lines_aside, self.footer_lines = cursor.number(), cursor.number()
        self._statistics = (
            [cursor.take(cursor.number()) for _ in range(blocks)] if blocks > 1 else [memoryview(b"")]
        )
        cursor.expect_end()
        if len(set(self.keys)) < len(self.keys):
            raise corrupt("the index lists a field twice")
        self._summaries: dict[int, dict[int, Summary]] = {}

    def summary(self, block: int, field: int) -> Summary | None:
        if not (stored := self._statistics[block]):
            return None
        if block not in self._summaries:
            cursor, number, summaries = Cursor(stored), 0, {}
            while cursor.position < len(stored):
                number += cursor.number()
                summaries[number] = unpack_summary(cursor)
            self._summaries[block] = summaries
        rows = self.rows_in_blocks[block]
        return self._summaries[block].get(field) or Summary(traits.ALL, rows, rows)
