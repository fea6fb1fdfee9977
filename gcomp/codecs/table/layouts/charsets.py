"""Decides in what encoding a table's text is."""

import codecs
import re
from itertools import islice
from typing import NamedTuple

from gcomp.codecs.table.reading_options import parse_encoding

_SNIFFED_BYTES = 4096
_WORDS_TRIED = 400
_WORD = re.compile(rb"[A-Za-z ]{0,12}(?:[\x80-\xff]+[@-~ ]{0,12})+")
_ASCII_PROBE = bytes(range(128)).replace(b"\\", b"").replace(b"~", b"")
# In these, a character's second byte may be one of ASCII's from @ up.
_DOUBLE_BYTE = ("big5", "cp932", "cp949", "cp950", "gb18030", "gbk", "johab", "shift_jis")
# Western text has few letters beyond ASCII, and hardly ever three in a row or a sign inside a word.
_FOREIGN_RUN = re.compile(rb"[\x80-\xff]{3,}")
_SIGN_IN_A_WORD = re.compile(
    rb"[A-Za-z][\x81-\x89\x8d-\x90\x98-\x9b\x9d\x9f\xa1-\xa5\xaf\xb3\xb6\xb9\xbc-\xbf][a-z]"
)
_FOREIGN_SHARE = 0.15  # of the words beyond ASCII
_CODE_PAGES = (
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp1257",
    "koi8_r",
    "cp866",
    "cp850",
    "mac_roman",
    "cp932",
    "gb18030",
    "big5",
    "cp949",
    "euc_jp",
    "cp874",
)


class Encoding(NamedTuple):
    stored: str = "bytes"  # one of ENCODINGS, from which layouts get text
    charset: str = ""  # of that text, unless it is UTF-8
    is_guess: bool = False

    @property
    def is_foreign(self) -> bool:
        """Whether ASCII's bytes may stand for other things in it, so that only its decoded text can be split."""
        if not self.charset:
            return False
        name = codecs.lookup(self.charset).name
        return (
            name.startswith(("iso2022", "utf-7", "hz"))
            or _ASCII_PROBE.decode(name, "replace") != _ASCII_PROBE.decode()
        )

    @property
    def has_ascii_second_bytes(self) -> bool:
        return bool(self.charset) and codecs.lookup(self.charset).name.startswith(_DOUBLE_BYTE)


def find_encoding(head: bytes, given: str | None) -> Encoding:
    name = parse_encoding(given) if given else None
    if name in ("bytes", "utf-8", "utf-8-sig", "ascii"):
        return Encoding()
    if name in (None, "utf-32") and head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return Encoding(charset="utf-32")
    if name in (None, "utf-16"):
        start = head[:_SNIFFED_BYTES]
        for stored, mark, high in (
            ("utf-16-le", codecs.BOM_UTF16_LE, 1),
            ("utf-16-be", codecs.BOM_UTF16_BE, 0),
        ):
            zeros_high, zeros_low = start[high::2].count(0), start[1 - high :: 2].count(0)
            if start.startswith(mark) or zeros_high > len(start) // 4 + 8 * zeros_low:
                return Encoding(stored)
        return Encoding("utf-16-le" if name else "bytes")
    return Encoding(name) if name in ("utf-16-le", "utf-16-be") else Encoding(charset=name or "")


def guess_code_page(head: bytes, most_bytes: int) -> Encoding:
    """For text that may not be UTF-8, from the first `most_bytes` after its first byte beyond ASCII."""
    if head.isascii():
        return Encoding()
    first = next(at for at in range(0, len(head), most_bytes) if not head[at : at + most_bytes].isascii())
    lines = [
        line
        for line in head[first : first + 2 * most_bytes].splitlines()[bool(first) :]
        if not line.isascii()
    ]
    # The last line may be cut within a character.
    lines = lines[: max(min(len(lines) - 1, _WORDS_TRIED), 1)]
    if 2 * sum(line.decode("utf-8", "ignore").encode() != line for line in lines) <= len(lines):
        return Encoding()
    words = [word[0] for word in islice(_WORD.finditer(b"\n".join(lines)), _WORDS_TRIED)]
    if sum(
        bool(_FOREIGN_RUN.search(word) or _SIGN_IN_A_WORD.search(word)) for word in words
    ) < _FOREIGN_SHARE * len(words):
        return Encoding(is_guess=True)
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=list(_CODE_PAGES)).best()
    return Encoding(charset=codecs.lookup(best.encoding).name if best else "", is_guess=True)
