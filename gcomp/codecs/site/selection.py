"""Restores some of a folder's entries, decoding only the groups that hold them."""

from collections.abc import Iterator, Sequence

from gcomp.codecs.site.files import SiteFiles
from gcomp.codecs.site.index import FILE, Index
from gcomp.codecs.site.tar import tar_of


def tar_of_matching(files: SiteFiles, globs: Sequence[str]) -> Iterator[bytes]:
    """A tar stream of the entries that match, and of the folders that they are in."""
    names = set()
    for entry in files.matching(globs):
        name = entry.name
        while name not in names:
            names.add(name)
            name = name.rpartition(b"/")[0]
    entries = [entry for entry in files.index.entries if entry.name in names]
    # In the archive's order, so that each solid group is decoded once.
    holders = sorted({entry.blob: entry for entry in entries if entry.kind == FILE}.items())
    numbers = {blob: number for number, (blob, _) in enumerate(holders)}
    index = Index(
        [entry._replace(blob=numbers[entry.blob]) if entry.kind == FILE else entry for entry in entries],
        [files.size(entry) for _, entry in holders],
        [],
        [],
    )
    return tar_of(index, (piece for _, entry in holders for piece in files.pieces(entry)))
