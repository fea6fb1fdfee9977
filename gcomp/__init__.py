"""Compress structured data, and query it without unpacking. Every name not listed here is internal."""

from gcomp.api import compress, compress_file, decompress, decompress_file, index, info, open, train, verify
from gcomp.datasets import dataset, scan_polars
from gcomp.errors import (
    BadInputError,
    BadOptionError,
    CorruptArchiveError,
    FileError,
    GcompError,
    LimitExceededError,
    UnsupportedVersionError,
)
from gcomp.integrations.suffix import register_with_fsspec as _register_with_fsspec
from gcomp.pipeline.file_objects import open_file
from gcomp.version import VERSION as _VERSION

__version__ = _VERSION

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
    "dataset",
    "decompress",
    "decompress_file",
    "index",
    "info",
    "open",
    "open_file",
    "scan_polars",
    "train",
    "verify",
]

_register_with_fsspec()
