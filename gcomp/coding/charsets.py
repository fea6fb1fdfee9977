"""Text whose encoding nobody declared."""

import codecs

# The five bytes that Windows-1252 lacks stand for themselves, as in Latin-1.
_WINDOWS = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return _WINDOWS[error.object[error.start]], error.start + 1


codecs.register_error("gcomp.windows", _as_windows)


def decode_text(data: bytes) -> str:
    """UTF-8, in which any other byte is Windows-1252, so that one stray byte spoils nothing else."""
    return data.decode("utf-8-sig", "gcomp.windows")
