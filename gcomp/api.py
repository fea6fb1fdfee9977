"""The library's functions."""

import functools
import io
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from typing import Any, TypeAlias, TypeVar, cast

from gcomp.container.archive import Archive, find_archives
from gcomp.container.storage import MemoryStorage, open_storage
from gcomp.errors import BadInputError, GcompError, about
from gcomp.io.files import PathOrFile, name_of, reading
from gcomp.io.memory import MemoryOutput
from gcomp.io.patterns import Globs, as_texts
from gcomp.pipeline.compress import Encoder, index_encoder, make_job
from gcomp.pipeline.decompress import Decoding
from gcomp.pipeline.info import describe
from gcomp.pipeline.members import Members
from gcomp.pipeline.train import write_plan
from gcomp.registry import codec_for

Bytes: TypeAlias = bytes | bytearray | memoryview
Function = TypeVar("Function", bound=Callable[..., Any])

_HIGHEST_LIKELY_RATIO = 200  # a forged size can reserve no more than this many times its archive's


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
    """Compress data in memory, and return the archive.

    Args:
        data: Bytes, a numpy array, an Arrow table or data frame, a function of dd, or a networkx graph of pages.
        codec: A codec's name, or "auto" to choose by the content.
        level: "fast", "default" or "max". A higher level takes longer and gives a smaller archive.
        threads: How many to use. The default is one for each core.
        scheduler: A Dask client, or a scheduler's address, to do the work on a cluster.
        verify: Whether to decode and compare each block as it is written. The default is yes, except at "fast".
        unpack: Store the contents of a gzip, zip, Parquet or similar file. That file's own bytes do not come back.
        options: The codec's own, such as `delimiter=";"`. `gcomp compress --help` lists them.

    Example:
        >>> archive = gcomp.compress(b"day,rain\\n1,2.5\\n2,0.0\\n")
    """
    archive, encoder = io.BytesIO(), Encoder(codec, level, threads, options, scheduler, verify, unpack=unpack)
    with about(None):
        if _is_buffer(data) and not encoder.takes_as_array(data):
            encoder.run(_as_file(data), archive)
        else:
            encoder.run_on_object(data, archive)
    return archive.getvalue()


def decompress(archive: Bytes, *, threads: int | None = None, max_output: int | None = None) -> bytes:
    """Return the original bytes of an archive. For a folder, those are a tar file.

    Args:
        archive: An archive's bytes, or those of several archives one after another.
        threads: How many to use. The default is one for each core.
        max_output: Raise LimitExceededError instead of giving more than this many bytes.

    Example:
        >>> gcomp.decompress(gcomp.compress(b"rain"))
        b'rain'
    """
    file = _as_file(archive)
    original = MemoryOutput(_expected_size(file.getvalue()))
    decompress_file(file, original, threads=threads, max_output=max_output)
    return original.finish()


