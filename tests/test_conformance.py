"""What every registered codec must do. A new codec is tested here through its `samples`."""

import datetime
import hashlib
import io
import json
import random
from functools import cache
from pathlib import Path

import pytest
from forging import forge, mutate, parse_or_refuse, survive

import gcomp
from corpora import generate
from gcomp.registry import all_codecs

CODECS = {codec.name: codec for codec in all_codecs()}
SAMPLES = {
    f"{codec.name}-{index}": (codec, data, options)
    for codec in CODECS.values()
    for index, (data, options) in enumerate(codec.samples())
}
GOLDEN = Path(__file__).parent.parent / "codecs"

each_codec = pytest.mark.parametrize("name", CODECS)
each_sample = pytest.mark.parametrize("sample", SAMPLES)


def encode(sample, level="default", **more):
    codec, data, options = SAMPLES[sample]
    return gcomp.compress(data, codec.name, level, **options, **more)


archive_of = cache(encode)


@each_codec
def test_samples_cover_every_method(name):
    used = {gcomp.info(archive_of(sample))["method"] for sample in SAMPLES if SAMPLES[sample][0].name == name}
    assert used == set(CODECS[name].methods)


@each_sample
@pytest.mark.parametrize("level", ["fast", "default", "max"])
def test_round_trip(sample, level):
    assert gcomp.decompress(encode(sample, level)) == SAMPLES[sample][1]


@each_sample
def test_same_archive_at_any_thread_count(sample):
    assert encode(sample, threads=1) == encode(sample, threads=2) == encode(sample, threads=5)


@each_sample
def test_info_accounts_for_every_byte(sample):
    facts = gcomp.info(archive_of(sample))
    assert facts["codec"] == SAMPLES[sample][0].name
    assert facts["original_bytes"] == len(SAMPLES[sample][1])
    assert facts["archive_bytes"] == len(archive_of(sample))
    assert min(facts["parts"].values()) >= 0
    assert facts["parts"]["container"] < 200


@each_sample
def test_opens_from_bytes_path_and_file(sample, tmp_path):
    path = tmp_path / "archive"
    path.write_bytes(archive_of(sample))
    for place in (archive_of(sample), path, io.BytesIO(archive_of(sample))):
        with gcomp.open(place) as reader:
            assert reader.codec == SAMPLES[sample][0].name
            SAMPLES[sample][0].exercise(reader)


@each_sample
def test_every_truncation_is_corrupt(sample):
    archive = archive_of(sample)
    for size in range(len(archive)):
        for read in (gcomp.verify, gcomp.info):
            with pytest.raises(gcomp.CorruptArchiveError):
                read(archive[:size], **({"threads": 1} if read is gcomp.verify else {}))


@each_sample
def test_every_flipped_bit_is_corrupt(sample):
    archive = bytearray(archive_of(sample))
    # Every bit of a small archive; of a larger one, a bit of every byte.
    for bit in range(0, 8 * len(archive), 1 if len(archive) < 400 else 7):
        archive[bit // 8] ^= 1 << bit % 8
        with pytest.raises(gcomp.CorruptArchiveError):
            gcomp.verify(archive, threads=1)
        archive[bit // 8] ^= 1 << bit % 8


@each_sample
def test_damage_leaves_no_output(sample, tmp_path):
    damaged = tmp_path / "damaged.gcomp"
    damaged.write_bytes(archive_of(sample)[:-1] + bytes([archive_of(sample)[-1] ^ 1]))
    with pytest.raises(gcomp.CorruptArchiveError, match=r"damaged\.gcomp"):
        gcomp.decompress_file(damaged, tmp_path / "out")
    assert list(tmp_path.iterdir()) == [damaged]


@each_sample
def test_forged_archives_are_refused_or_right(sample):
    codec, data, _ = SAMPLES[sample]
    rng = random.Random(sample)
    for case in range(120):
        survive(codec, forge(archive_of(sample), rng), data, is_queried=case % 4 == 0)


@each_sample
def test_damaged_inputs_are_refused_or_restored(sample):
    codec, data, options = SAMPLES[sample]
    rng = random.Random(sample)
    for case in range(12):
        parse_or_refuse(codec, mutate(data, rng), options, is_queried=case % 4 == 0)


@each_codec
def test_golden_archives(name):
    folder = GOLDEN / name / "golden"
    expected = json.loads((folder / "sha256.json").read_text())
    assert sorted(expected) == sorted(path.name for path in folder.glob("*.gcomp"))
    assert {gcomp.info(folder / file)["method"] for file in expected} == set(CODECS[name].methods)
    for file, digest in expected.items():
        assert hashlib.sha256(gcomp.decompress((folder / file).read_bytes())).hexdigest() == digest, file
        with gcomp.open(folder / file) as reader:
            CODECS[name].exercise(reader)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("method", CODECS["table"].methods)
def test_golden_plans(method, version):
    data = generate.trips(300)
    archive = gcomp.compress(data, plan=GOLDEN / "table" / "golden" / f"v{version}-{method}.plan")
    assert (gcomp.info(archive)["method"], gcomp.decompress(archive)) == (method, data)


def test_a_golden_arrow_table_keeps_its_schema():
    with gcomp.open(GOLDEN / "table" / "golden" / "v1-columns-arrow.gcomp") as table:
        first = table.to_arrow(slice(0, 1), ["day", "route", "origin", "fare"]).to_pylist()
    assert first == [{"day": datetime.date(2024, 1, 1), "route": 410, "origin": "Córdoba", "fare": 41.85}]
