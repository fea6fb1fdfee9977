"""Cuts the input into blocks of whole rows, and draws a sample of them from its head."""

from collections.abc import Iterator

from gcomp.codecs.table.format import MAX_BLOCK_BYTES
from gcomp.codecs.table.layouts.base import Layout
from gcomp.codecs.table.layouts.encodings import from_text, to_text
from gcomp.io.source import Source

_SAMPLE_WINDOWS = 4
_SHORTEST_LAST_BLOCK = 256


def cut_blocks(source: Source, layout: Layout, block_bytes: int) -> Iterator[bytes]:
    """The rest of `source`. A last piece that is shorter than the layout's unit is no block, but the tail."""
    size = max(block_bytes // layout.unit, 1) * layout.unit
    if own := layout.blocks_of(source, size):
        yield from own
        return
    window = source.read(size)
    while len(window) == size:
        text = to_text(window, layout.encoding)
        cut = size - len(from_text(text[layout.cut(text) :], layout.encoding)) or size
        yield window[:cut]
        window = window[cut:] + source.read(cut)
    whole = len(window) - len(window) % layout.unit
    yield from filter(None, (window[:whole], window[whole:]))


def without_footer(
    blocks: Iterator[bytes], layout: Layout, given: int | None, tail: bytearray
) -> Iterator[bytes]:
    """The blocks, less what follows the last row, which is put in `tail`. `given` is the option skip_footer."""
    last = b""
    for block in blocks:
        if len(block) < layout.unit:
            tail += block
        # A short last block may be all footer, and is judged with the rows before it.
        elif (
            2 * len(block) < min(len(last), 2 * _SHORTEST_LAST_BLOCK)
            and len(last) > 4 * _SHORTEST_LAST_BLOCK
            and len(last) + len(block) <= MAX_BLOCK_BYTES
            and not layout.is_nested
        ):
            last += block
        else:
            yield from filter(None, [last])
            last = block
    if not layout.is_nested:
        text = to_text(last, layout.encoding) + (b"" if layout.has_lines else bytes(tail))
        footer = from_text(text[len(text) - layout.footer_size(text, given) :], layout.encoding)
        size = max(len(footer) - len(tail) * (not layout.has_lines), 0)
        last, tail[:0] = last[: len(last) - size], last[len(last) - size :]
    yield from filter(None, [last])


def lead_text(lead: bytes, layout: Layout) -> bytes:
    return to_text(lead if layout.encoding == "bytes" else lead[: len(lead) & ~1], layout.encoding)


def sample_text(head: bytes, layout: Layout, size: int) -> bytes:
    """About `size` bytes of rows. They come in a few long runs, since compressors live on neighbouring rows."""
    if (own := layout.sample_of(head, size)) is not None:
        return own
    unit = layout.unit
    units = max(len(head) - layout.lead_bytes, 0) // unit
    if units * unit <= size:
        return to_text(head[layout.lead_bytes : layout.lead_bytes + units * unit], layout.encoding)
    window = max(size // _SAMPLE_WINDOWS // unit, 1)
    runs = []
    for index in range(_SAMPLE_WINDOWS):
        start = layout.lead_bytes + (units - window) * (2 * index + 1) // (2 * _SAMPLE_WINDOWS) * unit
        text = to_text(head[start : start + window * unit], layout.encoding)
        text = text[layout.resume(text) :]
        runs.append(text[: layout.cut(text)])
    return b"".join(runs)
