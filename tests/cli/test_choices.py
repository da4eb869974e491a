"""Every welfare, the groups and the decision aids, from the command line."""

import json
from pathlib import Path

import openpyxl
import pytest
from pages import Page

import riskfair
from riskfair import OWA, CVaR, Interrupted, Problem, Solver, TargetChance

TRIES = (
    "request,site,pair,probability,Ana,Ben\nOslo am,Oslo,,0.5,8,6\nOslo pm,Oslo,,0.6,8,5\n"
    "Rome left,Rome,r,0.8,3,4\nBern right,Bern,r,0.9,5,4\nBasel,,,0.7,2,3\n"
)
GROUPS = {"substitutes": [["Oslo am", "Oslo pm"]], "complements": [["Rome left", "Bern right"]]}
FILE = "tries.csv --names request --substitutes site --complements pair"
AIDS = "--alternatives 3 --sensitivity 20% --draws 4 --maximin-shares"


@pytest.fixture
def tries(command):
    Path("tries.csv").write_text(TRIES)
    return Problem.read("tries.csv", names="request", ignore="site,pair").replace(**GROUPS)


def page(path):
    return Page(Path(path).read_text(encoding="utf-8")).words


@pytest.mark.parametrize(
    ("typed", "welfare"),
    [
        ("GINI", "gini"),
        ("'OWA([3, 1])'", OWA([3, 1])),
        ("CVaR:75%", CVaR(0.75)),
        ("Target-Chance", TargetChance()),
        ("target:Ana=8,Ben=3", TargetChance([8, 3])),
    ],
)
def test_every_welfare_is_solved_stored_and_audited(command, tries, typed, welfare):
    solved = json.loads(command(f"solve {FILE} --welfare {typed} --json -o plan.xlsx --report p.html").out)
    assert solved["value"] == pytest.approx(riskfair.reference.solve(tries, welfare).value)
    audited = json.loads(command("evaluate tries.csv plan.xlsx --json").out)
    assert (audited["value"], audited["welfare"]) == (pytest.approx(solved["value"]), solved["welfare"])
    assert (audited["ex_ante"] is None) == isinstance(welfare, CVaR | TargetChance)
    assert "reaches her share at the same time" in command("evaluate tries.csv plan.xlsx").out
    assert "only the best that an agent holds counts" in page("p.html")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--welfare cvar", "needs its parameters"),
        ("--welfare cvar:2", "level of CVaR"),
        ("--welfare owa:1,2", "rise from 1 to 2"),
        ("--welfare owa:3,2,1", "one for each agent"),
        ("--welfare target:Anna=1,Ben=2", "Anna"),
        ("--welfare target --timing ex-ante", "ex-post"),
        ("--substitutes Basel", "two or more objects"),
        ("--substitutes sight", "no column 'sight'"),
        ("--complements 'Basel,Oslo am'", "may not overlap"),
        ("--draws 3", "--draws needs --sensitivity"),
        ("--sensitivity 5", "from 0 to 1"),
        ("--alternatives 0", "from 1 to 10000"),
    ],
)
def test_a_wrong_choice_is_named(command, tries, options, cause):
    Path("plan.csv").write_text("object,agent\nBasel,Ana\n")
    for verb in (f"solve {FILE}", f"evaluate {FILE} plan.csv"):
        done = command(f"{verb} {options}", 2)
        assert (cause in done.err, done.out) == (True, "")


