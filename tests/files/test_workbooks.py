"""Each format of workbook gives the same cells, with what calamine alone would lose.

workbooks/cells.xls and cells.ods were saved by LibreOffice 7.4. Their sheet Cells holds CELLS from B2, with
formulas in row 4, a merged title and a hidden last row. Problem, a hidden Old and Empty follow it.
"""

import datetime
import random
import re
import shutil
import struct
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsb
from sheets import edit_workbook, noticing, workbook_file

from riskfair import InputError, Problem
from riskfair.files import cells, limits, workbook
from riskfair.files.prescan import archive

SAVED = Path(__file__).with_name("workbooks")
SHEET, STYLES = "xl/worksheets/sheet1.xml", "xl/styles.xml"
CELLS = [
    ["Title", "", "", "", ""],
    ["text", "12", "25%", "007", "TRUE"],
    ["2025-05-01", "#DIV/0!", "#N/A", "2", ""],
    ["5", "5", "5", "", "0.5"],
]
ROWS = [["object", "probability", "Ana", "Ben"], ["Oslo", 0.19, 10, 3], ["Köln", 0.52, 2, 8]]
EXPECTED = Problem({"Ana": [10, 2], "Ben": [3, 8]}, [0.19, 0.52], objects=["Oslo", "Köln"])
HIDES = ["the workbook hides some rows or columns; they are read like the others"]


def grid(path, sheet=None):
    notices = []
    return workbook.read_grid(path.read_bytes(), sheet, lambda _: 1, notices), notices


def rewrite(path, part, change):
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    changed = change(parts[part].decode()).encode()
    assert changed != parts[part]
    with zipfile.ZipFile(path, "w") as new:
        for name, content in (parts | {part: changed}).items():
            new.writestr(name, content)
    return path


@pytest.mark.parametrize("extension", ["xls", "ods"])
def test_what_libreoffice_saved(extension):
    found, notices = grid(SAVED / f"cells.{extension}", "Cells")
    truth = "TRUE" if extension == "xls" else "1"  # it saved TRUE() as a number there
    assert found.all_rows() == [[truth if text == "TRUE" else text for text in row] for row in CELLS]
    assert (found.merged, found.cell_name(3, 4), notices) == (((1, 1, 1, 3),), "cell F6", HIDES)
    assert noticing(Problem.read, SAVED / f"cells.{extension}", sheet="problem") == (EXPECTED, "")
    assert "Old" not in grid(SAVED / f"cells.{extension}")[1][0]


def test_xlsb(tmp_path):
    rows = {
        1: {1: "Title"},
        2: {1: "text", 2: 12, 3: (0.25, "0%"), 4: (7, "000"), 5: True},
        3: {1: (45778, "date"), 2: xlsb.DIVISION_BY_ZERO, 3: "#N/A", 4: 2.0},
        5: {1: 5, 2: 5, 3: 5, 5: 0.5},
        6: {1: (45778.5, "East Asian date")},
    }
    found, notices = grid(xlsb.write(tmp_path / "cells.xlsb", rows, hidden=[5], merged=[(1, 1, 1, 3)]))
    assert found.all_rows() == [*CELLS, ["2025-05-01 12:00:00", "", "", "", ""]]
    assert (found.merged, notices) == (((1, 1, 1, 3),), HIDES)


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml + " ",
        lambda xml: re.sub(r'<(c|row) r="\w+"', r"<\1", xml),
        lambda xml: re.sub(r'<c (r="\w+")([^>/]*)', r"<c\n\2 \1", xml),
        lambda xml: xml.replace('"', "'"),
        lambda xml: re.sub(r"<(/?)(\w)", r"<\1x:\2", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: xml.replace("><", ">\n <"),
    ],
    ids=["plain", "no references", "reference last", "single quotes", "prefixes", "indented"],
)
@pytest.mark.parametrize("chunk", [50, 1 << 20])
def test_xlsx_however_its_xml_is_spelt(tmp_path, monkeypatch, change, chunk):
    monkeypatch.setattr(archive, "_CHUNK_BYTES", chunk)
    rows = [["text", 0.25, 7, True], ["#DIV/0!", "=1+1", datetime.date(2025, 5, 1), "=2"]]
    path = workbook_file(tmp_path, [("B1", "0%"), ("C1", "000")], Cells=rows)
    edit_workbook(path, SHEET, "<f>2</f><v />", "<f>2</f><v>2</v>")
    assert grid(rewrite(path, SHEET, change))[0].all_rows() == [
        ["text", "25%", "007", "TRUE"],
        ["#DIV/0!", cells.UNSTORED_FORMULA, "2025-05-01", "2"],
    ]


