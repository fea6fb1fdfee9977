"""A byte for each line that says what it holds and how it ends."""

from gcomp.codecs.table.layouts.lines import CR, LF
from gcomp.native.arrays import UInt8s
from gcomp.native.decorators import helper

ENDS_LF, ENDS_CRLF, ENDS_CR, ENDS_NOWHERE = 0, 1, 2, 3
ENDING = 3
HAS_ASIDE = 4  # begins with the next string of the aside stream: a label, or the whole of an odd line
HAS_CELLS = 8
STARTS_ROW = 16
CONTINUES_ROW = 32  # a line with neither of the two is no data: blank, or a comment

MALFORMED = -1


@helper
def ending_at(text: UInt8s, position: int) -> tuple[int, int]:
    """How the line that stops at `position` ends, and where the next begins."""
    ending, size = ENDS_NOWHERE, 0
    if position < len(text):
        ending, size = ENDS_LF, 1
        if text[position] == CR:
            ending = ENDS_CR
            if position + 1 < len(text) and text[position + 1] == LF:
                ending, size = ENDS_CRLF, 2
    return ending, position + size


@helper
def set_aside(text: UInt8s, start: int, stop: int, aside: UInt8s, size: int) -> int:
    """Append a string and the LF that closes it. Gives the new size."""
    for index in range(stop - start):
        aside[size + index] = text[start + index]
    aside[size + stop - start] = LF
    return size + stop - start + 1


@helper
def put_aside(aside: UInt8s, taken: int, out: UInt8s, size: int) -> tuple[int, int]:
    """Copy the next string of `aside` out. Gives both new positions; the first is past the end if none."""
    while taken < len(aside) and aside[taken] != LF:
        out[size] = aside[taken]
        size += 1
        taken += 1
    return taken + 1, size


@helper
def put_ending(kind: int, out: UInt8s, size: int) -> int:
    ending = kind & ENDING
    if ending == ENDS_CRLF or ending == ENDS_CR:
        out[size] = CR
        size += 1
    if ending == ENDS_CRLF or ending == ENDS_LF:
        out[size] = LF
        size += 1
    return size
