"""A copy of gcomp.native alone, with a few small kernels beside it, to build and edit."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

import gcomp

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")

HEAD = "from gcomp.native.decorators import helper, kernel\n"
FILES = {
    "__init__": "",
    "constants": "BASE = 1\nSTEP = BASE * 10\nUNUSED = 0\n",
    "callee": HEAD + "from gcomp import constants\n@helper\ndef inner():\n    return constants.STEP + 0\n",
    "caller": HEAD + "from gcomp.callee import inner\n@kernel\ndef outer() -> int:\n    return inner()\n",
    "apart": HEAD + "@kernel\ndef alone() -> int:\n    return 7\n",
}
BOTH = "from gcomp.caller import outer; from gcomp.apart import alone; print(outer(), alone())"


class Result(NamedTuple):
    printed: str
    messages: list[str]
    used_numba: bool


class ToyPackage:
    def __init__(self, root, files=FILES):
        self.root, self.folder, self.cache = root, root / "gcomp", root / "cache"
        self.built = self.folder / "native" / "built"
        real = Path(gcomp.__file__).parent
        shutil.copytree(
            real / "native", self.folder / "native", ignore=shutil.ignore_patterns("__py*", "built")
        )
        shutil.copy(real / "errors.py", self.folder)
        for name, text in files.items():
            (self.folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        file = self.folder / f"{name}.py"
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new))

    def python(self, *arguments, **settings):
        inherited = {
            key: value for key, value in os.environ.items() if not key.startswith(("NUMBA", "GCOMP"))
        }
        environment = {**inherited, "GCOMP_CACHE_DIR": str(self.cache), **settings}
        command = [sys.executable, "-B", *arguments]
        return subprocess.run(command, cwd=self.root, env=environment, capture_output=True, text=True)

    def build(self, *flags, **settings):
        return self.python("-m", "gcomp.native", "--jobs", "1", *flags, **settings)

    def run(self, script=BOTH, **settings):
        # Without scipy, numba starts sooner.
        before = "import logging, sys; logging.basicConfig(level='INFO'); sys.modules['scipy'] = None"
        after = "print(bool({'numba', 'llvmlite'} & set(sys.modules)))"
        done = self.python("-c", f"{before}\n{script}\n{after}", **settings)
        assert done.returncode == 0, done.stderr
        *printed, used_numba = done.stdout.splitlines()
        return Result("\n".join(printed), done.stderr.splitlines(), used_numba == "True")
