"""Copies, parts, seats, chores and limits on the command line, and the commands of examples/README.md."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from riskfair import Limit, Problem, reference
from riskfair.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
TABLE = "object,probability,stock,price,Ana,Ben\nchairs,1,4,1,2,1\ncash,0.5,,0,8,8\ndishes,1,,0,1,3\n"
OPTIONS = "home.csv --copies stock --parts cash=4 --chores dishes --limit price=3"
PROBLEM = Problem(
    {"Ana": [2, 8, 1], "Ben": [1, 8, 3]},
    [1, 0.5, 1],
    objects=["chairs", "cash", "dishes"],
    copies={"chairs": 4},
    parts={"cash": 4},
    chores=["dishes"],
    limits=[Limit(["chairs"], at_most=3)],
)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("home.csv").write_text(TABLE)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


@pytest.mark.parametrize("plan", ["plan.csv", "plan.xlsx", "plan.json"])
def test_a_plan_is_written_evaluated_and_started_from(run, plan):
    best = pytest.approx(reference.solve(PROBLEM).value)
    status, out, err = run(f"solve {OPTIONS} --json --output {plan}")
    solved = json.loads(out)
    assert (status, solved["value"], "note" in err) == (0, best, False)
    assert "agents: Ana, Ben\n" in err
    assert "copies: chairs (4)\n  parts: cash (4)\n  chores: dishes\n  limit 'price': at most 3 each" in err
    assert json.loads(run(f"solve {OPTIONS} --json --start {plan}")[1])["value"] == best
    audited = json.loads(run(f"evaluate {OPTIONS} {plan} --json")[1])
    assert (audited["value"], audited["allocation"]) == (best, solved["allocation"])


def test_counts_are_said_in_words(run):
    _, out, _ = run(f"solve {OPTIONS} --required Ana=chairs:3,cash:1 --required Ben=cash:3,dishes")
    assert "3 chairs, 25% of the cash\n" in out
    assert "75% of the cash, dishes" in out


def test_required_counts_in_a_file_are_kept(run):
    PROBLEM.replace(required={"Ben": {"chairs": 3}}).write("home.json")
    allocation = json.loads(run("solve home.json --json --required Ben=cash")[1])["allocation"]
    assert (allocation["Ben"]["chairs"], allocation["Ben"]["cash"]) == (3, 4)


def test_debts_and_an_entitlement_of_nothing(run):
    line = f"solve {OPTIONS} --endowments Ana=-20 --entitlements Ana=1,Ben=0 --forbidden Ben=dishes"
    status, out, err = run(line)
    assert (status, "value -11, proven" in out) == (0, True)
    assert "left out of the welfare: Ben" in err


def test_an_infeasible_problem_says_why(run):
    status, out, _ = run("solve home.csv --copies stock --limit price=3..")
    assert status == 1
    assert re.search(r"^infeasible.*\nReason: .*limit 'price'", out)


def test_a_bad_option_is_named(run):
    status, _, err = run("solve home.csv --total-limit memory=3")
    assert status == 2
    assert "home.csv: --total-limit: there is no column 'memory'" in err


def test_the_examples_run_without_an_assumption(run):
    shutil.copytree(EXAMPLES, "examples")
    text = (EXAMPLES / "README.md").read_text(encoding="utf-8").replace("\\\n", " ")
    lines = re.findall(r"^riskfair (.*)", text, re.MULTILINE)
    assert len(lines) >= 2
    for line in lines:
        status, out, err = run(line)
        assert (status, re.findall("note: (?!the allocation is fitted to only).*", err)) == (0, [])
        assert out.startswith("optimal") or not line.startswith("solve")
