"""Generates JSON in every spelling, and says what Arrow should make of it."""

import json

import pyarrow as pa

NUMBERS = ["0", "-0", "7", "-12", "1.50", "-0.0", "1e5", "2E-3", "1.0e+2", "0.1", "1e999", "-Infinity"]
NUMBERS += ["9007199254740993", "-9223372036854775808"]
STRINGS = [
    '""',
    '"a"',
    '"\\u0061"',
    '"é\\n"',
    '"\\ud83d\\ude00😀"',
    '"\\/\\\\"',
    '"\\"],{"',
    '"null"',
    '" 5"',
]
KEYS = ['"a"', '"\\u0061"', '"b"', '"c.d"', '""', '"é"', '"[]"', '"x\\"y"', '"value"', '"key"']
POOLS = [NUMBERS, NUMBERS[:4], NUMBERS[4:12], STRINGS, ["true", "false"], ["9223372036854775808", "1" * 30]]


def maker(chance, spaces, depth=0, kind=None):
    """A function that gives values of one random structure, with nulls and now and then a value of another."""
    kind = kind or chance.choice(["scalar", "scalar", "array", "object", "map"] if depth < 4 else ["scalar"])
    pool, is_mixed = chance.choice(POOLS), chance.random() < 0.15
    count = {"scalar": 0, "object": 4}.get(kind, 1)
    members = [(key, maker(chance, spaces, depth + 1)) for key in chance.sample(KEYS, count)]

    def spaced(token):
        return chance.choice(spaces) + token + chance.choice(spaces)

    def make():
        if depth and chance.random() < 0.1:
            return chance.choice(["null", "3", '"x"', "[[]]", "{}"]) if is_mixed else "null"
        if kind == "scalar":
            return chance.choice(pool)
        chosen = chance.choices(members, k=chance.choice([0, 1, 2, 3, 5, 40 if depth == 3 else 4]))
        if kind == "array":
            return "[" + (",".join(spaced(value()) for _, value in chosen) or spaced("")) + "]"
        if kind == "map":
            chosen = [(f'"k{chance.randrange(99)}"', value) for _, value in chosen]
        return "{" + ",".join(spaced(key) + ":" + spaced(value()) for key, value in chosen) + "}"

    return make


def is_equal(got, kind, value):
    """Whether an Arrow value of this type is the one that Python's json read."""
    if got is None or value is None:
        return got is value
    if pa.types.is_struct(kind):
        return value.keys() <= got.keys() and all(
            is_equal(got[f.name], f.type, value.get(f.name)) for f in kind
        )
    if pa.types.is_map(kind):
        is_same = [key for key, _ in got] == list(value)
        return is_same and all(is_equal(item, kind.item_type, value[key]) for key, item in got)
    if pa.types.is_list(kind):
        return len(got) == len(value) and all(map(is_equal, got, [kind.value_type] * len(got), value))
    if got == value:
        return isinstance(got, bool) == isinstance(value, bool)
    return kind == pa.string() and json.loads(got) == value
