"""What solve hands on: the workbook and its settings, the pages, and the holdout's score."""

import json
import re
import shutil
from pathlib import Path

import openpyxl
import pytest
from pages import Page

from riskfair import Limit, Problem, Solver, write_allocation
from riskfair.cli import console, parser, settings

SOLVE = "solve week.csv --scenarios days.csv --total-limit memory=7 --limit day=1"


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def edit(path, title, change):
    book = openpyxl.load_workbook(path)
    change(book[title])
    book.save(path)


def value(done):
    return pytest.approx(json.loads(done.out)["value"], rel=1e-12)


def page(path):
    return Page(Path(path).read_text(encoding="utf-8")).words


def test_the_workbook_keeps_the_users_columns_on_a_second_sheet(command):
    command(f"{SOLVE} --entitlements Ana=70%,Ben=30% -o plan.xlsx")
    book = sheets("plan.xlsx")
    assert list(book) == ["allocation", "details", "summary", "settings"]
    assert dict(openpyxl.load_workbook("plan.xlsx").active.values) == {
        "object": "agent",
        "Oslo": "Ana",
        "Rome": "Ben",
        "Bern": None,
    }
    assert book["details"] == [
        ("object", "agent", "day", "memory", "Ana", "Ben"),
        ("Oslo", "Ana", "Mon", 3, 10, 3),
        ("Rome", "Ben", "Mon", 2, 2, 8),
        ("Bern", None, "Tue", 4, 4, 5),
    ]
    assert [row[:4] for row in book["summary"][1:]] == [
        ("Ana", "Oslo", pytest.approx(0.7), 7.5),
        ("Ben", "Rome", pytest.approx(0.3), 6),
    ]
    assert ("--total-limit", "memory=7") in [row[:2] for row in book["settings"]]


