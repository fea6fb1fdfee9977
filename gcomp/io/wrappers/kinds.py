"""How each wrapper is recognised, and what its contents are called."""

import os
import re

HEAD_BYTES = 512  # enough to recognise any of them
STREAMS, TABLES = ("gzip", "bzip2", "xz", "zstd"), ("parquet", "arrow")

# Each is long enough that text, such as a CSV file whose first column is PAR1, does not match.
_SIGNATURES = {
    "gzip": rb"\x1f\x8b\x08",
    "bzip2": rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\0",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": rb"PK\x03\x04|PK\x05\x06\0",
    "parquet": rb"PAR1\x15|PAR[1E]..\0\0",
    "arrow": rb"ARROW1\0\0|\xff{4}...\0[\x04\x08\x0c\x10\x14]\0{3}",
    "tar": rb".{257}ustar(?:\x0000|  \0)",
}
_STREAM_SUFFIXES = {
    **dict.fromkeys((".gz", ".gzip", ".bgz", ".bz2", ".bzip2", ".xz", ".zst", ".zstd"), ""),
    **dict.fromkeys((".tgz", ".tbz", ".tbz2", ".txz", ".tzst"), ".tar"),
    ".svgz": ".svg",
}


def recognise(head: bytes) -> str | None:
    """The wrapper whose file starts with `head`, if there is one."""
    return next((name for name, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL)), None)


def is_encrypted(head: bytes) -> bool:
    """Whether the start of a zip or Parquet file already shows that it cannot be unpacked."""
    if head.startswith(b"PK\x03\x04"):
        return any(flags & 1 for flags in head[6:7])
    return head.startswith(b"PAR") and head[4:5] != b"\x15"


def name_of_contents(name: str, wrapper: str | None, holds_tar: bool = False) -> str:
    """The name that suits what `decompress` gives: x.csv for x.csv.gz or x.parquet, and x for x.tar.gz or x.zip."""
    stem, suffix = os.path.splitext(name)
    if wrapper in TABLES:
        return stem + ".csv"
    if wrapper not in STREAMS:
        return stem if wrapper else name
    inner = stem + _STREAM_SUFFIXES.get(suffix.lower(), suffix)
    stem, suffix = os.path.splitext(inner)
    return stem if holds_tar and suffix.lower() == ".tar" else inner
