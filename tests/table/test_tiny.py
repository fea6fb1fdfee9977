"""Tiny tables, which are stored as one section."""

import io

import pytest
import zstandard
from forging import put_together, take_apart

import gcomp
from corpora import generate
from gcomp.codecs.table import encoder, format

ROWS = b"".join(b"%d,%s,%d.5\n" % (n, (b"Oslo", b"Lima", b"Perth")[n % 3], n * n % 7) for n in range(12))
TABLES = {
    "plain": b"id,town,rain\n" + ROWS,
    "no header": ROWS,
    "title and footer": b"Rain by town\nid,town,rain\n# checked\n" + ROWS + b"Total,,30\n",
    "utf-16": (b"id,town,rain\n" + ROWS).decode().encode("utf-16"),
    "json": b"[\n"
    + b",\n".join(b'{"id": %d, "at": {"town": "t%d"}}' % (n, n % 3) for n in range(9))
    + b"\n]\n",
}


def kinds_in(archive):
    return [section.kind for section in take_apart(archive)[1]]


@pytest.mark.parametrize("options", [{}, {"skip_footer": 1}], ids=["detected", "given"])
@pytest.mark.parametrize("name", TABLES)
def test_one_section_reads_as_separate_ones_do(monkeypatch, name, options):
    joined = gcomp.compress(TABLES[name], "table", **options)
    monkeypatch.setattr(encoder, "joined_section", lambda *_: None)
    apart = gcomp.compress(TABLES[name], "table", **options)
    assert (
        kinds_in(joined) == [format.JOINED] and format.INDEX in kinds_in(apart) and len(joined) < len(apart)
    )
    assert gcomp.decompress(joined) == TABLES[name]
    assert gcomp.info(joined)["details"] == gcomp.info(apart)["details"]
    assert min(gcomp.info(joined)["parts"].values()) > 0
    with gcomp.open(joined) as one, gcomp.open(apart) as other:
        assert one.to_arrow() == other.to_arrow()
        assert one.read(slice(2, 5), header=True) == other.read(slice(2, 5), header=True)


@pytest.mark.parametrize("rows", [6, 12, 40])
def test_no_larger_than_zstd(rows):
    data = generate.trips(rows)
    archive = gcomp.compress(data)
    assert len(archive) <= len(zstandard.compress(data, 19))
    assert gcomp.open(io.BytesIO(archive)).num_rows == rows


def test_a_tail_that_leaves_no_rows_is_refused():
    header, (section,), original = take_apart(gcomp.compress(TABLES["plain"], "table"))
    forged = put_together(header, [section._replace(data=b"\xff\x7f" + section.data[1:])], original)
    with pytest.raises(gcomp.CorruptArchiveError, match="rows are not where"):
        gcomp.open(forged)
