"""What encoders share for verifying on write: the comparison, and the warning after a fallback."""

import logging
from collections.abc import Callable


def decodes_to(original: bytes | memoryview, decode: Callable[[], bytes | memoryview]) -> bool:
    """Whether `decode()` gives `original`. A decoder that raises an error does not."""
    try:
        return bytes(decode()) == bytes(original)
    except MemoryError:
        raise
    except Exception:  # a faulty coder can make its decoder fail in any way
        return False


def warn_of_fallback(codec: str, count: int, unit: str = "block") -> None:
    """Say that `count` blocks failed verification and were stored with a general coder; nothing if 0.

    Call it once for an archive, in the process that writes it, since nobody reads a cluster worker's log.
    """
    if count:
        logging.getLogger("gcomp").warning(
            "verification failed for %s of the %s codec, so a general coder stored that data; "
            "the archive is sound but may be larger; please report this as a bug",
            f"{count:,} {unit}{'' if count == 1 else 's'}",
            codec,
        )
