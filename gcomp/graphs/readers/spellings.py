"""What a column's name says about it, in the spellings of the tools that write networks."""

import re
from collections.abc import Sequence
from itertools import product

# The two ends, as words that a name may join to those of _NODE_WORDS. Of several pairs, the earliest is taken.
_END_WORDS = (
    ("source", "target"),
    ("from", "to"),
    ("tail", "head"),
    ("u", "v"),
    ("src", "dst|dest|tgt|trg"),
    ("start|begin", "end"),
    ("origin|orig", "destination|dest"),
    ("init", "term"),
    ("source", "destination|dest|sink"),
    ("von", "nach"),
    ("a", "b"),
    ("f|s", "t"),
    ("o", "d"),
    ("i", "j"),
    ("1", "2"),
)
_PAIRS_THAT_MIX = 8  # one of the first so many pairs' tails may go with another's head
_NODE_WORDS = "(?:node|vertex|junction|jnct|stop|station|id|no|name|osmid)*"
_ENDS = [tuple(re.compile(f"{_NODE_WORDS}(?:{word}){_NODE_WORDS}") for word in pair) for pair in _END_WORDS]
# Two names that differ only thus, such as city_a and city_b, are the ends too.
_TWIN_MARKS = (("a", "b"), ("1", "2"), ("from", "to"), ("source", "target"), ("start", "end"))

_UNIT = (
    "(?:in)?(?:m|km|mi|ft|s|sec|secs|min|mins|h|hr|(?:kilo)?met(?:er|re)s|miles|feet|seconds|minutes|hours)"
)
_WEIGHT_WORDS = (
    "weight",
    "cost",
    "length",
    "distance",
    "dist",
    "traveltime",
    "time",
    "w",
    "weights|costs|len|shapeleng(?:th)?|stlength",
    "duration|freeflowtime|fftt|fft|tt|impedance",
)
_WEIGHTS = [
    *(re.compile(word) for word in _WEIGHT_WORDS),
    *(re.compile(f"(?:edge|link|arc|segment)?(?:{word})(?:{_UNIT})?(?:ab)?") for word in _WEIGHT_WORDS),
    re.compile(_UNIT),
]
_EDGE_ID = re.compile(r"(?:link|edge|arc|way|osm|object|ogcf|segment|row|[fge])?id|index|key|unnamed\d+")
_COORDINATE = re.compile(
    r"(?:from|to|start|end|source|target)?(?:x|y|lon|lng|long|lat|longitude|latitude)[12]?"
)
_MOMENT = re.compile(r"timestamp|ts|date|datetime|year|version")


def plain(name: object) -> str:
    """Without case, spaces or punctuation, so that `From Node` is `from_node`."""
    return re.sub(r"[\W_]+", "", str(name).lower())


def end_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns that are named as an edge's ends, the likeliest first."""
    simple = [plain(name) for name in names]
    tails, heads = (
        [[index for index, name in enumerate(simple) if pair[side].fullmatch(name)] for pair in _ENDS]
        for side in (0, 1)
    )
    pairs = [
        pair
        for some, others in zip(tails, heads, strict=True)
        for pair in product(some[:4], others[:4])
        if not simple[pair[0]].isdigit()
    ]
    # Beside from_node and to_node, a plain from and to are more likely the names of streets.
    pairs.sort(key=lambda pair: simple[pair[0]] != "source" and "node" not in simple[pair[0]])
    if not pairs:
        loose = ([index for some in side[:_PAIRS_THAT_MIX] for index in some[:1]] for side in (tails, heads))
        pairs = [(tail, head) for tail, head in product(*loose)][:1]
    return list(dict.fromkeys(pairs)) or _twins(names)


def is_usual_end(name: str) -> bool:
    """True for a tail's name that is far likelier a header than a node, as `a` and `room1` are not."""
    return plain(name) == "node1" or any(tail.fullmatch(plain(name)) for tail, _ in _ENDS[:_PAIRS_THAT_MIX])


def _twins(names: Sequence[str]) -> list[tuple[int, int]]:
    places = {plain(name): index for index, name in enumerate(names)}
    pairs = []
    for (name, index), (first, second) in product(places.items(), _TWIN_MARKS):
        twins = [name.removesuffix(first) + second] if name.endswith(first) else []
        twins += [second + name.removeprefix(first)] if name.startswith(first) and len(first) > 1 else []
        if name != first and not is_coordinate(name) and weight_rank(name[:-1]) is None:
            pairs += [(index, places[twin]) for twin in twins if twin in places]
    return pairs


def weight_rank(name: object) -> int | None:
    """Lower for a likelier name of a weight. None if it is no such name."""
    simple = plain(name)
    return next((rank for rank, pattern in enumerate(_WEIGHTS) if pattern.fullmatch(simple)), None)


def reverse_names(name: str) -> list[str]:
    """Plain names of the column that has this weight for the way back, as in pgRouting and AequilibraE."""
    simple = plain(name)
    return [f"reverse{simple}", f"rev{simple}", f"{simple}reverse", re.sub("ab$", "", simple) + "ba"]


def is_edge_id(name: str) -> bool:
    return bool(_EDGE_ID.fullmatch(plain(name)))


def is_coordinate(name: str) -> bool:
    return bool(_COORDINATE.fullmatch(plain(name)))


def is_never_weight(name: object) -> bool:
    """True for an id, a coordinate, a date and a column with no name."""
    text = str(name).strip()
    is_id = is_edge_id(text) or re.search(r"(?i:[\W_]ids?|^id[\W_].*|nodeid)$|[a-z]I[dD]$", text)
    return bool(not text or is_id or is_coordinate(text) or _MOMENT.fullmatch(plain(text)))
