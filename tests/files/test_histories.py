"""Histories as they come: measurements, sites, long tables, other languages, summaries, counts and gaps."""

import datetime

import pytest
from sheets import noticing, text_file, transposed, workbook_file

from riskfair import InputError, Problem, read_scenarios

PROBLEM = Problem([[10, 2, 4], [3, 8, 5]], objects=["Oslo", "De Bilt", "Köln"])
DAYS = [[1, 0, 1], [0, 1, 1], [0, 0, 0]]
HISTORY = "date,Oslo,De Bilt,Köln\n2020-01-01,1,0,1\n2020-01-02,0,1,1\n2020-01-03,0,0,0\n"
OKTAS = "date,Oslo,De Bilt,Köln\n2020-01-01,3,8,0\n2020-01-02,4,1,2\n2020-01-03,7,6,8\n"


def spelt(yes, no, separator=","):
    rows = (
        ["date", *PROBLEM.objects],
        *([f"0{n}.01.2020", *(yes if it else no for it in day)] for n, day in enumerate(DAYS, 1)),
    )
    return "".join(separator.join(row) + "\n" for row in rows)


def long(text, header="date,site,clear", line="{0},{1},{2}", by_site=False):
    top, *rows = (row.split(",") for row in text.splitlines())
    cells = [(row[0], site, value) for row in rows for site, value in zip(top[1:], row[1:], strict=True)]
    cells.sort(key=lambda cell: cell[1] if by_site else "")
    return "\n".join([header, *(line.format(*cell) for cell in cells)]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(text, problem=PROBLEM, **how):
        risk, notices = noticing(read_scenarios, text_file(tmp_path, text), problem, **how)
        risk = (problem or PROBLEM).replace(risk=risk).risk
        read.chances = None if risk.probabilities is None else risk.probabilities.tolist()
        return risk.qualities.tolist(), notices

    return read


@pytest.mark.parametrize("problem", [PROBLEM, None])
@pytest.mark.parametrize(
    ("text", "how"),
    [
        *(
            (spelt(*pair.split("/"), ";"), {})
            for pair in ("oui/non", "Ja/NEIN", "Sí/No", "Y/N", "是/否", "да/нет")
        ),
        (transposed(spelt("tak", "nie")), {}),
        *((OKTAS, {"good_if": it}) for it in ("<=3", "< 4", "≤3,5", "0..3", "0-3", "-1 to 3", "=0,1,2,3")),
        (transposed(OKTAS), {"good_if": "<=3"}),
        (spelt("-5", "-12.5"), {"good_if": ">-10"}),
        (spelt("20%", "80%"), {"good_if": "<=30%"}),
        (spelt("0", "1"), {"good_if": "=0"}),
        (spelt("no", "yes"), {"good_if": "no"}),
        (spelt("non", "oui"), {"good_if": "=0"}),
        (spelt("Clear", "Rain"), {"good_if": "clear"}),
        (spelt("S", "N"), {"good_if": "!=N"}),
        (long(HISTORY), {}),
        (long(HISTORY, by_site=True), {}),
        (long(HISTORY, "Station,ok,Datum", "{1},{2},{0}"), {}),
        (long(spelt("clear", "rain"), "date,site,sky,wind", "{0},{1},{2},12"), {"good_if": "clear"}),
        (long(HISTORY, "date,hour,site,ok", "{0},12,{1},{2}"), {}),
        (long(spelt("oui", "non")), {}),
        (long(OKTAS, "date,site,cloud"), {"good_if": "<=3"}),
        (long(OKTAS, "date,site,wind,cloud", "{0},{1},1,{2}"), {"good_if": "<=3", "measure": "cloud"}),
        (HISTORY + "2020-01-04,1,,1\n2020-01-05,NA,1,1\n2020-01-06,1,#N/A,-\n", {"skip_incomplete": True}),
        (long(HISTORY) + "2020-01-04,Oslo,1\n", {"skip_incomplete": True}),
        (OKTAS + "2020-01-04,9,1,1\n", {"good_if": "<=3", "valid": "0..8", "skip_incomplete": True}),
        (HISTORY.replace("date", "Days").replace("2020-01-0", ""), {}),
    ],
)
def test_read_without_a_notice(read, text, how, problem):
    assert read(text, problem, **how) == (DAYS, "")
    assert read.chances is None


@pytest.mark.parametrize(
    ("text", "how", "notice"),
    [
        (HISTORY + "Share clear,33%,33%,67%\n", {}, "summary: row 5"),
        (HISTORY + "Anteil,0.33,0.33,0.67\nTage,1,1,2\n", {}, "summary: row 5 ('Anteil'), row 6"),
        (HISTORY + ",0.3,0.3,0.7\n", {}, "summary: row 5"),
        (HISTORY + "2020 average,0,0,1\n", {}, "summary: row 5"),
        (HISTORY + "Last 3 days,0.33,0.33,0.67\n", {}, "summary: row 5"),
        (HISTORY + "Jan 2020,0.33,0.33,0.67\n", {}, "summary: row 5"),
        (spelt("x", ""), {"good_if": "x"}, "read as not 'x'"),
        (spelt("1", ""), {"good_if": "=1", "skip_incomplete": True}, "read as not '1'"),
        (spelt("", "x"), {"good_if": "!=x"}, "read as not 'x'"),
        ("Days,Oslo,De Bilt,Köln\n3,1,0,1\n2,0,1,1\n1,0,0,0\n", {}, "read as numbering the rows"),
        (HISTORY + "Max,1,1,1\n", {}, "summary: row 5"),
        (HISTORY.replace("2020-01-03", "So far,0.5,0.5,1\n2020-01-03"), {}, "summary: row 4"),
        (HISTORY.replace("Köln\n", "Köln\nOverall,0.33,0.33,0.67\n"), {}, "summary: row 2"),
        (transposed(HISTORY + "Share clear,33%,33%,67%\n"), {}, "summary: column E"),
        ("Oslo,De Bilt,Köln\n1,0,1\n0,1,1\n0,0,0\n0.33,0.33,0.67\n", {}, "summary: row 5"),
        ("day,Oslo,De Bilt,Köln\nMo,1,0,1\nTu,0,1,1\nWe,0,0,0\nShare,.33,.33,.67\n", {}, "summary: row 5"),
        (spelt("oui", "non") + "Part,33%,33%,67%\n", {}, "summary: row 5"),
        (OKTAS + "Schnitt,4.7,5,3.3\n", {"good_if": "<=3"}, "summary: row 5"),
        (long(HISTORY) + "Total,,4\n", {}, "summary: row 11"),
        (HISTORY.replace("2020-01-03", "Today"), {}, "no date: row 4"),
        (OKTAS + "2020-01-04,1,-99,1\n", {"good_if": "<=3"}, "cell C5 (a measurement of 'De Bilt') is '-99'"),
        (OKTAS + "2020-01-04,1,999.9,1\n", {"good_if": "<=3"}, "--valid"),
        (long(HISTORY, "date,site,x"), {}, "1 or yes is read as good"),
        (long(HISTORY) + "2020-01-09,Paris,7\n", {}, "no object has that name: 'Paris'"),
        (
            OKTAS.replace("Oslo,De Bilt,Köln", "OSLO_cloud,DE_BILT_cloud,KOLN_cloud"),
            {"good_if": "<=3"},
            "--measure 'cloud'",
        ),
    ],
)
def test_read_with_a_notice(read, text, how, notice):
    days, notices = read(text, **how)
    assert days == DAYS
    assert notice in notices


@pytest.mark.parametrize(
    ("text", "how", "message"),
    [
        (OKTAS, {}, "cell B2 .* --good-if"),
        (spelt("clear", "rain"), {}, "cell B2 .* --good-if"),
        (spelt("x", ""), {}, 'cell C2 .* --good-if "=x"'),
        (long(HISTORY, "Datum,Ort,bewölkt"), {}, "how bad"),
        (spelt("O", "F"), {}, "cell B2 .* --good-if"),
        (OKTAS.replace(",8,0", ",T,0"), {"good_if": "<=3"}, "cell C2 .* not a finite number"),
        *((OKTAS, {"good_if": it}, "--good-if takes") for it in ("3", "", "<=", "<=x", "=<3", "5..1", 3)),
        (OKTAS, {"good_if": "<1,500"}, "may be 1.5 or 1500"),
        (spelt("20%", "80%"), {"good_if": "<=30"}, "both with a percent sign"),
        (spelt("20", "80"), {"good_if": "<=30%"}, "both without a percent sign"),
        (OKTAS, {"good_if": "<=3", "valid": "0..7"}, "cell C2 .* --valid is '0..7'"),
        (HISTORY + "2020-01-04,1,NA,1\n", {}, "cell C5 .* --skip-incomplete"),
        ("date,Oslo,De Bilt,Köln\n2020-01-04,1,,1\n", {"skip_incomplete": True}, "no complete scenarios"),
        (HISTORY + "2020-01-04,1,O.5,1\n", {"skip_incomplete": True}, "cell C5"),
        (
            long(HISTORY) + "2020-01-04,Oslo,1\n",
            {},
            "no row for 'De Bilt' and '2020-01-04'.*--skip-incomplete",
        ),
        (long(HISTORY).replace("Oslo", "Olso", 1), {}, "no row for 'Oslo' .* is called 'Olso'"),
        (long(HISTORY) + "2020-01-03,OSLO,1\n", {}, "row 8 and row 11 both hold"),
        (long(HISTORY, "date,site,cancelled"), {}, 'how bad .* --good-if "=0"'),
        (long(HISTORY, "date,site,not available"), {}, "how bad"),
        (long(HISTORY, "date,site,a,b", "{0},{1},{2},1"), {}, "choose one with --measure"),
        (long(HISTORY, "date,site", "{0},{1}"), {}, "no column says whether"),
        (long(HISTORY).replace("Oslo", "Olso"), {}, "no rows for 'Oslo'.*'Olso'"),
        (HISTORY.replace("Oslo,De Bilt,Köln", "Oslo failed,De Bilt failed,Köln failed"), {}, "how bad"),
        (HISTORY.replace("Oslo", "New Oslo"), {}, "no column for 'Oslo'.*--site"),
        (HISTORY, {"sites": {"Olso": "Köln"}}, "did you mean 'Oslo'"),
        (HISTORY, {"sites": {"Oslo": "Bergen"}}, "no column for 'Bergen'"),
        (HISTORY, {"sites": ["Oslo"]}, "sites must be"),
        (HISTORY, {"measure": "wind"}, "--measure names 'wind'"),
    ],
)
def test_refused(read, text, how, message):
    with pytest.raises(InputError, match=message):
        read(text, **how)


@pytest.mark.parametrize("heading", ["count", "Days", "Number of days", "n", "Anzahl Tage", "Häufigkeit"])
def test_counted_days(read, heading):
    days, notices = read(f"scenario,{heading},Oslo,De Bilt,Köln\ndry,30,1,0,1\nwet,10,0,1,1\nfog,40,0,0,0\n")
    assert (days, read.chances) == (DAYS, [0.375, 0.125, 0.5])
    assert bool(notices) == (heading != "count")


def beside(heading, values, label="pattern", labels="ABC"):
    rows = zip(labels, values, DAYS, strict=True)
    lines = (f"{name},{value},{','.join(map(str, day))}\n" for name, value, day in rows)
    return f"{label},{heading},Oslo,De Bilt,Köln\n" + "".join(lines)


@pytest.mark.parametrize("heading", ["Days", "times seen", "How often"])
def test_counts_that_happen_to_fall_evenly(read, heading):
    assert "how often each scenario occurs" in read(beside(heading, (3, 2, 1)))[1]
    assert read.chances == pytest.approx([3 / 6, 2 / 6, 1 / 6])


@pytest.mark.parametrize(("heading", "values"), [("Days like this", (9, 2, 5)), ("part", (0.5, 0.2, 0.2))])
def test_a_column_that_may_weigh_the_rows_is_never_dropped_in_silence(read, heading, values):
    assert "head a column 'frequency'" in read(beside(heading, values))[1]


def test_a_dated_row_is_one_day(read):
    dated = {"label": "date", "labels": ("2020-01-01", "2020-01-02", "2020-01-03")}
    assert (read(beside("Hours", (8, 3, 6), **dated))[0], read.chances) == (DAYS, None)
    assert "how often each scenario occurs" in read(beside("Count", (2, 2, 1), **dated))[1]


def test_a_long_table_of_numbered_runs(read):
    assert read(long(HISTORY.replace("2020-01-0", ""), "what,quality,run", "{1},{2},{0}")) == (DAYS, "")


@pytest.mark.parametrize(
    ("last", "length", "notice"),
    [("0.5,0.5,0.5", 4, "skipped as"), ("0.4,0.6,0.2", 5, "looks like a summary")],
)
def test_fractions_below_rows_of_0_and_1(read, last, length, notice):
    days, notices = read(f"Oslo,De Bilt,Köln\n1,0,1\n0,1,1\n0,0,0\n1,1,0\n{last}\n")
    assert len(days) == length
    assert notice in notices


def test_probabilities_are_rescaled_when_a_scenario_is_left_out(read):
    read("p,Oslo,De Bilt,Köln\n0.1,1,0,1\n0.6,,1,1\n0.3,0,0,0\n", skip_incomplete=True)
    assert read.chances == pytest.approx([0.25, 0.75])


def test_counted_days_and_their_summary(read):
    text = "scenario,count,Oslo,De Bilt,Köln\nS1,30,1,0,1\nS2,10,0,1,1\nS3,40,0,0,0\nAll,80,.375,.125,.5\n"
    assert (read(text)[0], read.chances) == (DAYS, [0.375, 0.125, 0.5])


def test_a_scenario_between_others_is_no_summary(read):
    text = "scenario,Oslo,De Bilt,Köln\nS1,1,1,1\nS2,0,0,0\nmiddle,0.5,0.5,0.5\n"
    assert read(text) == ([[1] * 3, [0] * 3, [0.5] * 3], "")


def test_a_remark_does_not_drop_a_dated_day(read):
    text = HISTORY.replace("Köln", "Köln,notes").replace("0,0,0", "0,0,0,total cloud")
    assert read(text)[0] == DAYS


@pytest.mark.parametrize("text", [HISTORY, transposed(HISTORY), long(HISTORY)])
def test_many_requests_follow_one_site(read, text):
    requests = Problem([[1, 2, 3]], objects=["harbour", "fjord", "Köln"])
    days = [[oslo, oslo, cologne] for oslo, _, cologne in DAYS]
    assert read(text, requests, sites={"harbour": "Oslo", "fjord": "OSLO"}) == (days, "")


def test_one_of_several_measurements(read):
    text = "DATE,Oslo_wind,Oslo_cloud,Rome_wind,Rome_cloud\n20200101,9,1,0,8\n20200102,0,7,0,2\n"
    problem = Problem([[1, 2]], objects=["Oslo", "Rome"])
    with pytest.raises(InputError, match="for 'wind', 'cloud': choose one with --measure"):
        read(text, problem, good_if="<=3")
    assert read(text, problem, good_if="<=3", measure="cloud")[0] == [[1, 0], [0, 1]]


def test_json_follows_sites_and_takes_no_condition(tmp_path):
    path = text_file(tmp_path, '{"Oslo": [1, 0], "Rome": [0, 1]}', "days.json")
    assert read_scenarios(path, sites={"a": "Rome", "b": "Rome"}).qualities == {"a": [0, 1], "b": [0, 1]}
    with pytest.raises(InputError, match="--good-if is for tables"):
        read_scenarios(path, good_if="=0")


def test_measurements_beside_their_problem_in_a_workbook(tmp_path):
    days = [["when", "Oslo"], *([datetime.date(2020, 1, day), 8 - 3 * day] for day in (1, 2))]
    path = workbook_file(tmp_path, Sites=[["object", "p", "Ana"], ["Oslo", 0.5, 1]], Days=days)
    risk, _ = noticing(read_scenarios, path, Problem({"Ana": {"Oslo": 1}}), good_if="<=3")
    assert risk.qualities["Oslo"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("good", "bad", "good_if"),
    [
        ("0,2 mm", "7 mm", "<1"),
        ("0", "7mm", "<1 mm"),
        ("4°C", "-2°C", "0..30°C"),
        ("3 m/s", "12 m/s", "<=5m/s"),
    ],
)
def test_measurements_with_units(read, good, bad, good_if):
    assert read(spelt(good, bad, ";"), good_if=good_if) == (DAYS, "")
    with pytest.raises(InputError, match='--good-if "<=3"'):
        read(spelt(good, bad, ";"))


@pytest.mark.parametrize(("good", "good_if"), [("0 cm", "<1"), ("0 mm", "<1 cm")])
def test_units_must_agree(read, good, good_if):
    with pytest.raises(InputError, match=r"is in 'mm', but .* is in 'cm'"):
        read(spelt(good, "7 mm"), good_if=good_if)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("cloud_cover.csv", HISTORY),
        ("days.csv", "Outages (1 = down)\n" + HISTORY),
        ("days.csv", HISTORY.replace("date", "Cancelled on")),
    ],
)
def test_a_title_that_says_1_is_bad(tmp_path, name, text):
    path = text_file(tmp_path, text, name)
    assert "1 is read as good" in noticing(read_scenarios, path, PROBLEM)[1]
    assert "1 is read as good" not in noticing(read_scenarios, path, PROBLEM, good_if="=1")[1]


def test_percentages_are_qualities(read):
    assert "100% is read as good" in read(spelt("100%", "0%"))[1]


@pytest.mark.parametrize("word", ["pioggia", "storniert", "故障", "delayed"])
def test_a_heading_that_says_1_is_bad_in_any_known_word(read, word):
    with pytest.raises(InputError, match="how bad"):
        read(long(HISTORY, f"date,site,{word}"))


@pytest.mark.parametrize(("heading", "values"), [("part", (0.5, 0.2, 0.3)), ("天数", (5, 2, 3))])
def test_other_columns_that_weigh_the_rows(read, heading, values):
    assert "how often each scenario occurs" in read(beside(heading, values))[1]
    assert read.chances == pytest.approx([0.5, 0.2, 0.3])
