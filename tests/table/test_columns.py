import json
import lzma
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gcomp
from corpora import generate

LEVELS = ["fast", "default", "max"]


def as_csv(names, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [names, *rows]).encode()


def share_of(archive, name):
    return next(
        size for part, size in gcomp.info(archive)["parts"].items() if part.startswith(f"column {name}:")
    )


NUMBERS = st.one_of(
    st.integers(-(10**20), 10**20).map(str),
    st.integers(0, 999).map("{:03}".format),
    st.floats(-1e4, 1e4).map("{:.2f}".format),
    st.floats().map(str),
    st.sampled_from(
        ["", "-0", "+1", "1.", ".5", "NA", " 7", "2400", "2023-02-31", "0000-00-00", "1e3", "ff"]
    ),
)
PATTERNS = ["{}", "{:05}", "{:6}", "{}.50", "${}", "{:x}", "2020-01-01 00:{0:02}:{0:02}", "{0}{0:02}"]


@given(
    st.sampled_from(PATTERNS),
    st.dictionaries(st.integers(0, 119), NUMBERS, max_size=12),
    st.sampled_from(LEVELS),
)
def test_numbers_keep_their_spelling(pattern, exceptions, level):
    data = as_csv("ab", [(exceptions.get(row, pattern.format(row * 7 % 60)), row) for row in range(120)])
    assert gcomp.decompress(gcomp.compress(data, "table", level)) == data


def test_a_column_that_follows_from_others_costs_next_to_nothing():
    chance = random.Random(1)
    city_of = [chance.randrange(40) for _ in range(100)]
    rows = []
    for _ in range(8000):
        start, length, shop = chance.randrange(10**6), chance.randrange(5000), chance.randrange(100)
        rows.append((start, length, start + length, f"shop{shop}", f"city{city_of[shop]}"))
    archive = gcomp.compress(as_csv(["start", "length", "stop", "shop", "city"], rows))
    entropy = 8000 * (19.94 + 12.29 + 6.65) / 8
    assert entropy < len(archive) < 1.08 * entropy
    assert min(share_of(archive, name) for name in ("start", "length", "stop")) < 50


@pytest.mark.parametrize("level", ["default", "max"])
@pytest.mark.parametrize("make", [generate.trips, generate.records, generate.fasta])
def test_smaller_than_xz(make, level):
    data = make(3000)
    archive = gcomp.compress(data, level=level)
    assert gcomp.decompress(archive) == data
    assert len(archive) < len(lzma.compress(data, preset=9))


def test_mixed_record_kinds_get_fields_of_their_own(tmp_path):
    chance = random.Random(2)
    lines = [
        f"ATOM  {n:5} {chance.gauss(0, 9):8.3f} {n * 0.01:6.2f}" if n % 3 else f"BOND  {n:9}{n + 1:9}   "
        for n in range(3000)
    ]
    data = "\n".join([*lines, ""]).encode()
    gcomp.train(data, tmp_path / "plan", method="columns")
    assert {
        part["keyword"].strip()
        for part in json.loads((tmp_path / "plan").read_text())["kinds"]
        if "keyword" in part
    } >= {
        "ATOM",
        "BOND",
    }
    assert gcomp.decompress(gcomp.compress(data, plan=tmp_path / "plan")) == data


def test_a_plan_serves_a_later_file(tmp_path):
    gcomp.train(generate.trips(3000), tmp_path / "plan")
    later = generate.trips(3000, seed=9)
    planned = gcomp.compress(later, plan=tmp_path / "plan")
    assert gcomp.info(planned)["method"] == "columns"
    assert gcomp.decompress(planned) == later
    assert len(planned) < 1.05 * len(gcomp.compress(later))


def test_a_column_is_read_without_the_others():
    chance = random.Random(3)
    rows = [(n % 50, chance.getrandbits(56)) for n in range(60_000)]
    archive = bytearray(gcomp.compress(as_csv("ab", rows), "table"))
    archive[len(archive) * 3 // 4] ^= 1
    with gcomp.open(archive) as table:
        assert table.read(columns=["a"]).split() == [b"%d" % row[0] for row in rows]
        with pytest.raises(gcomp.CorruptArchiveError):
            table.read(columns=["b"])


def test_neighbours_that_say_the_same_are_coded_together_and_read_apart(tmp_path):
    chance = random.Random(1)
    answers = [chance.randrange(8) for _ in range(3000)]
    data = b"".join(
        b"%d %4d %4d %6d\n" % (one, 7 * one, one // 5, chance.randrange(10**5)) for one in answers
    )
    gcomp.train(data, tmp_path / "plan", layout="lines")
    for archive in (gcomp.compress(data, layout="lines"), gcomp.compress(data, plan=tmp_path / "plan")):
        assert any(part.startswith("column 0-2:") for part in gcomp.info(archive)["parts"])
        with gcomp.open(archive) as table:
            assert table.columns == ["0", "1", "2", "3"]
            assert table.to_arrow()["1"].to_pylist() == [7 * one for one in answers]
