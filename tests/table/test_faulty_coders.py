"""What the table codec reports as written restores."""

import pyarrow as pa
import pytest

import gcomp
from corpora import generate
from gcomp.codecs.table import block_coding
from gcomp.codecs.table.columns import residuals, streams

DATA = generate.trips(3000)


def wrong_residuals(monkeypatch):
    subtract = residuals.subtract
    monkeypatch.setattr(residuals, "subtract", lambda *given: subtract(*given) ^ 1)
    return {}


def a_stream_that_does_not_decode(monkeypatch):
    bulk = streams.Writer.bulk
    monkeypatch.setattr(streams.Writer, "bulk", lambda out, data: bulk(out, data[: len(data) // 2]))
    return {}


def a_class_that_loses_a_row(monkeypatch):
    encode = block_coding.encode_classes
    monkeypatch.setattr(
        block_coding, "encode_classes", lambda *given: encode(*given[:2], given[2].partition(b"\n")[2])
    )
    return {"method": "partition"}


FAULTS = [wrong_residuals, a_stream_that_does_not_decode, a_class_that_loses_a_row]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_coder_loses_nothing(fault, monkeypatch, caplog):
    archive = gcomp.compress(DATA, "table", block_bytes=100_000, **fault(monkeypatch))
    assert caplog.text.count("verification failed for 2 blocks of the table codec") == 1
    assert gcomp.decompress(archive) == DATA
    with gcomp.open(archive) as table:
        assert table.read(slice(2000, 2002)).splitlines() == DATA.splitlines()[2001:2003]


@pytest.mark.parametrize("fault", FAULTS)
def test_without_verification_the_fault_goes_through(fault, monkeypatch, caplog):
    archive = gcomp.compress(DATA, "table", verify=False, **fault(monkeypatch))
    assert not caplog.text
    with pytest.raises(gcomp.CorruptArchiveError):
        gcomp.decompress(archive)


@pytest.mark.parametrize("method", ["columns", "partition"])
def test_an_arrow_table_with_a_plan_for_other_columns_is_refused(method, tmp_path):
    gcomp.train(
        b"a,b\n" + b"".join(b"%d,%d\n" % (n, n % 7) for n in range(200)), tmp_path / "plan", method=method
    )
    given = pa.table({name: range(200) for name in "abc"})
    with pytest.raises(gcomp.BadInputError, match=r"2 columns.*3 columns"):
        gcomp.compress(given, plan=tmp_path / "plan")
    with gcomp.open(gcomp.compress(given.select(["a", "b"]), plan=tmp_path / "plan")) as table:
        assert table.to_arrow() == given.select(["a", "b"])
