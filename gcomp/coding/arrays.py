"""Arrays of whole numbers as bytes: differences, split into byte planes, under zstd."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.coding.backends import Backend, expand
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt

_BACKEND = Backend("zstd", 12)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view that cannot be written."""
    view = array.view()
    view.flags.writeable = False
    return view


def pack_integers(values: NDArray[Any]) -> bytes:
    """The reader must know how many there are."""
    wide = values.astype(np.int64)
    return min((_pack(wide, False), _pack(np.diff(wide, prepend=0), True)), key=len)


def unpack_integers(cursor: Cursor, count: int) -> NDArray[np.int64]:
    planes, is_differenced = divmod(cursor.number(17), 2)
    stream = cursor.take(cursor.number())
    if count * planes > len(stream) << 16:  # beyond what zstd can do: the count is false
        raise corrupt("an array is longer than its bytes allow")
    data = np.frombuffer(expand("zstd", stream, count * planes), np.uint8).reshape(planes, count)
    if not planes:
        raise corrupt("an array has no bytes")
    interleaved = np.zeros((count, 8), np.uint8)
    for plane in range(planes):
        interleaved[:, plane] = data[plane]
    folded = interleaved.view("<u8").ravel()
    values: NDArray[np.int64] = (folded >> np.uint64(1)).view(np.int64) ^ -(folded & np.uint64(1)).view(
        np.int64
    )
    return np.cumsum(values) if is_differenced else values


def _pack(values: NDArray[np.int64], is_differenced: bool) -> bytes:
    folded = ((values << 1) ^ (values >> 63)).astype("<u8")
    planes = max((int(folded.max(initial=0)).bit_length() + 7) // 8, 1)
    data = folded.view(np.uint8).reshape(-1, 8)[:, :planes].T.tobytes()
    return pack_numbers(2 * planes + is_differenced) + pack_string(_BACKEND.compress(data))
