"""The kinds of error. A message is one line that gives the cause and the remedy."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager


class GcompError(Exception):
    """The base of every error that gcomp raises."""

    path: str | None = None

    def __str__(self) -> str:
        message = str(self.args[0]) if self.args else ""
        return f"{self.path}: {message}" if self.path else message


class CorruptArchiveError(GcompError):
    """The archive is damaged, cut short, or no archive at all."""


class UnsupportedVersionError(GcompError):
    """The archive is sound, but needs a format version, codec or method that this installation lacks."""


class BadInputError(GcompError, ValueError):
    """The input, or a query's argument, is not what the codec takes."""


class BadOptionError(BadInputError):
    """A codec, level or option that does not exist, or a value that it does not take."""


class LimitExceededError(GcompError):
    """The input is past a documented limit."""


class FileError(GcompError, OSError):
    """The operating system refused to read or write a file. `errno` says why."""


def corrupt(cause: str) -> CorruptArchiveError:
    return CorruptArchiveError(f"corrupt archive: {cause}; restore it from another copy")


def require(module: str, extra: str) -> None:
    try:
        importlib.import_module(module)
    except ImportError:
        raise GcompError(f"this needs {module}; install gcomp with the [{extra}] extra") from None


@contextmanager
def about(path: str | None) -> Iterator[None]:
    """Make every error raised inside a GcompError that names `path`, unless it names a file already."""
    try:
        yield
    except GcompError as error:
        error.path = error.path or path
        raise
    except OSError as error:
        failure = FileError(_explain(error))
        failure.errno = error.errno
        failure.path = path
        raise failure from error
    except MemoryError as error:
        exceeded = LimitExceededError("out of memory; use fewer threads, or free some memory")
        exceeded.path = path
        raise exceeded from error


def _explain(error: OSError) -> str:
    remedies = {
        FileNotFoundError: "check the path",
        PermissionError: "check the permissions",
        IsADirectoryError: "name a file",
    }
    cause = error.strerror or str(error)
    remedy = remedies.get(type(error))
    return f"{cause}; {remedy}" if remedy else cause


def output_too_large(cap: int) -> LimitExceededError:
    return LimitExceededError(
        f"the output would pass the cap of {cap:,} bytes; raise --max-output or max_output if you trust the archive"
    )
