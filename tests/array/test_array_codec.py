"""Every bit of every kind of array restores, and structure makes it smaller."""

import bz2
import io
import lzma
from pathlib import Path

import numcodecs
import numpy as np
import pytest
from array_cases import TYPES, field, is_same, of_type, saved
from forging import put_together, take_apart
from pcodec import ChunkConfig, standalone

import gcomp
from gcomp.codecs.array import encoder, layout
from gcomp.coding import general

CHUNKS = numcodecs.get_codec({"id": "gcomp"})


def restored(array, **options):
    """The size of an array's archive, which must give it back in every way."""
    archive = gcomp.compress(array, **options)
    assert gcomp.decompress(archive) == array.tobytes()
    with gcomp.open(archive) as reader:
        assert is_same(reader.to_numpy(), array)
    return len(archive)


def tiled(array):
    """The size as a chunk, where the general coder cannot stand in for the tiles."""
    chunk = CHUNKS.encode(array)
    assert bytes(CHUNKS.decode(chunk)) == array.tobytes("A")
    return len(chunk)


def best_peer(array):
    pcodec = standalone.simple_compress(array.ravel(), ChunkConfig(enable_8_bit=True))
    return min(len(pcodec), len(numcodecs.Blosc("zstd", 5, numcodecs.Blosc.SHUFFLE).encode(array)))


@pytest.fixture(autouse=True)
def nothing_falls_back(caplog):
    """Verification would otherwise hide a faulty coder."""
    yield
    assert not caplog.get_records("call")


@pytest.mark.parametrize("dtype", TYPES)
def test_every_type_in_either_order(dtype):
    array = of_type(dtype, 2, 29, 37)
    swapped = array.byteswap().view(array.dtype.newbyteorder())
    forms = [array, swapped, np.asfortranarray(array), np.asfortranarray(swapped)]
    for sizes in ([restored(form) for form in forms], [tiled(form) for form in forms]):
        assert max(sizes) <= min(sizes) * (
            1.2 if dtype in "gG" else 1
        )  # a long double's padding is arbitrary
    for form in forms:
        archive = gcomp.compress(saved(form), tile_values=2000)
        assert gcomp.info(archive)["codec"] == "array" and gcomp.decompress(archive) == saved(form)
        assert is_same(gcomp.open(archive)[...], form)


@pytest.mark.parametrize(
    "shape", [(), (0,), (3, 0, 2), (1,), (1, 1, 1), (5000,), (900, 3), (2,) * 12, (3, 4, 9, 10, 2)]
)
@pytest.mark.parametrize("level", ["fast", "default", "max"])
def test_every_shape(shape, level):
    array = (np.arange(np.prod(shape, dtype=int)) ** 1.3).astype("f4").reshape(shape)
    restored(array, level=level)
    tiled(array)
    assert gcomp.decompress(gcomp.compress(saved(array), "array", level)) == saved(array)


@pytest.mark.parametrize("size", [2, 4, 8])
@pytest.mark.parametrize("seed", range(12))
def test_odd_floats_keep_their_bits(size, seed):
    rng, kind = np.random.default_rng(seed), np.finfo(f"f{size}")
    base = field(40, 50, seed=seed)
    base = [
        base,
        base.round(2),
        np.exp(3 * base),
        base * float(kind.tiny),
        base * (float(kind.max) / 8),
        base + 100,
    ]
    with np.errstate(all="ignore"):
        array = base[seed % 6].astype(kind.dtype)
    odd = np.array([-0.0, 0.0, np.inf, -np.inf, kind.smallest_subnormal, kind.max, kind.min], kind.dtype)
    words, places = array.view(f"u{size}").reshape(-1), rng.choice(array.size, 60, replace=False)
    words[places[:20]] = rng.choice(odd[: 2 if seed > 5 else None], 20).view(words.dtype)
    words[places[20:40]] = odd[2:3].view(words.dtype) + rng.integers(1, 1 << kind.nmant, 20, words.dtype)
    words[places[40:]] = rng.integers(0, 1 << kind.nmant, 20, words.dtype)
    for part in (array, array[:20], np.tile(array, (3, 2))):  # small tiles have a coder of their own
        tiled(part)


