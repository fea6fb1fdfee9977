"""What can be packed: a folder, a networkx graph with bytes on its nodes, or a site's own tar stream."""

import io
import json
import os
import stat
import tarfile
from collections.abc import Callable
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Any, BinaryIO

from gcomp.codecs.site.index import FILE, FOLDER, LINK, MAX_ENTRIES, Entry
from gcomp.errors import BadInputError, LimitExceededError, about
from gcomp.io.changes import changed_while_read, warn_of_growth, watched
from gcomp.io.folders import mtime_of


@dataclass
class Site:
    entries: list[Entry]  # their blobs are not known yet
    open: Callable[[Entry], AbstractContextManager[BinaryIO]]
    # For a graph: each entry's key, and its successors by position.
    extras: dict[str, Any] = field(default_factory=dict)
    root: Any = None


def scan_folder(path: str | os.PathLike[str]) -> Site:
    top = os.fsencode(path)
    status = os.stat(top)
    entries = [Entry(b"", FOLDER, stat.S_IMODE(status.st_mode), status.st_mtime_ns)]
    sizes: dict[bytes, int] = {}
    for folder in entries:
        if folder.kind != FOLDER:
            continue
        with (
            about(os.fsdecode(os.path.join(top, folder.name))),
            os.scandir(os.path.join(top, folder.name)) as children,
        ):
            for child in children:
                entries.append(_entry_for(child, folder.name))
                sizes[entries[-1].name] = child.stat(follow_symlinks=False).st_size
        if len(entries) > MAX_ENTRIES:
            raise LimitExceededError(f"a site has at most {MAX_ENTRIES:,} entries; pack its folders apart")

    @contextmanager
    def open_file(entry: Entry) -> Any:
        name = os.path.join(top, entry.name)
        with about(os.fsdecode(name)), open(name, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size < sizes[entry.name]:
                raise changed_while_read()
            if size > sizes[entry.name]:
                sizes[entry.name] = size
                warn_of_growth(os.fsdecode(name))
            yield watched(file, os.fsdecode(name))

    return Site(sorted(entries), open_file)


def _entry_for(child: os.DirEntry[bytes], folder: bytes) -> Entry:
    status = child.stat(follow_symlinks=False)
    kind = {stat.S_IFREG: FILE, stat.S_IFDIR: FOLDER, stat.S_IFLNK: LINK}.get(stat.S_IFMT(status.st_mode))
    if kind is None:
        raise BadInputError(
            f"{os.fsdecode(child.name)!r} is a device, socket or pipe; move it out, or use tar -I gcomp"
        )
    target = os.readlink(child.path) if kind == LINK else b""
    name = folder + b"/" + child.name if folder else child.name
    return Entry(name, kind, stat.S_IMODE(status.st_mode), status.st_mtime_ns, target)


def from_graph(graph: Any) -> Site:
    from gcomp.graphs.names import as_key

    contents = {}
    for key, attributes in graph.nodes(data=True):
        values = [value for value in attributes.values() if isinstance(value, bytes | bytearray | memoryview)]
        data = (
            attributes["data"]
            if isinstance(attributes.get("data"), bytes)
            else values[0]
            if len(values) == 1
            else None
        )
        name = str(as_key(key)).encode(errors="backslashreplace")
        if data is None:
            raise BadInputError(f"the node {key!r} has no bytes; give it the attribute data")
        if name in contents or b"\0" in name:
            raise BadInputError(f"the node {key!r} has no name of its own as text; rename it")
        contents[name] = bytes(data)
    position = {key: index for index, key in enumerate(graph)}
    extras = {
        "keys": json.loads(json.dumps(list(map(as_key, graph)))),
        "links": [[position[key] for key in graph[node]] for node in graph],
    }
    sources = [key for key, degree in graph.in_degree() if not degree] if graph.is_directed() else []
    root = graph.graph.get("root", next(iter([*sources, *graph]), None))
    return Site(
        [Entry(name, FILE, 0o644, 0) for name in contents],
        lambda entry: io.BytesIO(contents[entry.name]),
        extras,
        root,
    )


def from_tar(data: bytes) -> Site:
    entries = {}
    contents: dict[bytes, Any] = {}
    try:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:", encoding="utf-8") as tar:
            for member in tar:
                name, target = (
                    text.encode(errors="surrogateescape") for text in (member.name, member.linkname)
                )
                name = b"" if name == b"." else name
                kind = FOLDER if member.isdir() else LINK if member.issym() else FILE
                entries[name] = Entry(
                    name, kind, member.mode & 0o7777, mtime_of(member), target if kind == LINK else b""
                )
                contents[name] = (
                    contents[target]
                    if member.islnk()
                    else data[member.offset_data : member.offset_data + member.size]
                )
    except (tarfile.TarError, KeyError, ValueError, ArithmeticError):
        raise not_a_site() from None
    return Site(sorted(entries.values()), lambda entry: io.BytesIO(contents[entry.name]))


def not_a_site() -> BadInputError:
    return BadInputError("the site codec takes a folder or a networkx graph; for a file, use another codec")
