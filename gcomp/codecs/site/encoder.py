"""Writes a site: its index, its dictionary, and its groups."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import chain, groupby
from tempfile import SpooledTemporaryFile
from typing import IO, TypeAlias

from gcomp.codecs.site.groups import CheckedCoder, encode_solid
from gcomp.codecs.site.index import (
    DICTIONARY,
    FILE,
    INDEX,
    LZW,
    MAX_GROUP_BYTES,
    MEMBER,
    SOLID,
    ZSTD,
    Index,
    unpack_index,
)
from gcomp.codecs.site.inputs import Site, from_tar, not_a_site, without
from gcomp.codecs.site.members import MemberWriter
from gcomp.codecs.site.planning import (
    Batch,
    Plan,
    distinct_contents,
    find_root,
    plan_chains,
    plan_dominators,
    solid_batches,
)
from gcomp.codecs.site.survey import PIECE_BYTES, read_again
from gcomp.codecs.site.tar import tar_of
from gcomp.coding.varint import pack_numbers
from gcomp.coding.verification import decodes_to, warn_of_fallback
from gcomp.container.writer import ArchiveWriter
from gcomp.errors import BadOptionError, CorruptArchiveError, GcompError
from gcomp.io.pieces import file_of
from gcomp.io.source import Source
from gcomp.pipeline.job import Job

_Coded: TypeAlias = tuple[int, bytes, bytes]  # a group's kind, section and contents

_TASK_MEMORY = 100 << 20
_SOLID_TASK_MEMORY = 17 * MAX_GROUP_BYTES
_SPOOLED_IN_MEMORY = 64 << 20  # more go to a temporary file
_INDEX_FAILED = "verification failed for the list of files; use tar -I gcomp, and report this as a bug"


def encode_site(source: Source, writer: ArchiveWriter, job: Job) -> None:
    is_lzw, bits = job.options["method"] == "lzw", job.options["bits"]
    if bits and not is_lzw:
        raise BadOptionError("bits is an option of the method lzw; set method=lzw too")
    site = without(source.parsed, job.exclude) if source.parsed else from_tar(source.read(len(source.head)))
    given = source.fingerprint
    root = find_root(site, job.options["root"])
    if root is not None and job.options["root"] is not None:
        site.extras["home"] = [entry.name for entry in site.entries].index(root)
    job.progress.note("reading")
    # LZW and small members are coded first and wait in a file, because the index says which files they took.
    with SpooledTemporaryFile(_SPOOLED_IN_MEMORY) as spool:
        members = MemberWriter(site, spool, job)
        plan = plan_dominators(site, root) if is_lzw else _plan(site, members, job)
        plan, lzw_sizes, failures = _code_nodes(site, plan, bits or 16, spool, job.verify)
        index = _make_index(site, plan, is_lzw)
        packed = index.pack()
        if job.verify and not _is_index_of(packed, index):
            raise GcompError(_INDEX_FAILED) if source.parsed else not_a_site()
        parameters = pack_numbers(len(index.entries), len(index.blob_sizes), bits or 16)
        is_new = any(batch.kind in (SOLID, MEMBER) for batch in plan.batches)
        writer.begin(job.options["method"], parameters, version=2 if is_new else 1)
        writer.add(INDEX, packed)
        coder = CheckedCoder(plan.dictionary, plan.kind, job.verify)
        if plan.dictionary:
            writer.add(DICTIONARY, coder.packed_dictionary)
        job.progress.begin(sum(index.group_sizes), "B")
        nodes, others = plan.batches[: len(lzw_sizes)], plan.batches[len(lzw_sizes) :]
        contents = [_written(_spooled_groups(spool, lzw_sizes, _groups(site, nodes)), writer, job)]
        for kind, batches in groupby(others, lambda batch: batch.kind if batch.kind >= SOLID else ZSTD):
            if kind == MEMBER:
                contents.append(_written_members(site, list(batches), members, writer, job))
            else:
                code = _code_solid if kind == SOLID else partial(_code_chains, plan.strength)
                contents.append(_written(code(coder, _groups(site, list(batches)), job), writer, job))
        source.stand_for(tar_of(index, chain.from_iterable(contents)))
    # Another tar file would come back spelt otherwise.
    if not source.parsed and source.fingerprint.digest != given.digest:
        raise not_a_site()
    warn_of_fallback("site", failures + coder.failures)


def _plan(site: Site, members: MemberWriter, job: Job) -> Plan:
    contents = distinct_contents(site)
    if "keys" in site.extras:  # a graph, whose nodes are read one at a time
        return plan_chains(site, contents, job, may_be_solid=False)
    own, solid = members.choose(contents)
    taken = {content.digest for content in own + solid}
    rest = [content for content in contents if content.digest not in taken]
    plan = plan_chains(site, rest, job, may_be_solid=job.level != "fast")
    return plan._replace(
        batches=[*plan.batches, *solid_batches(site, solid), *(Batch(MEMBER, [one]) for one in own)]
    )


def _written_members(
    site: Site, batches: list[Batch], members: MemberWriter, writer: ArchiveWriter, job: Job
) -> Iterator[bytes]:
    """Write each member, and give its contents."""
    for batch in batches:
        members.write(batch.contents[0], writer)
        job.progress.advance(batch.contents[0].size)
        yield from read_again(site, batch.contents[0])


def _code_chains(
    strength: int, coder: CheckedCoder, groups: Iterator[tuple[Batch, bytes]], job: Job
) -> Iterator[_Coded]:
    yield from job.map(partial(_code_group, coder, strength), groups, _TASK_MEMORY * (2 if job.verify else 1))


def _code_solid(coder: CheckedCoder, groups: Iterator[tuple[Batch, bytes]], job: Job) -> Iterator[_Coded]:
    waiting: deque[bytes] = deque()

    def tasks() -> Iterator[bytes]:
        for _, data in groups:
            waiting.append(data)
            yield data

    for kind, section, is_sound in job.spread(
        encode_solid, (job.level, job.verify), tasks(), _SOLID_TASK_MEMORY
    ):
        coder.failures += not is_sound
        yield kind, section, waiting.popleft()


def _written(groups: Iterator[_Coded], writer: ArchiveWriter, job: Job) -> Iterator[bytes]:
    """Write each group, and give its contents."""
    for kind, section, data in groups:
        writer.add(kind, section)
        job.progress.advance(len(data))
        yield data


def _spooled_groups(
    spool: IO[bytes], sizes: list[int], nodes: Iterator[tuple[Batch, bytes]]
) -> Iterator[_Coded]:
    spool.seek(0)
    for size, (_, data) in zip(sizes, nodes, strict=True):
        yield LZW, spool.read(size), data


def _is_index_of(packed: bytes, index: Index) -> bool:
    try:
        return unpack_index(packed) == index
    except CorruptArchiveError:
        return False


def _cuts(batch: Batch) -> list[int]:
    size = sum(content.size for content in batch.contents)
    longest = MAX_GROUP_BYTES if batch.kind == SOLID else PIECE_BYTES
    if batch.kind in (LZW, MEMBER) or size <= longest:
        return [size]
    return [min(longest, size - start) for start in range(0, size, longest)]


def _make_index(site: Site, plan: Plan, is_lzw: bool) -> Index:
    contents = [content for batch in plan.batches for content in batch.contents]
    blob_of = {file.name: blob for blob, content in enumerate(contents) for file in content.files}
    return Index(
        [entry._replace(blob=blob_of[entry.name]) if entry.kind == FILE else entry for entry in site.entries],
        [content.size for content in contents],
        [size for batch in plan.batches for size in _cuts(batch)],
        [batch.depth for batch in plan.batches for _ in _cuts(batch)] if is_lzw else [],
        site.extras,
    )


def _groups(site: Site, batches: list[Batch]) -> Iterator[tuple[Batch, bytes]]:
    for batch in batches:
        pieces = (piece for content in batch.contents for piece in read_again(site, content))
        file, (*cuts, _) = file_of(pieces), _cuts(batch)
        for size in cuts:
            yield batch, file.read(size)
        # To the end, where a file that has changed is noticed.
        yield batch, b"".join(iter(partial(file.read, PIECE_BYTES), b""))


def _code_group(coder: CheckedCoder, strength: int, task: tuple[Batch, bytes]) -> _Coded:
    batch, data = task
    return *coder.encode(batch.kind, strength, data), data


def _code_nodes(
    site: Site, plan: Plan, bits: int, spool: IO[bytes], verify: bool
) -> tuple[Plan, list[int], int]:
    """Write the LZW groups to `spool`. Gives the plan as it now stands, their sizes, and the number of failures.

    A page depends on those before it, so the first that fails verification takes all later ones to zstd with it.
    """
    nodes = [batch for batch in plan.batches if batch.kind == LZW]
    sizes: list[int] = []
    if not nodes:
        return plan, sizes, 0
    from gcomp.codecs.site.lzw import Dictionary

    encoder, decoder = Dictionary(bits), Dictionary(bits)
    for batch, data in _groups(site, nodes):
        codes = encoder.encode(data, batch.depth)
        if verify and not decodes_to(data, partial(decoder.decode, codes, len(data), batch.depth)):
            rest = [Batch(ZSTD, node.contents) for node in nodes[len(sizes) :]]
            return plan._replace(batches=[*nodes[: len(sizes)], *rest, *plan.batches[len(nodes) :]]), sizes, 1
        sizes.append(spool.write(codes))
    return plan, sizes, 0
