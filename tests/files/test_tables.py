"""Problems in tables as people save them: the same problem, a notice, or an error that names the cell."""

import datetime
import random
import re

import pytest
from sheets import edit_workbook, noticing, text_file, transposed, workbook_file

from riskfair import InputError, Problem
from riskfair.files import limits

CLEAN = "object,probability,Ana,Ben\nOslo,0.19,1200,3.5\nKöln,0.52,2,8\n"
ROWS = [["object", "probability", "Ana", "Ben"], ["Oslo", 0.19, 1200, 3.5], ["Köln", 0.52, 2, 8]]
EXPECTED = Problem({"Ana": [1200, 2], "Ben": [3.5, 8]}, [0.19, 0.52], objects=["Oslo", "Köln"]).to_dict()
SHEET = "xl/worksheets/sheet1.xml"


def read(folder, text, **options):
    return noticing(Problem.read, text_file(folder, text), **options)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        transposed(CLEAN),
        "agent,Oslo,Köln\nAna,1200,2\nBen,3.5,8\np,0.19,0.52",
        ",Oslo,Köln\nChance,19%,52%\nAna,1200,2\nBen,3.5,8",
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("ö", "o\u0308"),
        CLEAN.replace("\n", ",,\n") + ",,,\n\n",
        "\n,object,,probability,Ana,Ben\n\n,Oslo,,0.19,1200,3.5\n  \n,Köln,,0.52,2,8\n",
        "object;probability;Ana;Ben\nOslo;0,19;1.200;3,5\nKöln;0,52;2;8\n",
        "sep=;\r\nobject;probability;Ana;Ben\r\nOslo;19 %;1\xa0200,00 €;3,50 €\r\nKöln;52 %;2;8\r\n",
        'object,probability,Ana,Ben\nOslo,0.19,"1,200",3.5\nKöln,0.52,2,8\n',
        'object,probability,Ana,Ben\nOslo,.19,"$1,200.00",35e-1\nKöln,52%,\uff12,8.\n',
        "object,probability,Ana,Ben\nOslo,0.19,1'200,3.5\nKöln,0.52,2,8\n",
        '"object" , "probability" , "Ana","Ben"\nOslo,0.19,1200,3.5\nKöln,0.52,2,8\n',
        " SITE ,Ana,Ben, PROB. \nOslo,1200,3.5,0.19\nKöln,2,8,0.52\n",
        "Ana,Ben,P,object\n1200,3.5,0.19,Oslo\n2,8,0.52,Köln\n",
        "Ort;Wahrscheinlichkeit (%);Ana;Ben\nOslo;19;1200;3,5\nKöln;52;2;8\n",
    ],
)
def test_the_same_problem_without_a_notice(tmp_path, text):
    problem, notices = read(tmp_path, text)
    assert (problem.to_dict(), notices) == (EXPECTED, "")


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("Plan, 2025\n\n" + CLEAN, r"above the table: row 1 \('Plan'\)"),
        ("Exported,2025-01-31\nRecords,2\n\n" + CLEAN, "row 2"),
        (",Risk,Partners,Partners\n" + CLEAN, "above the table"),
        (CLEAN.replace("Ben\n", "Ben\n,share,points,points\n"), "units: row 2"),
        (CLEAN + "\nFigures from the survey\n", "below the table: row 5"),
        (CLEAN + "Source: survey\n", "below the table"),
        (CLEAN + "Total,,1202,11.5\n", r"total or summary: row 4 \('Total'\)"),
        (CLEAN + "Grand total,0.71,1202,11.5\nAverage,0.355,601,5.75\n", "row 4 .*row 5"),
        (transposed(CLEAN + "Sum,,1202,11.5\n"), "total or summary: column D"),
        (
            "object,p,Ana,Ben,Total\nOslo,0.19,1200,3.5,1203.5\nKöln,0.52,2,8,10\nTotal,,1202,11.5,1213.5",
            "column E",
        ),
        (
            "ID,object,p,Ana,Ben\n17,Oslo,0.19,1200,3.5\n4,Köln,0.52,2,8\n",
            r"ids, not weights: column A \('ID'\)",
        ),
        ("site,p,Ana,Ben,SiteNo\nOslo,0.19,1200,3.5,17\nKöln,0.52,2,8,4\n", "ids, not weights: column E"),
        (",object,p,Ana,Ben\n0,Oslo,0.19,1200,3.5\n1,Köln,0.52,2,8\n", "ids, not weights: column A"),
        (
            "land,site,p,Ana,Ben,notes\nNO,Oslo,0.19,1200,3.5,2025\nDE,Köln,0.52,2,8,new\n",
            "column A .*column F",
        ),
        (CLEAN.replace("probability", "P(clear)"), "is read as the probability"),
        (CLEAN.replace("probability", "probabilty"), "is read as the probability"),
    ],
)
def test_the_same_problem_with_a_notice(tmp_path, text, notice):
    problem, notices = read(tmp_path, text)
    assert problem.to_dict() == EXPECTED
    assert re.search(notice, notices)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        (CLEAN.replace("0.19", "80"), r"cell B2 \(the probability of 'Oslo'\) is '80'.*0.8 or 80%"),
        (transposed(CLEAN.replace("0.52", "80").replace("probability", "p")), "cell C2 .* 0.8 or 80%"),
        (CLEAN.replace("0.19", "120%"), "cell B2 .* from 0 to 1"),
        (CLEAN.replace("probability", "probability %"), "cell B3 .* write 0.52%"),
        (CLEAN.replace("0.19", ""), "cell B2 .* is empty"),
        (CLEAN + "Rome\n", "cell B4 .* is empty"),
        (CLEAN.replace("3.5", "-3"), r"cell D2 \(the weight of 'Ben' for 'Oslo'\) .* negative"),
        (CLEAN.replace("3.5", "NaN"), "cell D2 .* not a finite number"),
        (CLEAN.replace("3.5", "1e999"), "cell D2 .* not a finite number"),
        (CLEAN.replace("3.5", "10\xb2"), "cell D2 .* not a finite number"),
        (CLEAN.replace("3.5", "1 2"), "cell D2 .* not a finite number"),
        (CLEAN.replace("3.5", "3 pts").replace(",8", ",8 pts"), "cell D2 .* not a finite number"),
        (CLEAN.replace("3.5", "#REF!").replace(",8", ",#REF!"), "cell D2 .* spreadsheet error #REF!"),
        (CLEAN.replace("Oslo", "#N/A"), "cell A2 .* spreadsheet error"),
        (CLEAN.replace("3.5", "03.05.2025"), "cell D2 .* date"),
        (CLEAN.replace("Ben", "Ana "), "agent 'Ana' appears twice, in cell C1 and cell D1"),
        (CLEAN.replace("Köln", "Oslo"), "object 'Oslo' appears twice, in cell A2 and cell A3"),
        (CLEAN.replace("Ben", ""), "cell D1 is empty"),
        (CLEAN + ",,1202,11.5\n", "cell A4 is empty"),
        (CLEAN.replace("0.19", "0,19"), "cell E1 is empty.*needs quotes"),
        (CLEAN.replace("Oslo", '"Oslo'), "row 2 opens a quote"),
        (CLEAN.replace("Oslo", '"Oslo').replace("Köln", 'Köln"'), "row 2 opens a quote"),
        (CLEAN.partition("\n")[2], "row 1 holds numbers where names are expected"),
        (CLEAN.replace("Ben", "Total"), r"column D .* not the sum.*'\[Total\]' in cell D1"),
        (CLEAN.replace("probability", "probability of failure"), "chance that an object fails"),
        (CLEAN.replace("Ben", "chance"), "both column B .* and column D"),
        (CLEAN + "entitlement,,2,1\n", "row 4 .* --entitlements"),
        ("probability,0.19,0.52\nagent,Oslo,Köln\nAna,1,2\n", "row 1 holds probabilities"),
        ("object,P,Q\nx,0.5,1\n", "may be a name or the probabilities"),
        ("object;Ana;Ben\nOslo;1.200;3\n", "cell B2 .* write 1200 or 1.2000"),
        ("object\tAna\tBen\nOslo\t1,200\t3\n", "cell B2 .* write 1200 or 1.2000"),
        ("object;Ana;Ben\nOslo;1,200;0.5\nRome;0,5;1\n", "cell B2 .* thousands or decimals"),
        ("Rang,object,Ana\n1,Oslo,5\n2,Rome,3\n", "column A .* number the rows"),
        ("Parcel,Ana,Ben\n101,5,3\n205,3,4\n", "no column holds names.*cell A1.*--rows"),
        ("object probability Ana\nOslo 0.19 3\n", "only one column"),
        ("object,probability\nOslo,0.5\n", "there are no agents"),
        ("object,Ana,Total\nOslo,0.1,0.3\n", "column C .* not the sum"),
        ("object,Ana,Mean\nOslo,1,5\n", "column C .* not an average"),
        (CLEAN + "\nRome,,,\n", "cell B5 .* is empty"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"table\.csv: .*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "weights", "notice"),
    [
        ("object,p,Ana,Ben\nx,1,,-\ny,1,2\n", [[0, 2], [0, 0]], "cell C2 .* read as 0, as are 2 more"),
        ("Name,Ana\nx,1\ny,2\n", [[1, 2]], "no probabilities, and each row is read as an object"),
        ("Guest,x,y\nAna,1,2\n", [[1, 2]], "no probabilities, and each row is read as an agent"),
        ('object,p,Ana\nx,1,"1,234"\n', [[1234]], "cell C2 .* is read as 1234"),
        ("object\tp\tAna\nx\t1\t1.234\n", [[1.234]], "cell C2 .* not as 1234"),
        ("object,p,Ana\nx,1,10%\ny,1,5\n", [[0.1, 5]], "cell C2 .* is read as 0.1"),
        ("object,Ana\na,5\nb,1\nc,3\nd,7\nAlle,16\n", [[5, 1, 3, 7, 16]], "sum of the others.*row 6"),
        ("object,p,Pos\na,1,1\nb,1,2\nc,1,3\nd,1,4\n", [[1, 2, 3, 4]], "counts up like an id.*column C"),
        ("Serie,object,p,Ana\n70,a,1,5\n13,b,1,2\n", [[70, 13], [5, 2]], "left of the names: column A"),
        ("object,uptime,Ana\nx,0.5,4\ny,0.9,2\n", [[0.5, 0.9], [4, 2]], "looks like probabilities.*column B"),
        ("object,Clear %,Ana\nx,19,4\n", [[19], [4]], "looks like probabilities.*column B"),
        ("object,p,Price\nx,1,4\n", [[4]], "suggests other data: column C"),
        ("probability,Ana\n0.5,4\n", [[4]], "rows are numbered"),
    ],
)
def test_an_assumption_is_told(tmp_path, text, weights, notice):
    problem, notices = read(tmp_path, text)
    assert problem.weights.tolist() == weights
    assert re.search(notice, notices)


