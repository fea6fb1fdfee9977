"""Reads the package's own source files, as they were when this process imported them."""

import os
import time
from functools import cache

import xxhash

PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))

_STARTED = time.time()


class SourceError(Exception):
    """The file is gone or was edited of late, so it does not tell what code this process holds."""


@cache
def read_source(path: str) -> bytes:
    """`path` is relative to the package, with forward slashes."""
    try:
        with open(os.path.join(PACKAGE, path), "rb") as file:
            source, edited = file.read(), os.fstat(file.fileno()).st_mtime
    except OSError as error:
        raise SourceError(f"{path} cannot be read") from error
    # A time in the future comes from another machine's clock, and is no edit.
    if _STARTED < edited <= time.time():
        raise SourceError(f"{path} was edited while this program ran")
    return source


@cache
def source_digest(path: str) -> str:
    return xxhash.xxh3_64_hexdigest(read_source(path))
