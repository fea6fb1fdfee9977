"""A stamp is a digest of all the source that some kernels are made from. Compiled code has it in its file name.

It follows names from statement to statement and across imports. So an edit to a callee, a constant or a named
tuple in any file changes it, and an edit to the plain Python beside a kernel does not.
"""

import ast
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import xxhash

from gcomp.native.sources import PACKAGE, read_source, source_digest

# These decide what machine code a kernel becomes, so all of their text is part of every stamp.
_COMPILER = tuple(f"native/{name}.py" for name in ("compiler", "jit", "signatures", "targets"))
# They only lead to the compiler.
_DECORATORS = {f"gcomp.native.decorators.{name}" for name in ("kernel", "helper", "intrinsic")}
_KERNEL = re.compile(r"^@(\w+\.)*kernel\b", re.MULTILINE)


class Stamp(NamedTuple):
    digest: str
    sources: dict[str, str]  # each file's own digest: while those hold, so does the stamp


class _Statement(NamedTuple):
    line: int
    text: str
    node: ast.stmt


class _Module(NamedTuple):
    statements: list[_Statement]
    definitions: dict[str, list[_Statement]]
    imports: dict[str, list[str]]  # the full dotted names that a name may stand for
    effects: list[_Statement]  # loops, calls and the like, which may change any table in the file


def kernel_modules() -> list[str]:
    """The name of every module that defines a kernel."""
    files = sorted(Path(PACKAGE).rglob("*.py"))
    found = (file for file in files if _KERNEL.search(file.read_text(encoding="utf-8")))
    names = (".".join(("gcomp", *file.relative_to(PACKAGE).with_suffix("").parts)) for file in found)
    return [name.removesuffix(".__init__") for name in names]


def stamp_of(module: str, kernel: str | None = None) -> Stamp:
    """The stamp of one kernel, or of all that are in a module. Raises SourceError."""
    path = _path_of(module) or module
    parsed = _parse(path)
    if kernel is None:
        roots = [statement for statement in parsed.statements if _KERNEL.search(statement.text)]
    else:
        roots = parsed.definitions.get(kernel, parsed.statements)
    walk = _Walk()
    walk.visit(path, roots)
    texts = [(file, text) for (file, _), text in sorted(walk.statements.items())]
    made_from = (module, texts, sorted(walk.imports), [source_digest(file) for file in _COMPILER])
    sources = {file: source_digest(file) for file in sorted({*walk.files, *_COMPILER})}
    return Stamp(xxhash.xxh3_64_hexdigest(repr(made_from).encode()), sources)


class _Walk:
    def __init__(self) -> None:
        self.files: set[str] = set()
        self.statements: dict[tuple[str, int], str] = {}
        self.imports: set[tuple[str, str, str]] = set()

    def visit(self, path: str, statements: list[_Statement]) -> None:
        self.files.add(path)
        for line, text, node in (*statements, *_parse(path).effects):
            if (path, line) not in self.statements:
                self.statements[path, line] = text
                for name in _names_in(node):
                    self._follow(path, name)

    def _follow(self, path: str, name: str) -> None:
        first, dot, rest = name.partition(".")
        module = _parse(path)
        self.visit(path, module.definitions.get(first, []))
        for imported in module.imports.get(first, []):
            if (path, name, imported) not in self.imports:
                self.imports.add((path, name, imported))
                self._follow_import((imported + dot + rest).split("."))

    def _follow_import(self, parts: list[str]) -> None:
        if ".".join(parts) in _DECORATORS:
            return
        for length in range(len(parts), 0, -1):
            if path := _path_of(".".join(parts[:length])):
                if length < len(parts):
                    self._follow(path, ".".join(parts[length:]))
                else:
                    self.visit(path, _parse(path).statements)
                return


@cache
def _path_of(module: str) -> str | None:
    package, *parts = module.split(".")
    candidates = ("/".join([*parts, "__init__.py"]), "/".join(parts) + ".py") if package == "gcomp" else ()
    return next((path for path in candidates if os.path.isfile(os.path.join(PACKAGE, path))), None)


@cache
def _parse(path: str) -> _Module:
    source = read_source(path)
    lines = source.splitlines()
    module = _Module([], defaultdict(list), defaultdict(list), [])
    for node in ast.parse(source).body:
        for name, imported in _imports_in(node):
            module.imports[name].append(imported)
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        if is_docstring or isinstance(node, ast.Import | ast.ImportFrom):
            continue
        first = min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
        statement = _Statement(first, b"\n".join(lines[first - 1 : node.end_lineno]).decode(), node)
        module.statements.append(statement)
        for name in (defined := _defined_by(node)):
            module.definitions[name].append(statement)
        if not defined:
            module.effects.append(statement)
    return module


def _imports_in(node: ast.AST) -> Iterator[tuple[str, str]]:
    if isinstance(node, ast.ImportFrom):
        yield from ((alias.asname or alias.name, f"{node.module}.{alias.name}") for alias in node.names)
    elif isinstance(node, ast.Import):
        for alias in node.names:
            package = alias.name.partition(".")[0]
            yield (alias.asname, alias.name) if alias.asname else (package, package)
    else:
        for block in ("body", "orelse", "finalbody", "handlers", "cases"):
            for inner in getattr(node, block, ()):
                yield from _imports_in(inner)


def _defined_by(node: ast.stmt) -> list[str]:
    """The names that a statement binds, if that is all it does."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return [node.name]
    if not isinstance(node, ast.Assign | ast.AnnAssign):
        return []
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    parts = [part for target in targets for part in ast.walk(target)]
    if any(isinstance(part, ast.Subscript | ast.Attribute) for part in parts):
        return []
    return [part.id for part in parts if isinstance(part, ast.Name)]


@cache
def _names_in(statement: ast.stmt) -> set[str]:
    """Each name that it mentions, with the attributes that follow it."""
    names, pending = set(), list[ast.AST]([statement])
    while pending:
        node, attributes = pending.pop(), ""
        while isinstance(node, ast.Attribute):
            attributes, node = f".{node.attr}{attributes}", node.value
        if isinstance(node, ast.Name):
            names.add(node.id + attributes)
        else:
            pending += ast.iter_child_nodes(node)
    return names
