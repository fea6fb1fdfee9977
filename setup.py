"""Compiles the kernels while the package is built. Everything else is declared in pyproject.toml."""

import compileall
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).parent
# The build imports each module that defines a kernel. None of those imports these, which are slow to install.
NOT_FOR_BUILDING = {"markdown-it-py", "networkx", "pillow", "pymetis", "scipy", "waitress", "werkzeug"}


class BuildKernels(build_ext):
    """A failure leaves a package that works through the JIT, unless GCOMP_REQUIRE_KERNELS is set."""

    def run(self):
        command = [sys.executable, "-m", "gcomp.native"]
        if self.editable_mode or self.inplace:
            # pip does this for other installs. Where Python may not write bytecode, it halves a command's time.
            compileall.compile_dir(ROOT / "gcomp", quiet=1)
        else:
            command += ["--all", "--into", str(self.folder().absolute())]
        if subprocess.run(command, cwd=ROOT).returncode:
            if os.environ.get("GCOMP_REQUIRE_KERNELS"):
                raise SystemExit("error: not all of the kernels were built")
            self.warn("not all of the kernels were built; numba will compile the rest at run time")

    def folder(self):
        return Path(self.build_lib, "gcomp", "native", "built")

    def get_outputs(self):
        return [str(file) for file in self.folder().glob("*")]

    def get_output_mapping(self):
        return {}

    def get_source_files(self):
        return []


class BinaryDistribution(Distribution):
    def has_ext_modules(self):
        return True


def build_requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [need for need in project["dependencies"] if re.match(r"[\w.-]+", need)[0] not in NOT_FOR_BUILDING]


if __name__ == "__main__":
    setup(
        distclass=BinaryDistribution,
        cmdclass={"build_ext": BuildKernels},
        setup_requires=build_requirements(),
        options={"bdist_wheel": {"py_limited_api": "cp311"}},
    )
