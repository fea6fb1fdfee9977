"""Which columns are predicted from which, and how much that makes a reader decode."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Set


class Dependencies:
    def __init__(self) -> None:
        self._sources: defaultdict[int, set[int]] = defaultdict(set)
        self._users: defaultdict[int, set[int]] = defaultdict(set)

    def assign(self, column: int, sources: Set[int]) -> None:
        for source in self._sources[column]:
            self._users[source].discard(column)
        self._sources[column] = {*sources}
        for source in sources:
            self._users[source].add(column)

    def users_of(self, column: int) -> Set[int]:
        """The column, and all that need it. It can depend on none of them."""
        return _reach([column], self._users)

    def load_of(self, column: int) -> int:
        """At most how many fewer columns would be decoded, if each were read once and this one had no sources."""
        return len(self.users_of(column)) * len(_reach(self._sources[column], self._sources))

    def added_decoding(self, column: int, sources: Set[int]) -> int:
        """How many more columns would be decoded, if each column were read once and this one had `sources` too."""
        needed = _reach(sources, self._sources)
        return (
            sum(len(needed - _reach([user], self._sources)) for user in self.users_of(column))
            if needed
            else 0
        )


def _reach(starts: Iterable[int], edges: Mapping[int, Set[int]]) -> set[int]:
    reached = set(starts)
    ahead = list(reached)
    while ahead:
        fresh = edges[ahead.pop()] - reached
        reached |= fresh
        ahead += fresh
    return reached