@pytest.mark.parametrize("number", [14, 22, *range(27, 37), 46, *range(50, 59), 71])
def test_a_built_in_date_format_is_no_weight(tmp_path, number):
    path = workbook_file(tmp_path, [("C2", "0.00")], Data=[ROWS[0], ["Oslo", 0.19, 45778, 3], ROWS[2]])
    edit_workbook(path, STYLES, 'numFmtId="2"', f'numFmtId="{number}"')
    with pytest.raises(InputError, match=r"cell C2 .* is the date"):
        Problem.read(path)


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ('yyyy"年"m"月"d"日"', "2025-05-01"),
        ("[$-411]ge.m.d", "2025-05-01"),
        ('0 "days"', "45778"),
        ("[Red]#,##0\\ [$CHF]", "45778"),
        ('0"%"', "45778"),
        ("0.00E+00", "45778"),
    ],
)
def test_a_format_of_the_workbooks_own(tmp_path, code, text):
    assert grid(workbook_file(tmp_path, [("A1", code)], Data=[[45778]]))[0].all_rows() == [[text]]


def test_a_sparse_xlsx_sheet_is_read_in_little_room(tmp_path):
    path = workbook_file(tmp_path, [("B2", "0%"), ("C900000", "0%")], Data=ROWS)
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"], book.active["XFC5"] = "far", "#REF!"
    book.save(path)
    found, _ = grid(path)
    assert found.all_rows()[1:] == [
        ["Oslo", "19%", "10", "3", "", ""],
        ["Köln", "0.52", "2", "8", "", ""],
        ["", "", "", "", "#REF!", ""],
        ["", "", "", "", "", "far"],
    ]
    assert found.cell_name(4, 5) == "cell XFD1048576"


def test_other_sparse_sheets_are_refused(tmp_path):
    binary = xlsb.write(tmp_path / "far.xlsb", {0: {0: 1}, 1_048_575: {16_383: 1}})
    far = '<table:table-cell table:number-columns-repeated="16383"/><table:table-cell office:value="1"/>'
    last = '<table:table-cell table:number-columns-repeated="16384"/></table:table-row></table:table>'
    text = Path(shutil.copy(SAVED / "cells.ods", tmp_path))
    rewrite(text, "content.xml", lambda xml: xml.replace(last, far + last.partition("/>")[2]))
    for path in (binary, text):
        with pytest.raises(InputError, match=r"sheet .* reaches row 1048576 and column XFD"):
            grid(path)


def test_an_ods_cell_that_repeats_without_end(tmp_path):
    path = Path(shutil.copy(SAVED / "cells.ods", tmp_path))
    rewrite(
        path, "content.xml", lambda xml: xml.replace('repeated="3" office', 'repeated="9999999999" office')
    )
    with pytest.raises(InputError, match="columns, which is the limit"):
        grid(path)


@pytest.mark.parametrize("extension", ["xls", "ods"])
@pytest.mark.parametrize("limit", ["CELLS", "ROWS", "COLUMNS"])
def test_limits(monkeypatch, extension, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="more than 2 "):
        grid(SAVED / f"cells.{extension}")


