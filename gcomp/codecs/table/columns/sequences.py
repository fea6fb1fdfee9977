"""Columns of bases, scores or genotypes, under the coders made for them where those pay."""

import numpy as np

from gcomp.codecs.table.batch.column import Texts
from gcomp.codecs.table.batch.strings import Strings
from gcomp.codecs.table.columns.genotypes import decode_genotypes, encode_genotypes
from gcomp.codecs.table.columns.reads import decode_reads, encode_reads
from gcomp.codecs.table.columns.recipe import BASES, GENOTYPES
from gcomp.codecs.table.columns.streams import Reader, Writer
from gcomp.codecs.table.levels import Level
from gcomp.coding import general

# Fewer bytes of reads do not pay for their histograms, and the mixer may have time for them.
FEWEST_READ_BYTES = 1 << 19
_FEWEST_GENOTYPE_BYTES = 1 << 12
# Where zstd finds repeats and comes within this factor, the general coder will do better.
_NEAR_ZSTD = 1.05
# Longer reads have so many insertions and deletions that block sorting finds their overlaps better.
_LONGEST_READS = 400
_SAMPLING_STEP = 97  # bytes; a prime, so that it meets every place in a read


def encode_sequences(out: Writer, column: Texts, holds: int, level: Level) -> Texts | None:
    """Gives the column as a decoder will have it; or None, having written nothing, if a dictionary suits it better."""
    lengths = column.strings.lengths.take(column.codes)
    size = int(lengths.sum())
    if size < (_FEWEST_GENOTYPE_BYTES if holds == GENOTYPES else FEWEST_READ_BYTES):
        return None
    if holds != GENOTYPES and (level.mixes_symbols or not level.tries_alternatives):
        return None
    if holds == BASES and 2 * lengths[lengths > _LONGEST_READS].sum() > size:
        return None
    strings, own = column.strings.take(column.codes), out.branch()
    if holds == GENOTYPES:
        encode_genotypes(own, strings)
    else:
        encode_reads(own, strings, holds == BASES)
    quick = general.estimate(strings.text.data, "fast")
    if quick < _NEAR_ZSTD * own.size and quick < _size_by_frequencies(strings):
        return None
    out.extend(own)
    return _in_order(strings)


def decode_sequences(stream: Reader, holds: int, rows: int, count: int) -> Texts:
    """The first `count` of `rows` cells."""
    strings = decode_genotypes(stream, rows) if holds == GENOTYPES else decode_reads(stream, rows)
    return _in_order(strings).take(slice(count))


def _size_by_frequencies(strings: Strings) -> float:
    """What the text would take if each byte were coded alone."""
    counts = np.bincount(strings.text[::_SAMPLING_STEP])
    shares = counts[counts > 0] / counts.sum()
    return float(-(shares * np.log2(shares)).sum() * len(strings.text) / 8)


def _in_order(strings: Strings) -> Texts:
    return Texts(strings, np.arange(strings.size, dtype=np.int32))
