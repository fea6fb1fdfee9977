"""What the text layouts share: a byte for each line that says what it holds and how it ends."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gcomp.native.decorators import helper
from gcomp.native.intrinsics import load_word, plus

Bytes: TypeAlias = NDArray[np.uint8]
Indices: TypeAlias = NDArray[np.int32]

ENDS_LF, ENDS_CRLF, ENDS_CR, ENDS_NOWHERE = 0, 1, 2, 3
ENDING = 3
HAS_ASIDE = 4  # begins with the next string of the aside stream: a label, or the whole of an odd line
HAS_CELLS = 8
STARTS_ROW = 16
CONTINUES_ROW = 32  # a line with neither of the two is no data: blank, or a comment

LF, CR, SPACE, TAB, HASH = b"\n\r \t#"
MALFORMED = -1
_EACH_BYTE = 0x0101010101010101


@helper
def line_end(text: Bytes, position: int) -> int:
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
def ending_at(text: Bytes, position: int) -> tuple[int, int]:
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
def is_blank(text: Bytes, start: int, stop: int) -> bool:
    while start < stop and (text[start] == SPACE or text[start] == TAB):
        start += 1
    return start == stop


@helper
def set_aside(text: Bytes, start: int, stop: int, aside: Bytes, size: int) -> int:
    """Append a string and the LF that closes it. Gives the new size."""
    for index in range(stop - start):
        aside[size + index] = text[start + index]
    aside[size + stop - start] = LF
    return size + stop - start + 1


@helper
def put_aside(aside: Bytes, taken: int, out: Bytes, size: int) -> tuple[int, int]:
    """Copy the next string of `aside` out. Gives both new positions; the first is past the end if none."""
    while taken < len(aside) and aside[taken] != LF:
        out[size] = aside[taken]
        size += 1
        taken += 1
    return taken + 1, size


@helper
def put_ending(kind: int, out: Bytes, size: int) -> int:
    ending = kind & ENDING
    if ending == ENDS_CRLF or ending == ENDS_CR:
        out[size] = CR
        size += 1
    if ending == ENDS_CRLF or ending == ENDS_LF:
        out[size] = LF
        size += 1
    return size