@pytest.mark.parametrize("dtype", ["i1", "u2", "i4", "u4", "i8", "u8"])
def test_integers_that_wrap_around(dtype):
    steps, limits = (field(95, 95) * 30).astype(np.int64).astype(dtype), np.iinfo(dtype)
    for start in (0, limits.min, limits.max):
        for step in (1, 7):
            array = steps * np.array(step, dtype) + np.array(start, dtype)
            assert tiled(array[:9]) < tiled(array)


def test_neighbours_along_every_axis_are_used():
    noise = np.random.default_rng(1).integers(0, 4000, (4, 6, 40, 50)).astype("i2")
    for axis in range(4):
        drift = np.random.default_rng(2).integers(0, 3, noise.shape).astype("i2")
        alike = noise.take([0], axis) + drift
        assert tiled(alike) < 0.6 * tiled(noise), axis


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_scaled_integers_cost_what_the_integers_do(dtype):
    counts = (field(4, 90, 100) * 20_000).astype("i4")
    offsets = np.array([280.13, 271.77, 265.01, 290.4], "f4")[:, None, None]
    for scaled in (counts / 100, counts / 255, counts / 1024 + offsets):
        assert tiled(scaled.astype(dtype)) < 1.04 * tiled(counts)
    assert tiled((counts * 0.0137 + 3000.7).astype(dtype)) < 1.2 * tiled(counts)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_small_chunks_find_decimals_and_fill_values(dtype):
    counts = (field(20, 25) * 3000).astype("i4")
    for fill in (np.nan, -0.0, 1e20):
        assert tiled(np.where(counts > 2000, fill, counts / 100).astype(dtype)) < tiled(counts)


def test_a_change_of_units_is_undone():
    metres = (field(200, 200) * 20).astype("i2")
    assert tiled(np.round(metres / 0.3048).astype("i2")) < 1.04 * tiled(metres)


@pytest.mark.parametrize(("dtype", "fill"), [("f4", np.nan), ("f4", 1e20), ("f8", 0), ("i4", -(2**31))])
def test_fill_values_are_kept_out_of_the_prediction(dtype, fill):
    whole = (field(150, 150) * 1000 + 9000).astype(dtype)
    is_hole = np.random.default_rng(1).random(whole.shape) < 0.04
    assert tiled(
        np.where(np.hypot(*np.indices(whole.shape)) > 120, fill, whole).astype(dtype)
    ) < 0.75 * tiled(whole)
    speckled = np.where(is_hole, fill, whole).astype(dtype)
    assert tiled(speckled) < 0.92 * best_peer(speckled)


def unpredictable_arrays():
    rng = np.random.default_rng(3)
    pairs = rng.random((150, 150))
    yield rng.normal(size=20_000).astype("f4")
    yield rng.exponential(1e12, 20_000).cumsum().astype("i8")
    yield rng.normal(size=(300, 16))[rng.integers(0, 300, 1500)]
    yield pairs + pairs.T
    yield np.frombuffer(Path(gcomp.__file__).with_name("api.py").read_bytes() * 2, np.uint8)
    yield np.where(rng.random((200, 200)) < 0.02, rng.random((200, 200)), 0)


@pytest.mark.parametrize("array", [*unpredictable_arrays()], ids=lambda array: f"{array.dtype}{array.shape}")
def test_never_much_larger_than_a_peer(array):
    assert tiled(array) <= 1.02 * best_peer(array)
    data = saved(array)
    assert len(gcomp.compress(data)) <= 1.02 * min(len(lzma.compress(data)), len(bz2.compress(data)))


def test_real_arrays(real_input):
    ratios = [tiled(array) / best_peer(array) for array in map(np.load, real_input("arrays").glob("*.npy"))]
    assert max(ratios) < 1.02 and np.exp(np.log(ratios).mean()) < 0.88


