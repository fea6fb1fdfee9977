"""Marks the cells of VCF, GTF, GFF, SAM and FASTQ, and gives each key that it meets a column."""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.distinct import digest_of, is_same
from gcomp.codecs.table.batch.marks import Marks, end_piece, mark_cell
from gcomp.codecs.table.batch.shapes import CONTINUES_ROW, OUTSIDE_ROWS, STARTS_ROW
from gcomp.codecs.table.batch.strings import SPARE
from gcomp.codecs.table.layouts.lines import CR, HASH, LF, SPACE, TAB, is_blank, line_end, next_line
from gcomp.codecs.table.layouts.tabbed_lines import find, find_either
from gcomp.coding.mixing import combine, scramble
from gcomp.native.arrays import Int32Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed

VCF, GFF, SAM, FASTQ = range(4)  # dialects
# The field from which on each dialect has keys, and the first of VCF's samples.
INFO, ATTRIBUTES, TAGS, SAMPLES = 7, 8, 11, 9
# Columns that follow those of the plain fields. Those of keys come after these.
OTHER_LINES, OTHER_FIELDS, OTHER_ENTRIES, OTHER_VALUES, ALL_GENOTYPES, FIXED_COLUMNS = range(6)
# What a key's column holds.
ENTRY, SAMPLE_VALUE, NAME_TOKEN, REPEATED_NAME_TOKEN = range(4)
KEY_WIDTH = (
    4  # numbers that describe it: its kind, its place among its like, and where its name starts and stops
)

# In a block. Each column costs about a millisecond, and past these a value shares a column with others.
MOST_KEYS, MOST_FORMAT_KEYS, MOST_PLACES, MOST_TOKENS = 1000, 64, 10, 16
LONGEST_KEY = 64
_SLOTS = 4096
_FEWEST_IN_A_PANEL = 16  # samples, from which a row that has only genotypes keeps them as one cell

_AT, _PLUS, _COLON, _SEMICOLON, _EQUALS, _QUOTE, _COMMA, _DOT = b'@+:;=",.'
_IS_WORD = np.array([chr(byte).isalnum() or byte > 127 for byte in range(256)], np.uint8)
_IS_IN_KEY = np.array([32 < byte < 127 and byte not in b'=;"' for byte in range(256)], np.uint8)


class Syntax(NamedTuple):
    dialect: int
    columns: int  # plain fields
    splits_fields: bool  # if not, each field is one cell
    splits_names: bool
    wanted: UInt8s  # if not empty, the only key that gets a column


class Keys(NamedTuple):
    total: Int32Buffer  # one number
    described: Int32Buffer  # KEY_WIDTH numbers for each
    slots: Int32Buffer  # a hash table of their numbers plus 1
    edges: Int32Buffer  # where each key of the row's FORMAT starts, and where one more would
    known: Int32Buffer  # the column of each place of each of those; 0 until it is looked up


def new_keys() -> Keys:
    sizes = 1, KEY_WIDTH * MOST_KEYS, _SLOTS, MOST_FORMAT_KEYS + 1, MOST_FORMAT_KEYS * MOST_PLACES
    return Keys(*(np.zeros(size, np.int32) for size in sizes))


@helper
def _column(
    text: UInt8s, syntax: Syntax, keys: Keys, kind: int, place: int, start: int, stop: int, other: int
) -> int:
    """That of a key; or the fixed column `other`, if there is no room for another."""
    described, length = keys.described, stop - start
    slot = scramble(combine(digest_of(text, start, length), 4 * place + kind)) >> 20 & _SLOTS - 1
    while keys.slots[slot]:
        number = signed(keys.slots[slot]) - 1
        at = KEY_WIDTH * number
        is_like = described[at] == kind and described[at + 1] == place
        first = signed(described[at + 2])
        if is_like and described[at + 3] - first == length and is_same(text, first, start, length):
            return syntax.columns + FIXED_COLUMNS + number
        slot = slot + 1 & _SLOTS - 1
    number = signed(keys.total[0])
    if number == MOST_KEYS or (len(syntax.wanted) and kind != ENTRY):
        return syntax.columns + other
    at = KEY_WIDTH * number
    described[at], described[at + 1], described[at + 2], described[at + 3] = kind, place, start, stop
    keys.slots[slot] = keys.total[0] = number + 1
    return syntax.columns + FIXED_COLUMNS + number


