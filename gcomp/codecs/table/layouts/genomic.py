"""What the layouts of VCF, GTF, GFF, SAM and FASTQ have in common: fields that are stored in parts.

A field's key is its number, or for an entry such as INFO's DP that number, a dot and the entry's name. The key of
every column starts with the number of the field that it is part of.
"""

import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from gcomp.codecs.table.batch import joining
from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column, Texts, blanks, texts_at
from gcomp.codecs.table.batch.marks import Part, batch_of, new_marks
from gcomp.codecs.table.batch.shapes import OUTSIDE_ROWS
from gcomp.codecs.table.batch.strings import as_array, concatenated, edges_of, padded, strings_of
from gcomp.codecs.table.layouts import MAX_COLUMNS, genomic_marks
from gcomp.codecs.table.layouts.base import Layout, number_in, numbered
from gcomp.codecs.table.layouts.genomic_marks import KEY_WIDTH, LONGEST_KEY, MOST_KEYS, Syntax
from gcomp.codecs.table.layouts.sample import LONGEST_WINDOW, Sample
from gcomp.errors import corrupt

GENOTYPES_KEY = b"%d genotypes" % genomic_marks.SAMPLES
READS_FACTOR = 0.7  # scores take most of the room either way, so reads gain only a little as columns
_USUAL_ROWS = 0.9  # of the first lines, which must look like the format
_LINES_SNIFFED = 200
_FIELD_NUMBER = re.compile(rb"\d*")
_CROWDED = b"other entries"  # in place of the usual key of that column, in a block that has too many keys


class _Split(Batch):
    """A batch that still has the text that it was made of."""

    text: bytes | memoryview


