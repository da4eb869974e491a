"""`riskfair inspect`, `--strict`, and the help."""

import json
import re
from pathlib import Path

import pytest

from riskfair import Solver
from riskfair.cli import main

TABLE = "Site,cloudy,Unit price,Ana,Ben\nBarn,0.8,120,10,3\nDock,0.5,80,2,8\nTotal,,200,12,11\n"
SETTLED = "sites.csv --failure cloudy --ignore C,Total"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("sites.csv").write_text(TABLE)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_each_role_is_shown_and_nothing_is_solved(run, monkeypatch):
    monkeypatch.setattr(Solver, "solve", lambda *_: pytest.fail("inspect solves nothing"))
    status, out, err = run("inspect sites.csv --failure cloudy --ignore C")
    rows = [re.split("  +", line) for line in out.splitlines()]
    assert status == 0
    assert ["column A", "Site", "names", "a heading"] in rows
    assert ["column B", "cloudy", "failure", "an option"] in rows
    assert ["column C", "Unit price", "ignored", "an option"] in rows
    assert ["column D", "Ana", "agent", "default"] in rows
    assert ["row 4", "Total", "total", "the cells"] in rows
    assert ["Barn", "0.2", "10", "3"] in rows
    assert "note: sites.csv: skipped as a total" in err


def test_json(run):
    shown = json.loads(run(f"inspect {SETTLED} --json")[1])
    assert [it["role"] for it in shown["columns"]] == ["names", "failure", "ignored", "agent", "agent"]
    assert (shown["row"], shown["assumptions"]) == ("object", [])
    assert shown["problem"]["probabilities"] == [0.2, 0.5]


def test_a_problem_in_json_shows_its_groups(run):
    Path("p.json").write_text('{"weights": {"Ana": {"x": 1, "y": 2}}, "substitutes": [["x", "y"]]}')
    assert "substitutes: (x, y)" in run("inspect p.json")[1]


@pytest.mark.parametrize("command", ["inspect", "solve"])
def test_strict_refuses_until_the_options_settle_everything(run, command):
    status, _, err = run(f"{command} sites.csv --failure cloudy --strict")
    assert status == 2
    assert re.search("--strict allows no assumption.*Total.*Unit price.*--ignore", err)
    status, _, err = run(f"{command} {SETTLED} --strict")
    assert (status, "note:" in err) == (0, False)


def test_strict_covers_the_allocation_and_the_history(run):
    Path("plan.csv").write_text("Draft\nobject,agent\nBarn,Ana\n")
    Path("days.csv").write_text("Barn,Dock,Mill\n1,0,1\n0,1,1\n")
    for line in (f"evaluate {SETTLED} plan.csv", f"solve {SETTLED} --scenarios days.csv"):
        assert (run(line)[0], run(f"{line} --strict")[0]) == (0, 2)


def test_a_header_alone_is_refused(run):
    Path("empty.csv").write_text("object,probability,Ana,Ben\n")
    status, _, err = run("solve empty.csv")
    assert (status, "has no objects" in err) == (2, True)


@pytest.mark.parametrize("command", ["", "solve", "evaluate", "inspect", "generate"])
def test_help_fits_80_columns_and_breaks_no_word(command, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    with pytest.raises(SystemExit):
        raise SystemExit(main([*command.split(), "--help"]))
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) > 10
    assert [line for line in lines if len(line) > 80 or re.search(r"\w-$", line)] == []
