"""What each row and column means: read rightly, told, or refused, and always settled by an option."""

import random

import openpyxl
import pytest
from sheets import noticing, text_file, transposed

from riskfair import InputError, Problem, read_allocation

WEIGHTS = {"Ana": {"Barn": 10, "Dock": 2, "Mill": 7}, "Ben": {"Barn": 3, "Dock": 8, "Mill": 1}}
SURE, RISKY = Problem(WEIGHTS), Problem(WEIGHTS, [0.2, 0.5, 0.8])
SURE_TEXT = "Item,Ana,Ben\nBarn,10,3\nDock,2,8\nMill,7,1\n"
RISKY_ROWS = "Barn,0.2,10,3\nDock,0.5,2,8\nMill,0.8,7,1\n"
FAILING_ROWS = "Barn,0.8,10,3\nDock,0.5,2,8\nMill,0.2,7,1\n"
RISKY_TEXT = "Item,probability,Ana,Ben\n" + RISKY_ROWS
ANSWERS = "Ana,10,2,7\nBen,3,8,1\n"
BIDS = "Ana,Barn,10\nAna,Dock,2\nAna,Mill,7\nBen,Barn,3\nBen,Dock,8\nBen,Mill,1\n"


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: noticing(Problem.read, text_file(tmp_path, text), **options)


def with_column(text, cells, at):
    rows = [line.split(",") for line in text.splitlines()]
    lines = ([*row[:at], cell, *row[at:]] for row, cell in zip(rows, cells.split(","), strict=True))
    return "".join(",".join(line) + "\n" for line in lines)


def merged_workbook(folder, rows, *areas):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for area in areas:
        book.active.merge_cells(area)
    book.save(folder / "merged.xlsx")
    return folder / "merged.xlsx"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SURE_TEXT, SURE),
        (RISKY_TEXT, RISKY),
        (transposed(RISKY_TEXT), RISKY),
        ("Partner,Barn,Dock,Mill\n" + ANSWERS, SURE),
        ("Item,probability of success,Ana,Ben\n" + RISKY_ROWS, RISKY),
        ("| item | Ana | Ben |\n|---|--:|--:|\n|Barn|10|3|\n|Dock|2|8|\n|**Mill**|7|1|\n", SURE),
        ("+--+--+--+\n|item|Ana|Ben|\n+==+==+==+\n|Barn|10|3|\n|Dock|2|8|\n|Mill|7|1|\n+--+--+--+", SURE),
        ("item,Ana,Ben\nBarn,10 kr,CHF 3\nDock,2 kr,CHF 8\nMill,7 kr,฿1\n", SURE),
    ],
)
def test_a_clean_file_gets_no_note(read, text, expected):
    assert read(text, strict=True) == (expected, "")


@pytest.mark.parametrize("seed", range(40))
def test_random_weights_under_everyday_names_get_no_note(read, seed):
    rng = random.Random(seed)
    people = (["Max", "Sunny", "Grace", "Mark"], ["Ed Frost", "Ana Price", "Cy Young", "Dee Long"])
    agents = rng.sample(rng.choice(people), rng.randint(2, 4))
    things = ["Total station", "Median strip", "Second chance", "Back row", "Time series", "Cash", "Risk"]
    objects = rng.sample(things, rng.randint(4, 7))
    expected = Problem(
        [[rng.randint(10, 99) for _ in objects] for _ in agents], agents=agents, objects=objects
    )
    rows = [["Item", *agents], *zip(objects, *expected.weights.tolist(), strict=True)]
    assert read("\n".join(",".join(map(str, row)) for row in rows)) == (expected, "")


@pytest.mark.parametrize(
    "heading",
    [
        "probability of cancellation",
        "default probability",
        "no-show probability",
        "chance of frost",
        "Ausfallwahrscheinlichkeit",
        "Probabilité d'échec",
        "dropout rate",
        "故障率",
        "1-p",
    ],
)
@pytest.mark.parametrize("turn", [str, transposed])
def test_a_chance_of_failure_is_refused_until_an_option_says_so(read, heading, turn):
    text = turn(f"Name,{heading},Ana,Ben\n{FAILING_ROWS}")
    with pytest.raises(InputError, match="--failure"):
        read(text)
    assert read(text, failure=heading, strict=True) == (RISKY, "")
    assert read(text, probability=heading)[0].probabilities.tolist() == [0.8, 0.5, 0.2]


