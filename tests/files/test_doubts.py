"""Tables that could be misread get a note, which the option that it names settles."""

import random

import pytest
from sheets import noticing, text_file, transposed

from riskfair import InputError, Problem, read_allocation

OBJECTS = ["Barn", "Dock", "Mill", "Shed", "Pond", "Gate"]
WEIGHTS = {"Ana": [40, 12, 77, 5, 63, 28], "Ben": [22, 81, 15, 47, 58, 9], "Cy": [55, 31, 8, 72, 19, 44]}
CHANCES = [0.2, 0.5, 0.8, 0.3, 0.9, 0.6]
RISKY_ROWS = "Barn,0.2,10,3\nDock,0.5,2,8\nMill,0.8,7,1\n"


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: noticing(Problem.read, text_file(tmp_path, text), **options)


def table(columns):
    rows = zip(*([heading, *cells] for heading, cells in columns.items()), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize(
    ("heading", "cells", "why"),
    [
        ("Zed", [4, 9, 3, 7, 10, 12], "another scale"),
        ("Zed", [140, 92, 177, 205, 163, 128], "another scale"),
        ("Zed", [20] * 6, "the same for every object"),
        ("Zed", [12.57, 43.91, 61.44, 8.2, 77.35, 20], "has decimals"),
        *((name, [30, 9, 70, 15, 60, 41], "repeats another") for name in ("Ana (old)", "Ana_norm", "E[Ana]")),
        *((name, [30, 9, 70, 15, 60, 41], "other data") for name in ("Stars", "Area m2", "Miete", "评分")),
    ],
)
def test_a_column_unlike_the_agents(read, heading, cells, why, is_first):
    columns = {heading: cells} | WEIGHTS if is_first else WEIGHTS | {heading: cells}
    text = table({"Item": OBJECTS} | columns)
    problem, notes = read(text)
    assert heading in problem.agents
    assert why in notes
    assert repr(heading) in notes
    assert "--ignore" in notes
    assert read(text, ignore=heading, strict=True)[0].agents == tuple(WEIGHTS)
    assert read(text, weights=list(columns), strict=True)[0] == problem


def test_further_probabilities_are_no_agent(read):
    text = table({"Item": OBJECTS, "probability": CHANCES, "Zed": CHANCES[::-1]} | WEIGHTS)
    assert "further probabilities: column C" in read(text)[1]


@pytest.mark.parametrize("name", ["Mr Price", "Price; J.", "Ana Maria", "Ana 2", "Page", "Snow", "Year 7"])
def test_a_name_raises_no_doubt(read, name):
    quoted = '"' + name.replace(";", ",") + '"'
    assert read(table({"Item": OBJECTS} | WEIGHTS | {quoted: [30, 9, 70, 15, 60, 41]}))[1] == ""


def test_random_weights_seldom_get_a_note(read):
    rng, noted = random.Random(0), 0
    for _ in range(150):
        draw = rng.choice([lambda: rng.randint(1, 5), lambda: round(rng.lognormvariate(4, 1))])
        noted += bool(
            read(table({"Item": OBJECTS} | {name: [draw() for _ in OBJECTS] for name in WEIGHTS}))[1]
        )
    assert noted <= 2


@pytest.mark.parametrize(
    ("text", "why", "options"),
    [
        ("Item,Ana,Ben,,Zed\nBarn,10,3,,5\nDock,2,8,,9\n", "set apart", {"ignore": "E"}),
        ("Item,Ana,Ben\nBarn,10,3\nDock,2,8\n\nZed,6,4\n", "set apart", {"ignore": "Zed"}),
        (",Details,Bids,\nItem,Zed,Ana,Ben\nBarn,5,10,3\nDock,9,2,8\n", "row above", {"weights": "C:D"}),
        ("Student,Zed,Barn,Dock\nAna,2023,10,2\nBen,2024,3,8\n", "years or ids", {"ignore": "Zed"}),
        ("Student,Cohort,Barn,Dock\nAna,4,10,2\nBen,6,3,8\n", "about the agents", {"ignore": "B"}),
        ("Name \\ Room,Barn,Dock\nAna,10,2\nBen,3,8\n", "--rows agents", {}),
        ("Name / Room,Barn,Dock\nAna,10,2\nBen,3,8\n", "--rows agents", {"rows": "agents"}),
        ("Room preferences,Barn,Dock\nAna,10,2\nBen,3,8\n", "--rows agents", {"rows": "agents"}),
        ("Project manager,Barn,Dock\nAna,10,2\nBen,3,8\n", "--rows agents", {"rows": "agents"}),
        ("Employee,City,Barn,Dock\nAna,Oslo,10,2\nBen,Rome,3,8\n", "--rows agents", {"rows": "agents"}),
        ("Name,Owner,Ana,Ben\nBarn,Mum,10,3\nDock,Dad,2,8\n", "--names", {"names": "A"}),
        ("Adresse de messagerie,Nom,Barn,Dock\na@example.org,Ana,10,2\nb@example.org,Ben,3,8\n", "email", {}),
        (
            "request,partner,site,value\nR1,Ana,Barn,10\nR2,Ana,Dock,2\nR3,Ben,Barn,3\nR4,Ben,Dock,8\n",
            "--long 'partner,site,value'",
            {},
        ),
    ],
)
def test_a_doubtful_layout(read, text, why, options):
    assert why in read(text)[1]
    assert read(text, **options)[0] == Problem(
        {"Ana": {"Barn": 10, "Dock": 2}, "Ben": {"Barn": 3, "Dock": 8}}
    )


def test_a_column_beside_the_points_that_each_spreads(read):
    text = "Student,Zed,Barn,Dock,Mill\nAna,2,50,20,30\nBen,3,10,80,10\n"
    assert "without it each agent spreads 100 points: column B" in read(text)[1]


@pytest.mark.parametrize(
    "text",
    [
        "Item,Ana,Ben,Cy\nBarn,5,5,5\nDock,2,2,2\nMill,7,7,7\n",
        "Heir,House,Car,Lamp\nAna,250000,8000,40\nBen,240000,9500,10\n",
        "Item description,Ana,Ben\nBarn,10,3\nDock,2,8\n",
        "Room / Person,Ana,Ben\nBarn,10,3\nDock,2,8\n",
    ],
)
def test_no_doubt(read, text):
    assert read(text)[1] == ""


@pytest.mark.parametrize("outcome", ["that it is worthless", "useless", "of snow", "of fraud", "(¬good)"])
def test_a_chance_of_failure_is_refused(read, outcome):
    with pytest.raises(InputError, match="--failure"):
        read(f"Item,probability {outcome},Ana,Ben\n{RISKY_ROWS}")


@pytest.mark.parametrize(
    "text",
    [
        f"Probabilities are of cancellation\nItem,probability,Ana,Ben\n{RISKY_ROWS}",
        f"Item,p,Ana,Ben\n{RISKY_ROWS}\nNote: p = chance of failure\n",
        f"Item,Risk,Weights,\n,probability,Ana,Ben\n{RISKY_ROWS}",
        f",Risk,Weights,\nItem,probability,Ana,Ben\n{RISKY_ROWS}",
    ],
)
def test_other_cells_may_speak_of_failure(read, text):
    problem, notes = read(text)
    assert problem.probabilities.tolist() == [0.2, 0.5, 0.8]
    assert "--failure" in notes
    assert "--failure" not in read(text, probability="B")[1]
    assert read(text, failure="B")[0].probabilities.tolist() == [0.8, 0.5, 0.2]


def test_a_long_table_with_chances_under_any_name(read):
    text = (
        "agent,object,weight,Availability\nAna,Barn,10,0.2\nAna,Dock,2,0.5\nBen,Barn,3,0.2\nBen,Dock,8,0.5\n"
    )
    assert read(text)[0].probabilities.tolist() == [0.2, 0.5]


@pytest.mark.parametrize(
    "answers", ["Ana,1,,2,\nBen,2,1,,\n", "Ana,1,3,2,4\nBen,2,1,3,4\nCy,1,2,2,4\nDi,4,3,2,1\n"]
)
def test_imperfect_rankings(read, answers):
    assert "--ranks" in read("Student,Barn,Dock,Mill,Shed\n" + answers)[1]


def test_weights_make_a_keyword_a_name_before_the_table_is_turned(read):
    text = "Item,Ana,Ben\nBarn,10,3\nChance,7,1\n"
    for side in (text, transposed(text).replace("Item", "Agent")):
        assert read(side, weights="Barn,Chance", strict=True)[0].objects == ("Barn", "Chance")


def test_an_allocation_with_two_columns_of_holders(tmp_path):
    problem = Problem({"Ana": {"Barn": 10, "Dock": 2}, "Ben": {"Barn": 3, "Dock": 8}})
    rows = "Barn,Ben,Ana\nDock,Ana,Ben\n"
    path = text_file(tmp_path, "Item,Last year,This year\n" + rows)
    assert "column C names agents too" in noticing(read_allocation, path, problem)[1]
    path = text_file(tmp_path, "object,Last year,agent\n" + rows)
    assert noticing(read_allocation, path, problem)[0]["Ana"] == ("Barn",)
