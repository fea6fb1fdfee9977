"""The header of a .npy file, read without numpy and without evaluating it."""

import re
from typing import NamedTuple

MAGIC = b"\x93NUMPY"
LONGEST_HEADER = 1 << 16
MOST_AXES = 32
_LARGEST_ARRAY = 1 << 62  # bytes

# Byte order, kind, size, and the unit of a time.
_TYPE = re.compile(
    r"[<>|=]?(b1|[iu][1248]|f(?:2|4|8|12|16)|c(?:8|16|24|32)|[mM]8)"
    r"(?:(?<=[mM]8)\[(?:[1-9]\d{0,8})?(?:[YMWDhms]|[munpfa]s)\])?",
    re.ASCII,
)
_FIELDS = (
    re.compile(rb"""['"]descr['"]\s*:\s*['"]([ -&(-~]{1,32}?)['"]"""),
    re.compile(rb"""['"]fortran_order['"]\s*:\s*(True|False)"""),
    re.compile(rb"""['"]shape['"]\s*:\s*\(([\dL, ]{0,1000})\)"""),
)


class Form(NamedTuple):
    """What says how an array's bytes are to be read."""

    type: str  # as numpy spells it, such as "<f4"
    shape: tuple[int, ...]
    is_fortran: bool

    @property
    def itemsize(self) -> int:
        return int(self.type.lstrip("<>|=")[1:].partition("[")[0])

    @property
    def is_supported(self) -> bool:
        if not _TYPE.fullmatch(self.type) or len(self.shape) > MOST_AXES:
            return False
        size = self.itemsize
        for extent in self.shape:
            size *= max(extent, 1)
        return size <= _LARGEST_ARRAY


def parse_header(head: bytes) -> tuple[Form, int] | None:
    """The array's form and the header's length. None unless `head` starts a .npy file of plain numbers."""
    if not head.startswith(MAGIC) or head[6:8] not in (b"\1\0", b"\2\0", b"\3\0"):
        return None
    start = 10 if head[6] == 1 else 12
    end = start + int.from_bytes(head[8:start], "little")
    if end > min(len(head), LONGEST_HEADER):
        return None
    descr, order, shape = (field.search(head, start, end) for field in _FIELDS)
    if not (descr and order and shape):
        return None
    extents = tuple(int(extent) for extent in re.findall(rb"\d+", shape[1]))
    form = Form(descr[1].decode(), extents, order[1] == b"True")
    return (form, end) if form.is_supported else None


def usual_header(form: Form, length: int) -> bytes:
    """The header that numpy writes, padded to `length`; longer if it does not fit."""
    text = f"{{'descr': '{form.type}', 'fortran_order': {form.is_fortran}, 'shape': {form.shape}, }}"
    body = text.encode().ljust(length - 11) + b"\n"
    return MAGIC + b"\1\0" + len(body).to_bytes(2, "little") + body
