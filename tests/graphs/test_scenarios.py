from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("row", "is_foreign"),
    [("5 2 0 0 4 0 4", False), ("64 64 0 0 4 0 4", True), ("5 2 0 0 4 0 17", True)],
)
def test_a_scenario_for_another_map_is_an_error(row, is_foreign, cli):
    Path("w.map").write_text("type octile\nheight 2\nwidth 5\nmap\n.....\n.@@@.\n")
    Path("w.scen").write_text(f"version 1\n0 some.map {row}\n")
    cli("index", "w.map")
    result = cli("path", "w.map.gcomp", "--scenario", "w.scen")
    assert (result.returncode, "for another map" in result.stderr) == (is_foreign, is_foreign)
