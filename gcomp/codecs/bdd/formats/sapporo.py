"""The ZDD dumps of SAPPOROBDD and TdZdd: three counts, the nodes, and a line for each root.

Levels count up from the terminals. Ids are even, and an id plus 1 is that family with the empty set toggled.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.bdd.formats.lines import NOT_A_NUMBER
from gcomp.codecs.bdd.structure import MAX_LEVELS, SLOTS
from gcomp.errors import BadInputError
from gcomp.native.arrays import Int32s


class Counts(NamedTuple):
    variables: int
    roots: int
    nodes: int


def counts_in(header: bytes) -> Counts:
    numbers = [int(word) for word in re.findall(rb"\d{1,18}", header)]
    if len(numbers) != len(Counts._fields) or numbers[0] >= MAX_LEVELS:
        raise BadInputError(f"lines 1 to 3 should give _i, _o and _n, with _i below {MAX_LEVELS:,}")
    return Counts(*numbers)


def header_of(counts: Counts, ending: bytes = b"\n") -> bytes:
    return b"".join(b"_%c %d%s" % (key, count, ending) for key, count in zip(b"ion", counts, strict=True))


def read_roots(footer: bytes) -> NDArray[np.int64]:
    """The footer's words, as `lines.read_lines` gives children."""
    letters = {b"F": NOT_A_NUMBER + ord("F"), b"T": NOT_A_NUMBER + ord("T")}
    return np.array(
        [
            int(word) if word.isdigit() and len(word) <= 18 else letters.get(word, NOT_A_NUMBER)
            for word in footer.split()
        ],
        np.int64,
    )


def write_roots(roots: Int32s, ids: NDArray[np.int64], ending: bytes) -> bytes:
    return b"".join(
        (b"%c" % b"FT"[root >> 1 ^ root & 1] if root >> 1 < SLOTS else b"%d" % (id + (root & 1))) + ending
        for root, id in zip(roots.tolist(), ids[roots >> 1].tolist(), strict=True)
    )