@pytest.mark.parametrize(
    ("text", "agents", "objects"),
    [
        ("object,probability,P,Q,Max\nx,0.5,7,8,9\n", ("P", "Q", "Max"), ("x",)),
        ("object,Ana\nO,4\nP,2\nQ,9\n", ("Ana",), ("O", "P", "Q")),
        ("object,p,Ana\nChance,0.5,4\nProbability theory,1,2\n", ("Ana",), ("Chance", "Probability theory")),
        ("object,p,[Total],[draft]\n's-Hertogenbosch,1,4,2\n", ("Total", "[draft]"), ("'s-Hertogenbosch",)),
        ("lot,p,1,2,region\n101,1,4,2,north\n007,1,5,5,south\n", (1, 2), (101, "007")),
        (",0,1\n0,5,6\n1,7,8\n", (0, 1), (0, 1)),
    ],
)
def test_names_that_resemble_keywords_or_numbers(tmp_path, text, agents, objects):
    problem, _ = read(tmp_path, text)
    assert (problem.agents, problem.objects) == (agents, objects)


def test_rows_says_what_a_table_without_names_holds(tmp_path):
    problem, _ = read(tmp_path, "shovel,kettle\n56,32\n42,41\n24,33\n", rows="agents")
    assert (problem.agents, problem.objects) == ((0, 1, 2), ("shovel", "kettle"))
    assert problem.weights[1].tolist() == [42, 41]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode(tmp_path, encoding):
    problem, notices = noticing(Problem.read, text_file(tmp_path, CLEAN, encoding=encoding))
    assert (problem.to_dict(), notices) == (EXPECTED, "")


