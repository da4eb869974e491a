"""Labelled data is matched by label, whichever library holds it, and doubtful readings are not silent."""

import json
import pickle
import subprocess
import sys
from collections import namedtuple
from contextlib import nullcontext
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from riskfair import Allocation, Graded, InputError, Limit, Problem, ReadingNotice, Regimes, Scenarios, Solver

pytestmark = pytest.mark.filterwarnings("error")

SATELLITE = Path(__file__).parents[2] / "examples" / "satellite.csv"
WEIGHTS = {"Ana": {"x": 4, "y": 1}, "Ben": {"x": 1, "y": 4}}
SPLIT = {"Ana": ["x"], "Ben": ["y"]}
DAYS = ["mon", "tue", "wed"]
SKY, CHANCES = [1.0, 0.5, 0.0], [0.5, 0.375, 0.125]

each_table = pytest.mark.parametrize(
    "table", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, pa.record_batch]
)
each_column = pytest.mark.parametrize(
    "column", [pd.Series, pl.Series, pa.array, lambda values: pa.chunked_array([values])]
)
each_index = pytest.mark.parametrize(
    "index", [DAYS, None, [7, 3, 5], [2, 0, 1], pd.date_range("2020-01-01", periods=3)]
)


@each_index
def test_scenario_columns_are_paired_by_label(index):
    sky = pd.Series(SKY, index)
    for columns in ({"x": sky, "y": sky[::-1]}, {"x": sky[::-1], "y": sky.to_dict()}):
        solution = Solver().solve(Problem(WEIGHTS, risk=Scenarios(columns)))
        assert (solution.status, solution.value) == ("optimal", pytest.approx((4 + 2 + 0) / 3))


@each_index
def test_scenario_probabilities_follow_the_rows_labels(index):
    sky, chances = pd.Series(SKY, index), pd.Series(CHANCES, index)
    frame = pd.DataFrame({"x": sky, "y": sky})
    for rows in (frame, frame[::-1], dict(frame.items()), {"x": sky, "y": sky[::-1]}, {"x": sky, "y": SKY}):
        for given in (chances, chances[::-1], chances[::-1].to_dict()):
            assert Problem(WEIGHTS, risk=Scenarios(rows, given)).ex_post(SPLIT) == 0.5 * 4 + 0.375 * 2


@pytest.mark.parametrize(
    "scenarios",
    [
        Scenarios({"x": pd.Series(SKY), "y": pd.Series(SKY, DAYS)}, pd.Series(CHANCES)),
        Scenarios({"x": pd.Series(SKY), "y": pd.Series(SKY)}, pd.Series(CHANCES, DAYS)),
        Scenarios({"x": pd.Series(SKY, DAYS), "y": SKY}, dict(enumerate(CHANCES))),
        Scenarios({"x": pd.Series(SKY, ["day"] * 3), "y": pd.Series(SKY)}, CHANCES),
        Scenarios(np.column_stack([SKY, SKY]), pd.Series(CHANCES, DAYS)),
    ],
)
def test_positions_serve_where_only_one_side_has_labels(scenarios):
    assert Problem(WEIGHTS, risk=scenarios).ex_post(SPLIT) == 2.75


@pytest.mark.parametrize(
    ("qualities", "chances", "message"),
    [
        ({"y": pd.Series(SKY, ["mon", "tue", "sun"])}, None, "unknown scenario 'sun' in .* object 'y'"),
        ({"y": pd.Series(SKY, DAYS)[:2]}, None, "scenario 'wed' is missing from .* object 'y'"),
        ({"y": SKY}, pd.Series(CHANCES, list("abc")), "unknown scenario 'a' in the probabilities"),
        ({"y": pd.Series(SKY, DAYS)[::-1]}, CHANCES, "have no labels, while .* different orders"),
        ({"y": pd.Series(SKY, DAYS)[::-1]}, pd.Series(CHANCES), "have no labels"),
        ({"x": pd.Series(SKY, [1, 2, 3]), "y": pd.Series(SKY)}, None, "may be positions or scenarios"),
        ({"x": SKY, "y": SKY}, pd.Series(CHANCES)[::-1], "numbered out of order"),
    ],
)
def test_scenarios_that_cannot_be_matched_are_refused(qualities, chances, message):
    with pytest.raises(InputError, match=message):
        Problem(WEIGHTS, risk=Scenarios({"x": pd.Series(SKY, DAYS)} | qualities, chances))


