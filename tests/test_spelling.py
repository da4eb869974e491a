"""A mistyped label is answered with the one that was meant, or with none."""

import pytest

from riskfair import InputError, Limit, Problem
from riskfair.spelling import did_you_mean

KNOWN = ["Ben", "Oslo", "Düsseldorf", "grandfather clock", "tax refund", "tax bill", "東京都庁", "12", 7]


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("Bne", "Ben"),
        (" OSLO", "Oslo"),
        ("olso", "Oslo"),
        ("Duesseldorf", "Düsseldorf"),
        ("clock", "grandfather clock"),
        ("tax_bill", "tax bill"),
        ("東京都", "東京都庁"),
        ("12 ", "12"),
    ],
)
def test_a_near_name_is_suggested(given, meant):
    assert did_you_mean(given, KNOWN) == f": did you mean '{meant}'?"


@pytest.mark.parametrize("given", ["Paris", "tax", "", "121", 8, None, ("Oslo",), "x" * 10**6], ids=range(8))
def test_a_far_or_doubtful_name_gets_no_suggestion(given):
    assert did_you_mean(given, KNOWN) == ""


@pytest.mark.parametrize(
    ("call", "meant"),
    [
        (lambda problem: problem.replace(probabilities={"Olso": 1, "Rome": 1}), "Oslo"),
        (lambda problem: problem.replace(entitlements={"Anna": 1, "Ben": 2}), "Ana"),
        (lambda problem: problem.replace(forbidden={"Ana": ["Roma"]}), "Rome"),
        (lambda problem: problem.replace(limits=[Limit(["Roma"], at_most=1)]), "Rome"),
        (lambda problem: problem.ex_post({"Bne": ["Oslo"]}), "Ben"),
    ],
)
def test_a_problem_suggests_its_labels(call, meant):
    with pytest.raises(InputError, match=f"did you mean '{meant}'"):
        call(Problem({"Ana": {"Oslo": 10, "Rome": 2}, "Ben": {"Oslo": 3, "Rome": 8}}))
