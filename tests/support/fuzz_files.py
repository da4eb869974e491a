"""A seeded fuzzer for the file readers: `python tests/fuzz_files.py --seconds 600`.

Each seed either damages a valid file, after which only riskfair's own errors may come out, or writes a
problem with awkward names, which must be refused or read back whole. A failure prints its seed.
"""

import argparse
import csv
import io
import json
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import openpyxl
from instances import odd_problem

import riskfair
from riskfair import Allocation, InputError, Problem

PROBLEM = Problem({"Ana": [10, 2, 4], "Ben": [3, 8, 5]}, [0.19, 0.52, 1], objects=["Oslo", "Rome", "Köln"])
TABLES = {
    "problem": "object,probability,Ana,Ben\nOslo,0.19,10,3\nRome,0.52,2,8\nKöln,1,4,5",
    "history": "date,Oslo,Rome,Köln,p\n2020-01-01,1,0,0.5,0.25\n2020-01-02,0,1,1,0.75",
    "allocation": "object,agent\nOslo,Ana\nRome,Ben\nKöln,",
    "columns": "object,copies,seats,parts,chore,price,zone,Ana,Ben\nOslo,2,,,no,3,n,10,3\n"
    "Rome,,1..2,,x,4,s,2,8\nKöln,1,1,10,,5,n,4,5",
    "counts": "object,agent,count,out of\nOslo,Ana,2,\nRome,Ben,1,\nRome,Ana,1,\nKöln,Ben,4,10",
}
COUNTED = PROBLEM.replace(copies={"Oslo": 3}, seats={"Rome": 2}, parts={"Köln": 10})
PREFLIB = """# DATA TYPE: {}
# NUMBER ALTERNATIVES: 3
# NUMBER VOTERS: 3
# NUMBER CATEGORIES: 2
# ALTERNATIVE NAME 1: Oslo
2: 1,{{2,3}}
1: {{3, 1}}, 2
"""
OPTIONS = {
    "copies": ["copies", "B", "2", "Oslo=3", "row 2"],
    "parts": ["parts", "Köln=100"],
    "seats": ["seats", "1..2", "copies..price", "Rome=1-2"],
    "chores": ["chore", "all", "Oslo,Rome"],
    "limit": ["price=5", "zone=1", "price per zone:n=1..9", "price=3,Ana:4..", "Oslo:2,Rome>=1"],
    "total_limit": ["price<=9", "per price=1", "Oslo,Rome=1"],
}
DOCUMENTS = {
    "history": {"qualities": {"Oslo": [1, 0], "Rome": [0, 1], "Köln": [0.5, 1]}, "probabilities": [0.5, 0.5]},
    "allocation": {"status": "optimal", "allocation": {"Ana": ["Oslo"], "Ben": ["Rome", "Köln"]}},
    "counts": {"allocation": {"Ana": {"Oslo": 2, "Rome": 1}, "Ben": {"Köln": 4}}},
    "fairpyx": {
        "valuations": {"Ana": {"x": 1, "y": 2}, "Ben": {"x": 3}},
        "agent_capacities": {"Ana": 1, "Ben": 2},
        "item_capacities": {"x": 1, "y": 2},
        "item_weights": {"x": 1, "y": 2.5},
        "agent_target_weights": {"Ana": 1, "Ben": 3},
        "item_categories": {"x": "a", "y": "a"},
        "category_capacities": {"a": 1},
        "agent_conflicts": {"Ana": ["x"]},
        "item_conflicts": {"x": ["y"]},
        "items": ["x", "y"],
    },
}
WORDS = [
    *[
        "probability",
        "p",
        "P",
        "Q",
        "chance",
        "P(clear)",
        "prob (%)",
        "risk",
        "Total",
        "Sum",
        "Average",
        "id",
        "#",
    ],
    *["copies", "Parts", "seats", "chore", "[seats]", "out of", "1..2", "2-1", "x"],
    *["object", "agent", "name", "notes", "date", "count", "entitlement", "nobody", "allocation", "version"],
    *[
        "Oslo",
        "Rome",
        "Ana",
        "Ben",
        "oslo",
        "Oslo, Rome",
        "",
        " ",
        " Ana ",
        "-",
        "yes",
        "FALSE",
        "n/a",
        "sep=;",
    ],
    *[
        "0",
        "1",
        "2",
        "007",
        "-1",
        "0.5",
        "0,5",
        "1,234",
        "1.234",
        "1.234,5",
        "1 234",
        "80",
        "19%",
        "$5",
        "1e308",
    ],
    *[
        "1e999",
        "nan",
        "5e-324",
        "9" * 400,
        "2020-01-01",
        "#N/A",
        "#DIV/0!",
        "#FORMULA!",
        "=1+1",
        "+a",
        "@a",
        "'=1",
    ],
    *[
        "[p]",
        "[[1]]",
        "[]",
        "'",
        "'s",
        '"',
        'a"b',
        "a;1;2;3",
        "a\tb",
        "a\nb",
        "a,1\nb",
        "a\rb",
        "\x1b[0m",
        "\0",
    ],
    *[
        "\u0663",
        "\xb2",
        "e\u0301",
        "\u200b",
        "\ufeff",
        "\u5317\u4eac",
        "\U0001f600",
        "_x000D_",
        "<b>&amp;",
        "\x85",
    ],
]
VALUES = [
    None,
    True,
    -1,
    0,
    2,
    0.5,
    1e308,
    10**400,
    float("nan"),
    "x",
    "Ana",
    "1/0",
    "\ud800",
    [],
    {},
    [[]],
    [None],
]
ENCODINGS = ["utf-8"] * 6 + ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "gbk", "cp1251"]


