"""What the formats say about variables and roots."""

import json
import re
from typing import Any

from gcomp.errors import BadInputError


def dddmp_fields(header: bytes) -> dict[bytes, list[bytes]]:
    rows = (line.split() for line in header.removeprefix(b"\xef\xbb\xbf").splitlines())
    return {words[0]: words[1:] for words in rows if words and words[0].startswith(b".")}


def dddmp_numbers(header: bytes, fields: dict[bytes, list[bytes]], key: bytes) -> list[int]:
    if not fields.get(key) and key in (b".nnodes", b".nsuppvars"):
        raise BadInputError(f"the header has no {key.decode()}; is this a whole DDDMP file?")
    if not all(re.fullmatch(rb"-?\d{1,18}", word) for word in fields.get(key, [])):
        raise BadInputError(f"line {line_of(header, header.find(key))}: {key.decode()} takes whole numbers")
    return list(map(int, fields.get(key, [])))


def json_fields(header: bytes) -> dict[str, Any]:
    """`level_of_var`, and `roots` as a list or a dictionary."""
    try:
        fields = json.loads(header.rstrip().rstrip(b",") + b"}")
        roots, levels = fields["roots"], fields["level_of_var"].values()
        if all(type(number) is int and abs(number) < 10**18 for number in [*levels, *json_roots(roots)]):
            return dict(fields)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    raise BadInputError("lines 2 and 3 should give level_of_var and roots, as dd writes them")


def json_roots(roots: Any) -> list[int]:
    return list(roots.values() if isinstance(roots, dict) else roots)


def buddy_header(nodes: int, levels: list[int], ending: bytes = b"\n") -> bytes:
    return b"%d %d" % (nodes, len(levels)) + ending + b"".join(b"%d " % level for level in levels) + ending


def buddy_levels(header: bytes) -> list[int]:
    """Each variable's level."""
    words = header.split()
    if words[1:2] == [b"0"] or len(words) < 2:
        return []
    if not all(re.fullmatch(rb"\d{1,9}", word) for word in words[1:]):
        raise BadInputError("line 2 should give each variable's level, as whole numbers")
    count, *levels = map(int, words[1:])
    if len(levels) != count or sorted(levels) != list(range(count)):
        raise BadInputError(f"line 2 should give each of the {count} variables a level of its own")
    return levels


def line_of(data: bytes, offset: int) -> int:
    return 1 + (data.count(b"\n", 0, offset) or data.count(b"\r", 0, offset))