@pytest.mark.parametrize(
    "header",
    [
        "Item,Probability,Weights,\n,of cancellation,Ana,Ben\n",
        "Item,Probability of,Weights,\n,failure,Ana,Ben\n",
        "Item,Probability,Ana,Ben\n,(of failure),(EUR),(EUR)\n",
        ",Cancellation,Weights,\nItem,probability,Ana,Ben\n",
    ],
)
def test_failure_may_be_said_in_either_header_row(read, header):
    with pytest.raises(InputError, match="--failure"):
        read(header + FAILING_ROWS)
    assert read(header + FAILING_ROWS, failure="B")[0] == RISKY


@pytest.mark.parametrize(
    "cells",
    [
        "Availability,0.2,0.5,0.8",
        "Availability (%),20,50,80",
        "Xyz,20%,50%,80%",
        "概率,0.2,0.5,0.8",
        "probability of no rain,0.2,0.5,0.8",
    ],
)
def test_probabilities_under_another_name_are_read_and_told(read, cells):
    text = with_column(SURE_TEXT, cells, 1)
    problem, notices = read(text)
    assert (problem, "--probability" in notices) == (RISKY, True)
    assert read(text, probability="B", strict=True) == (RISKY, "")


@pytest.mark.parametrize(
    ("cells", "why"),
    [
        ("Unit price,12,8,4", "other data"),
        ("Menge,1,2,1", "other data"),
        ("Xyz (h),2,4,1", "has a unit"),
        ("Xyz,120,180,450", "another scale"),
        ("Xyz,$12,$8,$4", "money"),
        ("Xyz,6.5,5,4", "mean of the others"),
        ("Xyz,13,10,8", "sum of the others"),
        ("Xyz,10,8,7", "highest of the others"),
        ("Insured for,30,20,15", "its heading and its scale"),
        ("Promedio,6.5,5,4", "skipped as a total or summary"),
    ],
)
def test_a_column_that_is_no_agent_is_told(read, cells, why):
    text = with_column(RISKY_TEXT, cells, 2)
    notices = read(text)[1]
    assert why in notices
    assert "--ignore" in notices
    with pytest.raises(InputError, match="--strict"):
        read(text, strict=True)
    for options in ({"ignore": cells.split(",")[0]}, {"ignore": "C"}, {"weights": ["Ana", "Ben"]}):
        assert read(text, strict=True, **options) == (RISKY, "")
    assert len(read(text, weights="C:E", strict=True)[0].agents) == 3


@pytest.mark.parametrize("row", ["Budget,100,100", "Xyz,100,100", "Max items,2,2", "Xyz,6.33,4", "Xyz,,"])
def test_a_row_that_is_no_object_is_told(read, row):
    assert "--ignore" in read(SURE_TEXT + row)[1]
    for name in (row.split(",")[0], "row 5"):
        assert read(SURE_TEXT + row, ignore=name, strict=True) == (SURE, "")


@pytest.mark.parametrize("cells", ["Age,21,22", "Year of study,2,3", "How old are you?,21,22"])
def test_a_question_about_the_respondent_is_told(read, cells):
    text = with_column("Student,Barn,Dock,Mill\n" + ANSWERS, cells, 1)
    assert "--ignore" in read(text)[1]
    assert read(text, ignore="B", strict=True) == (SURE, "")


@pytest.mark.parametrize("corner", ["Employee", "Mitarbeiter", "Full name", "Name", ""])
def test_a_row_per_person(read, corner):
    text = f"{corner},Barn,Dock,Mill\n{ANSWERS}"
    problem, notices = read(text)
    assert (problem == SURE) == (corner not in ("Name", ""))
    assert "--rows agents" in notices
    assert read(text, rows="agents", strict=True) == (SURE, "")


@pytest.mark.parametrize(
    "text",
    [
        *(SURE_TEXT.replace("Item", corner) for corner in ("Guest room", "Family heirloom", "Kind", "Name")),
        with_column(SURE_TEXT, "Shelf code,12,7,31", 1),
        with_column(SURE_TEXT, "Average rounded,7,5,4", 3),
        with_column(SURE_TEXT, "Owner,Cy,Cy,Di", 1),
        with_column(SURE_TEXT.replace("Item", "Name"), "Contact,a@x.org,b@x.org,c@x.org", 1),
        *(f"Item,{it},Ana,Ben\n{RISKY_ROWS}" for it in ("chance to break even", "chance of avoiding delay")),
        "Project:,Storm damage\n" + RISKY_TEXT,
    ],
)
def test_what_the_first_release_read_rightly(read, text):
    assert read(text)[0] == (RISKY if "0.2" in text else SURE)


