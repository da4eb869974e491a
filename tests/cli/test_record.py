"""The weekly round on the command line: record, and --carry."""

import json
from pathlib import Path

import openpyxl
import pytest
from pages import Page

from riskfair import Ledger

PROBLEM = "week.csv --weights Ana,Ben --scenarios days.csv"
RECORD = "record week.csv plan.csv --weights Ana,Ben --scenarios days.csv"


@pytest.fixture(autouse=True)
def plan(command):
    Path("plan.csv").write_text("object,agent\nOslo,Ana\nRome,Ben\nBern,Ben\n")


def realized(done):
    return [agent["realized"] for agent in json.loads(done.out)["agents"]]


def test_what_happened_is_stated_as_fact(command):
    done = command(f"{RECORD} --good oslo,Bern --report all.html --agent-reports '{{agent}}.html'")
    assert done.out == (
        "Round plan\n"
        "agent  realized  expected\n"
        "Ana          10       7.5\n"
        "Ben           5     9.125\n\n"
        "Ana - good: Oslo\n"
        "Ben - good: Bern; failed: Rome\n"
    )
    assert "this round is not kept" in done.err
    everyone, own = (Page(Path(name).read_text()).words for name in ("all.html", "Ana.html"))
    assert "Ben got 5, and had expected 9.125" in everyone
    assert "Ana got 10" in own
    assert "Ben" not in own


@pytest.mark.parametrize(
    ("options", "utilities"),
    [
        ("--failed Rome", [10, 5]),
        ("--good all", [10, 13]),
        ("--good none", [0, 0]),
        ("--failed Oslo --good all", [0, 13]),
        ("--good Oslo --quality Rome=25%", [10, 2]),
    ],
)
def test_ways_to_say_it(command, options, utilities):
    assert realized(command(f"{RECORD} {options} --json")) == utilities


@pytest.mark.parametrize(
    "table",
    [
        "object,outcome\nOslo,good\nRome,0.25\nBern,failed\n",
        "site;remark;quality\nBern;haze;no\nRome;;25%\nOslo;;yes\n",
        "day,Oslo,Rome,Bern\nMonday,1,0.25,0\n",
    ],
)
def test_outcomes_from_a_file(command, table):
    Path("seen.csv").write_text(table)
    assert realized(command(f"{RECORD} --outcomes seen.csv --json")) == [10, 2]


def test_outcomes_typed_into_the_workbook(command):
    command(f"solve {PROBLEM} --required Ana=Oslo --required Ben=Rome,Bern -o plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    for row, text in enumerate(["outcome", "failed", "good", 0.2], start=1):
        book.active.cell(row, 7, text)
    book.save("plan.xlsx")
    assert realized(command("record week.csv plan.xlsx --json")) == [0, 9]


def test_copies_and_chores(command):
    Path("home.csv").write_text("object,probability,Ana,Ben\nchairs,0.5,2,1\ntax,0.5,4,4\n")
    Path("plan.csv").write_text("object,agent,count\nchairs,Ana,4\nchairs,Ben,2\ntax,Ben,1\n")
    line = "record home.csv plan.csv --copies chairs=6 --chores tax --json"
    assert realized(command(f"{line} --good Ana=chairs:3 --good Ben=chairs --due tax")) == [6, -2]
    assert realized(command(f"{line} --failed Ana=chairs:1 --due none")) == [6, 2]
    assert "say whose" in command(f"{line} --good chairs:3", 2).err
    assert "name the chores that fell due" in command(f"{line} --good all", 2).err


@pytest.mark.parametrize(
    ("options", "table", "message"),
    [
        ("", "", "nothing says what happened"),
        ("--good Olso", "", "Oslo"),
        ("--good Oslo --failed Oslo,Rome,Bern", "", "two different outcomes"),
        ("--good Oslo --failed Rome", "", "nothing says how 'Bern' turned out"),
        ("--good all --quality Rome=2", "", "quality of"),
        ("--due Oslo", "", "no chore"),
        ("--good Ana=Rome", "", "does not hold"),
        ("--good all --outcomes seen.csv", "", "not both"),
        ("--outcomes days.csv", "", "one round has one"),
        ("--outcomes seen.csv", "object,outcome\nOslo,maybe\n", "must be good, failed"),
        ("--outcomes seen.csv", "object,outcome\nOslo,1\nOslo,0\n", "second outcome"),
        ("--good all --replace", "", "no round 'plan' to replace"),
    ],
)
def test_an_unclear_round_is_refused_and_not_kept(command, options, table, message):
    Path("seen.csv").write_text(table)
    assert message in command(f"{RECORD} {options} --ledger season.csv", 2).err
    assert not Path("season.csv").exists()


def test_a_round_counts_once_and_can_be_corrected(command):
    line = f"{RECORD} --ledger season.csv"
    command(f"{line} --good Oslo")
    assert "--replace" in command(f"{line} --good Rome", 2).err
    assert "After 2 rounds" in command(f"{line} --good all --round next").out
    command(f"{line} --good Rome --replace")
    assert Ledger.read("season.csv").totals == {"Ana": 10, "Ben": 21}


def test_another_file_is_never_overwritten_as_a_ledger(command):
    Path("other.csv").write_text("a,b\n1,2\n")
    assert "not a ledger" in command(f"{RECORD} --good all --ledger other.csv", 2).err
    assert Path("other.csv").read_text() == "a,b\n1,2\n"


def test_one_option_carries_the_round_into_the_next(command):
    command(f"{RECORD} --good Rome,Bern --ledger season.csv")
    done = command(f"solve {PROBLEM} --carry season.csv --json")
    by_hand = command(f"solve {PROBLEM} --endowments Ben=13 --json")
    assert "Carried 1 round from season.csv: Ana 0, Ben 13" in done.err
    assert json.loads(done.out)["value"] == json.loads(by_hand.out)["value"]
    assert json.loads(done.out)["allocation"] == {"Ana": ["Oslo", "Rome", "Bern"], "Ben": []}
    assert "cannot sway" in command(f"solve {PROBLEM} --carry season.csv --welfare utilitarian").err
    assert "another unit" in command(f"solve {PROBLEM} --carry season.csv --normalize", 2).err


@pytest.mark.parametrize("options", ["", "--normalize --holdout 2"])
def test_three_weeks_count_each_round_once(command, options):
    command(f"solve {PROBLEM} {options} -o 1.xlsx")
    first = realized(command("record week.csv 1.xlsx --good Oslo --ledger season.csv --json"))
    planned = command("solve week.csv --settings 1.xlsx --carry season.csv -o 2.xlsx --json")
    second = realized(command("record week.csv 2.xlsx --good none --ledger season.csv --json"))
    assert first[0] > 0
    assert second == [0, 0]  # what was carried is not realized again
    assert "Carried 2 rounds" in command("solve week.csv --settings 2.xlsx").err
    looked_back = command("evaluate week.csv 2.xlsx --json")
    assert "Carried 1 round" in looked_back.err
    assert json.loads(looked_back.out)["value"] == pytest.approx(json.loads(planned.out)["value"])
