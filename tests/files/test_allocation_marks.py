"""An allocation as a table of ticks or counts."""

import pytest
from sheets import noticing, text_file, transposed

from riskfair import InputError, Problem, read_allocation

PROBLEM = Problem(
    [[9, 1, 5], [4, 2, 5]],
    agents=["Ana", "Ben"],
    objects=["piano", "chairs", "cash"],
    copies={"chairs": 6},
    parts={"cash": 100},
)


@pytest.mark.parametrize("turn", [str, transposed])
@pytest.mark.parametrize(
    ("rows", "counts"),
    [
        ("piano,x,\nchairs,,✓\ncash,-,X\n", [[1, 0, 0], [0, 1, 100]]),
        ("piano,1,0\nchairs,1,1\ncash,0,1\n", [[1, 1, 0], [0, 1, 100]]),
        ("piano,TRUE,FALSE\n", [[1, 0, 0], [0, 0, 0]]),
        ("piano,x,\nchairs,4,2\ncash,99,1\n", [[1, 4, 99], [0, 2, 1]]),
    ],
)
def test_ticks_and_counts(tmp_path, turn, rows, counts):
    path = text_file(tmp_path, turn("Item,Ana,Ben\n" + rows))
    assert read_allocation(path, PROBLEM).counts.tolist() == counts


@pytest.mark.parametrize(
    "row", ["piano,x,x", "piano,2,", "piano,maybe,", "chairs,4,4", "cash,0.5,0.5", "cash,50%,"]
)
def test_what_cannot_be_held(tmp_path, row):
    with pytest.raises(InputError, match=row.split(",")[0]):
        read_allocation(text_file(tmp_path, f"Item,Ana,Ben\n{row}\n"), PROBLEM)


def test_a_title_a_total_and_other_columns_are_told(tmp_path):
    text = "Plan\nValue,Item,Ben,Ana,Notes\n9,piano,,x,tune it\n5,cash,x,,\n14,Total,1,1,\n"
    allocation, notes = noticing(read_allocation, text_file(tmp_path, text), PROBLEM)
    assert allocation.counts.tolist() == [[1, 0, 0], [0, 0, 100]]
    assert all(name in notes for name in ("'Plan'", "'Value'", "'Notes'", "'Total'"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Item,Ana,Ben,Cy\npiano,x,,\ncash,,,x\n", "cell D1: 'Cy' is not an agent"),
        ("Item,Ana,Ben\npiano,x,\nchair,4,2\n", "did you mean 'chairs'"),
        ("Item,Ana,Ben\npiano,x,\npiano,,x\n", "appears twice"),
    ],
)
def test_no_mark_is_lost(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_allocation(text_file(tmp_path, text), PROBLEM)


@pytest.mark.parametrize("text", ["Ana,\n,piano\nBen,\n,cash\n", "Ana,Ben\npiano,cash\n"])
def test_lists_under_the_agents_are_no_cross_table(tmp_path, text):
    allocation, _ = noticing(read_allocation, text_file(tmp_path, text), PROBLEM)
    assert allocation.counts.tolist() == [[1, 0, 0], [0, 0, 100]]