def test_rows_that_are_series_are_matched_by_their_names():
    days = [row for _, row in pd.DataFrame({"x": SKY, "y": SKY}, DAYS).iterrows()]
    assert Problem(WEIGHTS, risk=Scenarios(days, pd.Series(CHANCES, DAYS)[::-1])).ex_post(SPLIT) == 2.75
    rows = [pd.Series(row, name=agent) for agent, row in WEIGHTS.items()]
    assert Problem(rows[::-1], agents=list(WEIGHTS)) == Problem(WEIGHTS)


def test_a_pair_with_named_parts_is_matched_by_them():
    levels = pd.DataFrame({"probability": [0.25, 0.75], "quality": [1, 0.5]})
    for pairs in (list(levels.itertuples(index=False)), [row for _, row in levels.iterrows()]):
        assert Problem([[1]], risk=Graded([pairs])).probabilities.tolist() == [0.625]
    regimes = levels.rename(columns={"quality": "risk"}).iloc[:, ::-1].itertuples(index=False)
    assert Problem([[1]], risk=Regimes(list(regimes))).probabilities.tolist() == [0.625]


@pytest.mark.parametrize("keyword", ["entitlements", "endowments", "min_objects", "max_objects"])
def test_terms_follow_the_agents_labels(keyword):
    given = pd.Series({"Ben": 1, "Ana": 2})
    assert Problem(WEIGHTS, **{keyword: given}) == Problem(WEIGHTS, **{keyword: [2, 1]})


def test_risks_and_owners_follow_the_objects_labels():
    chances = pd.Series({"y": 0.25, "x": 1})
    for risk in (Regimes([(1, chances)]), Graded(chances.map(lambda p: {1: p, 0: 1 - p}))):
        assert Problem(WEIGHTS, risk=risk).probabilities.tolist() == [1, 0.25]
    for owners in (pd.Series({"y": 1, "x": 0}), {"y": 1, "x": 0}, pd.Series([0, 1])):
        assert Allocation(["Ana", "Ben"], ["x", "y"], owners).to_dict() == SPLIT
    with pytest.raises(InputError, match="unknown object 'z' in the owners"):
        Allocation(["Ana", "Ben"], ["x", "y"], pd.Series({"z": 1, "x": 0}))


@pytest.mark.parametrize("labels", [[1, 2, 3], ["1", "2", "3"], [5, 0, 9]])
def test_row_numbers_that_may_be_labels_get_a_notice(labels):
    numbered, table = pd.Series(CHANCES), np.ones((3, 3))
    for call in (
        lambda: Problem(table, numbered, objects=labels),
        lambda: Problem(table, endowments=numbered, agents=labels),
        lambda: Problem(table, risk=Scenarios(pd.DataFrame(table)), objects=labels),
        lambda: Problem(pd.DataFrame(table), agents=labels),
        lambda: Problem(pd.DataFrame(table), objects=labels),
    ):
        with pytest.warns(ReadingNotice, match=r"read as positions .* \.to_numpy\(\)"):
            call()


@pytest.mark.parametrize("labels", [DAYS, [10, 20, 30], [0, 1, 2], [0, 1, "x"], pd.Series([1, 2, 3])])
def test_row_numbers_with_one_reading_are_positions(labels):
    assert Problem([[1, 1, 1]], pd.Series(CHANCES), objects=labels).probabilities.tolist() == CHANCES


def test_a_mask_is_not_a_bundle():
    with pytest.raises(InputError, match="not mark them True or False"):
        Problem([[1, 2]], forbidden={0: pd.Series([True, False])})
    assert Problem([[1, 2]], objects=[False, True]).ex_post({0: [True]}) == 2