def damaged_rows(rng, kind):
    rows = [line.split(",") for line in TABLES[kind].splitlines()]
    for _ in range(rng.randrange(7)):
        row, column, step = rng.randrange(len(rows)), rng.randrange(len(rows[0])), rng.randrange(10)
        if step < 4:
            rows[row][column] = rng.choice(WORDS)
        elif step == 4:
            rows = [list(line) for line in zip(*rows, strict=True)]
        elif step == 5:
            filler = rng.choice(["", "1", rng.choice(WORDS)])
            rows.insert(row + rng.randrange(2), [rng.choice(WORDS)] + [filler] * (len(rows[0]) - 1))
        elif step == 6:
            rows[row] = [""] * len(rows[0])
        elif step == 7 and len(rows) > 1:
            del rows[row]
        elif step == 8 and len(rows[0]) > 1:
            rows = [line[:column] + line[column + 1 :] for line in rows]
        else:
            for count, line in enumerate(rows):
                line.insert(column, str(count) if count else rng.choice(WORDS))
    return rows


def damaged_bytes(rng, data):
    data = bytearray(data)
    for _ in range(rng.randrange(1, 4)):
        at, length = rng.randrange(len(data) + 1), rng.choice([0, 1, 1, 3, 20, 10**6])
        data[at : at + length] = rng.choice(
            [
                b"",
                rng.randbytes(2),
                rng.choice(WORDS).encode(),
                bytes(data[:at][-30:]),
                b'"',
                b"\n",
                b"[" * 50,
            ]
        )
    return bytes(data)


def damaged_document(rng, value):
    if not isinstance(value, dict | list) or not value or rng.random() < 0.15:
        return rng.choice([*VALUES, [value], {rng.choice(WORDS): value}])
    copy = value.copy()
    key = rng.choice(list(copy) if isinstance(copy, dict) else range(len(copy)))
    if rng.random() < 0.15:
        del copy[key]
    else:
        copy[key] = damaged_document(rng, copy[key])
    return copy