def test_times_and_owned_things_may_be_the_objects(read):
    assert read("Pass,Ana,Ben\n2026-01-05 09:01:02,1,3\n2026-01-05 09:02:07,2,8")[0].agents == ("Ana", "Ben")
    assert read("Item,Owner,Ana\nBarn,Cy,10\nDock,Cy,2")[0].agents == ("Ana",)


def test_the_cells_show_which_way_a_table_lies(read):
    assert read(",x,y,z\nAna,50,30,20\nBen,10,10,80\n")[0].agents == ("Ana", "Ben")
    assert read("Guest,101,102,103\n" + ANSWERS)[0].objects == (101, 102, 103)
    addresses = "Email,a@example.org,b@example.org"
    assert read(with_column("Name,Barn,Dock,Mill\n" + ANSWERS, addresses, 1))[0] == SURE


def test_a_course_called_probability_turns_no_table_in_silence(read):
    text = "Course,Ana,Ben\nLogic,0.2,0.4\nProbability,0.8,0.6\n"
    assert "'[Probability]'" in read(text)[1]
    assert read(text.replace("Probability", "[Probability]"))[0].objects == ("Logic", "Probability")


@pytest.mark.parametrize(
    ("header", "records"),
    [
        ("Timestamp,Your name,Barn,Dock,Mill", "1/5/2026 9:0{}:02"),
        ("Timestamp,Name,Barn,Dock,Mill", "46027.375{}"),
        ("Zeitstempel,Wie heißt du?,Punkte [Barn],Punkte [Dock],Punkte [Mill]", "05.01.2026 09:0{}:02"),
        ("Timestamp,Score,I agree,Name,Barn,Dock,Mill", "1/5/2026 9:0{}:02,0 / 0,Yes"),
        ("ID,Start time,Email,Name,Your name,Barn,Dock,Mill", "{0},1/5/26 9:0{0}:02,anonymous,"),
        ("Response ID,Date submitted,Seed,Participant,Barn,Dock,Mill", "{0},2026-01-05 09:0{0}:02,1827{0}"),
        (
            "Respondent ID,Start Date,IP Address,Your name,Rate each,,\n,,,Response,Barn,Dock,Mill",
            "11400{0},2026-01-05 09:0{0}:02,192.0.2.{0}",
        ),
        (
            "StartDate,Progress,Q1,Q2_1,Q2_2,Q2_3\n"
            "Start Date,Progress,Your name,Points - Barn,Points - Dock,Points - Mill\n"
            + ",".join(['"{""ImportId"":""x""}"'] * 6),
            "2026-01-05 09:0{}:02,100",
        ),
    ],
)
def test_survey_exports(read, header, records):
    rows = [f"{records.format(k)},{answer}" for k, answer in enumerate(ANSWERS.split(), 1)]
    assert read("\n".join([header, *rows]))[0] == SURE


def test_a_second_answer_is_refused_until_the_first_is_left_out(read):
    text = with_column(
        "Name,Barn,Dock,Mill\nAna,1,1,1\n" + ANSWERS,
        "Timestamp,1/5/2026 9:01:02,1/5/2026 9:02:02,1/5/2026 9:03:02",
        0,
    )
    with pytest.raises(InputError, match=r"'Ana' appears twice.*--ignore"):
        read(text)
    assert read(text, ignore="row 2")[0] == SURE


def test_long_tables(read):
    problem, notices = read("student,course,bid\n" + BIDS)
    assert (problem, "--long 'student,course,bid'" in notices) == (SURE, True)
    with pytest.raises(InputError, match="--long"):
        read("x,y,z\n" + BIDS)
    assert read("x,y,z\n" + BIDS, long="x,y,z", strict=True) == (SURE, "")
    assert read("x,y,z\n" + BIDS, long=["B", "A", "C"])[0].agents == SURE.objects
    risky = with_column("x,y,z\n" + BIDS, "loss,0.8,0.5,0.2,0.8,,0.2", 3)
    assert read(risky, long="x,y,z", failure="loss", strict=True) == (RISKY, "")
    with pytest.raises(InputError, match="cell D2 and cell D5 differ"):
        read(risky.replace("3,0.8", "3,0.7"), long="x,y,z", failure="loss")
    with pytest.raises(InputError, match="'Ana' has two weights for 'Barn', in row 2 and row 8"):
        read(f"x,y,z\n{BIDS}Ana,Barn,4", long="x,y,z")