def test_replace_says_that_it_does_not_reorder():
    with pytest.warns(ReadingNotice, match="renames by position"):
        assert Problem(WEIGHTS).replace(objects=["y", "x"]).ex_post(SPLIT) == 1
    assert Problem(WEIGHTS).replace(objects=iter("ab")).objects == ("a", "b")


@each_table
def test_tables_of_every_library(table):
    problem = Problem(
        table({"agent": ["Ben", "Ana"], "y": [4.0, 1.0], "x": [Decimal(1), Decimal(4)]}),
        risk=Scenarios(
            table({"scenario": DAYS, "x": SKY, "y": [True, True, False]}), pd.Series(CHANCES, DAYS)[::-1]
        ),
        agents=["Ana", "Ben"],
        objects=["x", "y"],
    )
    assert problem == Problem(WEIGHTS, risk=Scenarios({"x": SKY, "y": [1, 1, 0]}, CHANCES))
    assert Problem(table({"x": [4, 1], "y": [1.0, 4.0]}), agents=["Ana", "Ben"]) == Problem(WEIGHTS)
    assert Problem(table({"x": ["1/3"]})) == Problem([{"x": Fraction(1, 3)}])


@each_table
@pytest.mark.parametrize("objects", ["abcd", range(4), [datetime(2020, 1, day) for day in (1, 2, 3, 4)]])
def test_conflicts_are_the_rows_of_a_table(table, objects):
    a, b, c, d = objects
    problem = Problem([[1] * 4], objects=[a, b, c, d], conflicts=table({"one": [a, b], "other": [c, d]}))
    assert problem.conflicts == ((a, c), (b, d))


@each_table
@pytest.mark.parametrize(
    ("keyword", "columns", "message"),
    [
        ("weights", {"x": [1, None], "y": [1, 2]}, "weight of agent 1 for object 'x'"),
        ("weights", {"site": ["x", "y"], "Ana": [1, 2]}, "column 'site' of the weights holds text"),
        ("weights", {"x": []}, "no agents"),
        ("conflicts", {"a": ["x"], "b": ["y"], "c": ["x"]}, "appears twice in a conflict"),
        ("conflicts", {"a": ["x", "y"]}, "must list pairs"),
        ("probabilities", {"x": [1], "y": [1]}, "not a table"),
        ("forbidden", {"Ana": ["x"]}, "must map agents"),
    ],
)
def test_a_bad_table_names_the_cause(table, keyword, columns, message):
    with pytest.raises(InputError, match=message):
        Problem(**{"weights": WEIGHTS, keyword: table(columns)})


@each_column
def test_columns_of_every_library(column):
    def problem(wrap):
        return Problem(
            [wrap([4, 1]), wrap([1, 4])],
            agents=wrap(["Ana", "Ben"]),
            objects=wrap(["x", "y"]),
            risk=Scenarios({"x": wrap([1, 0]), "y": wrap([1.0, 0.5])}, wrap([0.75, 0.25])),
            entitlements=wrap([1, 3]),
            max_objects=wrap([1, 2]),
            forbidden={"Ana": wrap(["y"])},
            conflicts=wrap([["x", "y"]]),
        )

    assert problem(column) == problem(list)
    assert Problem(WEIGHTS, column([0.5, 1])).mixed({"Ana": column(["x"]), "Ben": "y"}, column(["y"])) == 2
    assert Allocation(column(["Ana", "Ben"]), column(["x", "y"]), column([0, 1])).to_dict() == SPLIT


def test_integers_too_wide_for_numpy():
    wide = pl.DataFrame({"x": [2**100, 1]}, schema={"x": pl.Int128})
    assert Problem(wide).weights.tolist() == [[2.0**100], [1]]


def test_a_long_history_is_paired_by_date():
    sky = pd.Series(0.5, pd.date_range("2000-01-01", periods=5000))
    assert Problem(WEIGHTS, risk=Scenarios({"x": sky, "y": sky[::-1]})).ex_post(SPLIT) == 2


