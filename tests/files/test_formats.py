"""JSON, histories and allocations; writing; and a slice of the fuzzer."""

import datetime
import json
import os
import re
from fractions import Fraction

import fuzz_files
import openpyxl
import pytest
from instances import odd_problem
from sheets import noticing, text_file, transposed, workbook_file

from riskfair import (
    Allocation,
    InputError,
    Limit,
    Problem,
    Scenarios,
    read_allocation,
    read_scenarios,
    reference,
    write_allocation,
)
from riskfair.files import atomic

PROBLEM = Problem({"Ana": [10, 2, 4], "Ben": [3, 8, 5]}, [0.19, 0.52, 1], objects=["Oslo", "Rome", "Köln"])
HISTORY = "date,Oslo,Rome,Köln\n2020-01-01,1,0,0.5\n2020-01-02,0,1,1\n"
QUALITIES = {"Oslo": [1, 0], "Rome": [0, 1], "Köln": [0.5, 1]}
BUNDLES = {"Ana": ("Oslo", "Köln"), "Ben": ("Rome",)}
AWKWARD = [
    "=1+1",
    "probability",
    "Total",
    "007",
    7,
    "12",
    "p",
    "id",
    "copies",
    "Seats",
    "agent",
    "-",
    " a ",
    "",
    "[Total]",
    'a,"b";c',
    "ö",
]
TABLES = ["csv", "tsv", "xlsx"]


def json_file(folder, document):
    return text_file(folder, json.dumps(document), "file.json")


@pytest.mark.parametrize("seed", range(40))
def test_json_is_lossless(tmp_path, seed):
    problem = odd_problem(seed, wider=True)
    problem.write(tmp_path / "problem.json")
    assert json.loads((tmp_path / "problem.json").read_bytes())["version"] == 1
    assert Problem.read(tmp_path / "problem.json").to_dict() == problem.to_dict()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"version": 3, "bids": []}', "version 3, but this riskfair reads versions up to 2: upgrade"),
        ('{"weights": {"Ana": [1], "Ana": [2]}}', "'Ana' appears twice"),
        ('{"weights": [[1]],\n}', "line .* remove the comma"),
        ('{"weights": [[1', "ends too early"),
        ('{"weights": [[1]], "probabilites": [1]}', "unknown field 'probabilites'"),
        ('{"weights": {"Ana": {"x": NaN}}}', "'Ana' for object 'x'"),
        ('{"Ana": {"x": 1}}', "no field 'weights'"),
        ("[[1]]", "a problem looks like"),
        pytest.param("[" * 100_000, "more than 32 levels of nesting", id="deep"),
        pytest.param('{"weights": [[' + "9" * 5000 + "]]}", "thousands of digits", id="long"),
        pytest.param(
            json.dumps({"weights": [{str(k): 1} for k in range(8000)]}), "50,000,000 weights", id="sparse"
        ),
    ],
)
def test_bad_json(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"file\.json: .*{message}"):
        Problem.read(text_file(tmp_path, text, "file.json"))


def test_brackets_in_names_are_not_nesting(tmp_path):
    name = '\\"' + "[" * 50
    assert Problem.read(json_file(tmp_path, {"weights": {name: [1]}})).agents == (name,)


def history(path, problem):
    risk, notices = noticing(read_scenarios, path, problem)
    return PROBLEM.replace(risk=risk).to_dict(), notices


def with_history(probabilities=None):
    return PROBLEM.replace(risk=Scenarios(QUALITIES, probabilities)).to_dict()


@pytest.mark.parametrize("problem", [PROBLEM, None])
@pytest.mark.parametrize(
    ("text", "probabilities"),
    [
        (HISTORY, None),
        (transposed(HISTORY), None),
        ("site,Mon,Tue\nOslo,1,0\nRome,0,1\nKöln,0.5,1\n", None),
        ("Köln,Rome,Oslo\n0.5,0,1\n1,1,0\n", None),
        ("Weather\n\nOslo;Rome;Köln;DATE\nTRUE;FALSE;50%;20200101\nno;yes;1,0;20200102\n", None),
        (",Oslo,Rome,Köln\n0,1,0,0.5\n1,0,1,1\n", None),
        ("Oslo,Rome,Köln,notes\n1,0,0.5,windy\n0,1,1,\n", None),
        (HISTORY + "Average,0.5,0.5,0.75\nTotal,1,1,1.5\n", None),
        ("scenario,p,Oslo,Rome,Köln\nGood,25%,1,0,0.5\nAverage,75%,0,1,1\nTotal,100%,,,\n", [0.25, 0.75]),
        ("Oslo,Rome,Köln,count\n1,0,0.5,2\n0,1,1,8\n", [0.2, 0.8]),
    ],
)
def test_histories(tmp_path, text, probabilities, problem):
    assert history(text_file(tmp_path, text), problem)[0] == with_history(probabilities)