@helper
def _is_wanted(text: UInt8s, start: int, stop: int, wanted: UInt8s) -> bool:
    if len(wanted) != stop - start:
        return not len(wanted)
    while start < stop and text[start] == wanted[len(wanted) - (stop - start)]:
        start += 1
    return start == stop


@helper
def _mark_entries(
    text: UInt8s, syntax: Syntax, keys: Keys, marks: Marks, cells: int, start: int, stop: int
) -> int:
    """`key=value;`, `key "value";`, `key;` or `KY:T:value` and a tab. The key is left as fixed text."""
    is_sam = syntax.dialect == SAM
    while start < stop:
        if text[start] == SPACE and not is_sam:
            start += 1
            continue
        end, named = find(text, start, stop, TAB if is_sam else _SEMICOLON), start
        while named < end and _IS_IN_KEY[text[named]] and not (is_sam and text[named] == _COLON):
            named += 1
        first, last = min(named + 1, end), end
        if is_sam:
            first = start + len("NM:i:")
            is_entry = named == start + 2 and first <= end and text[named] == text[named + 2] == _COLON
        elif syntax.dialect == GFF and named < end and text[named] == SPACE:
            while first < end and text[first] == SPACE:
                first += 1
            if first < end and text[first] == _QUOTE:
                first, last = first + 1, find(text, first + 1, stop, _QUOTE)
                end = find(text, last, stop, _SEMICOLON)
            is_entry = True
        else:
            is_entry = text[named] == _EQUALS if named < end else text[start] != _DOT
        column = syntax.columns + OTHER_ENTRIES
        if is_entry and 0 < named - start <= LONGEST_KEY and _is_wanted(text, start, named, syntax.wanted):
            column = _column(text, syntax, keys, ENTRY, 0, start, named, OTHER_ENTRIES)
        if column == syntax.columns + OTHER_ENTRIES:
            first, last = start, end
        cells, start = mark_cell(marks, cells, first, last, column), end + 1
    return cells


@helper
def _mark_tokens(
    text: UInt8s, syntax: Syntax, keys: Keys, marks: Marks, cells: int, start: int, stop: int, kind: int
) -> int:
    """The runs of letters and digits in a read's name."""
    for place in range(MOST_TOKENS):
        end = start if syntax.splits_names and place < MOST_TOKENS - 1 else stop
        while end < stop and _IS_WORD[text[end]]:
            end += 1
        column = _column(text, syntax, keys, kind, place, 0, 0, OTHER_VALUES)
        cells, start = mark_cell(marks, cells, start, end, column), end + 1
        if start > stop:
            break
    return cells


@helper
def _read_format(text: UInt8s, keys: Keys, start: int, stop: int) -> int:
    """Gives how many keys it has."""
    count = 0
    while start <= stop and count < MOST_FORMAT_KEYS:
        keys.edges[count], start = start, find(text, start, stop, _COLON) + 1
        for place in range(MOST_PLACES):
            keys.known[MOST_PLACES * count + place] = 0
        count += 1
    keys.edges[count] = start
    return count


@helper
def _mark_sample(
    text: UInt8s, syntax: Syntax, keys: Keys, marks: Marks, cells: int, start: int, stop: int, named: int
) -> int:
    """Its values, each in the column of its key in FORMAT, which has `named` keys.

    A list is split at its commas, and each place in it has a column.
    """
    key = place = 0
    while start <= stop:
        if key == named:
            return mark_cell(marks, cells, start, stop, syntax.columns + OTHER_VALUES)
        end, divider = start, _COMMA if place + 1 < MOST_PLACES else _COLON
        while end < stop and text[np.uint64(end)] != _COLON and text[np.uint64(end)] != divider:
            end += 1
        # A missing value is fixed text, so that a sample's shape says it once for all its columns.
        if end != start + 1 or text[start] != _DOT:
            at = np.uint64(MOST_PLACES * key + place)
            if not keys.known[at]:
                first = signed(keys.edges[key])
                last = min(signed(keys.edges[key + 1]) - 1, first + LONGEST_KEY)
                keys.known[at] = _column(text, syntax, keys, SAMPLE_VALUE, place, first, last, OTHER_VALUES)
            cells = mark_cell(marks, cells, start, end, signed(keys.known[at]))
        key, place = (key, place + 1) if text[end] == _COMMA else (key + 1, 0)
        start = end + 1
    return cells