def test_pyarrow_scalars_are_their_values():
    problem = Problem(WEIGHTS, pa.scalar(0.5), required={"Ana": pa.scalar("x")})
    assert problem == Problem(WEIGHTS, 0.5, required={"Ana": "x"})


@pytest.mark.parametrize("agents", [["Ana", "Ben"], [7, 3, 9]])
def test_an_index_stored_in_a_column_names_the_agents(agents):
    frame = pd.DataFrame({"x": range(len(agents))}, agents)
    stored = pa.Table.from_pandas(frame)
    for table in (stored, pl.from_arrow(stored), pa.Table.from_pandas(frame.rename_axis("who"))):
        assert Problem(table) == Problem(frame)


@pytest.mark.parametrize(("turn", "kind"), [(pd.DataFrame, "object"), (pd.DataFrame.transpose, "agent")])
def test_probabilities_among_the_weights_are_noticed(turn, kind):
    frame = turn(pd.read_csv(SATELLITE, index_col=0).rename_axis(None))
    with pytest.warns(ReadingNotice, match=f"'probability' is read as an {kind}.*Problem.read") as caught:
        problem = Problem(frame)
    assert [warning.filename for warning in caught] == [__file__]
    meant = Problem(frame, **{f"{kind}s": getattr(problem, f"{kind}s")})
    assert meant == pickle.loads(pickle.dumps(problem)) == problem.replace()


def test_the_remedy_reads_as_the_file_does():
    frame = pd.read_csv(SATELLITE, index_col=0)
    assert Problem(frame.drop(columns="probability").T, frame["probability"]) == Problem.read(SATELLITE)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (Problem(WEIGHTS).to_frame().T, "objects are headed 'agent'.* transpose"),
        (pd.DataFrame(WEIGHTS).rename_axis("object"), "agents are headed 'object'.* transpose"),
        ({"Ana": {"x": 4, "entitlement": 2}}, "'entitlement' is read as an object"),
        (pl.DataFrame({"agent": [1, 2], "x": [4, 1]}), "'agent' is read as an object"),
        ({"p": [0.5, 0.25], "Ana": [4, 1]}, "'p' is read as an agent"),
    ],
)
def test_other_doubtful_labels_are_noticed(weights, message):
    with pytest.warns(ReadingNotice, match=message):
        Problem(weights)


def test_ordinary_names_pass_in_silence():
    assert Problem({"Chance": {"Probability": 8, "p": 3, "Problems": 0.5}}).weights.sum() == 11.5


@pytest.mark.parametrize(
    "arguments",
    [
        {"probabilities": pd.Series(0.5, DAYS)},
        {"probabilities": CHANCES},
        {"risk": Scenarios(dict.fromkeys(DAYS, SKY))},
        {"entitlements": {"Ana": 1, "Ben": 2}},
        {"objects": DAYS},
    ],
)
def test_an_error_hints_at_transposed_weights(arguments):
    with pytest.raises(InputError, match="would fit with agents and objects swapped"):
        Problem(pd.DataFrame({"Ana": SKY, "Ben": SKY}, DAYS), **arguments)


@pytest.mark.parametrize("arguments", [{"probabilities": [1]}, {"conflicts": iter([("x", "z")])}])
def test_other_errors_do_not(arguments):
    with pytest.raises(InputError) as caught:
        Problem(WEIGHTS, **arguments)
    assert "swapped" not in str(caught.value)


def test_no_table_library_is_imported():
    script = "import sys, riskfair; riskfair.Problem([[1]]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"numpy", "pandas", "polars", "pyarrow"}.intersection(loaded) == {"numpy"}


@pytest.mark.parametrize("index", [range(1, 4), range(2, -1, -1), range(3)])
def test_a_range_that_pyarrow_stored_labels_the_rows(index):
    frame = pd.DataFrame({"x": [1, 2, 3], "y": [3, 2, 1]}, index=index)
    table = pa.Table.from_pandas(frame)
    assert Problem(table, endowments={1: 9}) == Problem(frame, endowments={1: 9})
    assert Problem(table.slice(1)).agents == (0, 1)  # the range no longer fits
    assert Problem(pa.Table.from_pandas(frame.assign(agent=list("abc")))).agents == ("a", "b", "c")


