"""The binary tree in which the block-sorting coder finds a symbol.

It keeps the symbols in order, so that like ones share decisions, and puts common ones near the root.
An inner node is named by the least symbol on its right, and a leaf by LEAF plus its symbol.
"""

from typing import NamedTuple

import numpy as np

from gcomp.coding.general.binary import Coder, code_bit
from gcomp.native.arrays import Int32Buffer, UInt8Buffer
from gcomp.native.decorators import helper, signed

LEAF = 256
NO_SYMBOL = 256  # is under no node
_DEEPEST = 32
_BALANCED_FROM = 20  # the depth from which an encoder halves the symbols, so as to stay above _DEEPEST


class Tree(NamedTuple):
    children: Int32Buffer  # by twice the node plus the side; the root is at 0
    # By symbol and node: 0 if the symbol is not under the node, else 1 plus its side, plus 4 if it is a child.
    hints: UInt8Buffer
    totals: Int32Buffer  # an encoder first puts the number of each symbol's runs one place after it
    present: Int32Buffer  # the symbols that occur
    presence_weights: Int32Buffer
    pending: Int32Buffer  # a stack of the subtrees that are still to be coded


def new_tree() -> Tree:
    """Room for `code_tree` to fill."""
    sizes = (257, 256, 4, 4 * (_DEEPEST + 2))
    return Tree(
        np.zeros(512, np.int32), np.zeros(257 * 256, np.uint8), *(np.zeros(n, np.int32) for n in sizes)
    )


@helper
def _even_split(totals: Int32Buffer, first: int, stop: int) -> int:
    """The index that parts the runs of the symbols from `first` to `stop` most evenly."""
    split = first + 1
    while split < stop - 1 and totals[split] + totals[split + 1] < totals[first] + totals[stop]:
        split += 1
    return split


@helper
def code_tree(tree: Tree, stream: UInt8Buffer, is_decoding: bool, coder: Coder) -> tuple[Coder, bool]:
    """Which symbols occur, and then where each subtree is split. Also gives whether the tree is sound."""
    totals, pending = tree.totals, tree.pending
    count = recent = 0
    for symbol in range(256):
        runs, logit = signed(totals[symbol + 1]), signed(tree.presence_weights[recent])
        coder, bit, error = code_bit(stream, is_decoding, coder, logit, signed(runs > 0))
        tree.presence_weights[recent] += error >> 1
        recent = (2 * recent + bit) & 3
        if bit:
            tree.present[count], totals[count + 1] = symbol, totals[count] + runs
            count += 1
    pending[1], top = count, 4
    while top and count:
        top -= 4
        first, stop = signed(pending[top]), signed(pending[top + 1])
        parent, depth = signed(pending[top + 2]), signed(pending[top + 3])
        if depth:
            for index in range(first, stop):
                tree.hints[tree.present[index] << 8 | parent >> 1] = (
                    1 + (parent & 1) + 4 * (stop - first == 1)
                )
        if stop - first == 1:
            tree.children[parent] = LEAF + tree.present[first]
            continue
        if depth == _DEEPEST:
            return coder, False
        wanted = _even_split(totals, first, stop) if depth < _BALANCED_FROM else (first + stop) // 2
        low, high = first + 1, stop
        while high - low > 1:
            middle = (low + high) // 2
            coder, bit, _ = code_bit(stream, is_decoding, coder, 0, signed(wanted >= middle))
            low, high = (middle, high) if bit else (low, middle)
        node = tree.children[parent] = tree.present[low]
        for side in range(1, -1, -1):
            pending[top], pending[top + 1] = (low, stop) if side else (first, low)
            pending[top + 2], pending[top + 3] = 2 * node + side, depth + 1
            top += 4
    return coder, count > 0
