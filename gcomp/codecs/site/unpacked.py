"""The members of a zip or a tar, as a site."""

import stat

from gcomp.codecs.site.index import FILE, FOLDER, LINK, Entry
from gcomp.codecs.site.inputs import Site
from gcomp.io.wrappers.members import Members

_KINDS = {stat.S_IFREG: FILE, stat.S_IFDIR: FOLDER, stat.S_IFLNK: LINK}


def from_members(given: Members) -> Site:
    entries = [Entry(one.name, _KINDS[one.kind], one.mode, one.mtime, one.target) for one in given.members]
    return Site(entries, lambda entry: given.open(entry.name))
