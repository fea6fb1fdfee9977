import json
import multiprocessing
import os
import pickle
import re
from pathlib import Path

import pytest

import gcomp
from corpora import generate
from gcomp.registry import all_codecs

ARCHITECTURE = Path(__file__).parents[2] / "docs" / "architecture.md"


def test_the_documented_plug_in_appears_in_the_command_and_the_benchmark(tmp_path, process):
    (tmp_path / "deflating.py").write_text(
        re.search(r"```python\n(.*?)```", ARCHITECTURE.read_text(), re.S)[1]
    )
    (metadata := tmp_path / "deflating-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: deflating\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "[gcomp.codecs]\ndeflate = deflating:CODEC\nbroken = missing:CODEC\n"
    )
    (tmp_path / "a").write_bytes(data := generate.trips(100))
    plugged = {"env": {**os.environ, "PYTHONPATH": str(tmp_path)}}
    assert b"Codec deflate" in process("--help", **plugged).stdout
    assert process("compress", "a", "--codec", "deflate", "--set", "strength=1", **plugged).returncode == 0
    assert process("decompress", "-c", "a.gcomp", **plugged).stdout == data
    report = json.loads(process("bench", "a", "--only", "gcomp deflate", "--json", "-", **plugged).stdout)
    assert [result["round_trip"] for result in report["results"]] == [True]
    with pytest.raises(gcomp.UnsupportedVersionError, match="'deflate'"):
        gcomp.verify(tmp_path / "a.gcomp")


@pytest.mark.parametrize("codec", all_codecs(), ids=lambda codec: codec.name)
def test_readers_pickle_by_reference(codec, tmp_path):
    data, options = next(codec.samples())
    (tmp_path / "a").write_bytes(gcomp.compress(data, codec.name, **options))
    with gcomp.open(tmp_path / "a") as reader:
        pickled = pickle.dumps(reader)
    assert len(pickled) < len(str(tmp_path)) + 100
    with pickle.loads(pickled) as copy:
        codec.exercise(copy)
    (tmp_path / "a").write_bytes(gcomp.compress(b"something else"))
    with pytest.raises(gcomp.BadInputError, match="has changed"):
        pickle.loads(pickled)


def send_row(table, row, pipe):
    pipe.send(table.read(slice(row, row + 1)))


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_readers_work_in_other_processes(method, tmp_path):
    (tmp_path / "a").write_bytes(gcomp.compress(generate.trips(500)))
    context = multiprocessing.get_context(method)
    with gcomp.open(tmp_path / "a") as table:
        expected, (receiver, sender) = table.read(slice(7, 8)), context.Pipe()
        child = context.Process(target=send_row, args=(table, 7, sender))
        child.start()
        assert receiver.poll(120)
        assert receiver.recv() == expected
        child.join()
