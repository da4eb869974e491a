import shlex
from pathlib import Path
from typing import NamedTuple

import pytest

from riskfair.cli import main

WEEK = "request,day,memory,Ana,Ben\nOslo,Mon,3,10,3\nRome,Mon,2,2,8\nBern,Tue,4,4,5\n"
# In the last quarter Oslo is always under cloud.
DAYS = "Oslo,Rome,Bern\n" + "1,1,1\n1,0,1\n1,1,0\n" * 2 + "0,1,1\n0,1,0\n"


class Done(NamedTuple):
    out: str
    err: str


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a line in a folder that holds week.csv and days.csv, and asserts its exit status."""
    monkeypatch.chdir(tmp_path)
    Path("week.csv").write_text(WEEK)
    Path("days.csv").write_text(DAYS)

    def command(line, status=0):
        found, done = main(shlex.split(line)), Done(*capsys.readouterr())
        assert found == status, done.err
        return done

    return command
