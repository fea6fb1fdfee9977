"""Row shapes, list columns, pools and predictors: each makes its kind of table smaller, and reads back rightly."""

import datetime
import lzma
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gcomp
from gcomp.codecs.table.batch import numerals
from gcomp.codecs.table.batch.spelling import TIME, Spelling
from gcomp.codecs.table.batch.strings import strings_of
from gcomp.codecs.table.columns import block
from gcomp.codecs.table.plan import thresholds


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows).encode()


def checked(rows, data=None, **options):
    """The archive's parts, once it is known to give back these rows, whole and from the middle."""
    data = data or lines(rows)
    archive = gcomp.compress(data, "table", verify=False, **options)
    assert gcomp.decompress(archive) == data
    with gcomp.open(archive) as table:
        for span in (slice(None), slice(7, len(rows) // 2)):
            found = [list(row.values()) for row in table.to_arrow(span).to_pylist()]
            assert [row[: len(given)] for row, given in zip(found, rows[span], strict=True)] == rows[span]
            assert table.read(span) == b"".join(data.splitlines(keepends=True)[span])
    return len(archive), list(gcomp.info(archive)["parts"])


def word(chance, length=9):
    return "".join(chance.choices("abcdefghijklmnopqrstuvwxyz", k=length))


@given(st.lists(st.datetimes(datetime.datetime(1000, 1, 1)), max_size=20))
def test_times_agree_with_datetime(moments):
    spelling = Spelling(TIME, prefix=b"DD/bbb/YYYY:hh:mm:ss.ffffff")
    strings = strings_of(f"{moment:%d/%b/%Y:%H:%M:%S.%f}".encode() for moment in moments)
    values = numerals.parse(strings, spelling)
    epoch, tick = datetime.datetime(1970, 1, 1), datetime.timedelta(microseconds=1)
    assert values.tolist() == [(moment - epoch) // tick for moment in moments]
    assert numerals.render(values, spelling).listed() == strings.listed()


@given(
    st.lists(
        st.integers(-(2**63), 2**63 - 1) | st.sampled_from([2**63 - 2**32 - 1, -(2**63), -9, 0]), min_size=40
    )
)
def test_any_64_bit_numbers_restore(numbers):
    data = lines([[number, -number, index] for index, number in enumerate(numbers)])
    assert gcomp.decompress(gcomp.compress(data, "table", verify=False)) == data


def test_interleaved_series_are_differenced_within_their_groups():
    chance, rows = random.Random(1), []
    readings = {f"meter{number}": chance.randrange(10**9) for number in range(50)}
    for meter in chance.choices(list(readings), k=6000):
        readings[meter] += chance.randrange(16)
        rows.append([meter, readings[meter]])
    size, parts = checked(rows, header=False)
    assert any("as differences within 0" in part for part in parts)
    assert size < 1.15 * 6000 * (5.65 + 4) / 8


def test_a_cell_that_repeats_another_column_is_not_stored_twice(monkeypatch):
    monkeypatch.setattr(thresholds, "TEXT_SHARE_FOR_A_POOL", 2)
    chance = random.Random(2)
    names = [word(chance) for _ in range(3000)]
    rows = [[name, index, name if index % 9 else word(chance)] for index, name in enumerate(names)]
    size, parts = checked(rows, header=False)
    assert any("often the same as" in part for part in parts)
    assert size < 1.12 * 3334 * 9 * 4.7 / 8


def test_like_cells_of_a_row_are_pooled():
    chance = random.Random(3)
    stems = [word(chance, 30) for _ in range(300)]
    rows = [
        [*(f"{stem}_{ending}" for ending in "abcd"), *(chance.randrange(10**6) for _ in range(9))]
        for stem in stems
    ]
    assert "pooled columns" in checked(rows, header=False)[1]


def test_kinds_of_record_get_columns_of_their_own():
    chance, rows = random.Random(4), []
    for index in range(4000):
        is_price = chance.random() < 0.6
        rows.append(
            ["P", f"${index}.50", index % 7] if is_price else ["V", f"#{3 * index}", 5 * index, index, 9]
        )
    assert any(part.startswith("column 1 of 5") for part in checked(rows, header=False)[1])


def daily_rows():
    chance, rows = random.Random(5), []
    for month in range(400):
        level = chance.randrange(100, 900)
        rows.append([190000 + month, *(level := level + chance.randrange(-2, 3) for _ in range(31))])
    return rows


def test_like_last_fields_are_one_list():
    chance = random.Random(6)
    rows = [
        [f"site{index}", *chance.choices(["0/0", "0/1", "1/1"], [20, 3, 1], k=400)] for index in range(60)
    ]
    assert any(part.startswith("column list") for part in checked(rows, header=False)[1])


def test_a_repeated_group_of_fixed_width_is_one_list():
    rows = daily_rows()
    data = "".join(
        f"{row[0]:<6}" + "".join(f"{value:6}" for value in row[1:]) + "\n" for row in rows
    ).encode()
    size, parts = checked(rows, data, layout="lines")
    assert sum(part.startswith("column") for part in parts) <= 3
    assert size < 0.7 * len(lzma.compress(data))


def test_rows_that_are_smaller_whole_stay_a_table():
    chance = random.Random(7)
    rows = [[word(chance), chance.randrange(10**9), chance.randrange(10**9)] for _ in range(300)] * 30
    size, parts = checked(rows, header=False)
    assert "rows stored whole" in parts and size < len(lzma.compress(lines(rows)))


@pytest.mark.parametrize("rows", [daily_rows(), [[index, index % 3] for index in range(40)]], ids=len)
def test_max_is_never_above_default(rows):
    assert len(gcomp.compress(lines(rows), "table", "max")) <= len(gcomp.compress(lines(rows), "table"))


def test_only_a_column_and_its_predictors_are_decoded(monkeypatch):
    chance, decoded, decode = random.Random(8), [], block.decode_column
    shops = chance.choices(range(100), k=5000)
    archive = gcomp.compress(
        lines([[chance.randrange(999), f"s{shop}", f"c{shop * 7 % 30}"] for shop in shops]), header=False
    )
    monkeypatch.setattr(block, "decode_column", lambda *given: (decoded.append(given[2]), decode(*given))[1])
    with gcomp.open(archive) as table:
        table.to_arrow(columns=[0])
        assert set(decoded) == {0}
        decoded.clear()
        table.to_arrow(columns=[2])
        assert 2 in decoded and 0 not in decoded
