"""Finds codecs: each folder of `gcomp.codecs`, and the entry points in the group of that name."""

import importlib
import logging
import os
import pkgutil
import sys
from contextlib import suppress
from functools import cache

import gcomp.codecs
from gcomp.codec import Codec
from gcomp.container.format import Header
from gcomp.errors import UnsupportedVersionError
from gcomp.options import unknown

_GROUP = "gcomp.codecs"


def all_codecs() -> list[Codec]:
    return [find_codec(name) for name in _names()]


def find_codec(name: str) -> Codec:
    if name in _built_in():
        codec: Codec = importlib.import_module(f"{_GROUP}.{name}").CODEC
        return codec
    if isinstance(name, str) and name in _plug_ins():
        return _plug_ins()[name]
    raise unknown("codec", name, _names())


def codec_for(header: Header) -> Codec:
    """The codec that reads an archive."""
    if header.codec not in _built_in() and header.codec not in _plug_ins():
        raise UnsupportedVersionError(
            f"unknown codec {header.codec!r}; upgrade gcomp, or install the package that provides it"
        )
    codec = find_codec(header.codec)
    if header.method not in codec.methods:
        raise UnsupportedVersionError(f"unknown {codec.name} method {header.method!r}; upgrade gcomp")
    return codec


def _names() -> list[str]:
    return [*_built_in(), *_plug_ins()]


@cache
def _built_in() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(gcomp.codecs.__path__) if module.ispkg)


def _may_have_plug_ins() -> bool:
    """False only if no installed package names the group. importlib.metadata takes ten times as long to say so."""
    if sum(hasattr(finder, "find_distributions") for finder in sys.meta_path) > 1:
        return True
    for folder in sys.path:
        try:
            names = os.listdir(folder or ".")
        except NotADirectoryError:  # a zip file
            return True
        except OSError:
            continue
        for name in names:
            if name.lower().endswith(("dist-info", "egg-info")):
                with suppress(OSError), open(os.path.join(folder, name, "entry_points.txt"), "rb", 0) as file:
                    if f"[{_GROUP}]".encode() in file.read():
                        return True
    return False


@cache
def _plug_ins() -> dict[str, Codec]:
    if not _may_have_plug_ins():
        return {}
    from importlib.metadata import entry_points

    found = {}
    for entry in sorted(entry_points(group=_GROUP), key=lambda entry: entry.name):
        try:
            codec = entry.load()
            if not isinstance(codec, Codec) or codec.name in _built_in():
                raise TypeError("it is not a Codec instance with a name of its own")
            found[codec.name] = codec
        except Exception as error:  # another package's fault must not take the other codecs down
            logging.getLogger("gcomp").warning("skipping the codec plug-in %r: %s", entry.name, error)
    return found
