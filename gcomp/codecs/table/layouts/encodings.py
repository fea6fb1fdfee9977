"""Text in encodings whose characters are not ASCII's bytes, which layouts read as UTF-8."""

from typing import TypeVar

from gcomp.errors import corrupt

# Archives name these by position. "bytes" stands for UTF-8 and every code page that extends ASCII.


ENCODINGS = ("bytes", "utf-16-le", "utf-16-be")


Text = TypeVar("Text", bytes, memoryview)


def to_text(data: bytes, encoding: str) -> bytes:
    """`data` with ASCII characters as single bytes. Any even number of bytes is UTF-16 that comes back."""
    if encoding == "bytes":
        return data
    return data.decode(encoding, "surrogatepass").encode("utf-8", "surrogatepass")


def from_text(text: Text, encoding: str) -> Text | bytes:
    if encoding == "bytes":
        return text
    try:
        return str(text, "utf-8", "surrogatepass").encode(encoding, "surrogatepass")
    except UnicodeError as error:
        raise corrupt("a block's text is not Unicode") from error
