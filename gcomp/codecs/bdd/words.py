"""Codes a header's lists of words. Most are numbers, or another list in an order that a third one gives."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from gcomp.coding.numbers import pack_sequence, unpack_sequence
from gcomp.coding.text import TextModel
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt

LONG_LIST = 4  # words in a line that make it worth modelling
MAX_TEXT_BYTES = 1 << 28
MAX_WORDS = 1 << 24
_MOST_LISTS = 16

_TEXT, _NUMBERS, _PICKED = range(3)
_NUMBERED = re.compile(rb"(\D*?)(0|-?[1-9]\d{0,14})")
_LONG_LINE = re.compile(rb"(?<![^\r\n])(\.\w+)((?: [^ \r\n]++){%d,}+)" % LONG_LIST)
_MARK = b"\0"  # where a list was taken out
_USUAL_TEXT = b"""{
"level_of_var": {"x0": 0, "x1": 1, "x2": 2},
"roots": [0],
}
.ver DDDMP-3.0
.add
.mode B
.varinfo 4
.dd a
.nnodes 1
.nvars 1
.nsuppvars 1
.varnames\0
.suppvarnames\0
.orderedvarnames\0
.ids\0
.permids\0
.auxids\0
.nroots 1
.rootids
.rootnames a
.nodes
.end
T 1
T 0
DUMMY
.ver DDDMP-2.0
.mode A
.varinfo 0
.nnodes """


def take_lists(header: bytes) -> tuple[bytes, list[list[bytes]]]:
    lists: list[list[bytes]] = []

    def take(line: re.Match[bytes]) -> bytes:
        if len(lists) == _MOST_LISTS:
            return line[0]
        lists.append(line[2].split(b" ")[1:])
        return line[1] + _MARK

    return (header if _MARK in header else _LONG_LINE.sub(take, header)), lists


def put_lists(skeleton: bytes, lists: Sequence[list[bytes]]) -> bytes:
    pieces = skeleton.split(_MARK, len(lists))
    return (
        b"".join(piece + b" " + b" ".join(words) for piece, words in zip(pieces[:-1], lists, strict=False))
        + pieces[-1]
    )


def pack_words(strings: Sequence[bytes], lists: Sequence[list[bytes]]) -> bytes:
    """`strings` are any bytes. No word of `lists` holds an LF."""
    packed, text = [pack_numbers(len(lists), *map(len, strings))], list(strings)
    # The longest lists of each kind come first, as the others are picked from them.
    numbered = [_as_numbers(words) for words in lists]
    turns = sorted(
        range(len(lists)),
        key=lambda index: (not (found := numbered[index]) or bool(found[0]), -len(lists[index])),
    )
    known: list[list[bytes]] = []
    orders: list[NDArray[np.int64]] = []
    for index in turns:
        words, numbers = lists[index], numbered[index]
        picked = _pack_picked(words, known, orders)
        listed = numbers and pack_numbers(_NUMBERS) + pack_string(numbers[0]) + pack_sequence(numbers[1])
        if not (picked or listed):
            text.append(b"".join(word + b"\n" for word in words))
        packed += [
            pack_numbers(index, len(words)),
            min(filter(None, (picked, listed)), key=len, default=pack_numbers(_TEXT)),
        ]
        _add_known(words, known, orders)
    data = b"".join(text)
    return b"".join(
        [*packed, pack_numbers(len(data)), pack_string(_text_model(len(data)).encode(data)) if data else b""]
    )


def unpack_words(cursor: Cursor, strings: int) -> tuple[list[bytes], list[list[bytes]]]:
    count, sizes = cursor.number(2 * _MOST_LISTS), [cursor.number(MAX_TEXT_BYTES) for _ in range(strings)]
    recipes = []
    for _ in range(count):
        index, length, form = cursor.number(count - 1), cursor.number(MAX_WORDS), cursor.number()
        prefix = cursor.string() if form == _NUMBERS else b""
        way = cursor.number() if form >= _PICKED else 0
        if len(prefix) * length > MAX_TEXT_BYTES:
            raise corrupt("a list in the header is too long")
        numbers = unpack_sequence(cursor, length) if form != _TEXT and not way else None
        recipes.append((index, length, form, prefix, way, numbers))
    size = cursor.number(MAX_TEXT_BYTES)
    text = Cursor(_text_model(size).decode(cursor.string(), size) if size else b"")
    taken, spelt = [bytes(text.take(size)) for size in sizes], bytes(text.rest()).split(b"\n")
    lists: list[list[bytes]] = [[]] * count
    known: list[list[bytes]] = []
    orders: list[NDArray[np.int64]] = []
    try:
        for index, length, form, prefix, way, numbers in recipes:
            if form == _TEXT:
                words, spelt = spelt[:length], spelt[length:]
            elif form == _NUMBERS and numbers is not None:
                words = [b"%s%d" % (prefix, number) for number in numbers.tolist()]
            else:
                places = orders[way - 1] if numbers is None else numbers
                words = [known[form - _PICKED][place] for place in places.tolist()]
            if sum(map(len, words)) > MAX_TEXT_BYTES:
                raise IndexError
            lists[index] = words
            _add_known(words, known, orders)
    except IndexError:
        raise corrupt("a list in the header refers to nothing") from None
    return taken, lists


def _text_model(size: int) -> TextModel:
    model = TextModel(size)
    model.learn(_USUAL_TEXT)
    return model


def _as_numbers(words: list[bytes]) -> tuple[bytes, NDArray[np.int64]] | None:
    """If the words are one prefix and numbers, such as x1 x7 x2."""
    prefixes, numbers = set(), []
    for word in words:
        if not (parts := _NUMBERED.fullmatch(word)):
            return None
        prefixes.add(parts[1])
        numbers.append(int(parts[2]))
    return (prefixes.pop(), np.array(numbers, np.int64)) if len(prefixes) == 1 else None


def _add_known(words: list[bytes], known: list[list[bytes]], orders: list[NDArray[np.int64]]) -> None:
    known.append(words)
    if (numbered := _as_numbers(words)) and not numbered[0]:
        orders += [numbered[1], np.argsort(numbered[1], kind="stable"), np.sort(numbered[1])]


def _pack_picked(
    words: list[bytes], known: list[list[bytes]], orders: list[NDArray[np.int64]]
) -> bytes | None:
    def ways() -> Iterator[bytes]:
        for index, earlier in enumerate(known):
            place_of = {word: place for place, word in enumerate(earlier)}
            if all(word in place_of for word in words):
                places = np.array([place_of[word] for word in words], np.int64)
                way = next((way for way, order in enumerate(orders, 1) if np.array_equal(order, places)), 0)
                yield pack_numbers(_PICKED + index, way) + (b"" if way else pack_sequence(places))

    return min(ways(), key=len, default=None)
