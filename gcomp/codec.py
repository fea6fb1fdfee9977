"""The interfaces that every codec implements."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from gcomp.container.archive import Archive
from gcomp.container.format import Header, Section
from gcomp.container.writer import ArchiveWriter
from gcomp.errors import BadInputError, BadOptionError
from gcomp.io.source import Source
from gcomp.options import Option, parse_options
from gcomp.pipeline.job import Job

__all__ = ["Codec", "Description", "Option", "Reader"]

# The queries of the built-in codecs, and how to get an archive that answers them.
_QUERIES = {
    "columns num_rows read_chunks to_arrow to_dask": "if it holds a table, compress that again with --codec table",
    "read": "only a table or a folder is read in part, so restore it with gcomp.decompress",
    "first_move first_moves numba_first_move row": "index the graph with --codec cpd",
    "batch distances incoming last_moves predecessors": "index the graph with --codec splz",
    "coordinates distance matrix nearest nodes pair_distances path position": "make an index with gcomp index",
    "diagram export": "if it holds a decision diagram, compress that again with --codec bdd",
    "cursor links names open root": "only the archive of a folder has members",
}


def remedy_for_holder(codec: str) -> str | None:
    """How to query what is inside the archive of a folder or a tar, which no other codec would take."""
    return {
        "site": "name one of its files, with rows --member, open(name) or member=",
        "tar": "to read its files in place, restore the tar and compress it again with --unpack",
    }.get(codec)


class _MissingQueryError(BadInputError, AttributeError):
    """Also an AttributeError, so that `hasattr` still works."""


@dataclass
class Description:
    """A codec's part of `gcomp info`: facts about the content, and the bytes that each part takes."""

    details: dict[str, Any] = field(default_factory=dict)
    parts: dict[str, int] = field(default_factory=dict)


class Reader:
    """An open archive. Codecs that answer queries add them. Safe to share between threads."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive

    @property
    def codec(self) -> str:
        """The name of the codec that wrote the archive, such as "table"."""
        return self._archive.header.codec

    @property
    def method(self) -> str:
        """The name of that codec's method, such as "columns"."""
        return self._archive.header.method

    def close(self) -> None:
        """Release the archive's file. A `with` block does this at its end.

        Example:
            >>> reader.close()
        """
        self._archive.close()

    def __getattr__(self, name: str) -> Any:
        """Reached only for what this reader lacks."""
        for queries, remedy in _QUERIES.items():
            if name in queries.split() and "_archive" in vars(self):
                remedy = remedy_for_holder(self.codec) or remedy
                raise _MissingQueryError(
                    f"{name} is not available, since this archive is {self.codec}; {remedy}"
                )
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def _require_open(self) -> None:
        if self._archive.closed:
            raise BadInputError("the archive is closed; open it again")

    def __reduce__(self) -> tuple[Any, ...]:
        """By its path or URL; by value only if it was opened from bytes."""
        self._require_open()
        if self._archive.place is None or self._archive.reopen is None:
            raise BadInputError("a reader of a file object or a pipe cannot be pickled; open its path or URL")
        return self._archive.reopen, (self._archive.place, self._archive.size, self._archive.original_digest)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Codec(ABC):
    """One way to code an input.

    `--help` and `info` load every codec, so the module that defines one imports neither numpy nor numba;
    its methods import what they need.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    methods: ClassVar[tuple[str, ...]]  # the first is the default
    options: ClassVar[tuple[Option, ...]] = ()
    is_index: ClassVar[bool] = False  # made with `gcomp index`, and never chosen by auto
    largest_input: ClassVar[int] = 0  # for a codec that needs its input whole, in `source.head`
    # Under `job.guarded` it keeps up with the fallback by itself, so auto keeps its archive without a trial.
    is_self_bounded: ClassVar[bool] = False
    holds_folders: ClassVar[bool] = (
        False  # it decodes to a tar stream, which is unpacked if the target is a path
    )

    holds_members: ClassVar[bool] = False  # it has `job.member_coder` code parts of its input

    @property
    def all_options(self) -> tuple[Option, ...]:
        method = Option(
            "method",
            "the way in which this codec codes the data",
            default=self.methods[0],
            choices=self.methods,
        )
        return (method, *self.options)

    def parse_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return parse_options(self.all_options, given)

    def levels_of(self, method: str) -> tuple[str, ...]:
        """Those that give different archives, for `gcomp bench` to try."""
        return ("default",)

    def recognise(self, source: Source, options: Mapping[str, Any]) -> int:
        """How well the head of `source` suits this codec, from 0 (not at all) to 100 (its own format)."""
        return 0

    def accepts(self, given: Any) -> bool:
        """Whether auto should hand this object in memory to `convert`."""
        return False

    def convert(self, given: Any, job: Job) -> tuple[Any, bytes]:
        """For an object in memory: what `encode` finds in `source.parsed`, and the file that stands for it."""
        raise BadInputError(f"the {self.name} codec takes bytes, not {type(given).__name__}")

    @abstractmethod
    def encode(self, source: Source, writer: ArchiveWriter, job: Job) -> None:
        """Read all of `source`, and write the header and the sections."""

    @abstractmethod
    def decode(self, header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes | memoryview]:
        """Give the original in pieces, in one pass over the sections. Trust no number in them."""

    @abstractmethod
    def samples(self) -> Iterator[tuple[bytes, dict[str, Any]]]:
        """Small inputs, with options, that between them use every method and every kernel."""

    def describe(self, archive: Archive) -> Description:
        return Description(parts={"data": sum(entry.size for entry in archive.entries)})

    def open(self, archive: Archive) -> Reader:
        return Reader(archive)

    def open_with(self, archive: Archive, options: Mapping[str, Any]) -> Reader:
        """As `open`, under options that say how the contents are to be read."""
        raise BadOptionError(
            f"a {self.name} archive takes no options when it is opened; leave out {', '.join(options)}"
        )

    def check(self, archive: Archive, job: Job) -> None:  # noqa: B027
        """Raise CorruptArchiveError if a part that only queries read is wrong, and leave `archive` open.

        `verify` calls this after a whole decode, and so does writing with verification, when `job.verify` is set.
        A codec whose `decode` reads every section needs none.
        """

    def exercise(self, reader: Any) -> None:  # noqa: B027
        """Ask an archive of a sample each kind of query, so that `gcomp warm` compiles those kernels too."""

    def train(self, samples: Iterable[Source], job: Job) -> str:
        """The text of a plan for inputs like `samples`."""
        raise BadOptionError(f"the {self.name} codec has nothing to train; use the table codec")
