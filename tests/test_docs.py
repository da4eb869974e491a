"""The examples in README.md and docs/ run, page by page, and their links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^(<!-- not run -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SHELLS = {"sh", "bash", "shell", "console"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def commands(block, language):
    """The riskfair commands of a shell block, as words. In a console block, other lines are output."""
    prompt = r"\$ " if language == "console" else r"(?:\$ )?"
    lines = re.findall(rf"^{prompt}(?:python3? -m )?riskfair (.*)", block.replace("\\\n", " "), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def run_command(words):
    end = next((at for at, word in enumerate(words) if word in (">", "|")), len(words))
    done = subprocess.run([sys.executable, "-m", "riskfair", *words[:end]], capture_output=True, timeout=300)
    assert done.returncode == 0, f"riskfair {shlex.join(words)}\n{done.stderr.decode(errors='replace')}"
    if words[end : end + 1] == [">"]:
        Path(words[end + 1]).write_bytes(done.stdout)


def run_page(text, name):
    namespace = {"__name__": "__main__"}
    for match in BLOCK.finditer(text):
        skipped, language, block = match.groups()
        if language == "python" and not skipped:
            padding = "\n" * text.count("\n", 0, match.start(3))  # so that a traceback names the page's line
            exec(compile(padding + block, name, "exec"), namespace)
        elif language in SHELLS and not skipped:
            for words in commands(block, language):
                run_command(words)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")


@each_page
def test_examples_run(page, scratch):
    run_page(page.read_text(encoding="utf-8"), str(page))


def test_a_broken_example_is_noticed(scratch):
    run_page("<!-- not run -->\n```python\n1 / 0\n```", "page")
    with pytest.raises(ZeroDivisionError):
        run_page("```python\nzero = 0\n```\nText.\n```python\n1 / zero\n```", "page")
    with pytest.raises(AssertionError, match="missing"):
        run_page("```console\n$ riskfair solve \\\n  missing.csv\n```", "page")


@each_page
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
