"""Compress structured data, and query it without unpacking. Every name not listed here is internal."""

from gcomp.api import compress, compress_file, decompress, decompress_file, index, info, open, train, verify
from gcomp.errors import (
    BadInputError,
    BadOptionError,
    CorruptArchiveError,
    FileError,
    GcompError,
    LimitExceededError,
    UnsupportedVersionError,
)

__version__ = "0.1.0"

__all__ = [
    "BadInputError",
    "BadOptionError",
    "CorruptArchiveError",
    "FileError",
    "GcompError",
    "LimitExceededError",
    "UnsupportedVersionError",
    "compress",
    "compress_file",
    "decompress",
    "decompress_file",
    "index",
    "info",
    "open",
    "train",
    "verify",
]
