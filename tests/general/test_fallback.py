"""How auto falls back to the general codec, and holds a guess to it."""

import bz2
import lzma
import random

import numpy as np
import pytest
import zstandard

import gcomp
from corpora import generate
from gcomp import registry
from gcomp.codec import Codec
from gcomp.integrations.chunks import compress_chunk
from gcomp.io.source import HEAD_BYTES

TEXT = b" ".join(random.Random(1).choices([b"to", b"be", b"or", b"not", b"that", b"is"], k=3000))


def codec_of(data, **options):
    archive = gcomp.compress(data, **options)
    assert gcomp.decompress(archive) == data
    return gcomp.info(archive)["codec"]


@pytest.mark.parametrize(
    ("options", "codec"),
    [
        ({}, "general"),
        ({"level": "max"}, "general"),
        ({"method": "blocks"}, "general"),
        ({"level": "fast"}, "zstd"),
        ({"level": "fast", "method": "blocks"}, "zstd"),
        ({"strength": 9}, "zstd"),
        ({"level": "fast", "block_bits": 12}, "general"),
    ],
)
def test_the_fallback_follows_the_level_and_the_options(options, codec):
    assert codec_of(TEXT, **options) == codec


def test_zstd_archives_stay_in_format_1():
    for archive in (gcomp.compress(TEXT, level="fast"), gcomp.compress(b"tiny", "zstd")):
        assert gcomp.info(archive)["format_version"] == 1


@pytest.mark.parametrize("data", [TEXT[:600], TEXT, generate.choices(3), generate.rooms(30)], ids=len)
def test_small_files_keep_up_with_the_peers(data):
    peers = lzma.compress(data), bz2.compress(data), zstandard.compress(data, 19)
    assert len(gcomp.compress(data)) <= 1.02 * min(map(len, peers))


def test_a_diagram_is_kept_and_a_broken_one_falls_back():
    diagram = generate.choices(5)
    assert codec_of(diagram) == "bdd"
    assert codec_of(diagram[: len(diagram) // 2] + b"\nwhat follows is no node\n") == "general"


class Guess(Codec):
    """Claims every input, and stores it with zstd's weakest setting."""

    name, summary, methods = "guess", "", ("plain",)
    refuses = False

    def recognise(self, source, options):
        return 100

    def encode(self, source, writer, job):
        if self.refuses:
            raise gcomp.BadInputError("not mine after all")
        writer.begin("plain", b"guarded" * job.guarded)
        for block in source.chunks(1 << 20):
            writer.add(1, zstandard.compress(block, 1))

    def decode(self, header, sections, job):
        return (zstandard.decompress(section.data) for section in sections)

    def samples(self):
        yield b"", {}


@pytest.fixture
def guess(monkeypatch):
    monkeypatch.setattr(registry, "_plug_ins", lambda codec=Guess(): {"guess": codec})  # noqa: B008
    return registry.find_codec("guess")


@pytest.mark.parametrize("refuses", [False, True])
@pytest.mark.parametrize("times", [1, HEAD_BYTES // len(TEXT) + 1], ids=["whole", "long"])
def test_a_guess_that_loses_or_refuses_gives_way(guess, refuses, times):
    guess.refuses = refuses
    assert gcomp.compress(TEXT * times) == gcomp.compress(TEXT * times, "general")


def test_a_self_bounded_guess_is_kept_and_told_to_keep_up(guess):
    guess.is_self_bounded = True
    with gcomp.open(gcomp.compress(TEXT)) as reader:
        assert (reader.codec, reader._archive.header.parameters) == ("guess", b"guarded")


def test_chunks_of_plain_bytes_are_no_larger_than_under_zstd():
    chunk = compress_chunk(np.frombuffer(TEXT, np.uint8), "default")
    assert gcomp.decompress(chunk) == TEXT and len(chunk) <= len(gcomp.compress(TEXT, "zstd"))