@pytest.mark.parametrize(
    ("name", "page"),
    [("São Paulo", "cp1252"), ("Łódź", "cp1250"), ("Москва", "cp1251"), ("上海", "gbk"), ("さくら", "cp932")],
)
def test_a_code_page_is_guessed_and_shown(tmp_path, name, page):
    problem, notices = noticing(Problem.read, text_file(tmp_path, CLEAN.replace("Köln", name), encoding=page))
    assert problem.objects == ("Oslo", name)
    assert name in notices


def test_an_encoding_can_be_named(tmp_path):
    path = text_file(tmp_path, CLEAN.replace("Köln", "Győr"), encoding="cp1250")
    assert Problem.read(path, encoding="cp1250").objects[1] == "Győr"
    with pytest.raises(InputError, match="unknown encoding 'klingon'"):
        Problem.read(path, encoding="klingon")


def test_a_stray_byte_does_not_spoil_the_other_names(tmp_path):
    (tmp_path / "mixed.csv").write_bytes(CLEAN.encode() + b"Gen\xe8ve,1,1,1\n")
    with pytest.raises(InputError, match="line 4 has a byte that is not valid UTF-8"):
        Problem.read(tmp_path / "mixed.csv")


@pytest.mark.parametrize("seed", range(150))
def test_habits_combine(tmp_path, seed):
    rng = random.Random(seed)
    separator, point, group = rng.choice(
        [(",", ".", ","), (";", ",", "."), ("\t", ",", "\xa0"), (";", ".", "'")]
    )
    problem = Problem(
        [
            [rng.choice([rng.randrange(9), rng.randrange(10**7), rng.randrange(10**7) / 1000]) for _ in "xyz"]
            for _ in "ab"
        ],
        [rng.randrange(1, 10) / 10 + 0.0625 for _ in "xyz"],
        agents=["Ana", "Ben, Jr."],
        objects=["Oslo", "Köln; Bonn", "Site 7"],
    )

    def shown(number):
        return f"{number:,.10g}".translate(str.maketrans(".,", point + group))

    columns = [[agent, *map(shown, row)] for agent, row in zip(problem.agents, problem.weights, strict=True)]
    if rng.random() < 0.5:
        columns.append(["Total", *map(shown, problem.weights.sum(axis=0))])
    risk = [rng.choice(["p", " Prob", "CHANCE", "probability"]), *map(shown, problem.probabilities)]
    columns.insert(rng.randrange(len(columns) + 1), risk)
    columns.insert(0, [rng.choice(["object", "", "Where"]), *problem.objects])
    columns.insert(rng.randrange(len(columns) + 1), [""] * 4)
    rows = columns if rng.random() < 0.5 else list(zip(*columns, strict=True))
    lines = [separator.join(f'"{cell}"' if separator in cell else cell for cell in row) for row in rows]
    text = rng.choice(["\n", "\r\n"]).join([*rng.choice([[], ["Images, 2025; draft", ""]]), *lines])
    path = text_file(tmp_path, text, encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    assert noticing(Problem.read, path)[0].to_dict() == problem.to_dict()


def test_a_workbook_with_percentages_a_title_and_a_cover_sheet(tmp_path):
    rows = [
        ["Plan"],
        [],
        [None, "object", "probability (%)", "Ana", "Ben"],
        *([None, *row] for row in ROWS[1:]),
    ]
    path = workbook_file(
        tmp_path, [("C4", "0%"), ("C5", "0.0%")], Cover=[["Read me"], ["Version", 2]], Data=rows
    )
    assert noticing(Problem.read, path)[0].to_dict() == EXPECTED


def test_a_mistake_does_not_select_another_sheet(tmp_path):
    path = workbook_file(tmp_path, New=[*ROWS, ["Rome", 80, 1, 1]], Old=ROWS)
    with pytest.raises(InputError, match="sheet 'New': cell B4"):
        Problem.read(path)
    assert Problem.read(path, sheet="old").to_dict() == EXPECTED
    with pytest.raises(InputError, match="the sheets are New, Old"):
        Problem.read(path, sheet="Other")
    assert (
        "'One' is read, and not 'Two'"
        in noticing(Problem.read, workbook_file(tmp_path, One=ROWS, Two=ROWS))[1]
    )


def test_formulas_count_only_with_a_stored_value(tmp_path):
    path = workbook_file(tmp_path, Data=[*ROWS[:2], ["Köln", 0.52, "=1+1", 8]])
    with pytest.raises(InputError, match=r"cell C3 .* formula with no stored value"):
        Problem.read(path)
    edit_workbook(path, SHEET, "<v />", "<v>0</v>")  # as from a program that leaves calculating to Excel
    with pytest.raises(InputError, match=r"cell C3 .* formula with no stored value"):
        Problem.read(path)
    edit_workbook(path, SHEET, "<v>0</v>", "<v>2</v>")
    assert Problem.read(path).to_dict() == EXPECTED
    edit_workbook(path, SHEET, "<v>2</v>", "<v>0</v>")
    edit_workbook(path, "xl/workbook.xml", 'fullCalcOnLoad="1"', "")
    assert Problem.read(path).weights[0, 1] == 0


def test_a_workbook_that_understates_its_size_or_hides_a_row(tmp_path):
    path = workbook_file(tmp_path, Data=ROWS)
    edit_workbook(path, SHEET, 'ref="A1:D3"', 'ref="A1:C2"')
    edit_workbook(path, SHEET, '<row r="3"', '<row r="3" hidden="1"')
    problem, notices = noticing(Problem.read, path)
    assert problem.to_dict() == EXPECTED
    assert "hides some rows" in notices


def test_a_weight_that_excel_turned_into_a_date(tmp_path):
    path = workbook_file(tmp_path, Data=[*ROWS, ["Rome", 1, datetime.date(2025, 5, 1), 1]])
    with pytest.raises(InputError, match=r"cell C4 .* the date '2025-05-01'"):
        Problem.read(path)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.xlsx", CLEAN.encode(), "not an xlsx workbook"),
        ("a.xlsx", b"\xd0\xcf\x11\xe0" + bytes(99), "it is damaged"),
        ("a.numbers", b"PK", "cannot read '.numbers' files"),
        ("a.csv", bytes(range(1, 128)), "not a text file"),
    ],
)
def test_other_kinds_of_file(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=message):
        Problem.read(tmp_path / name)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(FileNotFoundError, match="no such file") as failure:
        Problem.read(tmp_path / "none.csv")
    assert isinstance(failure.value, InputError)
    with pytest.raises(InputError, match="it is a folder"):
        Problem.read(tmp_path)


@pytest.mark.parametrize(
    ("limit", "extension", "what"),
    [
        *(("FILE_BYTES", extension, "bytes") for extension in ("csv", "json", "xlsx")),
        ("UNPACKED_BYTES", "xlsx", "bytes when unpacked"),
        *(
            (name.upper(), extension, name)
            for name in ("cells", "rows", "columns")
            for extension in ("csv", "xlsx")
        ),
        ("CELLS", "json", "values"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, extension, what):
    path = tmp_path / f"problem.{extension}"
    Problem.from_dict(EXPECTED).write(path)
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=f"more than 2 {what}, which is the limit"):
        Problem.read(path)


def test_one_far_cell_does_not_make_a_huge_table(tmp_path):
    with pytest.raises(InputError, match="more than 50,000,000 cells"):
        read(tmp_path, "object,Ana" + "," * 100_000 + "x\n" + "a,1\n" * 1000)
