"""Copies, parts, seats, chores and limits, from a table's columns or by name."""

import csv
import io

import pytest
from sheets import noticing, text_file, transposed, workbook_file

from riskfair import InputError, Limit, Problem

OBJECTS = ["Oslo", "Rome, IT", "Köln"]
BASE = Problem({"Ana": [10, 2, 4], "Ben": [3, 8, 5]}, [0.2, 0.5, 1], objects=OBJECTS)
OSLO, ROME, KOLN = OBJECTS


def table(**columns):
    """BASE with these columns, from column C on."""
    text = io.StringIO()
    sides = {"site": OBJECTS, "probability": [0.2, 0.5, 1], **columns, "Ana": [10, 2, 4], "Ben": [3, 8, 5]}
    csv.writer(text).writerows([list(sides), *zip(*sides.values(), strict=True)])
    return text.getvalue()


def read(folder, text, **options):
    return noticing(Problem.read, text_file(folder, text), **options)


def limits(*each):
    return {"limits": list(each)}


PRICE, PRICES = {"price": [3, 0.5, 2]}, {OSLO: 3, ROME: 0.5, KOLN: 2}
ZONE = {"zone": ["North", "south", "north"]}
CASES = [
    ({"n": [6, "", 1]}, {"copies": "n"}, {"copies": {OSLO: 6}}),
    ({"n": [6, "", 1]}, {"copies": ["2", "N", "köln=0"]}, {"copies": {OSLO: 6, ROME: 2, KOLN: 0}}),
    ({"Total no.": [1, 100, 1]}, {"parts": "total no."}, {"parts": {ROME: 100}}),
    ({"n": ["1..2", "2", "1-1"]}, {"seats": "n"}, {"seats": {OSLO: (1, 2), ROME: 2, KOLN: (1, 1)}}),
    ({"lo": [1, "", ""], "hi": [2, 2, ""]}, {"seats": "lo..hi"}, {"seats": {OSLO: (1, 2), ROME: 2}}),
    ({"hi": [2, 2, 1]}, {"seats": "1..hi"}, {"seats": {OSLO: (1, 2), ROME: (1, 2), KOLN: (1, 1)}}),
    ({"job": ["x", "no", 1]}, {"chores": "job"}, {"chores": [OSLO, KOLN]}),
    ({}, {"copies": "Rome, IT=3,oslo=2"}, {"copies": {ROME: 3, OSLO: 2}}),
    ({}, {"copies": {OSLO: 2}, "parts": "Köln=10"}, {"copies": {OSLO: 2}, "parts": {KOLN: 10}}),
    ({}, {"seats": "1.."}, {"seats": (1, 2)}),
    ({}, {"seats": (2, 2), "chores": True}, {"seats": (2, 2), "chores": True}),
    ({}, {"chores": "all"}, {"chores": True}),
    ({}, {"chores": ["Rome, IT,Oslo"]}, {"chores": [OSLO, ROME]}),
    (PRICE, {"limit": "price=4"}, limits(Limit(PRICES, at_most=4, name="price"))),
    (PRICE, {"limit": "price >= 1"}, limits(Limit(PRICES, at_least=1, name="price"))),
    (
        PRICE,
        {"limit": "price=4,Ben:1..3", "total_limit": "Price<=5"},
        limits(
            Limit(PRICES, at_most={"Ana": 4, "Ben": 3}, at_least={"Ben": 1}, name="price"),
            Limit(PRICES, at_most=5, total=True, name="price"),
        ),
    ),
    (PRICE, {"limit": "price=ana:2.."}, limits(Limit(PRICES, at_least={"Ana": 2}, name="price"))),
    (
        ZONE,
        {"limit": "zone=1"},
        limits(
            Limit([OSLO, KOLN], at_most=1, name="zone North"), Limit([ROME], at_most=1, name="zone south")
        ),
    ),
    (ZONE, {"limit": "zone:SOUTH=1.."}, limits(Limit([ROME], at_least=1, name="zone south"))),
    (
        PRICE | {"orbit no": [7, 7, ""]},
        {"total_limit": ["price per orbit no=3", "per orbit no=1"]},
        limits(
            Limit({OSLO: 3, ROME: 0.5}, at_most=3, total=True, name="price in orbit no 7"),
            Limit([OSLO, ROME], at_most=1, total=True, name="orbit no 7"),
        ),
    ),
    (
        {"cost per day": [3, 0.5, 2]},
        {"limit": "cost per day=4"},
        limits(Limit(PRICES, at_most=4, name="cost per day")),
    ),
    ({"big": ["yes", "no", "yes"]}, {"limit": "big=1"}, limits(Limit([OSLO, KOLN], at_most=1, name="big"))),
    (
        {},
        {"limit": "Oslo:3,Rome, IT=3"},
        limits(Limit({OSLO: 3, ROME: 1}, at_most=3, name="Oslo:3,Rome, IT")),
    ),
]


