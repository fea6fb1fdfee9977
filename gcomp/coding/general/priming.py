"""The context mixer for short inputs. It first learns a fixed text, since they are over before it has learnt them."""

from functools import cache
from pathlib import Path

from gcomp.coding.text import TextModel

_SIZED_FOR = 8191  # bytes: the primer and a short input


def primed_model() -> TextModel:
    """A model of its own, which has learnt the primer and nothing else."""
    return _original().copy()


@cache
def _original() -> TextModel:
    model = TextModel(_SIZED_FOR, is_tabular=True)
    model.learn(Path(__file__).with_name("primer.txt").read_bytes())
    return model