@dataclass(frozen=True)
class Genomic(Layout):
    dialect: ClassVar[int]
    standard_names: ClassVar[tuple[str, ...]]
    remark: ClassVar[bytes] = b"#"  # what the lines of the header start with
    keyed: ClassVar[tuple[int, str]] = (MAX_COLUMNS, "")  # the field that has entries, and their prefix
    repeated_from: ClassVar[int] = MAX_COLUMNS  # fields from this one on share their columns
    in_parts: ClassVar[tuple[int, ...]] = ()  # the other fields that are no single column
    dotted: ClassVar[tuple[int, ...]] = ()  # fields of numbers, where a dot stands for none
    texts: ClassVar[tuple[int, ...]] = ()  # fields that are text even if they look like numbers

    columns: int = 1  # fields, not counting entries
    splits_names: bool = True

    @classmethod
    def sniff(cls, sample: Sample, options: Mapping[str, Any], is_asked: bool) -> Self | None:
        # These options are about delimited text, and so ask for that reading.
        is_declined = options["header"] is not None or options.get("method") == "partition"
        if not is_asked and (sample.is_binary or is_declined):
            return None
        lead, lines = cls._lead_and_lines(sample)
        if not is_asked and not cls.is_like(lead, lines):
            return None
        return cls(**sample.basics(lead), columns=cls.count_fields(lead, lines))

    @classmethod
    def _lead_and_lines(cls, sample: Sample) -> tuple[bytes, list[bytes]]:
        remarks = re.compile(rb"(?:(?:%s[^\r\n]*+|[ \t]*+)[\r\n])*+" % cls.remark)
        start, size = sample.start, sample.size
        while (lead := len(remarks.match(start)[0])) > len(start) // 2 and size < LONGEST_WINDOW:  # type: ignore[index]
            size *= 4
            start = sample.window(0, size).removeprefix(sample.mark)
        return start[:lead], start[lead:].splitlines()

    @classmethod
    @abstractmethod
    def is_like(cls, lead: bytes, lines: Sequence[bytes]) -> bool:
        """Whether a file that starts so is of this format."""

    @classmethod
    def count_fields(cls, lead: bytes, lines: Sequence[bytes]) -> int:
        return len(cls.standard_names)

    def split(self, text: bytes) -> Batch:
        made = self._marked(text)
        batch = _Split(made.outline, made.keys, made.column, made.most_bytes)
        batch.text = text
        return batch

    def _marked(self, text: bytes | memoryview, splits_fields: bool = True, wanted: bytes = b"") -> Batch:
        data, marks, keys = padded(text), new_marks(len(text) + 3, len(text) + 1), genomic_marks.new_keys()
        syntax = Syntax(self.dialect, self.columns, splits_fields, self.splits_names, as_array(wanted))
        mark = genomic_marks.mark_reads if self.dialect == genomic_marks.FASTQ else genomic_marks.mark_rows
        pieces, count = mark(data, syntax, keys, marks), int(keys.total[0])
        others = _CROWDED if count == MOST_KEYS else b"%d other" % self.keyed[0]
        fixed = [
            [Part(key)] for key in (b"other lines", b"other fields", others, b"other values", GENOTYPES_KEY)
        ]
        found = [
            [Part(self._key_of(kind, place, bytes(text[start:stop])))]
            for kind, place, start, stop in keys.described.reshape(-1, KEY_WIDTH)[:count].tolist()
        ]
        return batch_of(data, marks, pieces, [*self._plain_parts, *fixed, *found])

    @cached_property
    def _plain_parts(self) -> list[list[Part]]:
        return [[Part(key)] for key in numbered(self.columns)]

    def _key_of(self, kind: int, place: int, name: bytes) -> bytes:
        if kind == genomic_marks.ENTRY:
            return b"%d.%s" % (self.keyed[0], name)
        if kind == genomic_marks.SAMPLE_VALUE:
            return b"%d sample %s %d" % (genomic_marks.SAMPLES, name, place)
        return (b"0 token %d" if kind == genomic_marks.NAME_TOKEN else b"repeated token %d") % place

    @property
    def is_possible(self) -> bool:
        has_fields = len(self.standard_names) <= self.columns <= MAX_COLUMNS
        return super().is_possible and has_fields

    def following(self, planned: Self) -> Self:
        return replace(self, splits_names=planned.splits_names)

    def suits(self, batch: Batch, detected: Layout | None) -> bool:
        return detected is not None and detected.name == self.name

    def field_keys(self, batch: Batch | None) -> list[bytes]:
        prefix = b"%d." % self.keyed[0]
        return [
            *numbered(self.columns),
            *(key for key in (batch.keys if batch else ()) if key.startswith(prefix)),
        ]

    def lists_all_fields(self, batch: Batch) -> bool:
        return batch.index_of(_CROWDED) is None

    def is_text(self, key: bytes) -> bool:
        return number_in(key) in self.texts

    def field(self, batch: Batch, key: bytes) -> Column:
        cells = self.spelt(batch, key)
        return _replaced(cells, b".", b"") if b"." in key or number_in(key) in self.dotted else cells

    def spelt(self, batch: Batch, key: bytes) -> Column:
        """A field as the input has it."""
        if b"." in key:
            return self._entries(batch, key)
        first = min(number_in(key), self.repeated_from)
        if first not in (self.keyed[0], self.repeated_from, *self.in_parts):
            return batch.by_row(key)
        # Thousands of samples are told apart only if one of them is wanted.
        plain = self if first == self.repeated_from else replace(self, columns=len(self.standard_names))
        whole = batch.derived(first, lambda: plain._marked(self._text_of(batch, first), splits_fields=False))
        return _with_rows_of(batch, whole).by_row(key)

    def _text_of(self, batch: Batch, field: int) -> bytes | memoryview:
        """The text of its rows, in which the cells of other fields may be dots, so that they need no decoding."""
        if isinstance(batch, _Split):
            return batch.text
        counts, dot = batch.outline.cell_counts, strings_of([b"."])

        def load(index: int) -> Column:
            key = batch.keys[index]
            if key.startswith(b"other") or _FIELD_NUMBER.findall(key)[0] == b"%d" % field:
                return batch.column(index)
            return Texts(dot, np.zeros(counts[index], np.int32))

        return joining.join_rows(Batch(batch.outline, batch.keys, load, batch.most_bytes + sum(counts)))

    def _entries(self, batch: Batch, key: bytes) -> Column:
        """A key without a value reads as true, and the values of a key that a row repeats are joined by commas."""
        name = key.partition(b".")[2]
        if batch.index_of(key) is None and not self.lists_all_fields(batch) and 0 < len(name) <= LONGEST_KEY:
            batch = _with_rows_of(batch, self._marked(self._text_of(batch, self.keyed[0]), wanted=name))
        if (index := batch.index_of(key)) is None:
            return blanks(batch.rows)
        cells, edges = batch.column(index), batch.outline.cells_by_row(index)
        cells = _replaced(cells, b"", b"true") if self.dialect == genomic_marks.VCF else cells
        if batch.outline.is_one_a_row(index):
            return cells
        if (counts := np.diff(edges)).max(initial=0) <= 1:
            return cells.with_blanks(np.where(counts, edges[:-1], np.int32(-1)))
        texts = cells.as_texts()
        listed = joining.join(joining.side_by_side([texts], b"", [b","], np.zeros(texts.size, np.int32)))
        offsets = edges_of(texts.strings.lengths.take(texts.codes) + 1).take(edges)
        return texts_at(padded(listed), offsets[:-1], np.maximum(offsets[1:] - 1, offsets[:-1]))

    def own_names(self, lead: bytes) -> Sequence[str]:
        return self.standard_names

    def names(self, lead: bytes, keys: Sequence[bytes]) -> list[str]:
        named = dict(zip(numbered(self.columns), self.own_names(lead), strict=False))
        return [
            named.get(key) or re.sub(r"^\d+(?=\.)", self.keyed[1], key.decode("utf-8", "replace"))
            for key in keys
        ]

    def select(self, batch: Batch, keys: Sequence[bytes]) -> Batch:
        # A row of several pieces has its line end in the last.
        outline, endings = batch.outline, (b"\r\n", b"\n", b"\r", b"")
        closing = outline.shapes.literals.take(outline.shapes.first_slots[1:] - 1).listed()
        kinds = np.array([[*map(text.endswith, endings)].index(True) for text in closing], np.int32)
        firsts = outline.row_edges[:-1]
        ends = np.minimum.reduceat(
            np.where(outline.roles == OUTSIDE_ROWS, np.int32(len(endings) - 1), kinds.take(outline.ids)),
            firsts,
        )
        return joining.side_by_side([self.spelt(batch, key) for key in keys], b"\t", endings, ends)

    def details(self) -> dict[str, Any]:
        return {**super().details(), "columns": self.columns}


def mostly_match(pattern: re.Pattern[bytes], lines: Sequence[bytes]) -> bool:
    """Whether the first line starts as `pattern` says, and nearly all of the next that have fields."""
    rows = [line for line in lines[:_LINES_SNIFFED] if b"\t" in line and not line.startswith(b"#")]
    is_first = bool(lines and pattern.match(lines[0]))
    return is_first and sum(bool(pattern.match(row)) for row in rows) >= _USUAL_ROWS * len(rows)


def _with_rows_of(batch: Batch, view: Batch) -> Batch:
    if view.rows != batch.rows:
        raise corrupt("a block's text does not have the rows that its shapes say")
    return view


def _replaced(cells: Column, old: bytes, new: bytes) -> Column:
    """`old` is empty or one byte, and so is no number."""
    strings = cells.strings if isinstance(cells, Texts) else cells.exceptions
    is_old = strings.lengths == len(old)
    if old:
        is_old &= strings.data.take(strings.starts[:-1]) == old[0]
    if not is_old.any():
        return cells
    strings = concatenated([strings, strings_of([new])]).take(
        np.where(is_old, strings.size, np.arange(strings.size))
    )
    return cells._replace(strings=strings) if isinstance(cells, Texts) else cells._replace(exceptions=strings)
