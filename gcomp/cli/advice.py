"""Lines for a person at a terminal, about a flag that would have given a smaller archive."""

import os
import sys
from contextlib import suppress

from gcomp import api
from gcomp.cli.shared import STANDARD_STREAM
from gcomp.errors import GcompError
from gcomp.io.files import is_device
from gcomp.io.wrappers.kinds import HEAD_BYTES, is_encrypted, recognise


def advice_on_input(name: str) -> str | None:
    """Call this before the input is read, since a pipe's start can be seen only then."""
    head = b""
    with suppress(OSError, AttributeError):  # compressing reports an input that cannot be read
        if name == STANDARD_STREAM:
            head = sys.stdin.buffer.peek(HEAD_BYTES)  # type: ignore[union-attr]
        elif os.path.isfile(name):
            with open(name, "rb") as file:
                head = file.read(HEAD_BYTES)
    wrapper = recognise(head)
    if wrapper in (None, "tar") or is_encrypted(head):
        return None
    return (
        f"this {wrapper} file was kept byte for byte; "
        "`gcomp compress --unpack` stores its contents instead, which is usually much smaller"
    )


def advice_on_archive(path: str) -> str | None:
    """What `info` advises, if the archive is a file that can be read back."""
    if path != STANDARD_STREAM and os.path.isfile(path) and not is_device(path):
        with suppress(GcompError):
            advice: str | None = api.info(path)["details"].get("advice")
            return advice
    return None