@kernel
def mark_rows(text: UInt8s, syntax: Syntax, keys: Keys, marks: Marks) -> int:
    """Of the formats that tabs divide. `text` is padded. Gives the number of pieces."""
    lines, dialect = text[: len(text) - SPARE], syntax.dialect
    keyed = INFO if dialect == VCF else ATTRIBUTES if dialect == GFF else TAGS
    position = pieces = cells = 0
    while position < len(lines):
        stop, role, field, named = find_either(text, position, len(lines), LF, CR), STARTS_ROW, 0, 0
        is_remark = text[position] == (_AT if dialect == SAM else HASH)
        # A GFF file may end with sequences.
        is_genome = dialect == GFF and find(text, position, stop, TAB) == stop
        if is_remark or is_genome or is_blank(text, position, stop):
            cells = mark_cell(marks, cells, position, stop, syntax.columns + OTHER_LINES)
            position, role = stop + 1, OUTSIDE_ROWS
        while position <= stop:
            end = find(text, position, stop, TAB)
            if syntax.splits_fields and field == keyed:
                end = stop if dialect == SAM else end
                cells = _mark_entries(text, syntax, keys, marks, cells, position, end)
            elif syntax.splits_fields and dialect == SAM and not field:
                cells = _mark_tokens(text, syntax, keys, marks, cells, position, end, NAME_TOKEN)
            elif syntax.splits_fields and named == 1 and syntax.columns >= SAMPLES + _FEWEST_IN_A_PANEL:
                end, cells = stop, mark_cell(marks, cells, position, stop, syntax.columns + ALL_GENOTYPES)
            elif syntax.splits_fields and dialect == VCF and field >= SAMPLES:
                # Each of several samples is a piece, or else nearly every row would have a shape of its own.
                if field > SAMPLES or end < stop:
                    pieces, role = end_piece(marks, pieces, cells, position - 1, role), CONTINUES_ROW
                cells = _mark_sample(text, syntax, keys, marks, cells, position, end, named)
            else:
                end = end if field < syntax.columns else stop
                column = field if field < syntax.columns else syntax.columns + OTHER_FIELDS
                cells = mark_cell(marks, cells, position, end, column)
                if syntax.splits_fields and dialect == VCF and field == SAMPLES - 1:
                    named = _read_format(text, keys, position, end)
            position, field = end + 1, field + 1
        position = next_line(lines, stop)
        pieces = end_piece(marks, pieces, cells, position, role)
    return pieces


@kernel
def mark_reads(text: UInt8s, syntax: Syntax, keys: Keys, marks: Marks) -> int:
    """FASTQ's records of four lines, of which the last may be cut short. Gives the number of pieces."""
    lines = text[: len(text) - SPARE]
    position = pieces = cells = 0
    while position < len(lines):
        stop, role = line_end(lines, position), OUTSIDE_ROWS
        bases = next_line(lines, stop)
        bases_stop = line_end(lines, bases)
        third = next_line(lines, bases_stop)
        if text[position] == _AT and (third == len(lines) or text[third] == _PLUS):
            if syntax.splits_fields:
                cells = _mark_tokens(text, syntax, keys, marks, cells, position + 1, stop, NAME_TOKEN)
            else:
                cells = mark_cell(marks, cells, position + 1, stop, 0)
            if bases < len(lines):
                cells = mark_cell(marks, cells, bases, bases_stop, 1)
            stop = line_end(lines, third)
            if stop > third + 1:
                cells = _mark_tokens(text, syntax, keys, marks, cells, third + 1, stop, REPEATED_NAME_TOKEN)
            scores = next_line(lines, stop)
            stop, role = line_end(lines, scores), STARTS_ROW
            if scores < len(lines):
                cells = mark_cell(marks, cells, scores, stop, 2)
        else:
            cells = mark_cell(marks, cells, position, stop, syntax.columns + OTHER_LINES)
        position = next_line(lines, stop)
        pieces = end_piece(marks, pieces, cells, position, role)
    return pieces
