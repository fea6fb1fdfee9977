"""Writes a site: its index, its dictionary, and its groups."""

from collections.abc import Iterator
from functools import partial

from gcomp.codecs.site.groups import GroupCoder
from gcomp.codecs.site.index import DICTIONARY, FILE, INDEX, LZW, Index
from gcomp.codecs.site.inputs import Site, from_tar, not_a_site
from gcomp.codecs.site.planning import Batch, Plan, find_root, plan_chains, plan_dominators
from gcomp.codecs.site.survey import PIECE_BYTES, read_again
from gcomp.codecs.site.tar import tar_of
from gcomp.coding.varint import pack_numbers
from gcomp.container.writer import ArchiveWriter
from gcomp.errors import BadOptionError
from gcomp.io.source import Source
from gcomp.pipeline.job import Job

_TASK_MEMORY = 100 << 20


def encode_site(source: Source, writer: ArchiveWriter, job: Job) -> None:
    is_lzw, bits = job.options["method"] == "lzw", job.options["bits"]
    if bits and not is_lzw:
        raise BadOptionError("bits belongs to the paper's method; set method=lzw too")
    site = source.parsed or from_tar(source.read(len(source.head)))
    given = source.fingerprint
    root = find_root(site, job.options["root"])
    if job.options["root"] is not None:
        site.extras["home"] = [entry.name for entry in site.entries].index(root)
    job.progress.note("reading")
    plan = plan_dominators(site, root) if is_lzw else plan_chains(site, job.level)
    index = _make_index(site, plan, is_lzw)
    writer.begin(job.options["method"], pack_numbers(len(index.entries), len(index.blob_sizes), bits or 16))
    writer.add(INDEX, index.pack())
    coder = GroupCoder(plan.dictionary)
    if plan.dictionary:
        writer.add(DICTIONARY, coder.pack_dictionary(plan.kind))
    job.progress.begin(sum(index.group_sizes), "B")

    def written() -> Iterator[bytes]:
        for kind, section, data in _code_groups(site, plan, coder, bits or 16, job):
            writer.add(kind, section)
            job.progress.advance(len(data))
            yield data

    source.stand_for(tar_of(index, written()))
    # Another tar file would come back spelt otherwise.
    if not source.parsed and source.fingerprint.digest != given.digest:
        raise not_a_site()


def _cuts(batch: Batch) -> list[int]:
    size = sum(content.size for content in batch.contents)
    if batch.kind == LZW or size <= PIECE_BYTES:
        return [size]
    return [min(PIECE_BYTES, size - start) for start in range(0, size, PIECE_BYTES)]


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
        for data in pieces if len(_cuts(batch)) > 1 else [b"".join(pieces)]:
            yield batch, data


def _code_group(coder: GroupCoder, strength: int, task: tuple[Batch, bytes]) -> tuple[int, bytes, bytes]:
    batch, data = task
    return *coder.encode(batch.kind, strength, data), data


def _code_groups(
    site: Site, plan: Plan, coder: GroupCoder, bits: int, job: Job
) -> Iterator[tuple[int, bytes, bytes]]:
    """Each one's kind, section and contents."""
    nodes = [batch for batch in plan.batches if batch.kind == LZW]
    if nodes:
        from gcomp.codecs.site.lzw import Dictionary

        dictionary = Dictionary(bits)
        for batch, data in _groups(site, nodes):
            yield LZW, dictionary.encode(data, batch.depth), data
    yield from job.map(
        partial(_code_group, coder, plan.strength), _groups(site, plan.batches[len(nodes) :]), _TASK_MEMORY
    )
