"""Which edits change a stamp."""

import pytest
from toy_package import HEAD, ToyPackage

FILES = {
    "__init__": "",
    "sizes": "WIDTH, HEIGHT = 4, 5\nOTHER = 6\nSPARE = 0\n",
    "again": "from gcomp.sizes import WIDTH as SIZE\n",
    "tables": "from gcomp.again import SIZE\nTABLE = [0] * SIZE\nfor i in (1, 2):\n    TABLE[i] = i\nTABLE[0] = 9\n",
    "records": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    one: int\n    other: int\n",
    "caller": HEAD
    + '''"""A docstring."""
import gcomp.tables
from gcomp.records import Pair
def plain():
    return 1
@helper
def inner():
    return gcomp.tables.TABLE[1]
@kernel
def outer(pair: Pair) -> int:
    return inner()
''',
}
STAMP = """
from gcomp.native.stamps import stamp_of
print(stamp_of("gcomp.caller").digest, stamp_of("gcomp.caller", "outer").digest)
"""


@pytest.mark.parametrize(
    ("name", "old", "new", "matters"),
    [
        ("sizes", "4, 5", "3, 5", True),
        ("again", "WIDTH", "HEIGHT", True),
        ("tables", "(1, 2)", "(1, 3)", True),
        ("tables", "= 9", "= 8", True),
        ("records", "one: int", "one: float", True),
        ("caller", "TABLE[1]", "TABLE[2]", True),
        ("native/compiler", "opt=3", "opt=2", True),
        ("sizes", "SPARE = 0", "SPARE = 1", False),
        ("caller", "return 1", "pass\n    return 2", False),
        ("caller", "A docstring", "Another", False),
    ],
)
def test_only_edits_that_a_kernel_can_see_change_its_stamp(tmp_path, name, old, new, matters):
    package = ToyPackage(tmp_path, FILES)
    before = package.run(STAMP).printed.split()
    package.edit(name, old, new)
    after = package.run(STAMP).printed.split()
    assert [one != other for one, other in zip(before, after, strict=True)] == [matters, matters]
