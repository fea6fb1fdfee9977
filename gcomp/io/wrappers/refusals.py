"""Why a wrapper is not unpacked. Every message ends with the one remedy that always works."""

from gcomp.errors import BadInputError, LimitExceededError

# Contents are refused only when they pass both. Real text and tables seldom expand 50 times; a bomb expands 1,000.
ALWAYS_ALLOWED_BYTES = 256 << 20
LARGEST_RATIO = 200

_REMEDY = "plain `gcomp compress` keeps the file as it is"


def refused(cause: str) -> BadInputError:
    return BadInputError(f"{cause}; {_REMEDY}")


def damaged(wrapper: str, cause: object) -> BadInputError:
    return refused(f"this {wrapper} file is damaged ({' '.join(str(cause).split())[:200].rstrip('.')})")


def too_large(cause: str) -> LimitExceededError:
    return LimitExceededError(f"{cause}; {_REMEDY}")


def check_expansion(contents_bytes: int, wrapper_bytes: int) -> None:
    if contents_bytes > max(ALWAYS_ALLOWED_BYTES, LARGEST_RATIO * wrapper_bytes):
        raise too_large(
            f"its contents pass the limit of --unpack, which is {ALWAYS_ALLOWED_BYTES >> 20} MiB or "
            f"{LARGEST_RATIO} times the file's size, whichever is more"
        )
