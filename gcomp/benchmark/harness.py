"""Runs each contender in a process of its own, so that its peak memory is its own and it can be stopped."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from gcomp.benchmark.contenders import lacking
from gcomp.benchmark.results import Result
from gcomp.benchmark.trial import Contender


@dataclass(frozen=True)
class Harness:
    repeat: int = 3
    threads: int = 1
    seconds: float = 120  # for each contender

    def run(self, path: str, kind: str, contender: Contender) -> Result:
        blank = Result(path, contender.name, contender.is_exact)
        if missing := lacking(contender):
            return replace(blank, skipped=f"missing {missing}")
        with tempfile.TemporaryDirectory(prefix="gcomp-bench-") as folder:
            scratch = Path(folder)
            order = [path, kind, asdict(contender), self.repeat, self.threads, self.seconds]
            (scratch / "order").write_text(json.dumps(order))
            if (code := self._run_child(scratch)) is None:
                return replace(blank, skipped=f"over the time limit of {self.seconds:g} s")
            if code:
                cause = (scratch / "log").read_text(errors="replace").strip().rpartition("\n")[2]
                return replace(blank, error=f"exit code {code}: {cause}".removesuffix(": "))
            return Result.from_fields(json.loads((scratch / "result").read_text()))

    def _run_child(self, scratch: Path) -> int | None:
        command = [sys.executable, "-P", "-m", "gcomp.benchmark.measuring", str(scratch)]
        with (
            open(scratch / "log", "wb") as log,
            subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            ) as child,
        ):
            try:
                return child.wait(self.seconds)
            except subprocess.TimeoutExpired:
                return None
            finally:
                if child.poll() is None:
                    with suppress(OSError, AttributeError):  # with the programs that it started
                        os.killpg(child.pid, signal.SIGKILL)
                    child.kill()
