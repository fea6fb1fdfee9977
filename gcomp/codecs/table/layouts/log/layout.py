"""A log as a table: a row for each entry, a shape for each template and a column for each variable."""

import base64
import re
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column, blanks
from gcomp.codecs.table.batch.distinct import count_codes
from gcomp.codecs.table.batch.marks import Part, batch_of
from gcomp.codecs.table.batch.spelling import TIME, Spelling
from gcomp.codecs.table.batch.strings import SPARE, padded
from gcomp.codecs.table.layouts.base import Layout, with_own_endings
from gcomp.codecs.table.layouts.log import fields, sniffing
from gcomp.codecs.table.layouts.log.scanning import ACCESS_NAMES, mask_of
from gcomp.codecs.table.layouts.log.templates import FIRST_VARIABLE, Rules, mark_log
from gcomp.codecs.table.layouts.sample import Sample
from gcomp.codecs.table.plan.thresholds import TRIAL_BYTES

_TIME, _REST, _LINE = b"timestamp", b"rest", b"line"
_LINES_READ = 4000  # of a sample, for its keys and its kind
_FIRST_REACH = 1 << 12  # from the end of a block, in which its last entry is sought first
_CLASSES = {ord("b"): b"[A-Za-z]", ord("e"): rb"[ \d]", **dict.fromkeys(b"YMDhmsf", rb"\d")}
_FEWEST_LINES = 8  # of a template; rarer lines cost less as text than their template and columns would


@dataclass(frozen=True)
class Log(Layout):
    name = "log"

    pattern: bytes = b""  # of its times; empty if it has none
    reach: int = 0  # the most bytes that stand before a line's time
    is_access: bool = False
    keys: tuple[bytes, ...] = ()  # of the key=value pairs that are fields
    keeps_words: bool = False  # a word with a digit in it is one variable
    shares_variables: bool = False  # a variable's column goes by the word before it, and not by its template
    # A text of just this size is the whole input, so its columns go by number, which takes no room.
    whole_bytes: int = 0

    @classmethod
    def sniff(cls, sample: Sample, options: Mapping[str, Any], is_asked: bool) -> Self | None:
        if not is_asked and (sample.is_binary or options["header"] or options["method"] == "partition"):
            return None
        lines = [line for line in sample.lines.splitlines() if line.strip()]
        timing = sniffing.find_timing(lines)
        if not is_asked and not sniffing.is_log(lines, timing):
            return None
        entries = [match.string for match in timing.found if match.start() <= timing.reach] or lines
        entries = entries[:: len(entries) // _LINES_READ + 1]
        is_access, basics = sniffing.is_access_log(entries), sample.basics()
        is_lone = sample.is_whole and not options["block_bytes"]
        return cls(
            **basics,
            pattern=timing.pattern,
            reach=timing.reach,
            is_access=is_access,
            keys=() if is_access else sniffing.find_keys(entries),
            whole_bytes=len(sample.head) - basics["lead_bytes"] if is_lone else 0,
        )

    def cut(self, text: bytes) -> int:
        for start in (max(len(text) - _FIRST_REACH, 0), len(text) // 2):
            if starts := [found.end() for found in self._entry.finditer(text, start)]:
                return starts[-1]
        return super().cut(text)

    @cached_property
    def _entry(self) -> re.Pattern[bytes]:
        """The line end before an entry."""
        time = b"".join(_CLASSES.get(byte) or re.escape(bytes([byte])) for byte in self.pattern)
        return re.compile(rb"\n(?=[^\r\n]{0,%d}?%s)" % (self.reach, time) if time else rb"\n(?=[^ \t])")

    def split(self, text: bytes) -> Batch:
        data = padded(text)
        ways = self.is_access, self.keeps_words, self.shares_variables
        rules = Rules(mask_of(self.pattern), self.reach, *ways, _FEWEST_LINES)
        marks, pieces, digests = mark_log(data[:-SPARE], rules)
        if len(text) == self.whole_bytes:
            counts = count_codes(marks.columns[: marks.piece_cells[pieces]], FIRST_VARIABLE + len(digests))
            first = int((counts[:FIRST_VARIABLE] > 0).sum())
            keys = [b"%d" % (first + number) for number in range(len(digests))]
        else:
            keys = [b"$" + base64.b64encode(digest.to_bytes(3)) for digest in digests]
        return batch_of(data, marks, pieces, [[Part(key)] for key in (_TIME, _REST, *keys)])

    @property
    def is_possible(self) -> bool:
        return (
            super().is_possible
            and Spelling(TIME, prefix=self.pattern).is_possible
            and 0 <= self.reach <= sniffing.MOST_REACH
            and len(self.keys) <= sniffing.MOST_KEYS
        )

    def with_fields(self, text: bytes) -> Self:
        return self if len(text) == self.whole_bytes <= TRIAL_BYTES else replace(self, whole_bytes=0)

    def alternatives(self, text: bytes) -> Iterator[Self]:
        if not self.is_access:
            yield replace(self, shares_variables=True)
            yield replace(self, keeps_words=True)

    def known_spellings(self) -> Mapping[bytes, Spelling | None]:
        return {_TIME: Spelling(TIME, prefix=self.pattern), _REST: None}

    def following(self, planned: Self) -> Self:
        return replace(
            self, keeps_words=planned.keeps_words, shares_variables=planned.shares_variables, whole_bytes=0
        )

    @cached_property
    def _text_keys(self) -> list[bytes]:
        """A pair's key is kept apart from the two that every log has."""
        named = [name.encode() for name in ACCESS_NAMES] if self.is_access else self.keys
        return [_LINE, *(key + b"=" * (key in (_TIME, _LINE)) for key in named)]

    def field_keys(self, batch: Batch | None) -> list[bytes]:
        return [_TIME, *self._text_keys]

    def full_text_fields(self, text: bytes) -> Container[bytes]:
        # Only a block's first row can lack a time, and so be empty.
        return (_LINE,) if self.pattern and text.partition(b"\n")[0].partition(b"\r")[0].strip() else ()

    def is_text(self, key: bytes) -> bool:
        return key == _LINE

    def field(self, batch: Batch, key: bytes) -> Column:
        if key == _TIME and self.pattern:
            return fields.times_of(batch.by_row(_TIME), self.pattern)
        if key not in self._text_keys or not batch.rows:
            return blanks(batch.rows)
        found = batch.derived(self.name, lambda: fields.text_fields(batch, self.is_access, self.keys))
        return found.column(self._text_keys.index(key))

    def select(self, batch: Batch, keys: Sequence[bytes]) -> Batch:
        return with_own_endings(batch, [self.field(batch, key) for key in keys], b"\t")

    def details(self) -> dict[str, Any]:
        return {**super().details(), "time_pattern": self.pattern.decode("latin-1") or None}
