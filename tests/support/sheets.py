"""Small files for the tests of the readers, and a way to see their notices."""

import csv
import io
import warnings
import zipfile

import openpyxl

from riskfair import ReadingNotice


def text_file(folder, text, name="table.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


def workbook_file(folder, formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, number_format in formats:
            sheet[cell].number_format = number_format
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def edit_workbook(path, part, old, new):
    """Change the XML, to get what other programs write and openpyxl cannot."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts = {name: text.replace("<v></v>", "<v />").replace("<v/>", "<v />") for name, text in parts.items()}
    assert old in parts[part]
    parts[part] = parts[part].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


def transposed(text):
    flipped = io.StringIO()
    csv.writer(flipped).writerows(zip(*csv.reader(io.StringIO(text)), strict=True))
    return flipped.getvalue()


def noticing(read, *arguments, **options):
    """What a reader returns, and its notices as one text."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("error")
        warnings.simplefilter("always", ReadingNotice)
        return read(*arguments, **options), "\n".join(str(warning.message) for warning in raised)