@pytest.mark.parametrize("turn", [str, transposed])
@pytest.mark.parametrize(("columns", "options", "arguments"), CASES)
def test_an_option_means_what_the_argument_does(tmp_path, columns, options, arguments, turn):
    problem, notices = read(tmp_path, turn(table(**columns)), **options)
    assert (problem.to_dict(), notices) == (BASE.replace(**arguments).to_dict(), "")


def test_a_column_by_its_letter_and_a_row_by_its_number(tmp_path):
    text, expected = table(n=[6, 1, 1]), (BASE.replace(copies={OSLO: 6}), "")
    assert read(tmp_path, text, copies="C") == read(tmp_path, transposed(text), copies="row 3") == expected


def test_a_heading_and_an_object_come_before_a_letter(tmp_path):
    text = "object,p,Ana,B\nA,1,3,2\nC,1,4,1\n"
    problem, _ = read(tmp_path, text, copies="B", chores="C")
    assert (problem.agents, problem.copies, problem.chores) == (("Ana",), {"A": 2}, ("C",))


def test_columns_keep_in_step_with_totals_and_names(tmp_path):
    rows = [["site", "qty", "request", "Ana"], ["n", 2, "a", 1], [None, 2, "Total", 1], ["n", 3, "b", 2]]
    problem, _ = noticing(Problem.read, workbook_file(tmp_path, Week=rows), copies="qty", limit="site=4")
    assert (problem.copies, problem.limits[0].sizes) == ({"a": 2, "b": 3}, {"a": 1, "b": 1})


def test_options_add_to_json_and_keep_a_rule_that_did_not_bind(tmp_path):
    text = '{"weights": {"Ana": {"x": 1, "y": 2}}, "max_objects": 4, "copies": {"x": 2}, "chores": ["x"]}'
    problem = Problem.read(text_file(tmp_path, text, "problem.json"), copies="y=9", chores="y")
    assert (problem.copies, problem.chores, problem.max_objects[0]) == ({"x": 2, "y": 9}, ("x", "y"), 4)


@pytest.mark.parametrize("turn", [str, transposed])
@pytest.mark.parametrize(
    ("heading", "cells", "arguments"),
    [
        ("Copies", [6, 1, 1], {"copies": {OSLO: 6}}),
        ("Quantity", [6, 2, 3], {"copies": [6, 2, 3]}),
        ("No. of seats", [30, "1..20", 25], {"seats": [30, (1, 20), 25]}),
        ("capacity", [30, 20, 25], {"seats": [30, 20, 25]}),
        ("parts", ["", 100, ""], {"parts": {ROME: 100}}),
        ("Chore?", ["yes", "no", ""], {"chores": [OSLO]}),
    ],
)
def test_a_plain_heading_is_followed_and_told(tmp_path, heading, cells, arguments, turn):
    problem, notices = read(tmp_path, turn(table(**{heading: cells})))
    assert problem == BASE.replace(**arguments)
    assert f"('{heading}') is read as {next(iter(arguments))}" in notices


@pytest.mark.parametrize(
    ("text", "agent"),
    [
        (table(Parts=[7, 3, 9]), "Parts"),
        (table(Capacity=[0.5, 2, 3]), "Capacity"),
        (table(chores=[4, 2, 3]), "chores"),
        (table(**{"min seats": [1, 1, 2]}), "min seats"),
        ("object,Seats,Doors,Paint\nx,40,30,1\ny,60,70,99\n", "Seats"),
    ],
)
def test_a_column_that_may_be_an_agent_stays_one_and_is_told(tmp_path, text, agent):
    problem, notices = read(tmp_path, text)
    assert (problem.agents[0], problem.to_dict()["version"]) == (agent, 1)
    assert f"('{agent}'); to use it otherwise, name it in --copies" in notices


@pytest.mark.parametrize("extension", [".csv", ".xlsx"])
@pytest.mark.parametrize("name", ["copies", "Seats", "[parts]", "chore"])
def test_a_table_that_we_wrote_keeps_its_agents(tmp_path, name, extension):
    problem = Problem({name: [1, 0, 1], "Ana": [10, 2, 4]}, 0.5, objects=OBJECTS)
    problem.write(path := tmp_path / f"ours{extension}")
    assert noticing(Problem.read, path)[0] == problem


