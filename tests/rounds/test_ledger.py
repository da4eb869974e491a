"""The ledger, its file, and what it carries."""

import pytest

from riskfair import InputError, Ledger, Problem, ReadingNotice, record

HEADER = "round,agent,entitlement,expected,realized,normalized,outcomes\n"


def problem_of(agents, **terms):
    return Problem([[1] * len(agents)] * len(agents), 0.5, agents=agents, **terms)


def round_of(realized, name="", normalize=False, **terms):
    problem = Problem([list(realized.values())] * len(realized), 1 / 3, agents=list(realized), **terms)
    plan = {agent: [j] for j, agent in enumerate(realized)}
    return record(problem, plan, failed=[], name=name, normalize=normalize)


LEDGER = Ledger([round_of({"Ana": 4, "Ben": 0}), round_of({"Ana": 2, "Ben": 10})])


def test_rounds_add_to_the_endowments():
    assert LEDGER.totals == {"Ana": 6, "Ben": 10}
    assert LEDGER.carry(problem_of(["ben", "Ana"], endowments=[1, -1])).endowments.tolist() == [11, 5]


def test_a_newcomer_starts_level_and_whoever_left_is_ignored():
    with pytest.warns(ReadingNotice, match="rounds missed: Cy"):
        assert LEDGER.carry(problem_of(["Ana", "Ben", "Cy"])).endowments.tolist() == [6, 10, 8]
    with pytest.warns(ReadingNotice, match="not in this round: Ben"):
        assert LEDGER.carry(problem_of(["Ana"])).endowments.tolist() == [6]
    with pytest.raises(InputError, match="none of the problem's agents"):
        LEDGER.carry(problem_of(["Cy"]))


def test_a_change_of_entitlement_does_not_reach_back():
    even = Ledger([round_of({"Ana": 6, "Ben": 6})])
    with pytest.warns(ReadingNotice, match="changed entitlement"):
        carried = even.carry(problem_of(["Ana", "Ben"], entitlements=[3, 1]))
    assert carried.endowments.tolist() == [9, 3]


def test_names_and_units_must_not_clash():
    with pytest.raises(InputError, match="already a round '1'"):
        LEDGER.add(round_of({"Ana": 1}, "1"))
    assert LEDGER.add(round_of({"Ana": 1}, "1"), replace=True).totals == {"Ana": 3, "Ben": 10}
    with pytest.raises(InputError, match="different units"):
        LEDGER.add(round_of({"Ana": 1}, normalize=True))


@pytest.mark.parametrize("extension", ["csv", "tsv", "xlsx"])
def test_the_file_reads_back_whole(tmp_path, extension):
    realized = {"=A1": 1.234, 'Köln, "Süd"': 1e-7 / 3, "007": 1234567.125, 3: 0}
    ledger = Ledger(round_of(realized, name) for name in ("2026-01-05", "01", "+week", "4"))
    ledger.write(path := tmp_path / f"season.{extension}")
    assert Ledger.read(path) == ledger


def test_a_ledger_saved_by_a_spreadsheet_in_another_locale(tmp_path):
    rows = "1;Ana;0,333333333;1,5;2,5;no;\n1;Ben;0,666666667;1;4;no;\n"
    (path := tmp_path / "season.csv").write_text(HEADER.replace(",", ";") + rows, encoding="utf-8-sig")
    carried = Ledger.read(path).carry(problem_of(["Ana", "Ben"], entitlements=[1, 2]))
    assert carried.endowments.tolist() == [2.5, 4]


def test_a_ledger_with_its_columns_moved(tmp_path):
    header = "Agent,Round,Realized,Expected,Entitlement,Normalized,Outcomes\n"
    (path := tmp_path / "season.csv").write_text(header + "Ana,1,7,2,1,no,\n")
    assert Ledger.read(path).totals == {"Ana": 7}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("object,agent\nOslo,Ana\n", "not a ledger"),
        (HEADER + "1,Ana,1,2,much,no,\n", "much"),
        (HEADER + "1,Ana,1,2,,no,\n", "realized"),
        (HEADER + "1,,1,2,3,no,\n", "needs a round, an agent"),
        (HEADER + "1,Ana,1,2,3,no,\n" * 2, "repeats 'Ana'"),
        (HEADER + "1,Ana,1,2,3,no,\n1,Ben,1,2,3,yes,\n", "only some"),
        (HEADER + "1,Ana,1,2,3,no,,my remark\n", "would erase"),
    ],
)
def test_a_damaged_ledger_is_refused(tmp_path, text, message):
    (path := tmp_path / "season.csv").write_text(text)
    with pytest.raises(InputError, match=f"season.csv: .*{message}"):
        Ledger.read(path)
