"""What must not pass in silence: a number with two readings, an assumption under --strict, a lost file."""

from pathlib import Path

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference

from riskfair import InputError, Problem, Solver, write_allocation

COMMAS = "object;probability;Preis;Ana;Ben\nA;0,5;1.500;10,5;3\nB;0,5;900;2;8\n"
WHOLE = "object;Preis;Ana;Ben\nA;1500;10;3\nB;900;2;8\n"
RECORD = "record week.csv plan.csv --weights Ana,Ben --scenarios days.csv"
DOUBT = "'2.000' is read as 2, not as 2000"


@pytest.fixture(autouse=True)
def tables(command):
    Path("commas.csv").write_text(COMMAS)
    Path("h.csv").write_text("A,B\n1,0\n0,1\n")
    Path("plan.csv").write_text("object,agent\nOslo,Ana\nRome,Ben\nBern,Ben\n")


@pytest.mark.parametrize(
    "option",
    [
        "--limit Preis=2.000",
        "--limit 'A,B=1..2.000 €'",
        "--total-limit A:2.000,B:1=5",
        "--copies A=2.000",
        "--seats 2.000",
        "--endowments Ana=2.000,Ben=1",
        "--entitlements 1,2.000",
        "--max-objects 2.000",
        "--required Ana=A:2.000 --copies A=3",
        "--welfare target:2.000",
        "--endowments 2.000 --scenarios h.csv",
    ],
)
def test_a_point_in_an_option_may_mark_thousands_beside_decimal_commas(command, option):
    line = f"solve commas.csv {'' if 'Preis' in option else '--ignore Preis'} {option} --threads 1"
    assert f"{option.split()[0]}: {DOUBT}" in command(line).err
    assert DOUBT in command(f"{line} --strict", 2).err
    command(f"{line.replace('2.000', '2')} --strict")


def test_only_a_doubtful_number_is_told(command):
    Path("whole.csv").write_text(WHOLE)
    Path("points.csv").write_text(WHOLE.replace(";", ","))
    Path("rooms.csv").write_text(COMMAS.replace("A;", "Room 2.000;"))
    assert DOUBT in command("inspect whole.csv --limit Preis=2.000").err
    assert DOUBT not in command("inspect points.csv --limit Preis=2.000").err
    command("inspect rooms.csv --ignore Preis --limit 'room 2.000,B=1' --strict")
    command("inspect commas.csv --limit Preis=2.0000 --endowments 0.125,1.125% --strict")
    with pytest.raises(InputError, match=DOUBT):
        Problem.read("commas.csv", limit="Preis=2.000", strict=True)


@pytest.mark.parametrize("option", ["--good-if '>=2.000'", "--good-if '>=2' --valid 0..2.000"])
def test_a_condition_goes_by_the_history(command, option):
    line = f"inspect commas.csv --ignore Preis --scenarios h.csv {option} --strict"
    Path("h.csv").write_text("A;B\n2;0,5\n1;2\n")
    assert DOUBT in command(line, 2).err
    Path("h.csv").write_text("A,B\n2,0.5\n1,2\n")
    command(line)


def test_a_stored_number_has_one_reading(command):
    problem = Problem.read("commas.csv", ignore="Preis").replace(endowments=[1.234, 0])
    solution = Solver(threads=1).solve(problem)
    write_allocation("plan.xlsx", solution)
    assert "Ana=1.2340" in command("evaluate commas.csv plan.xlsx --ignore Preis --strict").err


@pytest.mark.parametrize("kind", ["hidden", "veryHidden", "chart"])
def test_a_ledger_loses_no_sheet(command, kind):
    command(f"{RECORD} --good Oslo --ledger l.xlsx")
    book = openpyxl.load_workbook("l.xlsx")
    if kind == "chart":
        chart = BarChart()
        chart.add_data(Reference(book["ledger"], 5, 1, 5, 3))
        book.create_chartsheet("mine").add_chart(chart)
    else:
        book.create_sheet("mine").sheet_state = kind
    book.save("l.xlsx")
    assert "would erase" in command(f"{RECORD} --good Rome --ledger l.xlsx --round 2", 2).err
    assert openpyxl.load_workbook("l.xlsx").sheetnames == ["ledger", "mine"]


@pytest.mark.parametrize(
    "line",
    [
        "solve week.csv --weights Ana,Ben --scenarios days.csv --threads 1 --carry l.csv",
        f"{RECORD} --good Oslo --carry l.csv",
        f"{RECORD} --good Oslo --ledger l.csv",
        f"{RECORD} --outcomes o.csv",
    ],
)
def test_strict_covers_every_file(command, line):
    Path("o.csv").write_text("object,outcome,note\nOslo,good,Düsseldorf\nRome,0,\nBern,0,\n", "cp1252")
    Path("l.csv").write_text(
        "round;agent;entitlement;expected;realized;normalized;outcomes\n"
        "1;Ana;0.5;5;1,250;no;x\n1;Ben;0.5;4;8;no;x\n"
    )
    name = line.split()[-1]
    assert f"--strict allows no assumption, but {name}" in command(f"{line} --strict", 2).err
    assert f"note: {name}" in command(line).err


def test_one_problem_does_not_overwrite_the_pages_of_another(command):
    Path("other").mkdir()
    Path("other/commas.csv").write_text(COMMAS)
    line = "solve commas.csv other/commas.csv --ignore Preis --threads 1 --agent-reports {name}-{agent}.html"
    said = command(line, 2).err
    assert "two results would be written to 'commas-Ana.html'" in said
    assert said.count("Wrote commas-Ana.html") == 1