def damaged_workbook(rng, rows):
    book = openpyxl.Workbook()
    for sheet in [book.active] + [book.create_sheet() for _ in range(rng.choice([0, 0, 1]))]:
        for row in rows:
            texts = [re.sub("[\0-\x08\x0e-\x1f]", "", text) for text in row]
            sheet.append(
                [float(text) if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", text) else text for text in texts]
            )
        sheet["B2"].number_format = rng.choice(["General", "0%", "yyyy-mm-dd", "000", "[h]:mm"])
        rows = damaged_rows(rng, rng.choice(list(TABLES)))
    saved, packed = io.BytesIO(), io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(packed, "w") as target:
        parts = [name for name in source.namelist() if name.startswith("xl/")]
        victim = rng.choice([None, None, "xl/worksheets/sheet1.xml", rng.choice(parts)])
        for name in source.namelist():
            data = source.read(name)
            target.writestr(zipfile.ZipInfo(name), damaged_bytes(rng, data) if name == victim else data)
    return packed.getvalue()


def damaged_file(rng, kind):
    if kind == "preflib":
        extension = rng.choice(["cat", "toc", "soi"])
        return f".{extension}", damaged_bytes(rng, PREFLIB.format(extension).encode())
    extension = rng.choices([".csv", ".json", ".xlsx"], [14, 5, 1])[0]
    if extension == ".xlsx":
        data = damaged_workbook(rng, damaged_rows(rng, kind))
    elif extension == ".json":
        document = DOCUMENTS.get(kind) or rng.choice(
            [DOCUMENTS["fairpyx"], COUNTED.to_dict(), odd_problem(rng.randrange(10**6), wider=True).to_dict()]
        )
        for _ in range(rng.randrange(3)):
            document = damaged_document(rng, document)
        data = json.dumps(document).encode(rng.choice(ENCODINGS))
    else:
        text = io.StringIO()
        csv.writer(text, delimiter=rng.choice(",,;\t|")).writerows(damaged_rows(rng, kind))
        data = text.getvalue().encode(rng.choice(ENCODINGS), "replace")
    return extension, damaged_bytes(rng, data) if rng.random() < 0.25 else data


def damaged_options(rng):
    options = {name: rng.choice(texts) for name, texts in OPTIONS.items() if rng.random() < 0.2}
    for name, text in options.items():
        if rng.random() < 0.3:
            at = rng.randrange(len(text) + 1)
            options[name] = (
                text[:at] + rng.choice([*WORDS, *"=:,<", "..", " per "]) + text[at + rng.randrange(3) :]
            )
    return options


def read_damaged(rng, folder):
    kind = rng.choice(
        ["problem", "problem", "history", "allocation", "columns", "columns", "counts", "preflib"]
    )
    extension, data = damaged_file(rng, kind)
    path = folder / f"damaged{extension}"
    path.write_bytes(data)
    if kind == "problem":
        Problem.read(path, rows=rng.choice([None, None, None, "agents", "objects"]))
    elif kind in ("columns", "preflib"):
        Problem.read(path, **damaged_options(rng))
    elif kind == "history":
        PROBLEM.replace(risk=riskfair.read_scenarios(path, rng.choice([PROBLEM, None])))
    else:
        riskfair.read_allocation(path, COUNTED if kind == "counts" else PROBLEM)


def round_trip(rng, folder):
    def labels(count):
        pool = [*WORDS, *range(-1, 4), rng.choice(WORDS) + rng.choice(["", " "]) + rng.choice(WORDS)]
        return rng.sample(pool, count) if rng.random() < 0.8 else list(range(count))

    agents, objects = labels(rng.randint(1, 4)), labels(rng.randint(0, 5))
    numbers = [0, 1, 2, 3, 1.234, 0.5, 1e-300, 1e21, 1234567, rng.random(), 100 * rng.random()]
    numbers = rng.sample(numbers, rng.randint(1, len(numbers)))
    weights = [[rng.choice(numbers) for _ in objects] for _ in agents]
    risk = rng.choice([None, [rng.choice([0, 1, 0.125, rng.random()]) for _ in objects]])
    problem = Problem(weights, risk, agents=agents, objects=objects)
    allocation = Allocation(agents, objects, [rng.randrange(-1, len(agents)) for _ in objects])
    path = folder / ("written" + rng.choices([".csv", ".tsv", ".json", ".xlsx"], [8, 4, 2, 1])[0])
    is_problem = rng.random() < 0.7
    if not is_problem and objects and rng.random() < 0.5:
        shared = rng.choice(objects)
        problem = problem.replace(**{rng.choice(["copies", "parts", "seats"]): {shared: 4}})
        allocation = problem.allocation({agent: {shared: rng.randrange(2)} for agent in agents})
    if is_problem:
        problem.write(path)
    else:
        riskfair.write_allocation(path, allocation)
    try:
        if is_problem:
            assert repr(Problem.read(path).to_dict()) == repr(problem.to_dict())
        else:
            assert riskfair.read_allocation(path, problem) == allocation
    except InputError as failure:
        raise AssertionError("a file that we wrote was refused") from failure


def run(seed, folder):
    """Says how the seed ended, or raises what must never come out."""
    rng = random.Random(seed)
    trial = round_trip if seed % 4 == 0 else read_damaged
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", riskfair.ReadingNotice)
        try:
            trial(rng, folder)
        except InputError as failure:
            message = str(failure)
        else:
            return f"{trial.__name__}: read"
    assert not re.search("[\0-\x1f\x7f-\x9f]", message), "a message must be safe to print"
    return f"{trial.__name__}: refused"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    endings, seed, deadline = Counter(), options.first_seed, time.monotonic() + options.seconds
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < deadline or seed == options.first_seed:
            try:
                endings[run(seed, Path(folder))] += 1
            except Exception:
                endings["failed"] += 1
                print(f"seed {seed}\n{traceback.format_exc()}", flush=True)
            seed += 1
    print(
        f"{endings.total()} seeds:", ", ".join(f"{name} {count}" for name, count in sorted(endings.items()))
    )
    return 1 if endings["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
