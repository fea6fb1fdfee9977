"""Trials on a .npy file: the compressors of arrays, which are given its values, beside those of any file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gcomp.benchmark.file_trials import file_trial
from gcomp.benchmark.trial import BLOSC, BLOSC2, FPZIP, PCODEC, Contender, NotComparableError, Trial

# From an array to its compressed bytes, and from those to something whose buffer has the array's bytes.
Peer: TypeAlias = tuple[Callable[[], bytes], Callable[[bytes], Any]]

_BLOSC_LEVEL = 5
_FPZIP_AXES = 4


def array_trial(path: Path, contender: Contender, threads: int, scratch: Path) -> Trial:
    if contender.is_exact:
        return file_trial(path, contender, threads, scratch)
    array = as_peers_take_it(np.load(path))
    encode, decode = peer(contender.name, array)
    return Trial(path.stat().st_size, encode, decode, lambda restored: bytes(restored) == array.tobytes())


def as_peers_take_it(array: NDArray[Any]) -> NDArray[Any]:
    """In C order and this machine's byte order, with booleans and times as integers."""
    array = np.ascontiguousarray(array, array.dtype.newbyteorder("="))
    return array.view(f"i{array.itemsize}") if array.dtype.kind in "bmM" else array


def peer(name: str, array: NDArray[Any]) -> Peer:
    """On one thread. Raises NotComparableError if it does not take the array's type."""
    return {BLOSC: _blosc, BLOSC2: _blosc2, FPZIP: _fpzip, PCODEC: _pcodec}[name](array)


def _blosc(array: NDArray[Any]) -> Peer:
    import numcodecs.blosc

    numcodecs.blosc.use_threads = False
    codec = numcodecs.Blosc("zstd", _BLOSC_LEVEL, numcodecs.Blosc.SHUFFLE)
    return partial(codec.encode, array), codec.decode


def _blosc2(array: NDArray[Any]) -> Peer:
    import blosc2

    filters = {
        "filters": [blosc2.Filter.SHUFFLE, blosc2.Filter.BYTEDELTA],
        "filters_meta": [0, array.itemsize],
    }
    settings = {"codec": blosc2.Codec.ZSTD, "clevel": _BLOSC_LEVEL, "typesize": array.itemsize, "nthreads": 1}
    return partial(blosc2.compress2, array, **settings, **filters), partial(blosc2.decompress2, nthreads=1)


def _fpzip(array: NDArray[Any]) -> Peer:
    import fpzip

    if array.dtype not in (np.float32, np.float64):
        raise NotComparableError("it takes only float32 and float64")
    grid = array.reshape(-1, *array.shape[1 - _FPZIP_AXES :]) if array.ndim > _FPZIP_AXES else array
    return partial(fpzip.compress, grid), lambda packed: fpzip.decompress(packed).data


def _pcodec(array: NDArray[Any]) -> Peer:
    from pcodec import ChunkConfig, standalone

    values = array.reshape(-1).view(array.real.dtype)
    if values.itemsize > 8:
        raise NotComparableError("it takes no long doubles")
    encode = partial(standalone.simple_compress, values, ChunkConfig(enable_8_bit=True))
    return encode, lambda packed: standalone.simple_decompress(packed).data
