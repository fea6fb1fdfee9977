"""The library's functions."""

import io
import os
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any, TypeAlias

from gcomp.container.archive import find_archives
from gcomp.container.storage import open_storage
from gcomp.errors import BadInputError, about
from gcomp.io.files import PathOrFile, name_of, reading
from gcomp.io.patterns import Globs, as_texts
from gcomp.pipeline.compress import Encoder, index_encoder, make_job
from gcomp.pipeline.decompress import Decoding
from gcomp.pipeline.info import describe
from gcomp.pipeline.members import Members
from gcomp.pipeline.train import write_plan
from gcomp.registry import codec_for

Bytes: TypeAlias = bytes | bytearray | memoryview


def compress(
    data: Any,
    codec: str = "auto",
    level: str = "default",
    *,
    threads: int | None = None,
    scheduler: Any = None,
    verify: bool | None = None,
    unpack: bool = False,
    **options: Any,
) -> bytes:
    """The archive of bytes, or of an object that a codec takes. `gcomp compress --help` lists the `options`.

    With `unpack`, a gzip, zip, Parquet or like file gives way to its contents, and its own bytes do not come back.
    """
    archive, encoder = io.BytesIO(), Encoder(codec, level, threads, options, scheduler, verify, unpack=unpack)
    with about(None):
        if _is_buffer(data):
            encoder.run(_as_file(data), archive)
        else:
            encoder.run_on_object(data, archive)
    return archive.getvalue()


def decompress(archive: Bytes, *, threads: int | None = None, max_output: int | None = None) -> bytes:
    """The original bytes of an archive, or of several that were concatenated."""
    original = io.BytesIO()
    decompress_file(_as_file(archive), original, threads=threads, max_output=max_output)
    return original.getvalue()


def compress_file(
    source: PathOrFile,
    target: PathOrFile,
    codec: str = "auto",
    level: str = "default",
    *,
    threads: int | None = None,
    scheduler: Any = None,
    verify: bool | None = None,
    unpack: bool = False,
    exclude: Globs = (),
    follow_links: bool = False,
    **options: Any,
) -> None:
    """Compress a file, a folder, a binary file or an Arrow stream, in bounded memory. A target is replaced whole.

    `unpack` is as for `compress`: `compress_file("trips.csv.gz", "trips.csv.gcomp", unpack=True)`.
    Of a folder, `exclude` leaves out what matches a glob, and `follow_links` stores what links lead to:
    `compress_file("project", "project.gcomp", exclude=[".git", "*.pyc"])`.
    """
    controls: dict[str, Any] = {"unpack": unpack, "exclude": exclude, "follow_links": follow_links}
    Encoder(codec, level, threads, options, scheduler, verify, **controls).run_on_place(source, target)


def decompress_file(
    source: PathOrFile,
    target: PathOrFile,
    *,
    threads: int | None = None,
    max_output: int | None = None,
    only: Globs | None = None,
) -> None:
    """Restore an archive. A target path appears only once every check has passed.

    Of a folder, `only` restores the paths that match a glob: `decompress_file("feed.gcomp", "feed", only="*.txt")`.
    """
    if only is not None:
        from gcomp.pipeline.extracting import extract

        with about(name_of(source)), open(source) as reader:
            extract(reader, as_texts(only, "only"), target, source, max_output)
        return
    with reading(source) as file:
        Decoding(file, threads, max_output).write(target, source)


