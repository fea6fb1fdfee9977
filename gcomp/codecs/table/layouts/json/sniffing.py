"""Tells whether an input is JSON, and where its records are."""

import re

import numpy as np

from gcomp.codecs.table.batch.strings import padded
from gcomp.codecs.table.layouts.encodings import to_text
from gcomp.codecs.table.layouts.json.marking import Marked
from gcomp.codecs.table.layouts.json.paths import FAULTY, RECORD
from gcomp.codecs.table.layouts.json.records import Records, find_collection
from gcomp.codecs.table.layouts.json.tokens import LINES, VALUES, find_records
from gcomp.codecs.table.layouts.sample import FIRST_WINDOW, Sample

# Comment lines and a Markdown fence may stand before it.
_OPENER = re.compile(rb'(?:\s*+(?://|#|```).*+\n)*+\s*+(?=\{\s*+["}]|\[)')
_OPENING_LINE = re.compile(rb"\n[\[{]")
_NOTHING_MORE = re.compile(rb"(?:[\s\0\x1a`]|//.*+)*+\Z")
_STRING = re.compile(rb'"(?:[^"\\\n]|\\.)*+"?')
_JSON_BYTES = b" \t\r\n{}[],:0123456789+-.eEtrufalsnNIiy"
_MOST_STRAY_SHARE = 0.01  # of the bytes outside strings, which may be such as no JSON has


def find_records_in(sample: Sample) -> Records | None:
    """None if the input is no JSON."""
    if _has_lines_of_records(sample.start):
        return Records(LINES)
    start = text_in(sample, FIRST_WINDOW)
    if not (opener := _OPENER.match(start)):
        return None
    bare = _STRING.sub(b"", start[opener.end() :])
    if len(bare.translate(None, _JSON_BYTES)) > _MOST_STRAY_SHARE * len(bare):
        return None
    text, ends = text_in(sample, len(sample.head)), np.empty(1, np.int32)
    has_ended, _ = find_records(padded(text), opener.end(), len(text), VALUES, ends)
    if not has_ended or _NOTHING_MORE.match(text, int(ends[0])):
        return find_collection(text, opener.end(), sample.is_whole)
    return Records(VALUES) if _OPENER.match(text, int(ends[0])) else None


def text_in(sample: Sample, size: int) -> bytes:
    """That of the input's first bytes after any byte-order mark, which need not be whole lines."""
    data = sample.head[sample.basics()["lead_bytes"] :][:size]
    return to_text(data if sample.encoding == "bytes" else data[: len(data) & ~1], sample.encoding)


def _has_lines_of_records(text: bytes) -> bool:
    """Whether most lines are arrays or objects. In a document, such lines end in commas and so are faulty."""
    openers = len(_OPENING_LINE.findall(b"\n" + text))
    if openers < 2:
        return False
    counts = Marked(text, LINES, ()).cell_counts()
    return bool(counts[RECORD] > max(counts[FAULTY], 1) and 2 * openers > counts[RECORD])
