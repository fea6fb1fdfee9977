"""Globs that choose among a folder's paths. `*` also matches a slash, and a folder stands for all that is in it."""

import os
import re
from collections.abc import Iterable
from fnmatch import translate
from typing import TypeAlias

from gcomp.errors import BadOptionError

Globs: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


class Pattern:
    """A path, or a glob for paths, from the top folder. With `anywhere`, it may start in any folder."""

    def __init__(self, text: str, anywhere: bool = False) -> None:
        self.text = text
        path = "/".join(part for part in text.split("/") if part not in ("", "."))
        start = "(?:.*/)?" if anywhere and not text.startswith(("/", "./")) else ""
        # A name such as a[1].csv also stands for itself.
        self._matches = re.compile(rf"{start}(?:{re.escape(path)}\Z|{translate(path)})", re.DOTALL).match

    def matches(self, name: bytes) -> bool:
        """Whether it matches this path, or a folder that the path is in."""
        path = name.decode(errors="surrogateescape")
        while not self._matches(path):
            if not path:
                return False
            path = path.rpartition("/")[0]
        return True


def as_texts(given: Globs, option: str) -> tuple[str, ...]:
    """One glob or several, as a user of the library may give them."""
    try:
        texts = tuple(map(os.fsdecode, [given] if isinstance(given, str | bytes | os.PathLike) else given))
    except TypeError:
        raise BadOptionError(f"{option} is a path or a glob, or a list of those, not {given!r}") from None
    if not all(texts):
        raise BadOptionError(f"{option} has an empty pattern; give a path or a glob, such as '*.csv'")
    return texts