def _expected_size(archive: bytes) -> int:
    """What the archive says of its original, as far as that is likely. Decoding reports any damage."""
    storage = MemoryStorage(archive)
    with suppress(GcompError):
        return min(Archive(storage, storage.size).original_size, _HIGHEST_LIKELY_RATIO * storage.size)
    return 0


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
    """Compress a file or a folder, a block at a time, so that it need not fit in memory.

    Args:
        source: The path of a file or a folder, a URL, a file opened in binary mode, or an Arrow stream.
        target: A path or a binary file. A path is replaced only once the archive is complete.
        codec: A codec's name, or "auto" to choose by the content.
        level: "fast", "default" or "max". A higher level takes longer and gives a smaller archive.
        threads: How many to use. The default is one for each core.
        scheduler: A Dask client, or a scheduler's address, to do the work on a cluster.
        verify: Whether to decode and compare each block as it is written. The default is yes, except at "fast".
        unpack: Store the contents of a gzip, zip, Parquet or similar file. That file's own bytes do not come back.
        exclude: For a folder, a glob or a list of globs to leave out.
        follow_links: For a folder, store what its symbolic links lead to, in place of the links.
        options: The codec's own, such as `delimiter=";"`. `gcomp compress --help` lists them.

    Example:
        >>> gcomp.compress_file("trips.csv.gz", "trips.csv.gcomp", unpack=True)
        >>> gcomp.compress_file("project", "project.gcomp", exclude=[".git", "*.pyc"])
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
    """Restore an archive to a file or a folder.

    Args:
        source: The archive, as a path, a URL or a file opened in binary mode.
        target: A path or a binary file. A path appears only once every check has passed.
        threads: How many to use. The default is one for each core.
        max_output: Raise LimitExceededError instead of giving more than this many bytes.
        only: For a folder, a glob or a list of globs. Only the paths that match are restored.

    Example:
        >>> gcomp.decompress_file("feed.gcomp", "feed", only="*.txt")
    """
    if only is not None:
        from gcomp.pipeline.extracting import extract

        with about(name_of(source)), open(source) as reader:
            extract(reader, as_texts(only, "only"), target, source, max_output)
        return
    with reading(source) as file:
        Decoding(file, threads, max_output).write(target, source)


def _taking_target_column(function: Function) -> Function:
    """`target` names the archive, and also a column. Once the archive is given by position, it is the column."""

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        if len(arguments) > 1 and "target" in options:
            options["target_column"] = options.pop("target")
        return function(*arguments, **options)

    return cast(Function, call)


@_taking_target_column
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
            The last is also spelt `target_column`, for type checkers and for calls that name the archive `target`.

    Example:
        >>> gcomp.index(b"from,to,minutes\\nA,B,4\\n", "trips.gcomp", directed=False)
        >>> gcomp.info("trips.gcomp")["details"]["arcs"]
        2
    """
    if "target_column" in options:
        options["target"] = options.pop("target_column")
    encoder = index_encoder(codec, level, threads, options, scheduler, verify)
    # A data frame may have a column called read.
    if isinstance(graph, str | os.PathLike | Bytes) or callable(getattr(graph, "read", None)):
        encoder.run_on_place(_as_place(graph), target)
    else:
        with about(None):
            encoder.run_on_object(graph, target)


def verify(archive: PathOrFile | Bytes, *, threads: int | None = None) -> None:
    """Decode a whole archive without keeping the result, and raise CorruptArchiveError if it is damaged.

    For a shortest-path index, this also checks the structure, and a sample of answers against Dijkstra's algorithm.

    Args:
        archive: A path, a URL, an archive's bytes or a binary file.
        threads: How many to use. The default is one for each core.

    Example:
        >>> gcomp.verify("trips.csv.gcomp")
    """
    with reading(_as_place(archive)) as file:
        Decoding(file, threads).verify()


def info(archive: PathOrFile | Bytes) -> dict[str, Any]:
    """Describe an archive, as `gcomp info --json` does.

    The dictionary has `codec`, `method`, `format_version`, `original_bytes` and `archive_bytes`. Its `details` say
    what the archive holds, and its `parts` how many bytes each part takes.

    Args:
        archive: A path, a URL, an archive's bytes or a binary file.

    Example:
        >>> gcomp.info("trips.csv.gcomp")["details"]["rows"]
        50000
    """
    with about(name_of(archive)), closing(open_storage(archive)) as storage:
        return describe(storage)


def open(archive: PathOrFile | Bytes, **options: Any) -> Any:
    """Open an archive for queries, and return its codec's reader. Threads may share a reader.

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
    """Search once for the best way to code tables like the samples, and save it as a plan.

    Args:
        samples: A path, a binary file or bytes; or a list of those.
        target: A path or a binary file for the plan, which is JSON.
        codec: The codec to train. Only "table" takes plans.
        level: The level at which the plan will be used.
        threads: How many to use. The default is one for each core.
        options: The codec's own, such as `delimiter=";"`. `gcomp compress --help` lists them.

    Example:
        >>> gcomp.train(["monday.csv", "tuesday.csv"], "daily.plan")
        >>> gcomp.compress_file("friday.csv", "friday.gcomp", plan="daily.plan")
    """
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