def test_formulas_that_no_program_has_calculated(tmp_path):
    path = Path(shutil.copy(SAVED / "cells.ods", tmp_path))
    rewrite(path, "content.xml", lambda xml: re.sub(r'(=1\+1")[^>]*><text:p>2</text:p>', r"\1>", xml))
    assert grid(path, "Cells")[0].text(2, 3) == cells.UNSTORED_FORMULA
    # As xlwt writes them: with the result "", and no flags
    blank = struct.pack("<B5x2BH", 3, 255, 255, 0)
    formula = re.compile(rb"(\x06\0.\0[\2\3]\0[\2-\5]\0..).{10}", re.DOTALL)
    data = (SAVED / "cells.xls").read_bytes().replace(b"\xc1\1\x08\0", b"\xff\x0f\x08\0")  # nor a RecalcId
    (path := tmp_path / "cells.xls").write_bytes(formula.sub(lambda it: it[1] + blank, data))
    assert grid(path, "Cells")[0].row(2)[1:] == [cells.UNSTORED_FORMULA] * 4


def test_a_password(tmp_path):
    old, new = ("\x05DocumentSummaryInformation".encode("utf-16-le"), "EncryptedPackage".encode("utf-16-le"))
    data = (SAVED / "cells.xls").read_bytes().replace(old, new.ljust(len(old), b"\0"))
    with pytest.raises(InputError, match="has a password"):
        workbook.read_grid(data, None, lambda _: 1, [])


def test_a_damaged_xls_is_read_or_refused():
    rng, refused = random.Random(0), 0
    for _ in range(200):
        data = bytearray((SAVED / "cells.xls").read_bytes())
        for _ in range(4):
            data[rng.randrange(len(data))] = rng.choice([0, 127, 255])
        try:
            workbook.read_grid(bytes(data), None, lambda _: 1, [])
        except InputError:
            refused += 1
    assert 0 < refused < 200


@pytest.mark.parametrize("seed", range(10))
def test_xlsx_gives_the_cells_that_were_written(tmp_path, seed):
    rng = random.Random(seed)
    kinds = [(None, ""), (1, "1"), (True, "TRUE"), (-2.5, "-2.5"), ('r="A7"', 'r="A7"'), ("#N/A", "#N/A")]
    rows = [[rng.choice(kinds)] * 2 + rng.choices(kinds, k=3) for _ in range(12)]
    rows = [[(0, "0")] * 5, *(row if rng.random() < 0.8 else [kinds[0]] * 5 for row in rows)]
    found, _ = grid(workbook_file(tmp_path, Data=[[value for value, _ in row] for row in rows]))
    texts = [[text for _, text in row] for row in rows]
    assert found.all_rows() == list(filter(any, texts))


def test_a_cell_that_belongs_far_from_its_row_counts_for_the_limit(tmp_path):
    path = workbook_file(tmp_path, Data=ROWS)
    edit_workbook(path, SHEET, 'r="C2"', 'r="C99999992"')
    with pytest.raises(InputError, match="rows, which is the limit"):
        grid(path)


def test_odd_archives(tmp_path):
    path = workbook_file(tmp_path, [("A1048576", "0%")], Data=ROWS)
    rewrite(path, STYLES, lambda xml: re.sub("<fill>.*?</fill>", "<fill/>", xml))
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "odd.xlsx", "w") as new:
        for name in old.namelist():
            strict = old.read(name).replace(
                b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"
            )
            new.writestr(name.replace("/", "\\"), strict)
    assert noticing(Problem.read, tmp_path / "odd.xlsx") == (EXPECTED, "")


def test_merged_cells_can_repeat_their_content(tmp_path):
    path = workbook_file(tmp_path, Data=[[], ["Ana", "Oslo", 1], [None, "Rome"], ["Ben", "Köln", 2]])
    book = openpyxl.load_workbook(path)
    for area in ("A2:A3", "C2:C3"):
        book.active.merge_cells(area)
    book.save(path)
    found = grid(path)[0].flipped().unmerged().flipped()
    assert (found.row(1), found.values[1, 2]) == (["Ana", "Rome", "1"], 1)