def test_a_total_need_not_stand_under_the_names(read):
    assert read(f"student,course,bid\n{BIDS}Total,,31")[0] == SURE
    assert read(with_column(SURE_TEXT + ",19,12", "Site,North,North,South,Total", 0))[0] == SURE
    times = "Timestamp,1/5/2026 9:01:02,1/5/2026 9:02:02,Total"
    assert read(with_column(f"Name,Barn,Dock,Mill\n{ANSWERS},13,10,8", times, 0))[0] == SURE


@pytest.mark.parametrize("slip", ["ANA", "Ana."])
def test_two_spellings_in_a_long_table_are_told(read, slip):
    assert "read as two agents" in read("student,course,bid\n" + BIDS.replace("Ana", slip, 1))[1]


def test_ranks(read):
    text = "Student,x,y,z\nAna,1,3,2\nBen,2,1,3\n"
    assert "--ranks" in read(text)[1]
    assert read(text, ranks=True, strict=True)[0].weights.tolist() == [[3, 1, 2], [2, 3, 1]]
    ties = read("Student,x,y,z\nAna,1,,2\nBen,1.5,1.5,3\n", ranks=True)[0]
    assert ties.weights.tolist() == [[3, 0, 2], [2.5, 2.5, 1]]
    with pytest.raises(InputError, match="--ranks"):
        read("Rank the rooms\n" + text)
    with pytest.raises(InputError, match="a rank from 1 to 3"):
        read(SURE_TEXT, ranks=True)


@pytest.mark.parametrize(
    "text",
    [
        "student,first choice,second choice\nAna,Barn,Dock\nBen,Dock,Mill",
        "student,GPA,Wunsch 1,Wunsch 2\nAna,3.1,Barn,Dock\nBen,3.4,Dock,Mill",
        "rank,Ana,Ben\n1,Barn,Dock\n2,Mill,Barn\n3,Dock,Mill",
        "Name,Barn,Dock\nAna,1st,2nd\nBen,2nd,1st",
        "ID,Name,Order these\n1,Ana,Barn;Mill;Dock;\n2,Ben,Dock;Barn;Mill;",
        "student,ranking\nAna,Barn > Mill\nBen,Dock > Barn",
        "student,Barn,Dock\nAna,Love it,Meh\nBen,Meh,Love it",
    ],
)
def test_rankings_in_words_are_refused(read, text):
    with pytest.raises(InputError, match="in words cannot be read"):
        read(text)


def test_choices_of_numbered_objects_are_not_weights_in_silence(read):
    assert "each agent's choices" in read("student,choice 1,choice 2\nAna,101,103\nBen,102,101")[1]


@pytest.mark.parametrize(
    "text", ["item,Ana,Ben\n", "Timestamp,Barn,Dock", "Student,Email\nAna,a@example.org\nBen,b@example.org"]
)
def test_a_table_without_objects_is_refused(read, text):
    with pytest.raises(InputError, match="has no objects"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "Item,probability,Weights,\n,,Ana,Ben\n" + RISKY_ROWS,
        "Site,Chance,Partner,Partner\n,,Ana,Ben\n" + RISKY_ROWS,
        ",,Ana,Ben\nItem,probability,points,points\n" + RISKY_ROWS,
        "Item,probability,Ana,Ben\nname,0-1,EUR,EUR\n" + RISKY_ROWS,
        "Item,probability,Ana,Ben\n,%,EUR,EUR\nBarn,20,10,3\nDock,50,2,8\nMill,80,7,1",
        f",North,,South\nEmployee,Barn,Dock,Mill\n{ANSWERS}probability,0.2,0.5,0.8",
        '"probability","Ana","Ben"\n' + RISKY_ROWS,
        RISKY_TEXT.replace("Mill", "South,,,\nMill"),
        RISKY_TEXT.replace("Barn", "North\nBarn").replace("Mill", "Subtotal,,12,11\nSouth\nMill"),
        "Region,Item,p,Ana,Ben\nNorth\n,Barn,0.2,10,3\n,Dock,0.5,2,8\nSouth\n,Mill,0.8,7,1",
        with_column(RISKY_TEXT, "Site,North,North,South", 0),
    ],
)
def test_header_rows_and_sections(read, text):
    assert read(text)[0] == RISKY


