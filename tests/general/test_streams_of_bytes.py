"""The general coder: each kind of stream, and the choice between them."""

import bz2
import lzma
import random
import struct
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zstandard
from forging import mutate
from hypothesis import given
from hypothesis import strategies as st

import gcomp
from corpora import generate
from gcomp.coding.general import coder_name, estimate, pack, pack_file, selection, streams, unpack
from gcomp.coding.general.repeats import remove_repeats, restore_repeats
from gcomp.coding.general.sorting import decode_sorted, encode_sorted
from gcomp.coding.general.suffixes import sort_suffixes
from gcomp.coding.general.transform import count_cursors, restore, transform

LEVELS = ("fast", "default", "max")


def array(data):
    return np.frombuffer(data, np.uint8)


def prose(size, seed=1):
    chance = random.Random(seed)
    words = [bytes(chance.choices(b"etaoinshrdlu", k=chance.randint(2, 9))) for _ in range(2000)]
    return b" ".join(chance.choices(words, [1 / rank for rank in range(1, 2001)], k=size // 3))[:size]


def machine_code(size):
    """Calls to a few functions, each written as its distance from the call."""
    chance, code = random.Random(1), bytearray()
    functions = chance.sample(range(size), 30)
    while len(code) < size:
        code += chance.choice([b"\x48\x89\xc7", b"\x31\xf6", b"\x4c\x8d\x45\xd0"]) + b"\xe8"
        code += struct.pack("<i", chance.choice(functions) - len(code) - 4)
    return bytes(code)


def records(count):
    """Fields that change seldom beside one that is noise, which suits zstd."""
    chance, fields, rows = random.Random(1), [bytes(6)] * 4, []
    for _ in range(count):
        fields[chance.randrange(4)] = chance.randbytes(6)
        rows.append(b"".join(field + chance.randbytes(1) for field in fields))
    return b"".join(rows)


def readings(count):
    """Columns that drift, so that each line is much like the last, which suits LZMA's repeated distances."""
    steps = np.random.default_rng(1).integers(0, 30, (count, 6))
    rows = steps.cumsum(axis=0) + np.arange(1, 7) * 1_371_913
    return b"".join(b"%9d%9d%9d%9d%9d%9d\n" % tuple(row) for row in rows.tolist())


repetitive = st.builds(
    lambda pieces, order: b"".join(pieces[index % len(pieces)] * times for index, times in order),
    st.lists(
        st.binary(min_size=1, max_size=40) | st.sampled_from([b"a", b"ab", b"\0", b"\xff"]),
        min_size=1,
        max_size=4,
    ),
    st.lists(st.tuples(st.integers(0, 3), st.integers(1, 12)), min_size=1, max_size=12),
)


@given(repetitive)
def test_suffixes_come_in_order(data):
    assert sort_suffixes(array(data)).tolist() == sorted(range(len(data)), key=lambda start: data[start:])


def test_suffixes_of_a_text_that_recurses_deeply():
    short, text = b"a", b"ab"
    while len(text) < 4000:
        short, text = text, text + short
    assert sort_suffixes(array(text)).tolist() == sorted(range(len(text)), key=lambda start: text[start:])


@pytest.mark.parametrize("size, cursors", [(1, 1), (262_208, 1), (262_209, 2), (786_624, 3)])
def test_the_transform_is_undone_at_the_edges_of_a_stretch(size, cursors):
    data = prose(size + 9)[:size]
    column, rows = transform(array(data), 0)
    assert len(rows) == count_cursors(size) == cursors
    assert restore(column, rows).tobytes() == data


@given(repetitive, st.sampled_from([8, 32, 64]))
def test_repeats_are_put_back(data, shortest):
    if removed := remove_repeats(array(data), shortest):
        assert restore_repeats(removed[1].copy(), removed[0], len(data)).tobytes() == data


def test_repeats_come_out_of_a_text_that_has_every_byte():
    data = (bytes(range(256)) + random.Random(1).randbytes(3000)) * 3
    escape, rest = remove_repeats(array(data), 64)
    assert len(rest) < 0.4 * len(data)
    assert restore_repeats(rest.copy(), escape, len(data)).tobytes() == data


@given(repetitive, st.sampled_from([0, 16]))
def test_sorted_streams_round_trip(data, shortest):
    if stream := encode_sorted(data, [shortest]):
        assert decode_sorted(stream, len(data)) == data


def test_symbols_whose_counts_would_make_a_deep_tree():
    data = b"".join(bytes([symbol, 255]) * int(1.3**symbol) for symbol in range(42))
    data += bytes(range(256))
    assert decode_sorted(encode_sorted(data, [0]), len(data)) == data


@given(st.binary(max_size=300) | repetitive, st.sampled_from(LEVELS), st.booleans())
def test_round_trip(data, level, may_mix):
    stream = pack(memoryview(data), level, may_mix)
    assert len(stream) <= len(data) + 1
    assert unpack(memoryview(stream), len(data)) == data


@pytest.mark.parametrize(
    "coder, data",
    [
        ("stored", random.Random(1).randbytes(100_000)),
        ("sorted", prose(100_000)),
        ("zstd", records(4000)),
        ("lzma", readings(3000)),
        ("lzma x86", machine_code(100_000)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_choice_keeps_up_with_the_peers(coder, data):
    stream = pack(data, "default")
    peers = lzma.compress(data), bz2.compress(data), zstandard.compress(data, 19)
    assert coder_name(stream) == coder
    assert len(stream) <= 1.02 * min(map(len, peers))
    assert unpack(stream, len(data)) == data
    assert len(pack(data, "max")) <= len(stream) <= len(pack(data, "fast"))


def test_bytes_that_follow_from_the_last_are_not_taken_for_noise():
    walk = np.cumsum(np.random.default_rng(1).integers(1, 65, 400_000)).astype(np.uint8).tobytes()
    assert len(zstandard.compress(walk)) > 0.99 * len(walk)
    assert len(pack(walk, "default")) < 0.85 * len(walk)


def test_only_a_budget_lets_the_default_mix():
    data = generate.trips(200)
    assert coder_name(pack(data, "default")) != "mixed"
    assert (
        coder_name(pack(data, "default", may_mix=True)) == coder_name(pack_file(data, "default")) == "mixed"
    )
    assert coder_name(pack(data, "fast", may_mix=True)) == "zstd"
    assert coder_name(pack_file(prose(600_000), "default")) == "sorted"


def test_a_short_text_gains_from_the_primer():
    data = b"Rainfall is measured each morning at the harbour, and the totals for the week are printed on Friday.\n"
    stream = pack(data, "default", may_mix=True)
    assert (coder_name(stream), unpack(stream, len(data))) == ("primed", data)
    assert len(stream) < 0.85 * len(streams.mixed_stream(data))
    with pytest.raises(gcomp.CorruptArchiveError):
        unpack(stream, streams.LONGEST_PRIMED + 1)


@pytest.mark.parametrize("longest_mixed_twice", [2 << 20, 20_000], ids=["tried", "sampled"])
def test_max_chooses_the_model_of_text(monkeypatch, longest_mixed_twice):
    monkeypatch.setattr(selection, "_LONGEST_MIXED_TWICE", longest_mixed_twice)
    for data, coder in ((prose(30_000), "mixed prose"), (readings(600), "mixed")):
        stream = pack(data, "max")
        assert (coder_name(stream), unpack(stream, len(data))) == (coder, data)


def test_an_input_above_16_mib_is_cut_in_pieces():
    data = bytes(streams.LARGEST_PIECE) + b"end"
    stream = pack(data, "fast")
    assert (coder_name(stream), unpack(stream, len(data))) == ("pieces", data)
    with pytest.raises(gcomp.CorruptArchiveError):
        unpack(b"\x06\x02\x00a", 1)


@pytest.mark.parametrize("data", [b"", b"abc", prose(50_000), generate.trips(500), records(500)], ids=len)
@pytest.mark.parametrize("level", ["fast", "default"])
def test_the_estimate_is_near(data, level):
    assert 0.7 <= estimate(data, level) / len(pack(data, level)) <= 1.4


def test_threads_agree():
    texts = [prose(20_000, seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda text: pack(text, "default"), texts)) == [
            pack(text, "default") for text in texts
        ]


@pytest.mark.parametrize(
    "make",
    [
        streams.stored_stream,
        lambda data: streams.zstd_stream(data, 3),
        lambda data: streams.lzma_stream(data, streams.LzmaModel(is_x86=True), 4),
        lambda data: streams.sorted_stream(data, [0]),
        lambda data: streams.sorted_stream(data, [32]),
        streams.mixed_stream,
        lambda data: streams.mixed_stream(data, is_tabular=False),
        streams.primed_stream,
    ],
)
def test_forged_streams_are_refused_or_of_the_right_size(make):
    data, chance, refused = prose(300) * 3, random.Random(1), 0
    stream = make(data)
    for _ in range(300):
        size = chance.choice([len(data), len(data), chance.randrange(3000)])
        try:
            assert len(unpack(mutate(stream, chance), size)) == size
        except gcomp.CorruptArchiveError:
            refused += 1
    assert refused
