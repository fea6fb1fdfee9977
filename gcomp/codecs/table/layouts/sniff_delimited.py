"""Finds the delimiter, the number of fields, and the title and header lines of delimited text."""

import re
from collections import Counter
from typing import NamedTuple

from gcomp.codecs.table.layouts.header import mask_quoted, split_fields, unquote

_DELIMITERS = b"\t|^;,"  # on a tie the earlier wins, being less likely to turn up inside a value
_ROWS_TO_JUDGE_A_HEADER = 50
_VALUE = re.compile(rb"[-+$]?[.,]?\d[-+\d.,:/ TZeE%]*")
_DECIMAL_COMMA = re.compile(rb"[-+]?[\d.]*\d,\d+([eE][-+]?\d+)?%?")
_MISSING = {b"", b"NA", b"N/A", b"NaN", b"nan", b"null", b"NULL", b"?", b"-", b"."}


class Delimiting(NamedTuple):
    delimiter: int
    columns: int
    share: float  # of the rows, with exactly that many fields
    first_row: int  # the first of them


def sniff_delimiter(text: bytes) -> Delimiting | None:
    found = [count_fields(text, delimiter) for delimiter in _DELIMITERS if delimiter in text]
    # Two fields a line are common in prose and code, so they must be more regular than many fields.
    found = [one for one in found if one.columns > 1 and one.share >= (0.3 if one.columns > 3 else 0.6)]
    if not found:
        return None
    best_share = max(one.share for one in found)
    found = [one for one in found if one.share >= best_share - 0.15]
    if any(one.delimiter != ord(",") and _has_decimal_commas(text, one.delimiter) for one in found):
        found = [one for one in found if one.delimiter != ord(",")]
    if len(found) == 1:
        return found[0]
    # Where values hold a second delimiter, the header does not.
    widest = max(found, key=lambda one: one.columns)
    rows = _rows(text, widest.delimiter)
    for one in found:
        if one.first_row < widest.first_row and _share_of_fields(rows[one.first_row], one) == 1:
            return one
    return widest


def count_fields(text: bytes, delimiter: int) -> Delimiting:
    counts = [row.count(delimiter) + 1 for row in _rows(text, delimiter)]
    votes = Counter(count for count in counts if count > 1) or Counter([1])
    columns, agreeing = max(votes.items(), key=lambda vote: vote[::-1])
    first_row = counts.index(columns) if columns in counts else 0
    # A few title lines are no argument against a table, however short it is.
    voters = len(counts) - min(first_row, agreeing - 1)
    return Delimiting(delimiter, columns, agreeing / max(voters, 1), first_row)


def find_lead(text: bytes, delimiter: int, columns: int, header: bool | None) -> tuple[int, bool]:
    """The size of what precedes the first row, and whether it ends with a header."""
    rows: list[tuple[int, int, list[bytes]]] = []
    previous = None
    start = 0
    for masked in mask_quoted(text, delimiter).splitlines(keepends=True):
        stop = start + len(masked)
        fields = [unquote(field) for field in split_fields(text[start:stop].rstrip(b"\r\n"), delimiter)]
        if len(fields) == columns and (rows or not _is_title(masked, fields)):
            rows.append((start, stop, fields))
        elif not rows and masked.strip():
            previous = fields
        if len(rows) > _ROWS_TO_JUDGE_A_HEADER:
            break
        start = stop
    if not rows:
        return 0, False
    first_start, first_stop, first = rows[0]
    data = [fields for _, _, fields in rows]
    if header is False:
        return first_start, False
    # The names may stand in a comment line, or lack one for R's row names.
    names_above = previous is not None and (
        (len(previous) == columns and all(previous))
        or (len(previous) == columns - 1 > 1 and all(previous) and not _is_header(first, data[1:]))
    )
    if _is_header(first, data[1:]) or (header and not names_above):
        return first_stop, True
    return first_start, names_above


def _rows(text: bytes, delimiter: int) -> list[bytes]:
    lines = [line for line in mask_quoted(text, delimiter).splitlines() if line.strip(b" ")]
    return [line for line in lines if not line.startswith(b"#")] or lines


def _share_of_fields(row: bytes, delimiting: Delimiting) -> float:
    fields = row.split(bytes([delimiting.delimiter]))
    return sum(map(bool, fields)) / delimiting.columns


def _has_decimal_commas(text: bytes, delimiter: int) -> bool:
    fields = [field for row in _rows(text, delimiter)[-20:] for field in row.split(bytes([delimiter]))]
    with_comma = [field.strip() for field in fields if b"," in field]
    return 2 * sum(bool(_DECIMAL_COMMA.fullmatch(field)) for field in with_comma) > len(with_comma)


def _is_title(line: bytes, fields: list[bytes]) -> bool:
    """Spreadsheets pad a title with delimiters to the table's width."""
    is_comment = line.startswith(b"#") and fields[0] != b"#" and not re.fullmatch(rb"#[\dA-Fa-f]+", fields[0])
    return is_comment or (not any(fields[1:]) and not _VALUE.fullmatch(fields[0]))


def _is_header(first: list[bytes], rows: list[list[bytes]]) -> bool:
    """Names stand above numbers without being numbers, and do not turn up again in their columns."""
    if not rows and all(map(_VALUE.fullmatch, first)):
        return False
    words_above_numbers = numbers_above_numbers = repeats = 0
    for index, name in enumerate(first):
        below = [row[index] for row in rows if row[index] not in _MISSING]
        if name in _MISSING or not below:
            continue
        if sum(bool(_VALUE.fullmatch(value)) for value in below) > 0.8 * len(below):
            is_number = bool(_VALUE.fullmatch(name))
            numbers_above_numbers += is_number
            words_above_numbers += not is_number
        else:
            repeats += name in below
    if words_above_numbers or numbers_above_numbers:
        return words_above_numbers > numbers_above_numbers or (not repeats and _names_years(first))
    return not repeats and all(first[1:]) and len(set(first)) == len(first)


def _names_years(first: list[bytes]) -> bool:
    years = [int(name) for name in first if re.fullmatch(rb"(19|20)\d\d", name)]
    return len(years) > 2 and years == sorted(set(years)) and not _VALUE.fullmatch(first[0])
