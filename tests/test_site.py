"""What the site's build makes of the public names and their docstrings. `scripts/docs.sh` builds it."""

import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest
from docstring_markdown import as_markdown
from public_names import MARKER, MODULES, reference

import riskfair

ROOT = Path(__file__).parents[1]


def listed():
    paths = re.findall(r"^::: (.*)", reference(), re.MULTILINE)
    return [
        pkgutil.resolve_name(":".join(path.rsplit(".", 1))) if "." in path else riskfair for path in paths
    ]


@pytest.mark.parametrize("module", MODULES)
def test_every_public_name_is_in_the_reference_once(module):
    things, module = listed(), import_module(module)
    assert [name for name in module.__all__ if things.count(getattr(module, name)) != 1] == []


def test_a_new_name_needs_no_entry(monkeypatch):
    monkeypatch.setattr(riskfair, "novelty", lambda: None, raising=False)
    monkeypatch.setattr(riskfair, "__all__", [*riskfair.__all__, "novelty"])
    assert "::: riskfair.novelty\n" in reference()


def test_the_page_has_a_place_for_the_names():
    assert MARKER in (ROOT / "docs" / "python.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("docstring", "expected"),
    [
        (
            "Summary.\n\na, b: one\n    line.\nc: two.",
            "Summary.\n\n- **`a`**, **`b`**: one line.\n- **`c`**: two.",
        ),
        ("S.\n\nArgs:\n    a: one\n        line.", "S.\n\n**Arguments**\n\n- **`a`**: one line."),
        (
            "S.\n\nExample:\n    >>> 1  # doctest: +SKIP\n    1",
            "S.\n\n**Example**\n\n```pycon\n>>> 1\n1\n```",
        ),
        ("acu: a summary.", "acu: a summary."),
        ("`a * b` is a * b.", "`a * b` is a &#42; b."),
    ],
)
def test_docstrings_become_markdown(docstring, expected):
    assert as_markdown(docstring) == expected
