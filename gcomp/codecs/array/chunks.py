"""The archive of one chunk of a larger array. Chunks are many and small, so this skips the choice of a codec."""

import io

import numpy as np

from gcomp.codecs.array import CODEC, VERSION
from gcomp.codecs.array.decoder import decode_array
from gcomp.codecs.array.encoder import encode_array, encode_lone_tile
from gcomp.codecs.array.layout import TILE, plan_layout, unpack_layout, word_bytes
from gcomp.codecs.array.levels import CHUNK_LEVELS
from gcomp.codecs.array.npy import Form
from gcomp.codecs.array.sections import restore_tile, word_type
from gcomp.container import short
from gcomp.container.archive import Archive
from gcomp.container.format import Fingerprint, Header, Section
from gcomp.container.storage import MemoryStorage
from gcomp.container.writer import ArchiveWriter
from gcomp.errors import GcompError
from gcomp.native.arrays import UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import bit_length, plus, trailing_zeros
from gcomp.pipeline.job import Job

_VALUES_COMPARED = 1024
_ZERO_EXPONENT = 64  # counts as a change of this much


def pack_chunk(data: bytes, form: Form, job: Job) -> bytes:
    """`data` has the array's bytes, in the form's order."""
    layout, level, original = plan_layout(form), CHUNK_LEVELS[job.level], Fingerprint()
    original.update(data)
    if layout.tile == layout.shape and not level.general_doubt:
        sections = [encode_lone_tile(data, layout, job, level)]
    else:
        sections = list(encode_array(io.BytesIO(data).read, layout, job, level))
    if sum(len(section.data) for section in sections) <= short.LONGEST:
        header = Header(CODEC.name, CODEC.methods[0], layout.packed)
        return short.pack_short(short.Contents(header, sections, original.size, original.digest))
    archive = io.BytesIO()
    writer = ArchiveWriter(archive, CODEC.name)
    writer.begin(CODEC.methods[0], layout.packed, VERSION)
    for section in sections:
        writer.add(*section)
    writer.finish(original)
    return archive.getvalue()


def unpack_chunk(chunk: bytes, job: Job) -> bytes | None:
    """None unless it is one sound archive of this codec. The hash of the result stands in for its checksums."""
    try:
        archive = Archive(MemoryStorage(chunk), len(chunk))
        if archive.start or archive.header[:2] != (CODEC.name, CODEC.methods[0]):
            return None
        layout, view, restored = unpack_layout(archive.header.parameters), memoryview(chunk), Fingerprint()
        sections = [Section(kind, view[at : at + size]) for kind, at, size in archive.entries]  # type: ignore[arg-type]
        if layout.tile == layout.shape and [kind for kind, _ in sections] == [TILE]:
            words = restore_tile(layout, layout.shape, sections[0].data)
            data = layout.lead + (np.moveaxis(words, -1, 0) if layout.form.is_fortran else words).tobytes(
                layout.order
            )
        else:
            data = b"".join(decode_array(layout, iter(sections), job))
    except GcompError:
        return None
    restored.update(data)
    is_sound = (restored.size, restored.digest) == (archive.original_size, archive.original_digest)
    return data if is_sound else None


def seems_big_endian(data: bytes, form: Form) -> bool:
    """For bytes whose order nothing tells. A wrong guess costs size, and loses nothing."""
    width, view = word_bytes(form), np.frombuffer(data, np.uint8)
    if word_type(form).kind == "f":
        return _unlike_exponents(view, 0, form.itemsize) < _unlike_exponents(view, width - 1, form.itemsize)
    return width > 1 and _is_big_endian(view, width, form.itemsize)


@kernel
def _unlike_exponents(data: UInt8s, place: int, width: int) -> int:
    """How badly one byte of each float would do as its exponent, which changes slowly and is seldom near zero."""
    count, total = len(data) // width, 0
    for index in range(1, count, count // _VALUES_COMPARED | 1):
        byte, before = (
            signed(data[index * width + place]) & 0x7F,
            signed(data[(index - 1) * width + place]) & 0x7F,
        )
        total += abs(byte - before) if byte and before else _ZERO_EXPONENT
    return total


@kernel
def _is_big_endian(data: UInt8s, width: int, stride: int) -> bool:
    """Read the right way round, neighbouring numbers differ in fewer bits, less the low ones that never change."""
    count = len(data) // stride
    little_bits = big_bits = any_little = any_big = changes = 0
    for index in range(1, count, count // _VALUES_COMPARED | 1):
        little = big = 0
        for byte in range(width):
            step = signed(data[index * stride + byte]) - signed(data[(index - 1) * stride + byte])
            little, big = plus(little, step << 8 * byte), plus(big << 8, step)
        if little:
            little_bits += _length(little, width)
            big_bits += _length(big, width)
            any_little, any_big, changes = any_little | little, any_big | big, changes + 1
    # Those count for half, or else small integers would read as well backwards.
    little_bits -= changes * trailing_zeros(any_little) // 2
    return bool(big_bits - changes * trailing_zeros(any_big) // 2 < little_bits)


@helper
def _length(difference: int, width: int) -> int:
    """In bits, of a difference that wraps around in so many bytes."""
    aligned = difference << 64 - 8 * width
    return bit_length((aligned ^ aligned >> 63) >> 64 - 8 * width)