def test_users_text_stays_text_and_cannot_pass_for_our_columns(command):
    Path("odd.csv").write_text("name,agent,count,remark,Ana,Ben\n=A1,Ben,7,=1+1,9,1\nRome,Ana,7,@x,1,9\n")
    command("solve odd.csv --names name --weights Ana,Ben -o plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert next(book["details"].values)[:4] == ("object", "agent", "agent (as given)", "count (as given)")
    found = json.loads(command("evaluate odd.csv plan.xlsx --json").out)
    assert found["allocation"] == {"Ana": ["=A1"], "Ben": ["Rome"]}


@pytest.mark.parametrize(
    "options",
    [
        "--welfare Nash --timing Ex_Ante --normalize",
        "--entitlements 1 --entitlements Ana=2 --endowments Ben=-1.5 --max-objects 2",
        "--good-if =0 --follow Oslo=Rome",
        "--good-if '>=1' --holdout 25% --normalize",
        "--copies Rome=3 --parts Oslo=4 --chores Bern --forbidden Ana=Bern",
        "--welfare 'CVaR(75%)' --substitutes Oslo,Bern",
        "--welfare target:Ana=4,Ben=3 --complements day",
        "--welfare OWA=3,1 --timing ex-ante",
        "--seats 2 --weights Ana,Ben --conflicts Oslo,Bern",
    ],
)
def test_evaluate_needs_nothing_retyped(command, options):
    solved = command(f"{SOLVE} {options} -o plan.xlsx --json")
    restored = command("evaluate week.csv plan.xlsx --json")
    retyped = command(
        f"{SOLVE} {options} --json --no-settings".replace("solve week.csv", "evaluate week.csv plan.xlsx")
    )
    assert json.loads(restored.out) == json.loads(retyped.out)
    assert json.loads(restored.out)["value"] == value(solved)
    assert "note: settings from plan.xlsx: " in restored.err
    assert "plan.xlsx was written" not in restored.err


def test_our_own_workbook_is_read_without_an_assumption(command):
    command(f"{SOLVE} -o plan.xlsx")
    assert re.findall("note: (.{13})", command("evaluate week.csv plan.xlsx --strict").err) == [
        "settings from"
    ]


def test_an_option_added_later_is_stored_too(command, monkeypatch):
    plain = parser._problem_options

    def with_another(command_parser):
        plain(command_parser)
        command_parser.add_argument_group("later").add_argument("--later", action="append")

    monkeypatch.setattr(parser, "_problem_options", with_another)
    command(f"{SOLVE} --later a --later=-b -o plan.xlsx")
    built, words = parser.build_parser(), ["evaluate", "week.csv", "plan.xlsx"]
    options = settings.completed(built, words, built.parse_args(words))
    assert options.later == ["a", "-b"]
    assert {action.nargs for action in options.setup.options} <= {None, 0, "?"}  # what a cell can hold


def test_a_given_option_replaces_its_setting_and_says_so(command):
    command(f"{SOLVE} --total-limit Oslo,Bern=1 --welfare nash -o plan.xlsx")
    done = command("evaluate week.csv plan.xlsx --total-limit memory=4")
    assert (
        "replace these settings from plan.xlsx: --total-limit memory=7 --total-limit Oslo,Bern=1\n"
        in done.err
    )
    assert "too much" in done.out
    assert "Nash welfare" in done.out
    assert "Nash" not in command("evaluate week.csv plan.xlsx --weights Ana,Ben --no-settings").out


def test_another_history_is_not_read_as_the_stored_one_was(command):
    command(f"{SOLVE} --good-if =0 --holdout 2 -o plan.xlsx")
    Path("later.csv").write_text("Oslo,Rome,Bern\n1,1,1\n")
    found = json.loads(command("evaluate week.csv plan.xlsx --scenarios later.csv --json").out)
    assert found["value"] > 0
    assert "holdout" not in found


def test_solve_takes_settings_only_when_asked(command):
    first = command(f"{SOLVE} --welfare utilitarian -o plan.xlsx --json")
    assert json.loads(command("solve week.csv --settings plan.xlsx --json").out)["value"] == value(first)
    started = command("solve week.csv --weights Ana,Ben --start plan.xlsx --json")
    assert json.loads(started.out)["welfare"] == "egalitarian"
    assert "it has no settings" in command("solve week.csv --settings days.csv", 2).err


def test_the_files_can_move_together(command, monkeypatch):
    Path("a/out").mkdir(parents=True)
    shutil.move("days.csv", "a")
    solved = command(SOLVE.replace("days", "a/days") + " -o a/out/plan.xlsx --json")
    shutil.move("a", "b")
    assert json.loads(command("evaluate week.csv b/out/plan.xlsx --json").out)["value"] == value(solved)
    shutil.move("b/days.csv", "days.csv")
    assert "give --scenarios again" in command("evaluate week.csv b/out/plan.xlsx", 2).err
    moved = command("evaluate week.csv b/out/plan.xlsx --scenarios days.csv --json")
    assert json.loads(moved.out)["value"] == value(solved)


def test_a_workbook_cannot_make_evaluate_write(command):
    command(f"{SOLVE} -o plan.xlsx")
    edit("plan.xlsx", "settings", lambda sheet: sheet.append(["--report", "unasked.html"]))
    assert "'--report' is not a setting" in command("evaluate week.csv plan.xlsx").err
    assert not Path("unasked.html").exists()


@pytest.mark.parametrize("title", ["allocation", "details"])
@pytest.mark.parametrize("more", ["", "--copies Rome=3 --parts Bern=4"])
def test_an_edited_plan_is_judged_as_edited(command, title, more):
    command(f"{SOLVE} --required Ana=Oslo {more} -o plan.xlsx")
    edit("plan.xlsx", title, lambda sheet: sheet.cell(2, 2, "nobody"))
    done = command("evaluate week.csv plan.xlsx --json")
    assert "Oslo" not in json.loads(done.out)["allocation"]["Ana"]
    assert f"disagree on who holds 'Oslo': '{title}' was edited, and is read" in done.err
    assert "the problem or the allocation is not the same" in done.err


def test_two_sheets_that_were_both_edited_must_agree(command):
    command(f"{SOLVE} -o plan.xlsx")
    edit("plan.xlsx", "allocation", lambda sheet: sheet.cell(2, 2, "Ben"))
    edit("plan.xlsx", "details", lambda sheet: sheet.cell(3, 2, "Ana"))
    assert "who holds 'Oslo', 'Rome', and either may" in command("evaluate week.csv plan.xlsx", 2).err
    edit("plan.xlsx", "allocation", lambda sheet: sheet.cell(3, 2, "Ana"))
    edit("plan.xlsx", "details", lambda sheet: sheet.cell(2, 2, "Ben"))
    done = command("evaluate week.csv plan.xlsx --json --strict")
    assert json.loads(done.out)["allocation"] == {"Ana": ["Rome"], "Ben": ["Oslo"]}


def test_without_the_checksum_an_edit_is_not_guessed(command):
    command(f"{SOLVE} -o plan.xlsx")
    edit("plan.xlsx", "details", lambda sheet: sheet.cell(2, 2, "Ben"))
    edit("plan.xlsx", "settings", lambda sheet: sheet.parent.remove(sheet))
    assert "make them agree, or delete one" in command("evaluate week.csv plan.xlsx", 2).err
    edit("plan.xlsx", "allocation", lambda sheet: sheet.parent.remove(sheet))
    assert "Oslo" in json.loads(command("evaluate week.csv plan.xlsx --json").out)["allocation"]["Ben"]


def test_moved_rows_and_other_cells_are_no_edit_of_the_holders(command):
    Path("odd.csv").write_text(
        "object,Ana,Ben\n=A1,9,1\n007,1,9\n12,3,1\nZ\u00fcrich,1,2\n", encoding="utf-8"
    )
    command("solve odd.csv -o plan.xlsx")

    def rearrange(sheet):
        sheet.move_range("A2:D2", rows=5)
        sheet.cell(3, 3, 99)

    edit("plan.xlsx", "details", rearrange)
    assert "disagree" not in command("evaluate odd.csv plan.xlsx").err
    edit("plan.xlsx", "allocation", lambda sheet: sheet.cell(2, 2, "Ben"))
    assert "'allocation' was edited" in command("evaluate odd.csv plan.xlsx").err


def test_a_workbook_from_python_has_its_settings(command):
    table = Problem({"Ana": [10, 2, 4], "Ben": [3, 8, 5]}, 0.5, objects=["Oslo", "Rome, IT", "Bern"])
    table.write("table.csv")
    problem = table.replace(
        entitlements=[1, 2],
        endowments=[-1, 0],
        copies={"Rome, IT": 3},
        seats={"Bern": (1, 2)},
        required={"Ana": {"Rome, IT": 2}},
        forbidden={"Ben": ["Oslo"]},
        conflicts=[("Oslo", "Bern")],
    )
    solution = Solver("leximin", "ex-ante").solve(problem)
    write_allocation("plan.xlsx", solution)
    assert solution.value == value(command("evaluate table.csv plan.xlsx --json"))
    write_allocation("plan.xlsx", Solver().solve(table.replace(limits=[Limit(["Oslo"], at_most=0)])))
    assert "could not store 1 limit" in command("evaluate table.csv plan.xlsx").err


def test_the_page_names_its_files_without_their_folders(command, tmp_path):
    Path("private").mkdir()
    Path("private/few.csv").write_text(
        "object,remark,Ana,Ben\nOslo,far,1,900\nRome,near,2,700\nBern,mid,1,5\n"
    )
    done = command(
        "solve private/few.csv --scenarios days.csv --report all.html --title '<Week 3>' -o plan.xlsx"
    )
    assert "note: private/few.csv" in done.err
    words = page("all.html")
    assert all(it in words for it in ("<Week 3>", "Filefew.csv", "Historydays.csv", "history of 8 scenarios"))
    assert words.count("totals differ widely") == 1
    assert "private" not in words + str(sheets("plan.xlsx"))


def test_each_agent_gets_a_page_without_the_others_weights(command):
    Path("p.csv").write_text("object,Ana,../ana,Ben\nOslo,1,1,7777\nRome,3,2,1\nBern,2,3,8888\n")
    command(
        "solve p.csv --scenarios days.csv --holdout 2 --agent-reports 'for-{agent}.html' --report all.html"
    )
    pages = sorted(path.name for path in Path().glob("for-*"))
    assert pages == ["for-Ana.html", "for-Ben.html", "for-_._ana.html"]
    assert ["7777" in page(name) for name in (*pages, "all.html")] == [False, True, False, True]
    assert not re.search("Promised|differ widely", page("for-Ana.html"))
    assert "which was held out" in page("for-Ana.html")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--agent-reports each.html", "needs {agent}"),
        ("--agent-reports 'missing/{agent}.html'", "missing"),
        ("--agent-reports '{agent}.html' --report Ana.html", "two results"),
        ("--title Week", "give --report"),
        ("--holdout 8", "leaves none"),
    ],
)
def test_wrong_options_are_refused_before_the_solve(command, options, message):
    done = command(f"{SOLVE} {options}", 2)
    assert message in done.err
    assert not done.out


