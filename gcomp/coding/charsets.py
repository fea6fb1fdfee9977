"""Text whose encoding nobody declared."""

import codecs

# The five bytes that Windows-1252 lacks stand for themselves, as in Latin-1.
_WINDOWS = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return _WINDOWS[error.object[error.start]], error.start + 1


codecs.register_error("gcomp.windows", _as_windows)


def decode_text(data: bytes, charset: str = "") -> str:
    """With no `charset`, as UTF-8 in which any other byte is Windows-1252, so a stray one spoils no others."""
    return data.decode(charset, "replace") if charset else data.decode("utf-8-sig", "gcomp.windows")


def is_charset(name: str) -> bool:
    """Whether Python can decode any bytes under this name."""
    try:
        b"a\x80".decode(name, "replace")
    except (LookupError, ValueError):
        return False
    return True
