"""Finds the ends of lines, for the layouts' kernels."""

from gcomp.native.arrays import UInt8s
from gcomp.native.decorators import helper
from gcomp.native.intrinsics import load_word, plus

LF, CR, SPACE, TAB, HASH = b"\n\r \t#"


_EACH_BYTE = 0x0101010101010101


@helper
def line_end(text: UInt8s, position: int) -> int:
    # Eight bytes at a time while none is below 14, and so none is an LF or a CR.
    while position + 8 <= len(text):
        word = load_word(text, position)
        if plus(word, -14 * _EACH_BYTE) & ~word & -0x7F7F7F7F7F7F7F80:
            break
        position += 8
    while position < len(text) and text[position] != LF and text[position] != CR:
        position += 1
    return position


@helper
def is_blank(text: UInt8s, start: int, stop: int) -> bool:
    while start < stop and (text[start] == SPACE or text[start] == TAB):
        start += 1
    return start == stop


@helper
def next_line(text: UInt8s, stop: int) -> int:
    """Where the line after the one that stops at `stop` begins."""
    is_pair = stop + 1 < len(text) and text[stop] == CR and text[stop + 1] == LF
    return min(stop + 1 + is_pair, len(text))


def last_line_end(text: bytes) -> int:
    """Where the last line that surely ends in `text` does; 0 if none."""
    last_feed = text.rfind(b"\n")
    # A CR at the very end may be half of a CRLF.
    return max(last_feed, text.rfind(b"\r", last_feed + 1, len(text) - 1)) + 1