@pytest.mark.parametrize(
    "label", [lambda k: ("Oslo", date(2026, 1, k)), lambda k: namedtuple("Slot", "site day")("Oslo", k)]
)
def test_json_has_one_spelling_of_a_label(label):
    ana, ben, x, y = map(label, range(1, 5))
    problem = Problem(
        [[1, 2], [2, 1]],
        agents=[ana, ben],
        objects=[x, y],
        copies={x: 3},
        forbidden={ana: [y]},
        required={ben: {x: 2}},
        limits=[Limit({x: 1}, at_most={ana: 1})],
    )
    read = Problem.from_dict(json.loads(json.dumps(problem.to_dict())))
    assert read.to_dict() == problem.to_dict()
    for each in problem, Problem([[1, 2]], agents=[ana], objects=[x, y]):
        allocation = each.allocation({ana: [x]})
        written = json.loads(json.dumps(allocation.to_dict()))
        assert str(ana) in written  # as release 0.1.0 has it
        assert each.allocation(written) == allocation
    assert problem.allocation({str(ana): [str(x)]})[ana] == (x,)


@pytest.mark.parametrize("keyword", ["chores", "forbidden", "required", "substitutes", "complements"])
def test_a_copy_does_not_take_two_objects_for_the_one_named_by_their_tuple(keyword):
    pair = ["a", "b"]
    given = {"chores": pair, "forbidden": {0: pair}, "required": {0: pair}}.get(keyword, [pair])
    problem = Problem([[1, 2, 4]], objects=["a", "b", ("a", "b")], **{keyword: given})
    assert problem.replace() == problem
    assert pickle.loads(pickle.dumps(problem)) == problem
    assert Problem.from_dict(problem.to_dict()) == problem


def test_nor_does_an_allocation():
    problem = Problem([[1, 2, 4]], objects=["a", "b", ("a", "b")], seats=2)
    assert problem.ex_post(problem.allocation({0: ["a", "b"]})) == 3


def test_counting_from_1_is_a_plain_renaming():
    assert Problem([[1], [2]]).replace(agents=[1, 2]).agents == (1, 2)


def test_rules_stay_with_their_rows_when_labels_are_dropped():
    problem = Problem([[1, 2], [3, 4]], agents=[1, 0], objects=["x", "y"], forbidden={1: ["x"]})
    assert problem.replace(objects=None).forbidden == {1: (0,)}
    with pytest.warns(ReadingNotice, match="renames by position"):
        assert problem.replace(agents=None).forbidden == {0: ("x",)}


@pytest.mark.parametrize("objects", [["b", "c"], None])
def test_replace_tells_of_any_label_that_moves(objects):
    problem = Problem([[1, 2]], [0.1, 0.9], objects=["a", "b"], chores=["b"])
    with pytest.warns(ReadingNotice, match="renames by position"):
        problem.replace(objects=objects, weights={0: {"b": 2, "c": 5}})


@pytest.mark.parametrize("as_rows", [False, True])
@pytest.mark.parametrize(
    ("columns", "objects"), [(None, ["x", "y"]), (None, [1, 0]), (["y", "x"], ["x", "y"])]
)
def test_the_parts_of_a_history_are_matched_as_the_whole_is(columns, objects, as_rows):
    frame = pd.DataFrame(np.array([[1, 0], [0, 0.5], [1, 0.25]]), columns=columns)
    whole = Scenarios([row for _, row in frame.iterrows()] if as_rows else frame)
    first, last = whole.split(1)
    problem = Problem([[1, 2]], objects=objects)
    with pytest.warns(ReadingNotice) if objects == [1, 0] else nullcontext():
        wanted, *parts = (
            problem.replace(risk=each).risk.qualities for each in (whole, *first.split(1), last)
        )
    assert np.vstack(parts).tolist() == wanted.tolist()