def index(
    graph: Any,
    target: PathOrFile,
    codec: str = "cpd",
    level: str = "default",
    *,
    threads: int | None = None,
    scheduler: Any = None,
    verify: bool | None = None,
    **options: Any,
) -> None:
    """Build a shortest-path index. `info` tells afterwards what was read, and doubts are logged as warnings.

    Args:
        graph: A graph's file, as a path, bytes or a file object; a networkx graph; a scipy sparse matrix; a data frame
            of edges; or a two-dimensional array, of bool for open cells or of numbers for their costs.
        target: Where the archive goes.
        codec: "cpd" for first moves and paths, or "splz" for whole trees.
        level: "fast", "default" or "max".
        threads: How many to use. By default, one for each core.
        scheduler: A Dask scheduler's address or client, to build on.
        verify: Whether to check the index as it is written. By default, unless the level is "fast".
        options: As for `gcomp index --set`, such as `weight="travel_time"` or `source="a", target="b"`.

    Example:
        gcomp.index("town.gr", "town.gcomp")
    """
    encoder = index_encoder(codec, level, threads, options, scheduler, verify)
    # A data frame may have a column called read.
    if isinstance(graph, str | os.PathLike | Bytes) or callable(getattr(graph, "read", None)):
        encoder.run_on_place(_as_place(graph), target)
    else:
        with about(None):
            encoder.run_on_object(graph, target)


def verify(archive: PathOrFile | Bytes, *, threads: int | None = None) -> None:
    """Decode an archive and keep nothing. Raises CorruptArchiveError unless all of it is sound.

    Of a shortest-path index, it also checks the structure, and a sample of answers against Dijkstra's algorithm.
    """
    with reading(_as_place(archive)) as file:
        Decoding(file, threads).verify()


def info(archive: PathOrFile | Bytes) -> dict[str, Any]:
    """What `gcomp info --json` prints."""
    with about(name_of(archive)), closing(open_storage(archive)) as storage:
        return describe(storage)


def open(archive: PathOrFile | Bytes, **options: Any) -> Any:
    """The reader of the archive's codec: a context manager that is safe to share between threads.

    Args:
        archive: A path, a URL, an archive's bytes or a binary file.
        options: For a table, any option that says how it is read, such as `header`, `null` or `types`.

    Example:
        >>> with gcomp.open("rain.csv.gcomp", null="-999") as table:
        ...     table.to_arrow()
    """
    return _open(archive, None, options)


def train(
    samples: PathOrFile | Bytes | Iterable[PathOrFile | Bytes],
    target: PathOrFile,
    codec: str = "table",
    level: str = "default",
    *,
    threads: int | None = None,
    **options: Any,
) -> None:
    """Write a plan for inputs like `samples`. Compress with `plan=target` to use it."""
    is_single = isinstance(samples, str | os.PathLike | Bytes) or hasattr(samples, "read")
    places: list[Any] = [samples] if is_single else list(samples)  # type: ignore[arg-type]
    write_plan([_as_place(place) for place in places], target, codec, make_job(level, threads), options)


def _open(
    archive: PathOrFile | Bytes, identity: tuple[int, bytes] | None, options: Mapping[str, Any] | None
) -> Any:
    with about(name_of(archive)):
        storage = open_storage(archive)
        try:
            first, *others = find_archives(storage)
            if others:
                raise BadInputError(
                    "these are concatenated archives, which can only be decompressed; "
                    "do that, and compress the result as one"
                )
            if identity not in (None, (first.size, first.original_digest)):
                raise BadInputError("it has changed since its reader was pickled; open it anew")
            first.reopen, first.members = _reopen, Members()
            codec = codec_for(first.header)
            return codec.open_with(first, options) if options else codec.open(first)
        except BaseException:
            storage.close()
            raise


def _reopen(place: str | bytes, size: int, digest: bytes, options: Mapping[str, Any] | None = None) -> Any:
    """What a pickled reader calls."""
    return _open(place, (size, digest), options)


def _is_buffer(data: Any) -> bool:
    try:
        memoryview(data)
    except (TypeError, ValueError):
        return False
    return True


def _as_file(data: Bytes) -> io.BytesIO:
    try:
        return io.BytesIO(data if isinstance(data, bytes) else memoryview(data).tobytes())
    except TypeError:
        raise BadInputError(
            f"expected bytes, not {type(data).__name__}; encode text first, or give a path to decompress_file"
        ) from None


def _as_place(given: PathOrFile | Bytes) -> PathOrFile:
    return _as_file(given) if isinstance(given, Bytes) else given
