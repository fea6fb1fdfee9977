"""What every mapping gives, and is given."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Values: TypeAlias = NDArray[Any]  # integers or floats of up to 8 bytes, in this machine's byte order
# A mapping's own lists, such as a palette, are coded as tiles. These write and read one.
PackList: TypeAlias = Callable[[Values], bytes]
UnpackList: TypeAlias = Callable[[np.dtype[Any], int], Values]


class Mapped(NamedTuple):
    codes: NDArray[np.int32]
    side: bytes  # all else that the values need


def words_of(values: Values) -> Values:
    """The same bits as unsigned integers, which compare equal only if they are the same."""
    return values.view(f"u{values.itemsize}")


def sample_of(values: Values, count: int = 1024) -> Values:
    """Evenly spaced values. The step is odd, so it seldom keeps to one column."""
    return values[:: len(values) // count | 1]
