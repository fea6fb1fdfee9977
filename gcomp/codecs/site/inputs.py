"""What can be packed: a folder, a networkx graph with bytes on its nodes, or a site's own tar stream."""

import io
import json
import logging
import os
import stat
import tarfile
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, BinaryIO

from gcomp.codecs.site.index import FILE, FOLDER, LINK, MAX_ENTRIES, Entry
from gcomp.errors import BadInputError, LimitExceededError, about
from gcomp.io.changes import changed_while_read, warn_of_growth, watched
from gcomp.io.folders import mtime_of
from gcomp.io.patterns import Pattern


@dataclass
class Site:
    entries: list[Entry]  # their blobs are not known yet
    open: Callable[[Entry], AbstractContextManager[BinaryIO]]
    # For a graph: each entry's key, and its successors by position.
    extras: dict[str, Any] = field(default_factory=dict)
    root: Any = None


def scan_folder(
    path: str | os.PathLike[str], exclude: Sequence[str] = (), follows_links: bool = False
) -> Site:
    top, patterns = os.fsencode(path), [Pattern(text, anywhere=True) for text in exclude]
    status = os.stat(top)
    entries = [Entry(b"", FOLDER, stat.S_IMODE(status.st_mode), status.st_mtime_ns)]
    sizes: dict[bytes, int] = {}
    # Of each folder: itself and those above it, to which a followed link must not lead.
    above: dict[bytes, tuple[tuple[int, int], ...]] = {b"": ((status.st_dev, status.st_ino),)}
    for folder in entries:
        if folder.kind != FOLDER:
            continue
        with (
            about(os.fsdecode(os.path.join(top, folder.name))),
            os.scandir(os.path.join(top, folder.name)) as children,
        ):
            for child in children:
                name = folder.name + b"/" + child.name if folder.name else child.name
                if any(pattern.matches(name) for pattern in patterns):
                    continue
                status = (
                    _followed(child, above[folder.name])
                    if follows_links
                    else child.stat(follow_symlinks=False)
                )
                entries.append(_entry_for(child, name, status))
                sizes[name] = status.st_size
                if entries[-1].kind == FOLDER:
                    above[name] = (*above[folder.name], (status.st_dev, status.st_ino))
        if len(entries) > MAX_ENTRIES:
            raise LimitExceededError(f"a site has at most {MAX_ENTRIES:,} entries; pack its folders apart")
    _warn_of_links(top, sorted(entry for entry in entries if entry.kind == LINK), follows_links)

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


def without(site: Site, exclude: Sequence[str]) -> Site:
    """The site less the entries that match a glob."""
    if exclude and "keys" in site.extras:
        raise BadInputError("exclude does not apply to a graph; remove its nodes first")
    patterns = [Pattern(text, anywhere=True) for text in exclude]
    kept = [one for one in site.entries if not (one.name and any(it.matches(one.name) for it in patterns))]
    return replace(site, entries=kept)


def _followed(child: os.DirEntry[bytes], above: tuple[tuple[int, int], ...]) -> os.stat_result:
    """Of what a link leads to; or of the link, if that is no file or folder, or is a folder that the link is in."""
    with suppress(OSError):
        status = child.stat()
        is_loop = (status.st_dev, status.st_ino) in above
        if stat.S_ISREG(status.st_mode) or (stat.S_ISDIR(status.st_mode) and not is_loop):
            return status
    return child.stat(follow_symlinks=False)


def _warn_of_links(top: bytes, links: list[Entry], follows_links: bool) -> None:
    if follows_links:
        message = "kept as links, since they are broken, make a loop, or lead to a device"
    else:
        inside = os.path.join(os.path.realpath(top), b"")
        ends = ((link, os.path.realpath(os.path.join(top, link.name))) for link in links)
        links = [
            link
            for link, end in ends
            if (os.path.isfile(end) or os.path.isdir(end)) and not os.path.join(end, b"").startswith(inside)
        ]
        message = "links that leave the folder are stored without what they lead to, which --follow-links would store"
    if links:
        more = f" and {len(links) - 1:,} more" if len(links) > 1 else ""
        logging.getLogger("gcomp").warning("%s: %r%s", message, os.fsdecode(links[0].name), more)


def _entry_for(child: os.DirEntry[bytes], name: bytes, status: os.stat_result) -> Entry:
    kind = {stat.S_IFREG: FILE, stat.S_IFDIR: FOLDER, stat.S_IFLNK: LINK}.get(stat.S_IFMT(status.st_mode))
    if kind is None:
        raise BadInputError(
            f"{os.fsdecode(child.name)!r} is a device, socket or pipe; leave it out with --exclude, or use tar -I gcomp"
        )
    target = os.readlink(child.path) if kind == LINK else b""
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
    return BadInputError(
        "the site codec takes a folder or a networkx graph; for a file, leave out --codec, "
        "and for the folder in a zip or tar, add --unpack"
    )
