"""Files of format version 2, and allocations with counts.

Never write the files in version-2/ again: if a test here fails, mend the code.
"""

import json
from pathlib import Path

import pytest
from sheets import noticing, text_file

from riskfair import InputError, Limit, Problem, Solver, read_allocation, write_allocation

WRITTEN = Path(__file__).parent / "version-2"
FORMATS = ["csv", "tsv", "xlsx", "json"]

PLAIN = Problem(
    [[3, 100, 8, 2, 5], [4, 100, 6, 1, 0]],
    [1, 0.5, 0.25, 1, 1],
    agents=["Zoé", 2],
    objects=["chairs", "cash", "=1+1", 7, "count"],
)
FEATURES = {
    "copies": {"chairs": 6},
    "parts": {"cash": 100},
    "seats": {"=1+1": (1, 2)},
    "chores": [7],
    "entitlements": [1, 0],
    "endowments": [-1.5, 0],
    "limits": [
        Limit({"chairs": 0.5, 7: 2}, at_most={"Zoé": 4}, at_least={2: 0.5}, name="room"),
        Limit(["=1+1", "count"], at_most=1, total=True),
    ],
}
WHOLE = PLAIN.replace(**FEATURES, required={2: {"chairs": 2}}, forbidden={2: [7]})
BUNDLES = {"Zoé": {"chairs": 1, "cash": 37, "=1+1": 1, 7: 1}, 2: {"chairs": 4, "cash": 63, "=1+1": 1}}
COUNTED = WHOLE.allocation(BUNDLES)


def test_the_problem_opens_and_is_written_the_same(tmp_path):
    assert repr(Problem.read(WRITTEN / "problem.json").to_dict()) == repr(WHOLE.to_dict())
    WHOLE.write(tmp_path / "problem.json")
    assert (tmp_path / "problem.json").read_text("utf-8") == (WRITTEN / "problem.json").read_text("utf-8")


@pytest.mark.filterwarnings("ignore::riskfair.ReadingNotice")
@pytest.mark.parametrize("name", FEATURES)
def test_each_feature_needs_version_2(tmp_path, name):
    problem = PLAIN.replace(**{name: FEATURES[name]})
    problem.write(tmp_path / "problem.json")
    assert json.loads((tmp_path / "problem.json").read_bytes())["version"] == 2
    assert Problem.read(tmp_path / "problem.json") == problem != PLAIN


def test_idle_features_leave_version_1():
    assert PLAIN.replace(copies=1, seats=1, chores=[], limits=[]).to_dict()["version"] == 1


@pytest.mark.parametrize("name", [*(f"allocation.{each}" for each in FORMATS), "solution.json"])
def test_counts_open(name):
    assert noticing(read_allocation, WRITTEN / name, WHOLE) == (COUNTED, "")


@pytest.mark.parametrize("extension", FORMATS)
@pytest.mark.parametrize("name", ["copies", "parts", "seats"])
def test_a_solution_reads_back(tmp_path, name, extension):
    problem = PLAIN.replace(agents=["allocation", "status"], **{name: FEATURES[name]})
    solution, path = (
        Solver("egalitarian", "ex-ante", threads=1).solve(problem),
        tmp_path / f"plan.{extension}",
    )
    for result in (solution, solution.allocation):
        write_allocation(path, result)
        read, notices = noticing(read_allocation, path, problem)
        assert (read.counts.tolist(), notices) == (solution.allocation.counts.tolist(), "")


def test_a_table_has_only_the_columns_that_it_needs(tmp_path):
    def written(bundles, **supply):
        problem = Problem({"A": {"x": 1}, "B": {"x": 1}}, **supply)
        write_allocation(tmp_path / "plan.csv", problem.allocation(bundles))
        return (tmp_path / "plan.csv").read_text().splitlines()

    assert written({"A": ["x"], "B": ["x"]}, seats=3) == ["object,agent", "x,A", "x,B"]
    assert written({"B": {"x": 2}}, copies=3) == ["object,agent,count", "x,B,2", "x,,1"]
    assert written({"A": ["x"]}, parts=4) == ["object,agent,count,out of", "x,A,4,4"]


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("object,agent,count\nchairs,Zoé,1\ncash,2,100\n", ""),
        ("Heir;Qty;Item\nzoé;1;Chairs\n2;100%;cash\n2;0;chairs\n", ""),
        ("object,agent,share\nchairs,Zoé,\ncash,2,100%\n", "for want of a 'count': 'chairs'"),
        ("object,chairs,cash\nagent,Zoé,2\ncopies,1,100\n", ""),
        ("object,agent\nchairs,Zoé\ncash,2\n", "for want of a 'count': 'chairs', 'cash'"),
        ('{"zoé": {"CHAIRS": 1}, "2": ["cash"]}', ""),
    ],
)
def test_counts_as_people_write_them(tmp_path, text, notice):
    read, notices = noticing(read_allocation, text_file(tmp_path, text, "plan.txt"), WHOLE)
    assert read == WHOLE.allocation({"Zoé": {"chairs": 1}, 2: {"cash": 100}})
    assert notices.endswith(notice)
    assert bool(notices) == bool(notice)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("object,agent,count\nchairs,Zoé,4\nchairs,2,3\n", "6 copies, but 7 are given out"),
        ("object,agent,count\nchairs,Zoé,1\nchairs,Zoé,3\n", "given twice, in cell A2 and cell A3"),
        ("object,agent,count\nchairs,Zoé,1.5\n", "cell C2 .* whole number from 0 to 6"),
        ("object,agent,count\nchairs,Zoé,-1\n", "whole number from 0 to 6"),
        ("object,agent,count\nchairs,Zoé,two\n", "cell C2 .* must be a whole number"),
        ("object,agent,count\nchairs,Zoé,50%\n", "must be a number of copies"),
        ("object,agent,count\ncash,Zoé,0.5%\n", "whole number from 0 to 100"),
        ("object,agent,count\ncash,Zoé,1.000\n", "thousands or decimals"),
        ("object,agent,count\ncount,Zoé,2\n", "it has no copies or parts"),
        ("object,agent,count,out of\ncash,Zoé,3,10\n", "out of '10', but in the problem it has 100 parts"),
        ('object,agent,count\n"cash, chairs",Zoé,2\n', "one count for several objects"),
        ("object,agent,copies,parts\ncash,Zoé,,2\n", "could hold the counts"),
        ("object,agent\ncash,Zoé\ncash,2\n", "100 parts, but 200 are given out"),
        ('{"Zoé": {"chairs": 1, "Chairs": 2}}', "appears twice in the bundle"),
        ('{"version": 3, "allocation": {"Zoé": []}}', "version 3"),
    ],
)
def test_bad_counts(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_allocation(text_file(tmp_path, text, "plan.txt"), WHOLE)


@pytest.mark.parametrize("row", ["chairs,Zoé,6,", "cash,Zoé,1,10"])
def test_counts_are_not_dropped_when_the_problem_lacks_them(tmp_path, row):
    with pytest.raises(InputError, match="cell C2"):
        read_allocation(text_file(tmp_path, f"object,agent,count,out of\n{row}\n"), PLAIN)