def test_merged_cells(tmp_path):
    rows = [
        ["Item", "probability", "Weights"],
        [None, None, "Ana", "Ben"],
        ["North"],
        ["Barn", 0.5, 10, 3],
        ["Dock", None, 2, None],
    ]
    path = merged_workbook(tmp_path, rows, "A1:A2", "B1:B2", "C1:D1", "A3:D3", "B4:B5", "C5:D5")
    expected = Problem({"Ana": [10, 2], "Ben": [3, 2]}, 0.5, objects=["Barn", "Dock"])
    assert noticing(Problem.read, path)[0] == expected


def test_merged_cells_in_an_allocation(tmp_path):
    rows = [["agent", "object"], ["Ana", "Barn"], [None, "Mill"], ["Ben", "Dock"]]
    allocation, notices = noticing(read_allocation, merged_workbook(tmp_path, rows, "A2:A3"), RISKY)
    assert (allocation.owners.tolist(), notices) == ([0, 1, 0], "")
    allocation, notices = noticing(read_allocation, merged_workbook(tmp_path, rows), RISKY)
    assert (allocation.owners.tolist(), "given to nobody" in notices) == ([0, 1, -1], True)


@pytest.mark.parametrize(
    "text",
    [
        "object,agent\nNorth,\nBarn,Ana\nDock,Ben\nSouth,\nMill,Ana",
        "object,agent\n(site),(partner)\nBarn,Ana\nDock,Ben\nMill,Ana",
        "Ana:\nBarn\nMill\nBen:\nDock",
        'Timestamp,Who,What\n1/5/2026 9:01:02,Ana,"Barn, Mill"\n1/5/2026 9:02:02,Ben,Dock',
    ],
)
def test_headings_in_an_allocation(tmp_path, text):
    assert noticing(read_allocation, text_file(tmp_path, text), RISKY)[0].owners.tolist() == [0, 1, 0]


def test_requests_follow_the_history_of_their_site(read, tmp_path):
    days = text_file(tmp_path, "date,North,South\n2026-01-01,2,7\n2026-01-02,,1\n2026-01-03,8,3", "days.csv")
    text = with_column(SURE_TEXT, "station,North,North,South", 1)
    problem, notices = read(
        text, scenarios=days, site="station", good_if="<=3", skip_incomplete=True, strict=True
    )
    assert problem.risk.qualities.tolist() == [[1, 1, 0], [0, 0, 1]]
    assert "2026-01-02" in notices


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ignore": "Bne"}, "--ignore: .* did you mean 'Ben'"),
        ({"ignore": "barns"}, "--ignore: .* did you mean 'Barn'"),
        ({"failure": "probabilty"}, "--failure: .* did you mean 'probability'"),
        ({"copies": "Bne"}, "--copies: .* did you mean 'Ben'"),
        ({"copies": "Brna=2"}, "not an object of the problem: did you mean 'Barn'"),
        ({"names": "Z"}, "--names: there is no column 'Z': name one of 'Item'"),
        ({"weights": "Ana", "ignore": "Ana"}, "named by another option too"),
        ({"probability": "B", "failure": "C"}, "not both"),
        ({"long": "A,B"}, "expected three columns"),
        ({"long": "A,B,C", "rows": "agents"}, "leave out --rows"),
        ({"weights": 1.5}, "must be a column's heading or letter"),
        ({"good_if": "<=3"}, "needs `scenarios`"),
    ],
)
def test_an_option_that_does_not_fit(read, options, message):
    with pytest.raises(InputError, match=message):
        read(RISKY_TEXT, **options)


@pytest.mark.parametrize("extension", ["csv", "tsv", "xlsx"])
def test_what_we_write_opens_whole_whatever_its_names(tmp_path, extension):
    agents, objects = ["Availability", "Razem", "Student", "Timestamp"], ["object", "Promedio", "North:"]
    problem = Problem(
        [[0.2, 0.5, 0.8], [50001.2, 50002.5, 50003.8], [1, 2, 3], [50000] * 3], agents=agents, objects=objects
    )
    problem.write(tmp_path / f"ours.{extension}")
    assert noticing(Problem.read, tmp_path / f"ours.{extension}")[0] == problem
