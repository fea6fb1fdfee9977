import io
import os

import pytest

import gcomp
from corpora import generate
from gcomp.pipeline.compress import index_encoder
from gcomp.pipeline.job import Job, Progress

ROADS = generate.roads(9000)


class Stopper(Progress):
    def advance(self, amount, produced=0):
        raise KeyboardInterrupt


def stop_after_one_task(target, codec, options):
    with pytest.raises(KeyboardInterrupt):
        index_encoder(codec, "default", 1, options).run_on_place(io.BytesIO(ROADS), target, Stopper())


@pytest.mark.parametrize(("codec", "options"), [("cpd", {}), ("cpd", {"method": "src"}), ("splz", {})])
def test_a_stopped_build_goes_on_from_its_finished_work(codec, options, tmp_path, monkeypatch):
    counts, real_map = [], Job.map

    def counting(job, function, tasks, memory):
        counts.append(len(tasks := list(tasks)))
        return real_map(job, function, tasks, memory)

    monkeypatch.setattr(Job, "map", counting)
    stop_after_one_task(tmp_path / "a", codec, options)
    assert os.listdir(tmp_path) == ["a.partial"]
    with open(tmp_path / "a.partial", "ab") as journal:
        journal.write(b"\x09" + bytes(30))  # a torn record
    gcomp.index(ROADS, tmp_path / "a", codec, **options)
    assert counts[1] == counts[0] - 1
    assert os.listdir(tmp_path) == ["a"]
    assert (tmp_path / "a").read_bytes() == gcomp.compress(ROADS, codec, **options)


def test_leftovers_of_another_build_are_refused_and_kept(tmp_path):
    stop_after_one_task(tmp_path / "a", "splz", {})
    left = (tmp_path / "a.partial").read_bytes()
    for graph, codec, options in (
        (generate.roads(100), "splz", {}),
        (ROADS, "cpd", {}),
        (ROADS, "splz", {"level": "max"}),
    ):
        with pytest.raises(gcomp.BadInputError, match=r"a\.partial: this is left from"):
            gcomp.index(graph, tmp_path / "a", codec, **options)
    assert (tmp_path / "a.partial").read_bytes() == left