def test_a_history_is_matched_in_any_case_and_what_is_left_out_is_told(tmp_path):
    text = "day, OSLO ,rome,Köln,Paris\n2020-01-01,1,0,0.5,7\n2020-01-01,0,1,1,3\n"
    document, notices = history(text_file(tmp_path, text), PROBLEM)
    assert document == with_history()
    assert re.search(r"column E \('Paris'\)\n.* repeats 1 date", notices)


def test_a_history_of_numbered_objects(tmp_path):
    problem = Problem([[1, 2]])
    for text in (
        "0,1\n1,0\n1,1\n0,0\n",
        "day,1,0\n0,0,1\n1,1,1\n2,0,0\n",
        "object,0,1,2\n0,1,1,0\n1,0,1,0\n",
    ):
        qualities = read_scenarios(text_file(tmp_path, text), problem).qualities
        assert {label: column.tolist() for label, column in qualities.items()} == {0: [1, 1, 0], 1: [0, 1, 0]}


def test_a_history_beside_its_problem_in_a_workbook_and_in_json(tmp_path):
    days = [
        ["date", *QUALITIES],
        [datetime.date(2020, 1, 1), True, 0, 0.5],
        [datetime.date(2020, 1, 2), 0, 1, 1],
    ]
    sites = [["object", "Ana", "Ben"], ["Oslo", 10, 3], ["Rome", 2, 8], ["Köln", 4, 5]]
    for sheets in ({"Days": days, "Sites": sites}, {"Sites": sites, "Days": days}):
        path = workbook_file(tmp_path, **sheets)
        assert noticing(Problem.read, path)[0].agents == PROBLEM.agents
        assert history(path, PROBLEM)[0] == with_history()
    for document in (QUALITIES, {"qualities": [[1, 0, 0.5], [0, 1, 1]]}):
        assert history(json_file(tmp_path, document), PROBLEM)[0] == with_history()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HISTORY.replace("0.5", "8"), r"cell D2 \(a quality of 'Köln'\) is '8'"),
        (HISTORY.replace("0.5", ""), "cell D2 .* is empty"),
        (HISTORY.replace("Rome", "Roma"), "no column for 'Rome'.*'Roma'"),
        (HISTORY.replace("date", "oslo"), "'Oslo' appears twice, in cell A1 and cell B1"),
        (HISTORY.replace("0.5", "0,5"), "cell E1 is empty"),
        ("Oslo,Rome,Köln,p\n1,0,1,0.5\n0,0,1,0.4\n", "column D .* sum to 0.9"),
        ("Oslo,Rome,Köln\n", "no scenarios"),
    ],
)
def test_bad_histories(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_scenarios(text_file(tmp_path, text), PROBLEM)


@pytest.mark.parametrize(
    "text",
    [
        "object,agent\nOslo,Ana\nRome,Ben\nKöln,Ana\n",
        "object,Oslo,Rome,Köln\nagent,Ana,Ben,Ana\n",
        "Plan\n\n Partner ;Points; SITE \nana;10;oslo\nBEN;8;Rome\nAna;4;Köln\nTotal;22;\n",
        "Oslo,Ana\nRome,Ben\nKöln,Ana\n",
        "Was,Wer\nOslo,Ana\nRome,Ben\nKöln,Ana\n",
        'agent,objects\nAna,"Oslo, Köln"\nBen,Rome\n',
        "agent,objects\nAna,Oslo,Köln\nBen,Rome\n",
        "Ana,Ben\nOslo,Rome\nKöln,\n",
        '{"ana": ["Oslo ", "Ko\u0308ln"], "Ben": ["ROME"]}',
    ],
)
def test_allocations(tmp_path, text):
    assert noticing(read_allocation, text_file(tmp_path, text, "plan.txt"), PROBLEM)[0] == BUNDLES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("object,agent\nOslo,Anna\n", "cell B2: 'Anna' is not an agent of the problem: did you mean 'Ana'"),
        ("Olso,Ana\nRome,Ben\n", "cell A1: 'Olso' is not an object"),
        ('agent,objects\nAna,"Oslo, Paris"\n', "cell B2: 'Paris' is not an object"),
        ("object,agent\nOslo,Ana\noslo,Ben\n", "'Oslo' is given twice, in cell A2 and cell A3"),
        ("object,Ana,Ben\nOslo,10,3\nRome,2,8\n", "cell B2 is '10': write x where an agent holds 'Oslo'"),
        ("what,a,b\nOslo,1,0\nRome,0,1\n", "two columns headed object and agent"),
        ('{"Ana": ["Oslo"], "Ben": ["Oslo"]}', "'Oslo' is given twice"),
        ('{"Ana": ["Oslo"], "ana": ["Rome"]}', "'Ana' appears twice"),
        ('{"status": "infeasible", "allocation": null}', "without an allocation"),
    ],
)
def test_bad_allocations(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_allocation(text_file(tmp_path, text, "plan.txt"), PROBLEM)


def test_numbered_agents_and_objects_need_a_header(tmp_path):
    with pytest.raises(InputError, match="not clear which"):
        read_allocation(text_file(tmp_path, "0,1\n1,2\n2,0\n"), Problem.random(3, 3, seed=0))


@pytest.mark.parametrize("extension", [*TABLES, "json"])
def test_what_is_written_reads_back_whole(tmp_path, extension):
    path, count = tmp_path / f"file.{extension}", len(AWKWARD)
    awkward = Problem.random(count, count, seed=1).normalized().replace(agents=AWKWARD, objects=AWKWARD[::-1])
    for problem in (awkward, Problem.random(3, 4, seed=0), Problem([[1.234, 1e-300, 1e21]]), Problem([[]])):
        problem.write(path)
        assert noticing(Problem.read, path)[0].to_dict() == problem.to_dict()
        owners = [(j + 1) % (len(problem.agents) + 1) - 1 for j in range(len(problem.objects))]
        allocation = Allocation(problem.agents, problem.objects, owners)
        write_allocation(path, allocation)
        assert read_allocation(path, problem) == allocation
    solution = reference.solve(PROBLEM)
    write_allocation(path, solution)
    assert read_allocation(path, PROBLEM) == solution.allocation


def test_a_name_never_becomes_a_formula(tmp_path):
    allocation = Allocation(["=1+1"], ["@x"], [0])
    write_allocation(tmp_path / "plan.csv", allocation)
    assert (tmp_path / "plan.csv").read_text() == "object,agent\n'@x,'=1+1\n"
    write_allocation(tmp_path / "plan.xlsx", allocation)
    cell = openpyxl.load_workbook(tmp_path / "plan.xlsx").active["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize("extension", TABLES)
@pytest.mark.parametrize(
    "changes",
    [
        {"risk": Scenarios(QUALITIES)},
        {"entitlements": [2, 1]},
        {"conflicts": [("Oslo", "Rome")]},
        {"probabilities": Fraction(1, 3)},
        {"copies": {"Oslo": 2}},
        {"parts": 10},
        {"seats": {"Oslo": (1, 1)}},
        {"chores": ["Oslo"]},
        {"entitlements": [0, 1]},
        {"endowments": -1},
        {"limits": [Limit(["Oslo"], at_most=0)]},
        {"agents": [("a", 1), "b"]},
        {"agents": [1.5, "b"]},
        {"agents": ["a\0", "b"]},
    ],
)
def test_what_a_table_cannot_hold_is_refused(tmp_path, extension, changes):
    with pytest.raises(InputError, match="JSON"):
        PROBLEM.replace(**changes).write(tmp_path / f"problem.{extension}")
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = text_file(tmp_path, "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="no space left"):
        PROBLEM.write(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")
def test_a_write_keeps_links_and_permissions(tmp_path):
    path, link = text_file(tmp_path, "old"), tmp_path / "link.csv"
    path.chmod(0o600)
    link.symlink_to(path)
    atomic.write_bytes(link, b"new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_a_slice_of_the_fuzzer(tmp_path):
    endings = {fuzz_files.run(seed, tmp_path) for seed in range(400)}
    assert len(endings) == 4  # each kind of trial has both read and refused