def test_the_holdout_is_scored_everywhere(command):
    done = command(f"{SOLVE} --holdout 25% -o plan.xlsx --report plan.html")
    lines = "Promised on the first 6 scenarios: 5.33333", "Delivered on the last 2, held out: 0, 100% less"
    evaluated = command("evaluate week.csv plan.xlsx")
    for shown in (done.out, evaluated.out, page("plan.html"), str(sheets("plan.xlsx"))):
        assert all(line in shown for line in lines)
    assert "fitted to only" not in done.err
    shutil.copy("week.csv", "again.csv")
    both = json.loads(command(SOLVE.replace("week.csv", "week.csv again.csv") + " --holdout 2 --json").out)
    assert [(it["value"], it["holdout"]["delivered"]) for it in both] == [(pytest.approx(16 / 3), 0)] * 2


def test_the_solver_sees_nothing_of_the_part_held_out(command):
    Path("first.csv").write_text("".join(Path("days.csv").read_text().splitlines(keepends=True)[:7]))
    held = command(f"{SOLVE} --normalize --holdout 2 --json")
    alone = command(SOLVE.replace("days", "first") + " --normalize --json")
    assert json.loads(held.out)["holdout"]["promised"] == value(alone)


def test_a_short_history_gets_a_note_in_the_terminal_and_on_the_page(command):
    assert "--holdout 25%" in command(f"{SOLVE} --report plan.html").err
    assert "fitted to only 8 scenarios" in page("plan.html")


def test_a_terminal_gets_notes_wrapped_between_words(monkeypatch, capsys):
    note = " ".join(["Düsseldorf-Lohausen"] * 12)
    monkeypatch.setattr(console, "is_watched", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    console.note(note)
    shown = capsys.readouterr().err
    assert shown.split() == ["note:", *note.split()]
    assert max(map(len, shown.split("\n"))) <= 80
