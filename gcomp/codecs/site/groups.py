"""Codes a group: a chain of pages, each of which has the dictionary and all the pages before it as context."""

import threading
from functools import cached_property
from typing import TYPE_CHECKING

import zstandard

from gcomp.codecs.site.index import MAX_DICTIONARY_BYTES, MAX_GROUP_BYTES, MIXED, SOLID, STORED, ZSTD
from gcomp.coding.backends import Backend, expand
from gcomp.coding.general import pack, pack_file, unpack
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.coding.verification import decodes_to
from gcomp.errors import corrupt

if TYPE_CHECKING:
    from gcomp.coding.text import TextModel

_BARE = zstandard.FORMAT_ZSTD1_MAGICLESS
_MIXED_CONTEXT_BYTES = 1 << 17  # what the model has room for, besides the dictionary


class GroupCoder:
    """Safe to share between threads."""

    def __init__(self, dictionary: bytes, primed: "TextModel | None" = None) -> None:
        self.dictionary = dictionary
        self._primed = primed
        self._per_thread = threading.local()
        self._lock = threading.Lock()

    def pack_dictionary(self, kind: int) -> bytes:
        """Under the mixer, coding the dictionary is also what primes the model."""
        if kind != MIXED:
            return pack_numbers(ZSTD, len(self.dictionary)) + Backend("zstd", 19).compress(self.dictionary)
        self._primed = _new_model(len(self.dictionary))
        return pack_numbers(MIXED, len(self.dictionary)) + self._primed.encode(self.dictionary)

    def encode(self, kind: int, strength: int, data: bytes) -> tuple[int, bytes]:
        """The kind that was used, and the section."""
        if kind == MIXED:
            packed = self._model().encode(data)
        else:
            packed = self._compressor(strength).compress(data) if kind == ZSTD else data
        return (kind, packed) if len(packed) < len(data) else (STORED, data)

    def decode(self, kind: int, section: bytes | memoryview, size: int) -> bytes:
        """The group's first `size` bytes, which is all that is decoded. A solid group must be asked for whole."""
        if kind == SOLID:
            return unpack(section, size)
        if kind == MIXED:
            return self._model().decode(section, size)
        if kind == ZSTD:
            if not hasattr(self._per_thread, "decompressor"):
                self._per_thread.decompressor = zstandard.ZstdDecompressor(
                    self._prefix, MAX_GROUP_BYTES, _BARE
                )
            try:
                section = self._per_thread.decompressor.stream_reader(section).read(size)
            except zstandard.ZstdError as error:
                raise corrupt("a group of pages does not decode") from error
        if kind not in (ZSTD, STORED) or len(section) < size:
            raise corrupt("a group of pages is cut short, or of an unknown kind")
        return bytes(section[:size])

    @cached_property
    def _prefix(self) -> zstandard.ZstdCompressionDict | None:
        return (
            zstandard.ZstdCompressionDict(self.dictionary, zstandard.DICT_TYPE_RAWCONTENT)
            if self.dictionary
            else None
        )

    def _compressor(self, strength: int) -> zstandard.ZstdCompressor:
        if not hasattr(self._per_thread, "compressors"):
            self._per_thread.compressors = {}
        if strength not in self._per_thread.compressors:
            parameters = zstandard.ZstdCompressionParameters.from_level(
                strength,
                source_size=1 << 20,
                dict_size=len(self.dictionary),
                format=_BARE,
                write_content_size=False,
            )
            self._per_thread.compressors[strength] = zstandard.ZstdCompressor(
                compression_params=parameters, dict_data=self._prefix
            )
        compressor: zstandard.ZstdCompressor = self._per_thread.compressors[strength]
        return compressor

    def _model(self) -> "TextModel":
        with self._lock:
            if self._primed is None:
                self._primed = _new_model(len(self.dictionary))
                self._primed.learn(self.dictionary)
        self._per_thread.model = model = self._primed.copy(getattr(self._per_thread, "model", None))
        return model


class CheckedCoder:
    """Encodes groups. With `verify`, each is decoded as a reader would, and falls back to zstd and then to its bytes.

    Safe to share between threads.
    """

    def __init__(self, dictionary: bytes, kind: int, verify: bool) -> None:
        self.failures = 0
        self._lock = threading.Lock()
        self._encoder = GroupCoder(dictionary)
        self._decoder = GroupCoder(b"") if verify else None
        self.packed_dictionary = self._encoder.pack_dictionary(kind) if dictionary else b""
        if verify and dictionary and not decodes_to(dictionary, self._read_dictionary):
            self.failures += 1
            self._encoder, self._decoder = GroupCoder(dictionary), GroupCoder(dictionary)
            # A back-end stream as long as its contents is those contents.
            self.packed_dictionary = pack_numbers(ZSTD, len(dictionary)) + dictionary

    def encode(self, kind: int, strength: int, data: bytes) -> tuple[int, bytes]:
        """The kind that was used, and the section."""
        group = self._encoder.encode(kind, strength, data)
        if self._is_sound(*group, data):
            return group
        with self._lock:
            self.failures += 1
        group = self._encoder.encode(ZSTD, strength, data)
        return group if self._is_sound(*group, data) else (STORED, data)

    def _is_sound(self, kind: int, section: bytes, data: bytes) -> bool:
        decoder = self._decoder
        return decoder is None or decodes_to(data, lambda: decoder.decode(kind, section, len(data)))

    def _read_dictionary(self) -> bytes:
        self._decoder = unpack_dictionary(self.packed_dictionary)
        return self._decoder.dictionary


def encode_solid(settings: tuple[str, bool], data: bytes) -> tuple[int, bytes, bool]:
    """The kind that was used, the section, and whether it passed verification. `settings` is the level and `verify`."""
    level, verify = settings
    # The holes of a sparse file need no search.
    stream = pack(data, "fast") if data.count(0) == len(data) else pack_file(data, level)
    if verify and not decodes_to(data, lambda: unpack(stream, len(data))):
        return STORED, data, False
    return (SOLID, stream, True) if len(stream) < len(data) else (STORED, data, True)


def unpack_dictionary(section: bytes | memoryview) -> GroupCoder:
    cursor = Cursor(section)
    kind, size = cursor.number(), cursor.number(MAX_DICTIONARY_BYTES)
    if kind != MIXED:
        return GroupCoder(expand("zstd", cursor.rest(), size))
    model = _new_model(size)
    return GroupCoder(model.decode(cursor.rest(), size), model)


def _new_model(dictionary_size: int) -> "TextModel":
    from gcomp.coding.text import TextModel

    return TextModel(dictionary_size + _MIXED_CONTEXT_BYTES)
