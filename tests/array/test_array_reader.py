"""Slices of a compressed array are numpy's, and decode only the tiles that they touch."""

import json
import pickle
from pathlib import Path

import dask.array
import numpy as np
import pyarrow
import pytest
from array_cases import is_same, of_type, saved
from hypothesis import given, settings
from hypothesis.extra.numpy import basic_indices, integer_array_indices

import gcomp
from gcomp.codecs.array import sections

ARRAY = of_type(">f4", 9, 37, 41)


@pytest.fixture(scope="module", params="CF")
def reader(request):
    with gcomp.open(
        gcomp.compress(saved(np.asarray(ARRAY, order=request.param)), tile_values=1024)
    ) as opened:
        yield opened


@settings(max_examples=40, derandomize=True, deadline=None)
@given(basic_indices(ARRAY.shape, allow_newaxis=True) | integer_array_indices(ARRAY.shape))
def test_any_index(reader, key):
    assert is_same(reader[key], ARRAY[key]) and type(reader[key]) is type(ARRAY[key])


def test_mixed_indices(reader):
    mask = ARRAY[:, :, 0] > 0
    for key in (
        np.s_[[3, -1, 3], :, 5],
        np.s_[2, ..., [0, 40]],
        mask,
        np.s_[:, mask[0]],
        [],
        True,
        np.int8(2),
    ):
        assert is_same(reader[key], ARRAY[key])


@pytest.mark.parametrize(
    "key", [9, -10, (0, 0, 0, 0), (..., ...), 1.5, "a", [99], [True], np.s_[::0], 10**30, ([0, 1], [0, 1, 2])]
)
def test_bad_indices(reader, key):
    with pytest.raises(IndexError):
        reader[key]


def test_it_describes_itself(reader):
    assert (reader.shape, reader.dtype, reader.ndim, reader.size, len(reader)) == (
        ARRAY.shape,
        ">f4",
        3,
        ARRAY.size,
        9,
    )
    assert is_same(np.asarray(reader), ARRAY) and is_same(list(reader)[8], ARRAY[8])
    reader[0][:] = 0  # what it gives is the caller's own
    assert is_same(reader[0], ARRAY[0])


def test_only_touched_tiles_are_decoded(monkeypatch):
    array, calls, sound = of_type("i4", 128, 128), [], sections.restore_tile
    archive = gcomp.compress(array, tile_values=1024)
    monkeypatch.setattr(sections, "restore_tile", lambda *given: calls.append(1) or sound(*given))
    for key, tiles in (
        ((5, 5), 1),
        (np.s_[:, 40], 4),
        (np.s_[30:34, :33], 4),
        (np.s_[::100, ::100], 4),
        (np.s_[:0], 0),
    ):
        calls.clear()
        assert is_same(gcomp.open(archive)[key], array[key]) and len(calls) == tiles


def test_dask_and_pickling(tmp_path):
    gcomp.compress_file(_written(tmp_path / "a.npy"), tmp_path / "a.gcomp", tile_values=4096)
    with gcomp.open(tmp_path / "a.gcomp") as reader:
        assert is_same(pickle.loads(pickle.dumps(reader))[3], ARRAY[3])
        assert np.array_equal(dask.array.from_array(reader, reader.chunks)[2:].compute(), ARRAY[2:])
    with pytest.raises(gcomp.BadInputError, match="closed"):
        reader[0]


def _written(path, array=ARRAY):
    path.parent.mkdir(exist_ok=True)
    np.save(path, array)
    return path


def test_a_member_of_a_folder(tmp_path):
    large, small = of_type("i2", 400, 400), np.arange(6).reshape(2, 3)
    _written(tmp_path / "in/large.npy", large), _written(tmp_path / "in/small.npy", small)
    gcomp.compress_file(tmp_path / "in", tmp_path / "in.gcomp")
    with gcomp.open(tmp_path / "in.gcomp") as folder:
        assert is_same(folder.open("large.npy")[7:9], large[7:9]) and is_same(
            folder.open("small.npy")[:], small
        )
        assert folder.open("small.npy").as_table().codec == "table"
    assert (tmp_path / "in.gcomp").stat().st_size < len(gcomp.compress(large)) + 1000


def test_a_tables_queries_still_answer(cli):
    array = np.stack([np.arange(3000), np.arange(3000) % 7, np.arange(3000) ** 2], axis=1)
    Path("a.gcomp").write_bytes(gcomp.compress(array))
    with gcomp.open("a.gcomp") as reader, gcomp.open(gcomp.compress(array, "table")) as table:
        assert (reader.codec, reader.columns, reader.num_rows) == ("array", table.columns, table.num_rows)
        assert (
            reader.read(slice(5, 7)) == table.read(slice(5, 7)) == b"".join(reader.read_chunks(slice(5, 7)))
        )
        assert reader.to_arrow() == table.to_arrow() == pyarrow.table(reader)
        assert len(reader.to_dask().compute()) == table.num_rows
    assert cli("rows", "a.gcomp", "--range", "0:0").returncode == 0


def test_info(cli):
    gcomp.compress_file(_written(Path("a.npy")), "a.gcomp")
    details = json.loads(cli("info", "--json", "a.gcomp").stdout)["details"]
    assert (details["dtype"], details["shape"], details["order"]) == (">f4", [9, 37, 41], "C")
