"""Arrays of numbers, of any rank: a .npy file, a numpy array, or a chunk of a Zarr array."""

import math
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from gcomp.codec import Codec, Description, Reader
from gcomp.codecs.array import levels, npy
from gcomp.codecs.array.layout import (
    BAND,
    FEWEST_TILE_VALUES,
    MOST_TILE_VALUES,
    TILE,
    USUAL_TILE_VALUES,
    plan_layout,
    unpack_layout,
)
from gcomp.container.archive import Archive
from gcomp.container.format import Header, Section
from gcomp.container.writer import ArchiveWriter
from gcomp.errors import BadInputError
from gcomp.io.source import Source
from gcomp.options import LEVELS, Option
from gcomp.pipeline.job import Job

VERSION = 2


class ArrayCodec(Codec):
    name = "array"
    summary = "grids, images and other arrays of numbers, from .npy files and numpy"
    methods = ("tiles",)
    is_self_bounded = True
    options = (
        Option(
            "tile_values",
            "the most values in a tile; smaller tiles make small slices quicker, and compress less",
            int,
            USUAL_TILE_VALUES,
            limits=(FEWEST_TILE_VALUES, MOST_TILE_VALUES),
        ),
    )

    def levels_of(self, method: str) -> tuple[str, ...]:
        return LEVELS

    def recognise(self, source: Source, options: Mapping[str, Any]) -> int:
        parsed = npy.parse_header(source.head)
        if not parsed:
            return 0
        size = parsed[1] + math.prod(parsed[0].shape) * parsed[0].itemsize
        return 100 if len(source.head) >= size or not source.is_whole else 0

    def accepts(self, given: Any) -> bool:
        numpy = sys.modules.get("numpy")  # without it, nothing is an array
        return bool(numpy and isinstance(given, numpy.ndarray) and _form_of(given).is_supported)

    def convert(self, given: Any, job: Job) -> tuple[Any, bytes]:
        if not self.accepts(given):
            raise BadInputError(
                "the array codec takes a .npy file, or a numpy array of numbers, booleans or times; "
                "leave out the codec for anything else"
            )
        # As the buffer protocol gives them: in C order, and with the values under a mask.
        return _form_of(given), sys.modules["numpy"].asarray(given).tobytes()

    def encode(self, source: Source, writer: ArchiveWriter, job: Job) -> None:
        from gcomp.codecs.array.encoder import encode_array

        parsed = (source.parsed, 0) if source.parsed else npy.parse_header(source.head)
        if not parsed:
            raise BadInputError(
                "this is not a .npy file of numbers, booleans or times, which the array codec needs; "
                "leave out the codec"
            )
        layout = plan_layout(parsed[0], source.read(parsed[1]), job.options["tile_values"])
        writer.begin(job.options["method"], layout.packed, VERSION)
        for section in encode_array(source.read, layout, job, levels.LEVELS[job.level]):
            writer.add(*section)

    def decode(self, header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes | memoryview]:
        from gcomp.codecs.array.decoder import decode_array

        return decode_array(unpack_layout(header.parameters), sections, job)

    def describe(self, archive: Archive) -> Description:
        layout = unpack_layout(archive.header.parameters)
        parts = Counter({"header": len(archive.header.parameters)})
        for entry in archive.entries:
            parts[{TILE: "tiles", BAND: "bands under the general coder"}.get(entry.kind, "tail")] += (
                entry.size
            )
        details = {
            "dtype": layout.form.type,
            "shape": list(layout.form.shape),
            "order": layout.order,
            "restores": "a .npy file" if layout.lead else "the array's bytes",
            "tile_shape": list(layout.tile[: len(layout.form.shape)]),
            "tiles": sum(entry.kind == TILE for entry in archive.entries),
        }
        return Description(details, dict(parts))

    def open(self, archive: Archive) -> Reader:
        from gcomp.codecs.array.reader import ArrayReader

        return ArrayReader(archive)

    def samples(self) -> Iterator[tuple[bytes, dict[str, Any]]]:
        from gcomp.codecs.array.samples import sample_arrays

        return sample_arrays()

    def exercise(self, reader: Any) -> None:
        reader[tuple(slice(1, 40, 3) for _ in reader.shape)]


def _form_of(array: Any) -> npy.Form:
    return npy.Form(array.dtype.str, array.shape, False)


CODEC = ArrayCodec()
