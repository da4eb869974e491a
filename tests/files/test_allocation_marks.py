"""An allocation as a table of ticks or counts."""

import pytest
from sheets import text_file, transposed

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
