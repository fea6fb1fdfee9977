"""The `gcomp` command starts here, to set the process up before the larger imports."""

import gc
import os
from typing import NoReturn


def start() -> NoReturn:
    # numpy's import would start a thread for each core, and no command multiplies large matrices.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many lasting objects, which the collector would go over again and again.
    gc.set_threshold(100_000)
    from gcomp.cli.main import run

    run()


if __name__ == "__main__":
    start()
