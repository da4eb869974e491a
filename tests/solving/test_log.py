"""The log and the progress line write numbers as the results do."""

from riskfair.solving.log import Log
from riskfair.solving.progress import Progress, watching


def test_the_log():
    lines = []
    Log(lines.append).improved((12.345, "tree", 1234567.8, 2469135.6, True))
    assert lines[0].split() == ["12.3", "s", "tree", "value", "1234568", "bound", "2469136", "gap", "50%"]


def test_the_progress_line(capsys):
    with watching(True, None) as draw:
        draw(Progress(1.0, 1234567.8, 2469135.6))
    assert "value 1234568  bound 2469136  gap 50%" in capsys.readouterr().err
