"""Finds whether a table's numbers have marks between their thousands, and so which mark is the decimal one."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from gcomp.codecs.table.layouts.sniff_header import MISSING, Cells

_BLANKS = rb"| |'|\xa0|\xc2\xa0|\xe2\x80\xaf|\xe2\x80\x99"
_PLAIN = {".": rb"[-+]?\d*\.?\d+", ",": rb"[-+]?\d*,?\d+"}
_GROUPED = {
    ".": rb"[-+]?[1-9]\d{0,2}(?:(?:,%s)\d{3})+(\.\d+)?" % _BLANKS,
    ",": rb"[-+]?[1-9]\d{0,2}(?:(?:\.%s)\d{3})+(,\d+)?" % _BLANKS,
}
ANY_GROUP = re.compile(rb"[., '\xa0\xaf\x99]\d{3}(?:[.,]\d|[;\t|\"\r\n])")


class Grouping(NamedTuple):
    decimal: str = ""  # if a number such as 1.234,5 shows it
    is_doubted: bool = False  # there are only numbers such as 1,234


def find_grouping(rows: Sequence[Cells], is_continental: bool) -> Grouping:
    """Elsewhere than in a table that `is_continental`, 1.234 alone raises no doubt."""
    shown, is_doubted = set(), False
    for column in zip_longest(*rows, fillvalue=b""):
        cells = [cell for cell in column if cell not in MISSING]
        for mark, pattern in _GROUPED.items():
            plain, grouped = re.compile(_PLAIN[mark]), re.compile(pattern)
            if not all(plain.fullmatch(cell) or grouped.fullmatch(cell) for cell in cells):
                continue
            found = [grouped.fullmatch(cell) for cell in cells if not plain.fullmatch(cell)]
            if any(match and match[1] for match in found):
                shown.add(mark)
            elif found and (mark == "." or is_continental):
                # Codes and telephone numbers have one length, and so do numbers with three decimals.
                is_doubted |= len({len(re.findall(rb"\d+", cell)) for cell in cells}) > 1
    return Grouping(shown.pop()) if len(shown) == 1 else Grouping("", is_doubted or bool(shown))
