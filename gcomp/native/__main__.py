"""`python -m gcomp.native` builds the kernels that have changed since the last build."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from gcomp.native import build, loader
from gcomp.native.sources import SourceError
from gcomp.native.targets import AARCH64, TARGETS


def main() -> int:
    parser = argparse.ArgumentParser("python -m gcomp.native", description="Build gcomp's kernels.")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--all", action="store_true", help="for every target, not only this processor's")
    what.add_argument("--aarch64", action="store_true", help="only check that they compile for AArch64")
    what.add_argument("--jit", action="store_true", help="fill the JIT's cache instead")
    parser.add_argument("--into", type=Path, default=loader.BUILT, metavar="FOLDER", help="for the libraries")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, metavar="N", help="processes")
    flags, start = parser.parse_args(), time.perf_counter()
    try:
        outcomes = list(_run(flags))
    except (build.BuildError, SourceError, OSError) as error:
        print(f"gcomp: the kernels cannot be built: {error}", file=sys.stderr)
        return 1
    for outcome in (failed := [outcome for outcome in outcomes if outcome.error]):
        print(f"gcomp: {outcome.module} cannot be built: {outcome.error}", file=sys.stderr)
    compiled = sum(outcome.was_compiled for outcome in outcomes) - len(failed)
    print(
        f"{len(outcomes) - len(failed)} of {len(outcomes)} modules of kernels are ready; "
        f"{compiled} were compiled, in {time.perf_counter() - start:.1f} s"
    )
    return 1 if failed else 0


def _run(flags: argparse.Namespace) -> Iterator[build.Outcome]:
    if flags.jit:
        return build.fill_jit_cache(flags.jobs)
    if settings := [name for name in os.environ if name.startswith("NUMBA_") and name != "NUMBA_CACHE_DIR"]:
        # They would change the code, and this process has read some of them already.
        kept = {name: value for name, value in os.environ.items() if name not in settings}
        sys.exit(subprocess.run([sys.executable, "-m", "gcomp.native", *sys.argv[1:]], env=kept).returncode)
    folder = flags.into.absolute()
    if flags.aarch64:
        folder.mkdir(parents=True, exist_ok=True)
        return build.build_kernels(folder, [AARCH64], flags.jobs)
    build.build_calls(folder)
    targets = TARGETS if flags.all else loader.runnable_targets(str(folder))[:1]
    return build.build_kernels(folder, targets, flags.jobs)


if __name__ == "__main__":
    sys.exit(main())
