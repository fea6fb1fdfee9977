"""Quick trials on a sample of a folder's groups: how large a dictionary pays, and whether chains will do at all."""

import lzma
from collections.abc import Sequence
from typing import NamedTuple

import zstandard

from gcomp.codecs.site.groups import GroupCoder
from gcomp.codecs.site.index import ZSTD
from gcomp.coding.general import pack, pack_file
from gcomp.pipeline.job import Job

SAMPLE_BYTES = 24 << 20
_TRIAL_STRENGTH = 9  # of zstd, which is then about twenty times as quick as at 19
_SOLID_WINDOW_BITS = 25
_MOST_OVER_XZ = 1.075  # the room that pages may cost, against one solid stream, for their quick reads
# The same ratio from zstd at the trial's strength, which is good to about 0.04. Between these, xz itself runs.
_SURELY_WITHIN, _SURELY_BEYOND = 1.03, 1.12
_XZ = {"id": lzma.FILTER_LZMA2, "preset": 6, "dict_size": SAMPLE_BYTES}
_GROUPS_TRIED_APART, _LONGEST_TRIED_APART = 6, 192 << 10
_BEST_MIXER_GAIN = 0.78  # the mixer's size over that of the general coder without it, at the least
# A small file alone gets the mixer, which a solid group is too long for. So a group must save about as much.
_MOST_TOGETHER = 0.9
_ARCHIVE_BYTES = 25  # what a file's own archive would add to its stream


class Sample(NamedTuple):
    groups: list[list[bytes]]  # the files of each
    in_order: bytes  # the same files by name, as in a tar
    share: float  # of all the bytes in groups
    is_of_pages: bool


def trial_size(sample: Sample, dictionary: bytes, job: Job, strength: int = _TRIAL_STRENGTH) -> float:
    """The sample's size in chains, with its share of the dictionary."""
    coder = GroupCoder(dictionary)
    sizes = job.map(lambda files: len(coder.encode(ZSTD, strength, b"".join(files))[1]), sample.groups)
    return sum(sizes) + sample.share * len(zstandard.compress(dictionary, strength))


def loses_to_solid(sample: Sample, dictionary: bytes, quick_size: float, strength: int, job: Job) -> bool:
    """Whether the files have much in common that neither chains nor the dictionary catch.

    `quick_size` is the sample's `trial_size`. Quick reads matter most for pages, so only they may cost any room.
    """
    parameters = zstandard.ZstdCompressionParameters.from_level(
        _TRIAL_STRENGTH, window_log=_SOLID_WINDOW_BITS, enable_ldm=True
    )
    whole, slack = sample.in_order, _ARCHIVE_BYTES * len(sample.groups)
    excess = (quick_size - slack) / len(
        zstandard.ZstdCompressor(compression_params=parameters).compress(whole)
    )
    if not sample.is_of_pages:
        return excess > 1
    if not _SURELY_WITHIN < excess < _SURELY_BEYOND:
        return excess >= _SURELY_BEYOND
    solid = len(lzma.compress(whole, lzma.FORMAT_RAW, filters=[_XZ]))
    return trial_size(sample, dictionary, job, strength) - slack > _MOST_OVER_XZ * solid


def loses_to_files_apart(sample: Sample, dictionary: bytes, kind: int, strength: int, level: str) -> bool:
    """Whether the files would be smaller each in an archive of its own, where a stronger coder runs."""
    sizes = [sum(map(len, files)) for files in sample.groups]
    tried = [[data[:_LONGEST_TRIED_APART] for data in sample.groups[number]] for number in _by_weight(sizes)]
    files, coder = [data for group in tried for data in group], GroupCoder(dictionary)
    share = sample.share * sum(map(len, files)) / max(sum(sizes), 1)
    chained = share * len(coder.pack_dictionary(kind)) if dictionary else 0
    chained += sum(len(coder.encode(kind, strength, b"".join(group))[1]) for group in tried)
    chained -= _ARCHIVE_BYTES * len(files)
    if chained <= _BEST_MIXER_GAIN * sum(len(pack(data, "default")) for data in files):
        return False
    return chained > sum(len(pack_file(data, level)) for data in files)


def gain_together(files: list[bytes]) -> bool:
    """Whether the files should share a solid group."""
    apart = sum(len(pack(data, "fast")) + _ARCHIVE_BYTES for data in files)
    return len(pack(b"".join(files), "fast")) < _MOST_TOGETHER * apart


def _by_weight(sizes: Sequence[int]) -> list[int]:
    """The positions of the groups that lie at even steps through their bytes."""
    chosen, end, step = [], 0, max(sum(sizes) // _GROUPS_TRIED_APART, 1)
    for number, size in enumerate(sizes):
        if (end + size + step // 2) // step > (end + step // 2) // step:
            chosen.append(number)
        end += size
    return chosen
