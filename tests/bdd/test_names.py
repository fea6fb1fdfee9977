"""Converting a diagram keeps its variables apart, and so keeps its function."""

import itertools

import pytest
from dd import autoref

import gcomp

AWKWARD = [
    ["air con", "air_con"],
    ["a b", "a\tb", "a_b", "a_b_2", "a\nb"],
    ["", "_", " "],
    ["\ud800", "\\ud800", "\udc00", "a\0b", "a\0c"],
    [".nodes", ".end", ".rootids", "é"],
]


def only_the_first(names):
    bdd = autoref.BDD()
    bdd.declare(*names)
    function = bdd.var(names[0])
    for name in names[1:]:
        function &= ~bdd.var(name)
    return function


def converted(archive, format):
    with gcomp.open(archive) as reader, gcomp.open(gcomp.compress(reader.export(format), "bdd")) as again:
        return again.diagram()


@pytest.mark.parametrize("format", ["dddmp", "dddmp-binary", "json", "buddy"])
@pytest.mark.parametrize("names", AWKWARD, ids=ascii)
def test_names_stay_distinct(names, format):
    diagram = converted(gcomp.compress(only_the_first(names)), format)
    assert len(set(diagram.names)) == len(names)
    assert diagram.count() == 1 and diagram.evaluate({diagram.names[0]})
    (function,) = diagram.to_dd(bdd := autoref.BDD())
    assert bdd.count(function, len(names)) == 1


def test_a_name_that_needs_no_change_keeps_it_and_the_other_is_reported(caplog):
    function = only_the_first(AWKWARD[0])
    diagram = converted(gcomp.compress({"my rule": function, "my_rule": ~function, "": function}), "dddmp")
    assert (diagram.names, diagram.root_names) == (["air_con_2", "air_con"], ["my_rule_2", "my_rule", "_"])
    assert "'air con' is written as 'air_con_2'" in caplog.text


@pytest.mark.parametrize("names", list(itertools.permutations(["x0", "x1", "x2"])))
def test_buddy_keeps_its_variables_numbers_in_any_order(names):
    diagram = converted(gcomp.compress(only_the_first(names)), "buddy")
    assert diagram.names == list(names) and diagram.evaluate({names[0]})
