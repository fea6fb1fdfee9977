"""Finds the delimiter, the quoting and the usual number of fields of delimited text."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from gcomp.codecs.table.layouts import gutters, sniff_aligned
from gcomp.codecs.table.layouts.header import BACKSLASH, DOUBLE_QUOTE, SPACE, Dialect
from gcomp.codecs.table.layouts.sample import Sample
from gcomp.codecs.table.layouts.sniff_header import MISSING, VALUE, is_header
from gcomp.codecs.table.reading_options import parse_character, parse_delimiter

_DELIMITERS = b"\x01\x1f\t|^;,"  # on a tie the earlier wins, being less likely to turn up inside a value
_DECIMAL_COMMA = re.compile(rb"[-+]?[\d.]*\d,\d+([eE][-+]?\d+)?%?")
_VALUE_OR_QUOTED = re.compile(VALUE.pattern + b"|qq+")
_NAMES_IN_APOSTROPHES = re.compile(rb"'[^'\r\n]*'([,;\t| ]'[^'\r\n]*')+[\r\n]")
_DRAWING = re.compile(rb"([^\w\x80-\xff])\1{3}")  # a run of marks, as in a map
_ESCAPED_QUOTE = re.compile(rb'\\"[^\r\n,;\t|"]')
# The share of rows that must agree on their number of fields. A few fields a line are common in prose and code,
# and spaces still more so.
_AGREEING_IF_MANY, _AGREEING_IF_FEW, _FEW_FIELDS, _AGREEING_IF_SPACED = 0.3, 0.6, 3, 0.9
_NEARLY_AS_REGULAR = 0.15
_FEWEST_TELLING_LINES = 20
_ROWS_TO_JUDGE = 50
# Lines with no spaces are one column up to this length. Longer ones, and longer numbers, are packed fields.
_LONGEST_WORD, _LONGEST_NUMBER, _ONE_COLUMN_SHARE = 64, 19, 0.9


class Delimiting(NamedTuple):
    dialect: Dialect
    columns: int
    share: float  # of the rows, with exactly that many fields
    first_row: int  # the first of them


def sniff_dialect(
    sample: Sample, comment: bytes, options: Mapping[str, Any], is_asked: bool
) -> Delimiting | None:
    text = re.sub(rb"(?m)^%s.*\n" % re.escape(comment), b"", sample.lines) if comment else sample.lines
    base = Dialect(
        0,
        parse_character("quote", options["quote"], DOUBLE_QUOTE),
        parse_character("escape", options["escape"], 0),
    )
    if options["quote"] is None and _NAMES_IN_APOSTROPHES.match(text) and b'"' not in text:
        base = base._replace(quote=ord("'"))
    if options["escape"] is None and base.quote == DOUBLE_QUOTE and _escapes_quotes(text):
        base = base._replace(escape=BACKSLASH)
    if options["delimiter"] is not None:
        delimiter, is_spaced = parse_delimiter(options["delimiter"])
        return count_fields(text, base._replace(delimiter=delimiter, is_spaced=is_spaced))
    if not is_asked and (sample.is_binary or not sample.has_lines):
        return None
    found = _marked(text, base)
    if found and sample.has_lines and _is_one_column_with_commas(text, found):
        return count_fields(text, base._replace(delimiter=ord(";")))
    is_even = sample.lines_align and sample.line_width.share > sniff_aligned.NEARLY_ALL_LINES
    if found and is_even and sniff_aligned.delimiters_wander(text, found.dialect.delimiter):
        found = None
    if not sample.has_lines:
        return found or count_fields(text, base)
    found = found or _one_column(text, base) or _spaced(text, base, sample.lines_align)
    return found or (_ragged(text, base) or count_fields(text, base) if is_asked else None)


def count_fields(text: bytes, dialect: Dialect) -> Delimiting:
    counts = list(map(dialect.count, _rows(text, dialect)))
    votes = Counter(count for count in counts if count > 1) or Counter({1: len(counts)})
    columns, agreeing = max(votes.items(), key=lambda vote: vote[::-1])
    first_row = counts.index(columns) if columns in counts else 0
    # A few title lines are no argument against a table, however short it is.
    voters = len(counts) - min(first_row, agreeing - 1)
    return Delimiting(dialect, columns, agreeing / max(voters, 1), first_row)


def lines_are_rows(text: bytes, found: Delimiting) -> bool:
    """Whether every line has the usual number of fields by itself, so that a quote which runs on is a stray one."""
    counts = list(map(found.dialect.count, _rows(text, found.dialect._replace(quote=0))))[found.first_row :]
    return found.columns > 1 and len(counts) >= _FEWEST_TELLING_LINES and set(counts) == {found.columns}


def _rows(text: bytes, dialect: Dialect) -> list[bytes]:
    lines = [line for line in dialect.mask(text).splitlines() if line.strip(b" ")]
    return [line for line in lines if not line.startswith(b"#")] or lines


def _escapes_quotes(text: bytes) -> bool:
    """A path may end in a backslash, and JSON in a cell has them before doubled quotes. Neither is an escape."""
    return (
        b'\\"' in text
        and bool(_ESCAPED_QUOTE.search(text))
        and not re.search(rb'[^\\,;\t|\r\n]""[^\r\n,;\t|]', text)
    )


def _marked(text: bytes, base: Dialect) -> Delimiting | None:
    """By a delimiter other than a space."""
    found = [count_fields(text, base._replace(delimiter=mark)) for mark in _DELIMITERS if mark in text]
    found = [
        one
        for one in found
        if one.columns > 1
        and (
            one.share >= (_AGREEING_IF_MANY if one.columns > _FEW_FIELDS else _AGREEING_IF_FEW)
            or _all_start_alike(text, one)
        )
    ]
    if not found:
        return None
    best_share = max(one.share for one in found)
    found = [one for one in found if one.share >= best_share - _NEARLY_AS_REGULAR]
    others = [one for one in found if one.dialect.delimiter != ord(",")]
    if len(found) > 1 and any(_has_decimal_commas(text, one.dialect) for one in others):
        found = others
    if len(found) == 1:
        return found[0]
    # Where values hold a second delimiter, the header does not.
    widest = max(found, key=lambda one: one.columns)
    rows = _rows(text, widest.dialect)
    for one in found:
        if one.first_row < widest.first_row and all(rows[one.first_row].split(one.dialect.separator)):
            return one
    return widest


def _all_start_alike(text: bytes, found: Delimiting) -> bool:
    """Ragged rows are still a table if nearly all are divided, and have a value or quotes in the same early field."""
    rows = [
        row.split(found.dialect.separator, _FEW_FIELDS)
        for row in _rows(text, found.dialect)[: 4 * _ROWS_TO_JUDGE]
    ]
    return any(
        sum(len(row) > max(field, 1) and bool(_VALUE_OR_QUOTED.fullmatch(row[field].strip())) for row in rows)
        > _AGREEING_IF_SPACED * len(rows)
        for field in range(2)
    )


def _ragged(text: bytes, base: Dialect) -> Delimiting | None:
    """The user says that it is a table, so a delimiter that nearly all lines have will do, if the first has it."""
    for mark in _DELIMITERS:
        rows = _rows(text, dialect := base._replace(delimiter=mark))
        if rows and mark in rows[0] and sum(mark in row for row in rows) > len(rows) / 2:
            return count_fields(text, dialect)
    return None


def _has_decimal_commas(text: bytes, dialect: Dialect) -> bool:
    fields = [
        field
        for row in _rows(text, dialect)[-_FEWEST_TELLING_LINES:]
        for field in row.split(dialect.separator)
    ]
    with_comma = [field.strip() for field in fields if b"," in field]
    return 2 * sum(bool(_DECIMAL_COMMA.fullmatch(field)) for field in with_comma) > len(with_comma)


def _is_one_column_with_commas(text: bytes, found: Delimiting) -> bool:
    """One name, above nothing but numbers with a decimal comma."""
    if (found.dialect.delimiter, found.columns) != (ord(","), 2) or not found.first_row:
        return False
    first, *rows = _rows(text, found.dialect)
    return b" " not in first.strip() and all(
        _DECIMAL_COMMA.fullmatch(row) or row.lstrip(b"-").isdigit() for row in rows
    )


def _one_column(text: bytes, base: Dialect) -> Delimiting | None:
    def is_one_value(row: bytes) -> bool:
        if row.isdigit():
            return len(row) <= _LONGEST_NUMBER
        if len(row.split()) > 1:
            return bool(re.fullmatch(rb"[\d/.-]{8,10} \d?\d:[\d:.,]+( ?[AP]M|Z| ?[-+][\d:]+)?", row))
        is_word = (
            len(row) <= _LONGEST_WORD
            and bool(re.search(rb"[\w\x80-\xff]", row))
            and len(re.findall(rb"\.\d+[-.]", row)) < 3
            and not _DRAWING.search(row)
        )
        return is_word or row in MISSING

    rows = [row.strip() for row in _rows(text, base)]
    tried = rows[:: len(rows) // (4 * _ROWS_TO_JUDGE) + 1]
    # Numbers that touch in some lines, and have spaces between them in others, are of fixed width.
    return (
        count_fields(text, base)
        if tried and sum(map(is_one_value, tried[1:])) >= _ONE_COLUMN_SHARE * len(tried[1:]) > 0
        else None
    )


def _spaced(text: bytes, base: Dialect, lines_align: bool) -> Delimiting | None:
    """Lines that line up are of fixed width, unless the first names their fields, or their words wander."""
    top = [row.split() for row in _rows(text, base)[:_ROWS_TO_JUDGE]]
    # One word above rows of several names a column of phrases, unless they have names of their own.
    if len(top) > 2 and len(top[0]) == 1 < len(top[1]) and not lines_align:
        are_values = all(map(VALUE.fullmatch, top[0])) or all(map(VALUE.fullmatch, top[-1]))
        if not (are_values or (any(map(VALUE.fullmatch, top[-1])) and is_header(top[1], top[2:]))):
            return None
    single = count_fields(text, base._replace(delimiter=SPACE))
    if not lines_align and single.columns > 2 and single.share > _AGREEING_IF_SPACED and b"  " not in text:
        return single
    found = count_fields(text, single.dialect._replace(is_spaced=True))
    if found.columns < 2 or found.share <= (
        sniff_aligned.NEARLY_ALL_LINES if lines_align else _AGREEING_IF_SPACED
    ):
        return (
            single if not lines_align and single.columns > 2 and single.share > _AGREEING_IF_SPACED else None
        )
    first, *rows = [row.split() for row in _rows(text, found.dialect)[found.first_row :][:_ROWS_TO_JUDGE]]
    has_values = bool(rows) and any(map(VALUE.fullmatch, rows[-1]))
    if lines_align:
        is_table = found.share == 1 and has_values
        is_named = is_header(first, rows) or _names_in_comment(text, found.columns)
        return found if is_table and (is_named or gutters.words_wander(text)) else None
    return found if has_values or found.columns > 2 else None


def _names_in_comment(text: bytes, columns: int) -> bool:
    return text.startswith(b"# ") and len(text.partition(b"\n")[0].split()) == columns + 1
