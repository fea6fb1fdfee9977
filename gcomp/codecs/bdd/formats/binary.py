"""Kernels for DDDMP's binary nodes.

A node is a byte that says how its variable and its children are given, then the numbers that those need. A
number goes 7 bits to a byte, highest first, with the low bit set on all but the last. Four bytes are escaped.
"""

from gcomp.codecs.bdd.formats.lines import FIRST, ID, SECOND, VARIABLE
from gcomp.native.arrays import Int32Grid, Int32s, Int64GridBuffer, Int64s, UInt8Buffer, UInt8s, UInt32Buffer
from gcomp.native.decorators import helper, kernel, signed

_TERMINAL, _ABSOLUTE, _RELATIVE, _NEXT = range(4)
_ESCAPED = (0x00, 0x0A, 0x0D, 0x1A)

# Where either form of a number would do, the two writers differ.
_CUDD, _OXIDD = 0, 1
DIALECTS = 2
LONGEST_NODE = 2 + 3 * 2 * 10


@helper
def _take_byte(data: UInt8s, position: int) -> tuple[int, int]:
    """Past the end it gives zeros, and a position that says so."""
    if position >= len(data) or (data[position] == 0 and position + 1 == len(data)):
        return 0, len(data) + 1
    if data[position]:
        return signed(data[position]), position + 1
    return _ESCAPED[data[position + 1] & 3], position + 2


@helper
def _take_number(data: UInt8s, position: int, form: int) -> tuple[int, int]:
    if form != _ABSOLUTE and form != _RELATIVE:
        return 1, position
    value = 0
    for _ in range(5):
        byte, position = _take_byte(data, position)
        value = value << 7 | byte >> 1
        if not byte & 1:
            break
    return value, position


@kernel
def read_nodes(
    data: UInt8s,
    position: int,
    variables: int,
    fields: Int64GridBuffer,
    starts: UInt32Buffer,
) -> tuple[int, int]:
    """As `lines.read_lines` does. It stops early at the end of `data`."""
    for index in range(len(starts)):
        starts[index] = position
        code, position = _take_byte(data, position)
        fields[ID, index], fields[VARIABLE, index], fields[FIRST, index], fields[SECOND, index] = (
            index + 1,
            variables,
            0,
            0,
        )
        if code >> 5 & 3 != _TERMINAL:
            variable, position = _take_number(data, position, code >> 5 & 3)
            below = variables
            for field in (FIRST, SECOND):
                form = code >> 3 & 3 if field == FIRST else code & 3
                child, position = _take_number(data, position, form)
                child = fields[field, index] = index + 1 - child if form >= _RELATIVE else child
                if 0 < child <= index:
                    below = min(below, fields[VARIABLE, child - 1])
            fields[VARIABLE, index] = variable if code >> 5 & 3 == _ABSOLUTE else below - variable
            fields[SECOND, index] *= -1 if code & 4 else 1
        if position > len(data):
            return index, signed(starts[index])
    return len(starts), position


@helper
def _put_byte(byte: int, out: UInt8Buffer, size: int) -> int:
    for escape in range(4):
        if byte == _ESCAPED[escape]:
            out[size], out[size + 1] = 0, escape
            return size + 2
    out[size] = byte
    return size + 1


@helper
def _put_number(value: int, form: int, out: UInt8Buffer, size: int) -> int:
    for shift in range(56 if form == _ABSOLUTE or form == _RELATIVE else -1, -1, -7):
        if value >> shift or not shift:
            size = _put_byte((value >> shift & 0x7F) << 1 | (shift > 0), out, size)
    return size


@helper
def _choose_form(dialect: int, absolute: int, relative: int) -> tuple[int, int]:
    if relative <= absolute if dialect == _CUDD else relative < absolute or relative == 1:
        return (_NEXT if relative == 1 else _RELATIVE), relative
    return _ABSOLUTE, absolute


@kernel
def write_nodes(
    dialect: int,
    nodes: Int32s,
    level: Int32s,
    variables: Int64s,
    edges: Int32Grid,
    ids: Int64s,
    out: UInt8Buffer,
) -> int:
    """`variables` has each level's number in the file; terminals are at the level after those."""
    size = 0
    for node in nodes:
        if level[node] == len(variables):
            size = _put_byte(0, out, size)
            continue
        low, high = edges[node, 0] >> 1, edges[node, 1] >> 1
        variable, below = variables[level[node]], min(level[low], level[high])
        form, low_form, high_form, low_id, high_id = _ABSOLUTE, _TERMINAL, _TERMINAL, 0, 0
        if below < len(variables) or dialect == _CUDD:
            gap = (variables[below] if below < len(variables) else variables[-1] + 1) - variable
            form, variable = _choose_form(dialect, variable, gap)
        if level[high] < len(variables) or ids[high] != 1:
            high_form, high_id = _choose_form(dialect, ids[high], ids[node] - ids[high])
        if level[low] < len(variables) or ids[low] != 1:
            low_form, low_id = _choose_form(dialect, ids[low], ids[node] - ids[low])
        size = _put_byte(form << 5 | high_form << 3 | (edges[node, 0] & 1) << 2 | low_form, out, size)
        size = _put_number(
            low_id,
            low_form,
            out,
            _put_number(high_id, high_form, out, _put_number(variable, form, out, size)),
        )
    return size