@pytest.mark.parametrize("order", "CF")
def test_a_large_file_streams_in_bands(order, monkeypatch):
    monkeypatch.setattr(layout, "BAND_BYTES", 5000)
    array = np.asarray(of_type("i2", 7, 61, 53 + (order == "F")), order=order)
    archive = gcomp.compress(saved(array), tile_values=1024)
    assert gcomp.decompress(archive) == saved(array)
    assert is_same(gcomp.open(archive)[1:6, 50:7:-3, 2:], array[1:6, 50:7:-3, 2:])
    assert gcomp.info(archive)["details"]["tiles"] > 20


def test_headers_as_other_writers_make_them():
    array = of_type("i2", 30, 40)
    text = b'{"shape": (30L, 40L), "fortran_order":False, "descr": "<i2"}'
    second = io.BytesIO()
    np.lib.format.write_array(second, array, (2, 0))
    for data in (b"\x93NUMPY\1\0" + bytes([len(text), 0]) + text + array.tobytes(), second.getvalue()):
        archive = gcomp.compress(data + b"more")
        assert gcomp.decompress(archive) == data + b"more" and is_same(gcomp.open(archive)[:], array)


def test_a_file_that_is_cut_short_restores_but_is_not_sliced():
    data = saved(of_type("f4", 30, 40))[:-5]
    assert gcomp.info(gcomp.compress(data))["codec"] != "array"
    archive = gcomp.compress(data, "array")
    assert gcomp.decompress(archive) == data
    with pytest.raises(gcomp.BadInputError, match="cut short"):
        gcomp.open(archive)[0]


def test_other_arrays_stay_with_other_codecs():
    records = np.zeros(3000, [("id", "<i4"), ("flag", "u1"), ("x", "<f8")])
    records["id"], records["x"] = np.arange(3000), field(3000).round(1)
    assert gcomp.info(gcomp.compress(saved(records)))["codec"] == "table"
    for array in (records, np.array(["a", "bc"])):
        assert gcomp.decompress(gcomp.compress(array)) == array.tobytes()
        with pytest.raises(gcomp.BadInputError, match="numbers, booleans or times"):
            gcomp.compress(array, "array")
    numbers = of_type("i4", 40, 30).T
    for options in ({"codec": "zstd"}, {"record_length": 8}):
        archive = gcomp.compress(numbers, **options)
        assert gcomp.info(archive)["codec"] != "array" and gcomp.decompress(archive) == numbers.tobytes()


def test_a_faulty_tile_goes_to_zstd(monkeypatch, caplog):
    sound, array = encoder.pack_tile, of_type("i4", 64, 64)
    monkeypatch.setattr(encoder, "pack_tile", lambda tile, level: sound(tile + 1, level))
    restored(array, tile_values=2048)
    tiled(array)
    assert ["2 tiles of the array codec" in text for text in caplog.messages] == [True, False]
    assert "1 tile of the array codec" in caplog.messages[1]
    with pytest.raises(gcomp.CorruptArchiveError):
        gcomp.decompress(gcomp.compress(array, verify=False))
    caplog.clear()


def test_a_faulty_general_coder_is_not_used(monkeypatch, caplog):
    sound, data = general.pack, saved(of_type("i4", 20, 20)) + b"tail"
    monkeypatch.setattr(
        general, "pack", lambda given, level: sound(given if level == "fast" else b"x", level)
    )
    assert gcomp.decompress(gcomp.compress(data)) == data
    assert "2 tiles of the array codec" in caplog.text
    caplog.clear()


def test_a_forged_shape_is_refused_before_memory_is_taken():
    header, sections, original = take_apart(gcomp.compress(of_type("f8", 100, 100)))
    huge = layout.plan_layout(layout.Form("<f8", (1 << 29, 1 << 29), False))
    forged = put_together(header._replace(parameters=huge.packed).in_version(2), sections, original)
    for read in (gcomp.decompress, lambda archive: gcomp.open(archive)[...]):
        with pytest.raises(gcomp.CorruptArchiveError):
            read(forged)
