"""The package's own built kernels, for each target that this processor runs. `make test` builds them first."""

import hashlib
import json
import os
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import gcomp
from corpora import generate
from gcomp.native.loader import runnable_targets
from gcomp.native.stamps import kernel_modules
from gcomp.native.targets import TARGETS
from gcomp.registry import all_codecs

ROOT = Path(__file__).parents[2]
LOAD_ALL = """
from gcomp.native.decorators import kernels_of
from gcomp.native.stamps import kernel_modules
[kernel.entry for module in kernel_modules() for kernel in kernels_of(module)]
"""
# Damage is left to the JIT's run of the suite, where a kernel that leaves its arrays is sure to be caught.
SOUND_INPUTS = "not every_truncation and not every_flipped_bit and not forged and not damage"
# The other targets also write the same archives as the first, so they need only show that they read them.
READING = "golden"
SLOW_IMPORTS = {"numba", "llvmlite", "scipy", "networkx", "pymetis", "werkzeug", "pyarrow", "tqdm"}


def python(*arguments, kernels, cwd=ROOT):
    environment = {**os.environ, "GCOMP_KERNELS": kernels, "PYTHONPATH": str(ROOT)}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


def require_built(target):
    if (done := python("-c", LOAD_ALL, kernels=target)).returncode:
        reason = done.stderr.splitlines()[-1]
        is_required = os.environ.get("GCOMP_REQUIRE_KERNELS") and "this processor" not in reason
        (pytest.fail if is_required or "GCOMP_KERNELS asks" not in reason else pytest.skip)(reason)
    return target


@pytest.fixture(scope="module", params=[target.name for target in TARGETS])
def target(request):
    return require_built(request.param)


@cache
def archive_digests():
    samples = [(codec.name, *sample) for codec in all_codecs() for sample in codec.samples()]
    samples += [("table", generate.trips(3000), {}), ("bdd", generate.choices(7), {})]
    samples += [(name, generate.rooms(30), {}) for name in ("cpd", "splz")]
    return [
        hashlib.sha256(gcomp.compress(data, name, level, **options)).hexdigest()
        for name, data, options in samples
        for level in ("default", "max")
    ]


def test_conformance_and_golden_archives(target, tmp_path):
    chosen = SOUND_INPUTS if target == runnable_targets()[0].name else READING
    flags = ["-q", "-p", "no:cacheprovider", "--basetemp", tmp_path / "inner", "-k", chosen]
    done = python("-m", "pytest", "tests/test_conformance.py", *flags, kernels=target)
    assert done.returncode == 0, done.stdout[-5000:]


def test_every_target_writes_the_same_archives(target):
    done = python(__file__, kernels=target)
    assert json.loads(done.stdout or "null") == archive_digests(), done.stderr


@pytest.mark.parametrize(
    "command",
    [
        "compress -f t.csv",
        "decompress t.csv.gcomp -o restored",
        "rows t.csv.gcomp --range 5:9",
        "path cpd.gcomp 1 50",
        "tree splz.gcomp 1",
    ],
)
def test_small_commands_import_nothing_slow(command, tmp_path):
    (tmp_path / "t.csv").write_bytes(generate.trips(500))
    gcomp.compress_file(tmp_path / "t.csv", tmp_path / "t.csv.gcomp")
    for codec in ("cpd", "splz"):
        (tmp_path / f"{codec}.gcomp").write_bytes(gcomp.compress(generate.roads(100), codec))
    kernels = require_built("baseline")
    done = python("-X", "importtime", "-m", "gcomp", *command.split(), kernels=kernels, cwd=tmp_path)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0, done.stderr[-1000:]
    assert "numpy" in imported and not imported & {*SLOW_IMPORTS, "importlib.metadata"}


def test_modules_of_kernels_import_only_what_the_build_installs():
    from importlib.metadata import packages_distributions

    from setup import build_requirements

    script = (
        f"import sys; before = set(sys.modules); import {', '.join(kernel_modules())}\n"
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before})"
    )
    imported, owners = python("-c", script, kernels="").stdout.split(), packages_distributions()
    needed = {owner.lower() for name in imported for owner in owners.get(name, ())} - {"gcomp"}
    assert "numpy" in needed and "numba" not in needed
    assert needed <= {re.match(r"[\w.-]+", need)[0] for need in build_requirements()}


if __name__ == "__main__":
    print(json.dumps(archive_digests()))
