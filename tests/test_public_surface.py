"""What a release has offered stays. A line of public_surface.txt is never changed or removed; new names add lines."""

import inspect
from pathlib import Path

import click

import gcomp
import gcomp.codec
from gcomp.cli.main import main
from gcomp.codecs.bdd.diagram import Diagram
from gcomp.codecs.site.reader import Cursor
from gcomp.registry import all_codecs

PINNED = Path(__file__).with_name("public_surface.txt")


def callable_lines(name, value):
    yield name
    if inspect.isfunction(value):
        for place, parameter in enumerate(inspect.signature(value).parameters.values()):
            bare = parameter.replace(annotation=parameter.empty)
            position = "" if bare.kind in (bare.KEYWORD_ONLY, bare.VAR_KEYWORD) else f"{place} "
            if bare.name != "self":
                yield f"{name}({position}{bare})"


def class_lines(name, kind):
    for member in {*dir(kind), *getattr(kind, "__annotations__", ())}:
        if not member.startswith("_") or member == "__arrow_c_stream__":
            yield from callable_lines(f"{name}.{member}", getattr(kind, member, None))


def earlier_choices(codec, option):
    """An option that now takes any value still takes those that it listed."""
    start = f"{codec.name} --set {option.name}="
    for line in PINNED.read_text().splitlines():
        if line.startswith(start) and line != start:
            codec.parse_options({option.name: line.removeprefix(start)})
            yield line


def surface():
    for name in gcomp.__all__:
        value = getattr(gcomp, name)
        if inspect.isclass(value):
            yield from (f"gcomp.{name} is a {base.__name__}" for base in value.__bases__)
        else:
            yield from callable_lines(f"gcomp.{name}", value)
    for kind in (Diagram, Cursor, *(getattr(gcomp.codec, name) for name in gcomp.codec.__all__)):
        yield from class_lines(kind.__name__, kind)
    for codec in all_codecs():
        data, options = next(codec.samples())
        with gcomp.open(gcomp.compress(data, codec.name, **options)) as reader:
            yield from class_lines(f"{codec.name} reader", type(reader))
        for option in codec.all_options:
            yield from (f"{codec.name} --set {option.name}={choice}" for choice in option.choices or [""])
            if not option.choices:
                yield from earlier_choices(codec, option)
    for command in (main, *main.commands.values()):
        for parameter in command.params:
            choices = parameter.type.choices if isinstance(parameter.type, click.Choice) else [""]
            for flag in (*parameter.opts, *parameter.secondary_opts):
                yield from (f"$ {command.name} {flag} {choice}".strip() for choice in choices)


def test_the_public_surface_is_the_pinned_one():
    assert sorted(set(surface())) == PINNED.read_text().splitlines()


def public_functions():
    yield from (value for name in gcomp.__all__ if inspect.isfunction(value := getattr(gcomp, name)))
    kinds = {Diagram, Cursor}
    for codec in all_codecs():
        data, options = next(codec.samples())
        with gcomp.open(gcomp.compress(data, codec.name, **options)) as reader:
            kinds.add(type(reader))
    for kind in kinds:
        yield from (value for name, value in inspect.getmembers(kind, inspect.isfunction) if name[0] != "_")


def test_public_functions_document_their_parameters_and_give_an_example():
    lacking = {
        f"{function.__qualname__}: {word}"
        for function in public_functions()
        for word in [">>>", *inspect.signature(function).parameters]
        if word != "self" and word not in (inspect.getdoc(function) or "")
    }
    assert not lacking
