"""Rewrites cells that the user's options explain, or that are quoted unusually, in the usual way."""

import datetime
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache

from gcomp.codecs.table.batch.column import Column, Texts
from gcomp.codecs.table.batch.strings import strings_of
from gcomp.codecs.table.layouts.base import Reading
from gcomp.codecs.table.layouts.header import Dialect
from gcomp.coding.charsets import decode_text

_PLAIN = Dialect(quote=0)


def cleaned(column: Column, reading: Reading) -> tuple[Column, Reading]:
    """The column in UTF-8, with empty nulls, decimal points and ISO dates; and how that is then read."""
    cells = reading.cells
    has_meanings = bool(cells.nulls or cells.decimal or cells.date_format)
    if reading.is_binary or not (has_meanings or cells.charset or reading.dialect):
        return column, reading
    is_usual = reading.dialect is None or reading.dialect.quote == Dialect().quote
    if not has_meanings and is_usual and not isinstance(column, Texts) and not column.exceptions.size:
        return column, reading
    strings, codes = column.as_texts()
    has_escapes = reading.dialect and (not is_usual or reading.dialect.escape in strings.text)
    if not (has_meanings or has_escapes or (cells.charset and strings.text.max(initial=0) >= 128)):
        return column, reading
    dialect = reading.dialect or (Dialect() if reading.is_quoted else _PLAIN)
    texts = (decode_text(dialect.unquote(cell), cells.charset).strip(" ") for cell in strings.listed())
    return Texts(strings_of(text.encode() for text in texts), codes), reading._replace(
        is_quoted=False, dialect=None, cells=cells._replace(charset="")
    )


def explained(column: Column, reading: Reading, is_text: bool) -> Column:
    """A cleaned column with the user's nulls emptied; and, unless it `is_text`, with their numbers and dates."""
    cells = reading.cells
    if reading.is_binary or not (cells.nulls or cells.decimal or cells.date_format):
        return column
    steps: list[Callable[[str], str]] = [lambda text: "" if text in cells.nulls else text]
    if cells.date_format and not is_text:
        steps.append(lambda text: _iso_date(text, cells.date_format))
    if cells.decimal and not is_text:
        steps.append(lambda text: _plain_number(text, cells.decimal))
    strings, codes = column.as_texts()
    texts = [cell.decode(errors="replace") for cell in strings.listed()]
    for step in steps:
        texts = list(map(step, texts))
    return Texts(strings_of(text.encode() for text in texts), codes)


def _iso_date(text: str, pattern: str) -> str:
    with suppress(ValueError, OverflowError, re.error):
        moment = datetime.datetime.strptime(text, pattern)
        return moment.isoformat() if re.search("%[HIMSXcT]", pattern) else moment.date().isoformat()
    return text


def _plain_number(text: str, mark: str) -> str:
    """One that is not written with this mark is left so that it reads as no number."""
    if _number_with(mark).fullmatch(text):
        return re.sub(f"[^-+\\deE{mark}]", "", text).replace(mark, ".")
    return f"{text}?" if re.fullmatch(r"[-+]?\d*[.,]\d*([eE][-+]?\d+)?", text) else text


@cache
def _number_with(mark: str) -> re.Pattern[str]:
    groups = "[{} '\u00a0\u202f\u2019]".format("." if mark == "," else ",")
    return re.compile(
        rf"[-+]?(?=[{mark}]?\d)(\d{{1,3}}({groups}\d{{3}})+|\d*)([{mark}]\d*)?([eE][-+]?\d+)?", re.ASCII
    )
