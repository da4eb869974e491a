"""The list of scripts/mutate.py keeps up with the source and the tests."""

import re
import runpy
from dataclasses import replace
from pathlib import Path

ROOT = Path(__file__).parents[2]
SCRIPT = runpy.run_path(str(ROOT / "scripts" / "mutate.py"))
MUTANTS = SCRIPT["read_mutants"]()


def test_every_pattern_matches_exactly_once():
    assert SCRIPT["mismatches"](MUTANTS) == []


def test_a_pattern_that_is_gone_ambiguous_or_taken_is_reported():
    first = MUTANTS[0]
    for others in (
        [replace(first, old="no such code")],
        [replace(first, before="", old="e", after="")],
        [first],
    ):
        assert len(SCRIPT["mismatches"]([first, *others])) == 1


def test_every_named_test_exists():
    assert all(mutant.tests for mutant in MUTANTS)
    for test in {test for mutant in MUTANTS for test in mutant.tests}:
        file, _, name = test.partition("::")
        assert re.search(rf"^def {name or 'test_.*'}\(", (ROOT / file).read_text("utf-8"), re.MULTILINE), test
