"""Verification on write: who asks for it, and what happens when a coder is faulty."""

import io

import pytest

import gcomp
from gcomp.registry import find_codec


@pytest.fixture
def asked(monkeypatch):
    """Whether each job that reached the zstd or cpd codec was to be verified."""
    seen = []

    def encode(self, source, writer, job):
        seen.append(job.verify)
        writer.begin(self.methods[0])

    for name in ("zstd", "cpd"):
        monkeypatch.setattr(type(find_codec(name)), "encode", encode)
    return seen


@pytest.mark.parametrize(
    ("level", "wish", "expected"),
    [
        ("default", None, True),
        ("max", None, True),
        ("fast", None, False),
        ("max", False, False),
        ("fast", True, True),
    ],
)
def test_every_way_of_writing_asks_for_verification(asked, cli, tmp_path, level, wish, expected):
    given = {} if wish is None else {"verify": wish}
    gcomp.compress(b"x", "zstd", level, **given)
    gcomp.compress_file(io.BytesIO(b"x"), io.BytesIO(), "zstd", level, **given)
    gcomp.index(b"x", io.BytesIO(), "cpd", level, **given)
    gcomp.open_file(io.BytesIO(), "wb", "zstd", level, **given).close()
    (tmp_path / "x").write_bytes(b"x")
    flags = ["--level", level, *{None: [], True: ["--verify"], False: ["--no-verify"]}[wish]]
    cli("compress", "-c", "--codec", "zstd", "x", *flags)
    cli("index", "-c", "x", *flags)
    assert asked == [expected] * 6


def test_the_filter_takes_no_verify(process):
    assert gcomp.decompress(process("--no-verify", input=b"text").stdout) == b"text"
