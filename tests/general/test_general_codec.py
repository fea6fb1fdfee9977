"""The general codec: blocks, copies between them, and verification."""

import random

import numpy as np
import pytest
from forging import put_together, take_apart

import gcomp
from corpora import generate
from gcomp.codecs.general import blocks, copies
from gcomp.codecs.general.window import Window, pack_copies

BLOCK = 1 << 14


def noise(size, seed=1):
    return random.Random(seed).randbytes(size)


def compress(data, level="default", **options):
    archive = gcomp.compress(data, "general", level, **options)
    assert gcomp.decompress(archive) == data
    return archive


@pytest.mark.parametrize("size", [0, 1, 1023, 1024, 1025, 5 * 1024, 6 * 1024 + 31])
def test_sizes_around_a_block(size):
    facts = gcomp.info(compress((generate.trips(8) * 40)[:size], block_bits=10))
    assert facts["format_version"] == 2
    assert facts["details"] == {"blocks": -(-size // 1024), "block_bytes": 1024}


@pytest.mark.parametrize("unit", [noise(4 * BLOCK - 100), noise(BLOCK).hex().encode()], ids=["noise", "text"])
def test_a_repeat_is_paid_for_once_even_after_the_first_leaves_the_window(unit):
    once, often = (len(compress(unit * times, block_bits=14)) for times in (1, 7))
    assert often < once + 0.01 * 6 * len(unit)


def test_a_repeat_beyond_the_window_is_stored_again():
    assert len(compress(noise(5 * BLOCK + 100) * 2, block_bits=14)) > 10 * BLOCK


def test_noise_that_repeats_far_back_in_one_block():
    part = noise(3 << 20)
    assert len(compress(part + b"shifted" + part)) < 1.001 * len(part)


def test_a_copy_that_overlaps_its_source():
    part = noise(300_001)
    archive = compress(part * 9)
    assert len(archive) < 1.01 * len(part) and "copies" in gcomp.info(archive)["parts"]


@pytest.mark.parametrize("seed", range(6))
def test_shuffled_pieces_round_trip(seed):
    chance = random.Random(seed)
    pieces = [noise(chance.randrange(2000), index) for index in range(5)] + [bytes(700), generate.trips(20)]
    data = b"".join(piece[chance.randrange(50) :] for piece in chance.choices(pieces, k=40))
    assert len(compress(data, "max", block_bits=11)) <= len(compress(data, block_bits=11))


@pytest.mark.parametrize(
    "copy",
    [
        (0, 100, 0),
        (0, 100, 1025),
        (0, 100, 50),
        (0, 0, 500),
        (0, 101, 500),
        (-1, 100, 500),
        (1, 99, 500),
        (0, 100, -5),
    ],
)
def test_a_copy_outside_the_window_is_corrupt(copy):
    def second_block(copy):
        window = Window(1024)
        window.join(b"", noise(1024), 1024)
        return window.join(pack_copies(np.array([copy])), b"", 100)

    assert second_block((0, 100, 500)) == noise(1024)[524:624]
    with pytest.raises(gcomp.CorruptArchiveError, match="outside the window"):
        second_block(copy)


def test_only_the_last_block_may_be_short():
    header, sections, original = take_apart(compress(noise(1500), block_bits=10))
    with pytest.raises(gcomp.CorruptArchiveError, match="too short"):
        gcomp.decompress(put_together(header, sections[::-1], original))


def test_a_faulty_coder_is_caught_and_zstd_takes_over(monkeypatch, caplog):
    pack = blocks.pack
    monkeypatch.setattr(
        blocks, "pack", lambda data, level: pack(data if level == "fast" else data[::-1], level)
    )
    data = generate.trips(100)
    assert "zstd" in gcomp.info(compress(data, block_bits=12))["parts"]
    assert caplog.text.count("verification failed") == 1
    with pytest.raises(gcomp.CorruptArchiveError):
        compress(data, block_bits=12, verify=False)


def test_faulty_copies_are_caught(monkeypatch, caplog):
    monkeypatch.setattr(copies, "pack_copies", lambda found: pack_copies(found - [0, 0, 1]))
    assert "copies" not in gcomp.info(compress(noise(BLOCK) * 3, block_bits=14))["parts"]
    assert "verification failed for 2 blocks" in caplog.text
