"""No module uses a name that another has marked private. A subclass may use its base's through `self`."""

import ast
from pathlib import Path

import gcomp

PACKAGE = Path(gcomp.__file__).parent


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def names_defined(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and is_own(node.value):
            yield node.attr


def is_own(node):
    return ast.unparse(node) in ("self", "cls", "super()")


def trespasses(sources):
    trees = {path: ast.parse(source) for path, source in sources.items()}
    defined = {path: set(filter(is_private, names_defined(tree))) for path, tree in trees.items()}
    # Other libraries' private names are not in question, nor is a named tuple's `_replace`.
    ours = set().union(*defined.values()) - {"_make", "_replace", "_fields", "_asdict"}
    for path, tree in trees.items():
        # The modules that drive numba use its private names, which some of ours happen to match.
        foreign = set() if "from numba" in sources[path] else ours - defined[path]
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("gcomp"):
                yield from (f"{path}: {alias.name}" for alias in node.names if is_private(alias.name))
            elif isinstance(node, ast.Attribute) and node.attr in foreign and not is_own(node.value):
                yield f"{path}: {node.attr}"


def test_no_module_uses_the_private_names_of_another():
    files = PACKAGE.rglob("*.py")
    sources = {file.relative_to(PACKAGE).as_posix(): file.read_text(encoding="utf-8") for file in files}
    assert sorted(set(trespasses(sources))) == []


def test_each_kind_of_use_is_found():
    owner = "_LIMIT = 1\nclass Reader:\n    def _read(self):\n        self._rows = other._rows"
    user = "from gcomp.owner import _LIMIT\nreader._read(reader._rows, self._rows, pair._replace())"
    found = trespasses({"owner": owner, "user": user})
    assert sorted(found) == ["user: _LIMIT", "user: _read", "user: _rows"]
