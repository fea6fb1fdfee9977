"""Building, loading, and noticing that built code is stale."""

import shutil

import pytest
from toy_package import BOTH, FILES, HEAD, ToyPackage, needs_compiler

pytestmark = needs_compiler


@pytest.fixture(scope="module")
def built_once(tmp_path_factory):
    package = ToyPackage(tmp_path_factory.mktemp("built"))
    # A setting of numba's must not reach the built code.
    done = package.build("--all", NUMBA_DISABLE_JIT="1")
    assert "2 of 2 modules of kernels are ready; 2 were compiled" in done.stdout, done.stderr
    return package


@pytest.fixture
def package(built_once, tmp_path):
    copy = ToyPackage(tmp_path)
    shutil.copytree(built_once.built, copy.built)
    shutil.copytree(built_once.cache, copy.cache)
    return copy


def warnings_of(result):
    return [message for message in result.messages if message.startswith("WARNING")]


def test_built_kernels_run_in_silence_without_numba(package):
    assert package.run() == package.run(GCOMP_KERNELS="baseline") == ("10 7", [], False)


def test_a_stale_module_alone_falls_back_and_alone_is_rebuilt(package):
    package.edit("constants", "BASE = 1", "BASE = 2")
    result = package.run()
    assert result.printed == "20 7"
    (warning,) = warnings_of(result)
    assert "gcomp.caller has not been built from its present source" in warning
    assert package.run("from gcomp.apart import alone; print(alone())") == ("7", [], False)
    assert "gcomp.caller has not" in package.python("-c", BOTH, GCOMP_KERNELS="baseline").stderr
    assert "1 were compiled" in package.build().stdout
    assert package.run() == ("20 7", [], False)
    assert len(list(package.built.glob("gcomp.caller-*"))) == 1


def test_an_edit_that_no_kernel_sees_leaves_the_build_in_use(package):
    package.edit("constants", "UNUSED = 0", "UNUSED = 1")
    package.edit("caller", "@kernel", "def plain():\n    pass\n@kernel")
    assert package.run() == ("10 7", [], False)


def test_another_checkout_builds_from_the_cache(built_once, tmp_path):
    other = ToyPackage(tmp_path)
    assert "0 were compiled" in other.build(GCOMP_CACHE_DIR=str(built_once.cache)).stdout
    assert other.run() == ("10 7", [], False)


@pytest.mark.parametrize("pattern", ["calls-*", "gcomp.*.so"])
def test_a_library_that_cannot_be_loaded_gives_one_line_and_the_jit(package, pattern):
    for file in package.built.glob(pattern):
        file.write_bytes(b"not a library")
    result = package.run()
    (warning,) = warnings_of(result)
    assert (result.printed, "cannot be loaded" in warning) == ("10 7", True)


def test_without_a_c_compiler_the_build_says_so_and_the_jit_runs(tmp_path):
    package = ToyPackage(tmp_path)
    done = package.build(CC="no-such-compiler")
    assert (done.returncode, "'no-such-compiler' cannot be run" in done.stderr) == (1, True)
    result = package.run()
    (warning,) = warnings_of(result)
    assert (result.printed, "no built kernels" in warning) == ("10 7", True)


def test_kernels_that_cannot_be_built_are_named_and_the_rest_are_built(tmp_path):
    head = HEAD + "import numpy as np\nTABLE = np.zeros(1 << 20)\n@kernel\n"
    faulty = {
        "allocates": head + "def run(size: int) -> int:\n    return len(np.zeros(size))\n",
        "large": head + "def run(index: int) -> float:\n    return TABLE[index]\n",
        "untyped": head + "def run(data: np.ndarray) -> int:\n    return len(data)\n",
    }
    package = ToyPackage(tmp_path, {**FILES, **faulty})
    done = package.build()
    assert (done.returncode, done.stdout[:6]) == (1, "2 of 5")
    assert all(f"gcomp.{name} cannot be built" in done.stderr for name in faulty)
    assert package.run() == ("10 7", [], False)


def test_cross_compiling_gives_aarch64_objects(package):
    before = set(package.cache.rglob("gcomp.*"))
    assert package.build("--aarch64").returncode == 0
    objects = [file.read_bytes()[8:] for file in set(package.cache.rglob("gcomp.*")) - before]
    # 183 is AArch64's number in an ELF header.
    assert [(code[:4], code[18]) for code in objects] == [(b"\x7fELF", 183)] * 2
