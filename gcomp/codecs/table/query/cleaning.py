"""Rewrites cells that the user's options explain, or that are quoted unusually, in the usual way."""

import datetime
import re
from contextlib import suppress

from gcomp.codecs.table.batch.column import Column, Texts
from gcomp.codecs.table.batch.strings import strings_of
from gcomp.codecs.table.layouts.base import Reading
from gcomp.codecs.table.layouts.header import Dialect
from gcomp.codecs.table.query.grouped_numbers import plain_numbers
from gcomp.coding.charsets import decode_text

_PLAIN = Dialect(quote=0)


def cleaned(column: Column, reading: Reading) -> tuple[Column, Reading]:
    """The column in UTF-8 and without unusual quotes or escapes; and how that is then read."""
    cells = reading.cells
    has_meanings = bool(cells.nulls or cells.date_format)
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
    date_format, decimal = ("", "") if is_text else (cells.date_format, cells.decimal)
    if reading.is_binary or not (cells.nulls or date_format or decimal):
        return column
    strings, codes = given = column.as_texts()
    if cells.nulls or date_format:
        texts = (cell.decode(errors="replace") for cell in strings.listed())
        texts = ("" if text in cells.nulls else text for text in texts)
        strings = strings_of(
            (_iso_date(text, date_format) if date_format else text).encode() for text in texts
        )
    if decimal:
        strings = plain_numbers(strings, reading.is_quoted, decimal)
    return column if strings is given.strings else Texts(strings, codes)


def _iso_date(text: str, pattern: str) -> str:
    with suppress(ValueError, OverflowError, re.error):
        moment = datetime.datetime.strptime(text, pattern)
        return moment.isoformat() if re.search("%[HIMSXcT]", pattern) else moment.date().isoformat()
    return text
