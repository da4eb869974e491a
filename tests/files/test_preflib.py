"""PrefLib's rankings and categories. The preferences here are made up."""

import pytest
from sheets import noticing, text_file

from riskfair import InputError, Problem, read_allocation

HEADER = """# FILE NAME: 00000-00000001.{kind}
# DATA TYPE: {kind}
# NUMBER ALTERNATIVES: 4
# NUMBER VOTERS: 3
# NUMBER CATEGORIES: 3
# CATEGORY NAME 1: Yes
# ALTERNATIVE NAME 1: Part 1: Zoé, Köln
# ALTERNATIVE NAME 2: b
# ALTERNATIVE NAME 3: c
"""


def read(folder, kind, lines, name=None, **options):
    path = text_file(folder, HEADER.format(kind=kind) + lines, name or f"votes.{kind}")
    return noticing(Problem.read, path, **options)


@pytest.mark.parametrize(
    ("kind", "lines", "twice", "once", "told"),
    [
        ("soc", "2: 1,2,3,4\n1: 4, 1, 3, 2\n", [4, 3, 2, 1], [3, 1, 2, 4], "4 for the first"),
        ("soi", "2: 3,1\r\n\r\n1: 4", [3, 0, 4, 0], [0, 0, 0, 4], "worth 0 (7 cases)"),
        ("toc", "2: 1,{2, 3},4\n1: {1,2,3,4}\n", [4, 3, 3, 1], [4, 4, 4, 4], "ties share their best rank"),
        ("toi", "2: {2,3},4\n1:\n", [0, 4, 4, 2], [0, 0, 0, 0], "ties share"),
        ("cat", "2: {},2,{1,3,4}\n1: {1,2},{},4\n", [1, 2, 1, 1], [3, 3, 0, 1], "3 for 'Yes', 2 for"),
    ],
)
def test_preferences_become_weights(tmp_path, kind, lines, twice, once, told):
    problem, notices = read(tmp_path, kind, lines)
    assert problem.weights.tolist() == [twice, twice, once]
    assert problem.agents == ("voter 1", "voter 2", "voter 3")
    assert problem.objects == ("Part 1: Zoé, Köln", "b", "c", 4)
    assert problem.forbidden == ({"voter 3": ("c",)} if kind == "cat" else {})
    assert told in notices
    assert ("forbidden" in notices) == (kind == "cat")


def test_a_text_file_is_known_by_its_header_and_takes_options(tmp_path):
    problem, _ = read(tmp_path, "soi", "3: 2,3\n", "votes.txt", seats=["2", "b=1..3"], limit="b,c=1")
    assert (problem.seats["b"], problem.seats[4], problem.limits[0].sizes) == ((1, 3), 2, {"b": 1, "c": 1})
    with pytest.raises(InputError, match=r"cannot read '\.soi'"):
        read_allocation(tmp_path / "votes.soi", problem)


@pytest.mark.parametrize(
    ("kind", "lines", "message"),
    [
        ("soi", "2: 1,2\n", "NUMBER VOTERS is 3, but its lines hold 2"),
        ("soi", "3: 1,5\n", "line 10 names alternative 5, but they are numbered from 1 to 4"),
        ("soi", "3: 0,1\n", "names alternative 0"),
        ("soi", "3: 1,2,1\n", "names alternative 1 twice"),
        ("toi", "3: 1,{2,3\n", "line 10 is '3: 1,{2,3', but must be"),
        ("toc", "3: 1,{2,3}\n", "ranks 3 of the 4"),
        ("cat", "3: 1,{2,3}\n", "has 2 groups, but NUMBER CATEGORIES is 3"),
        ("soi", "# ALTERNATIVE NAME 4: b\n3: 1\n", "'b' appears twice"),
        ("soi", "# NUMBER VOTERS: 4\n3: 1\n", "a second 'NUMBER VOTERS'"),
        ("soi", "", "no preferences"),
    ],
)
def test_bad_preferences(tmp_path, kind, lines, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, kind, lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2\n1,a\n2,b\n1,1,1\n1,2,1\n", "old format"),
        ("1: 1,2\n", "no line '# NUMBER ALTERNATIVES"),
        ("# DATA TYPE: wmd\n", "only cat, soc, soi, toc and toi"),
        ("# DATA TYPE: cat\n", r"its name ends in \.soi"),
        ("# NUMBER ALTERNATIVES: 2\n999999999999: 1\n", "more than 2,000,000 rows"),
        ("# NUMBER ALTERNATIVES: 999999999999\n1: 1\n", "more than 2,000,000 columns"),
    ],
)
def test_bad_headers(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        Problem.read(text_file(tmp_path, text, "votes.soi"))