def test_names_that_only_resemble_a_heading(tmp_path):
    assert read(tmp_path, table(**{"[Seats]": [2, 1, 1]}))[0].agents == ("[Seats]", "Ana", "Ben")
    assert read(tmp_path, table(Parts=["lid", "", "wheel"]))[0] == BASE
    text = "object,p,Ana,Ben\nSeats,1,2,3\nParts,1,1,1\n"
    for each in (text, transposed(text)):
        problem, notices = read(tmp_path, each)
        assert (problem.objects, notices) == (("Seats", "Parts"), "")


def test_a_capacity_of_agents_is_not_silently_an_object(tmp_path):
    _, notices = read(tmp_path, "student,capacity,Art\nAna,2,5\nBen,1,4\n")
    assert "read as an object, although its name suggests a count" in notices


def test_an_option_beats_a_heading(tmp_path):
    text = table(capacity=[3, 2, 1])
    assert read(tmp_path, text, copies="capacity") == (BASE.replace(copies=[3, 2, 1]), "")
    problem, notices = read(tmp_path, text, seats="2")
    assert problem == BASE.replace(seats=2)
    assert "skipped, as --seats is given: column C" in notices


@pytest.mark.parametrize("slip", ["nort", "North.", "coast, north"])
def test_a_slip_in_a_category_is_told(tmp_path, slip):
    _, notices = read(tmp_path, table(zone=["north", slip, "north"]), limit="zone=1")
    assert f"'{slip}' and 'north' in column C ('zone') are read as two categories" in notices


def test_a_list_of_chores_is_not_silently_goods(tmp_path):
    text = "chore,p,Ana\ndishes,1,3\n"
    assert "--chores all" in read(tmp_path, text)[1]
    assert read(tmp_path, text, chores="all")[1] == ""


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"n": [1, 2.5, 1]}, {"copies": "n"}, r"--copies: cell C3 \('n' of 'Rome, IT'\) is '2.5'"),
        ({"copies": [1, -2, 1]}, {}, "cell C3 .* must be a whole number"),
        ({"seats": [1, "2024-01-03", 1]}, {}, "cell C3 .* is the date"),
        ({"n": [1, "1..2", 1]}, {"parts": "n"}, "cell C3 .* must be a whole number$"),
        ({"n": [1, 10**9, 1]}, {"parts": "n"}, "parts of object 'Rome, IT'"),
        ({"copies": [2, 1, 1], "seats": [2, 1, 1]}, {}, "'Oslo' has both copies and seats"),
        ({"copies": [2, 1, 1], "qty": [2, 1, 1]}, {}, "both column C .* and column D"),
        ({"n": [2, 1, 1], "N": [2, 1, 1]}, {"copies": "n"}, "name the column by its letter"),
        ({"chore": ["", "maybe", ""]}, {}, "cell C3 .* yes, x or 1 for a chore"),
        ({"Oslo": [1, 0, 0]}, {"chores": "Oslo"}, "both an object and column C"),
        ({}, {"copies": "stock"}, "no column 'stock': name one of 'probability', 'Ana', 'Ben'"),
        ({}, {"copies": "1..2"}, "only seats have a range"),
        ({}, {"copies": "Oslo=1,oslo=2"}, "'Oslo' is named twice"),
        ({}, {"seats": "Oslo=3..2"}, "the least comes before the most"),
        ({}, {"chores": "Olso"}, "did you mean 'Oslo'"),
        (PRICE, {"limit": "price"}, "--limit: expected .* need quotes"),
        (PRICE, {"limit": "1<=price<=4"}, "credits=10..30"),
        (PRICE, {"limit": "price=1...4"}, "a range such as"),
        (PRICE, {"limit": "price=1,000"}, "expected a number"),
        (PRICE, {"limit": "price=Cy:4"}, "'Cy' is not an agent"),
        (PRICE, {"limit": "price per day=4"}, "no column 'day'"),
        (PRICE, {"total_limit": "price=Ana:4"}, "--total-limit: a total is one amount"),
        (PRICE, {"limit": Limit([OSLO], at_most=1)}, r"problem.replace\(limits="),
        ({"price": [3, "n/a", 2]}, {"limit": "price=4"}, "cell C3 .* write 'per price'"),
        ({"size": ["3 GB", "1 GB", "2 GB"]}, {"limit": "size=4"}, "cell C2 .* must be a number"),
        (ZONE, {"limit": "zone:east=1"}, "'east' is not in column C .* North, south"),
        ({"Cy": [1, -5, 1]}, {}, "cannot be negative: .* --chores"),
    ],
)
def test_refusals(tmp_path, columns, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, table(**columns), **options)
