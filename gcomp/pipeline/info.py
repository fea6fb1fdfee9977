"""What an archive holds and where its bytes went, from its directory and without decoding it."""

from collections import Counter
from typing import Any

from gcomp.container.archive import Archive, find_archives
from gcomp.container.storage import Storage
from gcomp.registry import codec_for


def describe(storage: Storage) -> dict[str, Any]:
    members = [_describe_one(archive) for archive in find_archives(storage)]
    if len(members) == 1:
        return members[0]
    parts: Counter[str] = Counter()
    for member in members:
        parts.update(member["parts"])
    return {
        **{key: "+".join(dict.fromkeys(member[key] for member in members)) for key in ("codec", "method")},
        "format_version": max(member["format_version"] for member in members),
        **{key: sum(member[key] for member in members) for key in ("original_bytes", "archive_bytes")},
        "details": {"concatenated_archives": len(members)},
        "parts": dict(parts),
    }


def _describe_one(archive: Archive) -> dict[str, Any]:
    description = codec_for(archive.header).describe(archive)
    if wrapper := archive.header.wrapper:
        description.details |= {
            "unpacked_from": wrapper,
            "restores": f"the contents, and not the {wrapper} file's own bytes",
        }
    return {
        "codec": archive.header.codec,
        "method": archive.header.method,
        "format_version": archive.header.format_version,
        "original_bytes": archive.original_size,
        "archive_bytes": archive.size,
        "details": description.details,
        "parts": {**description.parts, "container": archive.size - sum(description.parts.values())},
    }
