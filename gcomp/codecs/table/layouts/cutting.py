"""Cuts the input into blocks of whole rows, and draws a sample of them from its head."""

from collections.abc import Iterator

from gcomp.codecs.table.layouts.layout import Layout, from_text, to_text
from gcomp.codecs.table.layouts.rows import split_text
from gcomp.io.source import Source

_SAMPLE_WINDOWS = 4


def cut_blocks(source: Source, layout: Layout, block_bytes: int) -> Iterator[bytes]:
    """The rest of `source`. A last piece that is shorter than the layout's unit is no block, but the tail."""
    size = max(block_bytes // layout.unit, 1) * layout.unit
    window = source.read(size)
    while len(window) == size:
        cut = _whole_rows(window, layout) or size
        yield window[:cut]
        window = window[cut:] + source.read(cut)
    whole = len(window) - len(window) % layout.unit
    yield from filter(None, (window[:whole], window[whole:]))


def sample_text(head: bytes, layout: Layout, size: int) -> bytes:
    """About `size` bytes of rows. They come in a few long runs, since compressors live on neighbouring rows."""
    unit = layout.unit
    units = max(len(head) - layout.lead_bytes, 0) // unit
    if units * unit <= size:
        return to_text(head[layout.lead_bytes : layout.lead_bytes + units * unit], layout.encoding)
    window = max(size // _SAMPLE_WINDOWS // unit, 1)
    runs = []
    for index in range(_SAMPLE_WINDOWS):
        start = layout.lead_bytes + (units - window) * (2 * index + 1) // (2 * _SAMPLE_WINDOWS) * unit
        text = to_text(head[start : start + window * unit], layout.encoding)
        runs.append(text if layout.kind == "records" else text[text.find(b"\n") + 1 : _last_line_end(text)])
    return b"".join(runs)


def _whole_rows(window: bytes, layout: Layout) -> int:
    """Where the last row that surely ends in `window` does; 0 if none."""
    if layout.kind == "records":
        return len(window)
    text = to_text(window, layout.encoding)
    cut = _last_line_end(text)
    if layout.kind == "fasta":
        cut = max(text.rfind(b"\n>"), text.rfind(b"\r>")) + 1 or cut
    elif layout.kind == "delimited" and b'"' in text:
        cut = split_text(text[:cut], layout, more_follows=True).text_size
    return len(window) - len(from_text(text[cut:], layout.encoding))


def _last_line_end(text: bytes) -> int:
    last_feed = text.rfind(b"\n")
    # A CR at the very end may be half of a CRLF.
    return max(last_feed, text.rfind(b"\r", last_feed + 1, len(text) - 1)) + 1
