"""The kernels' side of `container.pages`."""

import numpy as np

from gcomp.container.pages import CHECKED, PAGE_BITS, WANTED
from gcomp.native.arrays import UInt8Buffer
from gcomp.native.decorators import helper

MALFORMED = -2  # a kernel's result when checked bytes make no sense


@helper
def is_checked(states: UInt8Buffer, start: int, stop: int) -> bool:
    """Whether these bytes of the archive may be read; if not, asks for them. No states means all are checked."""
    return not len(states) or _check_pages(states, start >> PAGE_BITS, (stop - 1) >> PAGE_BITS)


@helper
def _check_pages(states: UInt8Buffer, page: int, last: int) -> bool:
    while page <= last and states[np.uint64(page)] == CHECKED:
        page += 1
    if page <= last:
        states[page] = WANTED
    return page > last
