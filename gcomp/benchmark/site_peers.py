"""The usual ways to store pages so that one can be read alone."""

from collections.abc import Iterable, Iterator

CLUSTER_BYTES = 2 << 20


def clusters_of(pages: Iterable[bytes]) -> Iterator[bytes]:
    cluster = bytearray()
    for page in pages:
        cluster += page
        if len(cluster) >= CLUSTER_BYTES:
            yield bytes(cluster)
            cluster.clear()
    if cluster:
        yield bytes(cluster)