def test_a_wrong_stored_welfare_names_the_workbook(command, tries):
    command(f"solve {FILE} -o plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    book["settings"].append(["--welfare", "cvar:7"])
    book.save("plan.xlsx")
    assert "plan.xlsx: the setting --welfare: " in command("evaluate tries.csv plan.xlsx", 2).err


def test_groups_by_column_by_name_and_from_python_are_the_same(command, tries):
    by_name = "--ignore site,pair --substitutes 'oslo am,Oslo pm' --complements 'Rome left,Bern right'"
    for line in (FILE, f"tries.csv --names request {by_name}"):
        assert Problem.from_dict(json.loads(command(f"inspect {line} --json").out)["problem"]) == tries
    assert Problem.read("tries.csv", names="request", substitutes="site", complements="pair") == tries
    assert Problem.read("tries.csv", names="request", ignore="site,pair", **GROUPS) == tries
    tries.replace(substitutes=None).write("pair.json")
    added = command("inspect pair.json --complements 'Oslo am,Basel' --json")
    assert len(Problem.from_dict(json.loads(added.out)["problem"]).complements) == 2
    with pytest.raises(riskfair.InputError, match="cannot hold this problem's substitutes, complements"):
        tries.write("lost.csv")
    riskfair.write_allocation("plan.xlsx", solution := Solver().solve(tries))
    audited = command("evaluate tries.csv plan.xlsx --names request --ignore site,pair --json")
    assert json.loads(audited.out)["value"] == pytest.approx(solution.value)


def test_one_column_gives_the_site_and_the_substitutes(command):
    Path("tries.csv").write_text("request,site,Ana\nfirst,Oslo,8\nsecond,Oslo,4\nthird,Rome,2\n")
    done = command("solve tries.csv --site site --substitutes site --scenarios days.csv --json")
    assert json.loads(done.out)["value"] == pytest.approx(0.75 * (8 + 2))


def test_a_round_counts_groups_as_the_problem_does(command, tries):
    Path("plan.csv").write_text("object,agent\nOslo am,Ana\nOslo pm,Ana\nRome left,Ben\nBern right,Ben\n")
    done = command(f"record {FILE} plan.csv --failed 'Rome left' --json")
    assert [agent["realized"] for agent in json.loads(done.out)["agents"]] == [8, 0]


def test_a_holdout_is_measured_against_the_promised_shares(command):
    done = command("solve week.csv --ignore memory --scenarios days.csv --holdout 2 --welfare target --json")
    assert json.loads(done.out)["holdout"]["delivered"] == 0  # Ana needs Oslo for the share of 7


def test_the_aids_give_what_the_library_does(command, tries):
    solved = json.loads(command(f"solve {FILE} {AIDS} --threads 1 --json -o plan.xlsx").out)
    moved = riskfair.sensitivity(tries, solved["allocation"], 0.2, 4, threads=1)
    for found in (solved, json.loads(command(f"evaluate tries.csv plan.xlsx {AIDS} --json").out)):
        values = [each.value for each in Solver().alternatives(tries, 3)]
        assert [each["value"] for each in found["alternatives"]] == pytest.approx(values)
        assert found["sensitivity"]["regrets"] == pytest.approx(moved.regrets)
        assert found["maximin_shares"] == riskfair.maximin_shares(tries).to_dict()
    assert "alternatives" not in json.loads(command("evaluate tries.csv plan.xlsx --json").out)


def test_the_aids_are_printed_and_on_the_pages(command, tries):
    done = command(f"solve {FILE} {AIDS} --report all.html --agent-reports {{agent}}.html")
    for words in ("The best allocations", "keeping the allocation", "Maximin shares"):
        assert words in " ".join(done.out.split())
        assert words in page("all.html")
        assert words not in page("Ana.html")
    assert "Her maximin share" in page("Ana.html")
    assert "belongs to one problem" in command("solve tries.csv week.csv --alternatives 2", 2).err


def test_an_alternative_names_the_new_holders_of_copies_and_parts(command):
    Path("cash.csv").write_text("object,Ana,Ben\ncash,8,8\nchairs,0,2\n")
    Path("plan.csv").write_text("object,agent\n")
    done = command("evaluate cash.csv plan.csv --parts cash=4 --copies chairs=2 --alternatives 1")
    assert "1 6 yes cash to Ana (75%) + Ben (25%), chairs to Ben (2)" in " ".join(done.out.split())


def test_an_aid_that_fails_loses_no_other(command, tries):
    Path("plan.csv").write_text("object,agent\nBasel,Ana\n")
    done = command(f"evaluate {FILE} plan.csv --forbidden Ana=Basel {AIDS} --json --report p.html", 2)
    found = json.loads(done.out)
    assert "--sensitivity: the allocation cannot be kept" in done.err
    assert (found["sensitivity"], len(found["alternatives"])) == (None, 3)
    assert "Maximin shares" in page("p.html")


@pytest.mark.parametrize("aid", ["sensitivity", "maximin-shares"])
def test_ctrl_c_in_an_aid_keeps_the_answer_to_the_stated_problem(command, tries, monkeypatch, aid):
    solve, best = Solver.solve, Solver().solve(tries)

    def stopped_if_changed(solver, problem, start=None):
        if problem != tries:
            raise Interrupted(solve(solver, problem, start))
        return best

    monkeypatch.setattr(Solver, "solve", stopped_if_changed)
    found = json.loads(command(f"solve {FILE} --{aid} --json -o plan.json", 130).out)
    assert (found["value"], found[aid.replace("-", "_")]) == (best.value, None)
    assert riskfair.read_allocation("plan.json", tries) == best.allocation
    with pytest.raises(KeyboardInterrupt) as stop:
        riskfair.maximin_shares(tries)
    assert not isinstance(stop.value, Interrupted)


def test_ctrl_c_keeps_the_alternatives_so_far(command, tries, monkeypatch):
    first = Solver().alternatives(tries, 2)

    def stopped(*_):
        raise Interrupted(first[0], first)

    monkeypatch.setattr(Solver, "alternatives", stopped)
    done = command(f"solve {FILE} {AIDS} --json", 130)
    found = json.loads(done.out)
    assert (len(found["alternatives"]), found["sensitivity"]) == (2, None)
    assert "--alternatives was not finished" in done.err
