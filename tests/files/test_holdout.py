"""The first and last parts of a history."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from sheets import noticing, text_file

from riskfair import InputError, Problem, Scenarios, read_scenarios
from riskfair.cli import history, inputs
from riskfair.cli.parser import build_parser

PROBLEM = Problem({"Ana": {"Oslo": 4}})
RISING = [0, 0.25, 0.5, 1]


def parts(risk, holdout):
    return [PROBLEM.replace(risk=part).risk.qualities[:, 0].tolist() for part in risk.split(holdout)]


@pytest.mark.parametrize(("holdout", "cut"), [(0.25, 3), (0.01, 3), (0.5, 2), (1, 3), (np.int64(3), 1)])
@pytest.mark.parametrize(
    "qualities", [{"Oslo": RISING}, [[it] for it in RISING], [{"Oslo": it} for it in RISING], np.c_[RISING]]
)
def test_rows_go_by_their_order(qualities, holdout, cut):
    assert parts(Scenarios(qualities), holdout) == [RISING[:cut], RISING[cut:]]


def test_a_problem_keeps_equal_rows_and_their_dates():
    problem = pickle.loads(
        pickle.dumps(PROBLEM.replace(risk=Scenarios([[1], [0], [1], [1]], dates=[4, 3, 2, 1])))
    )
    assert parts(problem.normalized().risk, 2) == [[1, 1], [0, 1]]


def test_a_frame_goes_by_its_dates():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"Oslo": RISING}, index=pandas.date_range("2020-01-01", periods=4))[::-1]
    for risk in (Scenarios(frame), PROBLEM.replace(risk=Scenarios(frame)).risk):
        assert parts(risk, 1) == [RISING[:3], [1]]


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0)])
@pytest.mark.parametrize(
    "dates",
    [
        "2019-12-31|2020-01-02|2020-01-10|2020-02-01",
        "20191231|20200102|20200110|20200201",
        "31.12.2019|2.1.2020|10.1.2020|1.2.2020",
        "12/31/99|1/2/00|1/10/00|2/1/00",
        "01/02/2020|02/02/2020|01/03/2020|02/03/2020",
        "31 Dec 2019|2 Jan 2020|10 Jan 2020|1 Feb 2020",
        "2020-01-01 9:00 AM|2020-01-01 12:30 PM|2020-01-01 1:00 PM|2020-01-02 12:00 AM",
        "2019-11|2019-12|2020-01|2020-02",
        "Nov 2019|Dec 2019|Jan 2020|Feb 2020",
        "2019-W51|2019-W52|2020-W01|2020-W02",
        "week 8|week 9|week 10|week 11",
        "8|9|10|11",
    ],
)
def test_a_file_goes_by_its_dates(tmp_path, dates, order):
    rows = [f"{dates.split('|')[row]},{RISING[row]}\n" for row in order]
    risk = read_scenarios(text_file(tmp_path, "date,Oslo\n" + "".join(rows)), PROBLEM)
    assert parts(risk, 1) == [RISING[:3], [1]]


def test_weeks_that_start_again_keep_the_order_of_the_file(tmp_path):
    risk = read_scenarios(text_file(tmp_path, "week,Oslo\n51,0\n52,0.25\n1,0.5\n2,1\n"), PROBLEM)
    assert parts(risk, 1) == [RISING[:3], [1]]


def test_dated_rows_keep_their_weights():
    chances = [Fraction(it, 10) for it in (1, 3, 2, 4)]
    first, last = Scenarios({"Oslo": RISING}, chances, range(4)).split(2)
    assert [list(first.probabilities), list(last.probabilities)] == [
        [Fraction(1, 4), Fraction(3, 4)],
        [Fraction(1, 3), Fraction(2, 3)],
    ]


@pytest.mark.parametrize(
    ("extra", "holdout", "message"),
    [
        *(({}, it, "must be a fraction") for it in (0, 1.0, 2.5, -1, True, "25%", float("nan"))),
        ({}, 4, "leaves none"),
        ({}, 0.9, "leaves none"),
        ({"probabilities": [0.1, 0.2, 0.3, 0.4]}, 1, "no dates"),
        ({"probabilities": [0.5, 0.5, 0, 0], "dates": range(4)}, 1, "last part .* probability 0"),
        ({"dates": [1, 2]}, 1, "2 values for 4 scenarios"),
        ({"dates": [1, None, 2, 3]}, 1, "cannot be put in order"),
    ],
)
def test_what_cannot_be_split(extra, holdout, message):
    with pytest.raises(InputError, match=message):
        Scenarios({"Oslo": RISING}, **extra).split(holdout)


def loaded(folder, days, *words):
    path = str(text_file(folder, "object,Ana\nOslo,4\n", "problem.csv"))
    scenarios = text_file(folder, "Oslo\n" + "".join(f"{day}\n" for day in days))
    options = build_parser().parse_args(["solve", path, "--scenarios", str(scenarios), *words])
    return noticing(inputs.load, path, options)[0].problem, options


@pytest.mark.parametrize("size", ["25%", "0.25", "2"])
def test_the_promise_beside_the_delivery(tmp_path, size):
    problem, options = loaded(tmp_path, [1] * 7 + [0], "--holdout", size)
    allocation = problem.allocation({"Ana": ["Oslo"]})
    lines, fields = history.held_out(problem, options).compared(allocation, "egalitarian", "ex-post")
    assert lines == ["Promised on the first 6 scenarios: 4", "Delivered on the last 2, held out: 2, 50% less"]
    assert fields == {
        "holdout": {"scenarios": 6, "held_out": 2, "promised": 4, "delivered": 2, "change": -0.5}
    }
    assert history.advice(problem, options) is None


@pytest.mark.parametrize(("days", "advised"), [(7, False), (8, True), (364, True), (365, False)])
def test_a_short_history_gets_advice(tmp_path, days, advised):
    assert ("--holdout" in (history.advice(*loaded(tmp_path, [1] * days)) or "")) == advised
