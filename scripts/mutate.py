"""Checks that the tests notice each slightly unsound change that is listed in mutants.toml.

    python scripts/mutate.py                    every mutant
    python scripts/mutate.py tree/ refit        those whose names contain one of these words
    python scripts/mutate.py refit --tests tests/engines/test_bundles.py     ... against other tests

All the changes go into one scratch copy under build/, each behind a test of an environment variable. So a
compiled module is built once for all its mutants, and again only when its source changes. The other modules
are copied, so the package must be built in place. It needs GCC or Clang.

The exit status is 1 if a mutant is not caught, or if a pattern does not match exactly once.
"""

import argparse
import os
import re
import subprocess
import sys
import time
import tomllib
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = Path("src/riskfair")
SCRATCH = ROOT / "build" / "mutants"
SWITCH = "RISKFAIR_MUTANT"

HEADER = f"""#include <stdlib.h>
static int rf_mutant;
static __attribute__((constructor)) void rf_choose_mutant(void) {{
    if (getenv("{SWITCH}")) rf_mutant = atoi(getenv("{SWITCH}"));
}}
"""
DECLARATION = "\ncdef extern from *:\n    int rf_mutant\n"
# The project's own build, for the named modules only, and optimised less.
BUILD = """
import sys, setup, setuptools
setup.FLAGS += ["-O1", "-w", "-include", "mutant.h"]
cythonize, setup.JOBS = setup.cythonize, 0
setup.cythonize = lambda modules, **rest: cythonize([m for m in modules if m.name in sys.argv], **rest)
setuptools.setup(ext_modules=setup.extensions(), script_args=["-q", "build_ext", "--inplace"])
"""


@dataclass(frozen=True)
class Mutant:
    """In the file, the expression `old` between `before` and `after` becomes `new`."""

    name: str
    path: Path
    before: str
    old: str
    new: str
    after: str
    tests: tuple[str, ...]

    @property
    def pattern(self) -> str:
        return self.before + self.old + self.after

    @property
    def number(self) -> int:
        """It depends on the name alone, so that editing the list rebuilds no other module."""
        return zlib.crc32(self.name.encode()) >> 1

    @property
    def switched(self) -> str:
        if self.path.suffix == ".h":
            return f"(rf_mutant == {self.number} ? ({self.new}) : ({self.old}))"
        chosen = f"int(__import__('os').getenv('{SWITCH}', 0))" if self.path.suffix == ".py" else "rf_mutant"
        return f"(({self.new}) if {chosen} == {self.number} else ({self.old}))"

    @property
    def module(self) -> Path | None:
        """The .pyx that it is compiled into."""
        if self.path.suffix == ".py":
            return None
        if self.path.suffix == ".pyx":
            return self.path
        (source,) = (ROOT / self.path.parent).glob("*.pyx")
        return source.relative_to(ROOT)


def read_mutants() -> list[Mutant]:
    listed = tomllib.loads((ROOT / "scripts" / "mutants.toml").read_text(encoding="utf-8"))
    return [
        Mutant(
            f"{family}/{name}",
            PACKAGE / file,
            *re.split(r"\{\{| => |\}\}", entry["change"]),
            tuple(f"tests/{test}" for test in entry["tests"].split()),
        )
        for family, files in listed.items()
        for file, entries in files.items()
        for name, entry in entries.items()
    ]


def mismatches(mutants: list[Mutant]) -> list[str]:
    """What keeps the list from being applied to the source."""
    found, taken = [], set()
    for mutant in mutants:
        source = ROOT / mutant.path
        text = source.read_text(encoding="utf-8") if source.exists() else ""
        if (count := text.count(mutant.pattern)) != 1:
            found.append(f"{mutant.name}: {count} matches in {mutant.path} for {mutant.pattern!r}")
            continue
        start = text.index(mutant.pattern) + len(mutant.before)
        places = {(mutant.path, start + k) for k in range(len(mutant.old))}
        if places & taken:
            found.append(f"{mutant.name}: it overlaps another mutant")
        taken |= places
    return found


def with_switches(text: str, mutants: list[Mutant]) -> str:
    starts = {mutant: text.index(mutant.pattern) + len(mutant.before) for mutant in mutants}
    for mutant in sorted(mutants, key=starts.__getitem__, reverse=True):
        text = text[: starts[mutant]] + mutant.switched + text[starts[mutant] + len(mutant.old) :]
    return text


def prepare(mutants: list[Mutant], chosen: list[Mutant]) -> None:
    """Bring the scratch copy up to date. Unchanged files keep their times, by which the build goes."""
    modules = {mutant.module for mutant in chosen} - {None}
    folders = [ROOT / folder for folder in (PACKAGE, "tests", "scripts")]
    sources = [*ROOT.glob("*.*"), ROOT / "LICENSE", *(path for each in folders for path in each.rglob("*"))]
    files = {
        path.relative_to(ROOT): path.read_bytes()
        for path in sources
        if path.is_file() and path.suffix != ".pyc" and not path.name.startswith(".")
    }
    for path in {mutant.path for mutant in mutants}:
        here = [mutant for mutant in mutants if mutant.path == path]
        files[path] = with_switches(files[path].decode(), here).encode()
    for module in {mutant.module for mutant in mutants} - {None}:
        files[module] += DECLARATION.encode()
    files[Path("mutant.h")] = HEADER.encode()

    for folder in folders:
        for copy in (SCRATCH / folder.relative_to(ROOT)).rglob("*"):
            if copy.is_file() and copy.suffix != ".pyc" and copy.relative_to(SCRATCH) not in files:
                copy.unlink()
    for path, content in files.items():
        copy = SCRATCH / path
        if path.suffix == ".so" and path.with_suffix("").with_suffix(".pyx") in modules:
            copy.unlink(missing_ok=True)  # or the build could take a plain module for a fresh one
        elif not copy.exists() or copy.read_bytes() != content:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
    if names := [".".join(module.relative_to("src").with_suffix("").parts) for module in modules]:
        subprocess.run([sys.executable, "-c", BUILD, *names], cwd=SCRATCH, check=True)


def run_tests(tests: tuple[str, ...], number: int, seconds: float | None) -> subprocess.CompletedProcess:
    settings = {
        SWITCH: str(number),
        "PYTHONPATH": str(SCRATCH / "src"),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-xq", "--tb=no", "-p", "no:cacheprovider", *tests],
        cwd=SCRATCH,
        env=os.environ | settings,
        capture_output=True,
        text=True,
        timeout=seconds,
    )


def verdict(mutant: Mutant, seconds: float) -> tuple[str, str]:
    """Only a failed test counts: a crash or a hang would not show that anything checks the result."""
    try:
        done = run_tests(mutant.tests, mutant.number, seconds)
    except subprocess.TimeoutExpired:
        return "HUNG", f"for {seconds:g} s"
    if done.returncode == 0:
        return "SURVIVED", " ".join(mutant.tests)
    if failed := re.search(r"^FAILED (.*?)(?: - .*)?$", done.stdout, re.MULTILINE):
        return "caught", failed[1]
    return "BROKEN", f"pytest ended with status {done.returncode}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*", help="parts of the names of the mutants to try")
    parser.add_argument("--tests", nargs="+", help="run these instead of the tests named for each mutant")
    parser.add_argument("--list", action="store_true", help="only show the changes")
    parser.add_argument("--timeout", type=float, default=300, help="seconds for one mutant's tests")
    options = parser.parse_args()
    began, mutants = time.monotonic(), read_mutants()
    if stale := mismatches(mutants):
        print(*stale, sep="\n")
        return 1
    for word in options.words:
        if not any(word in mutant.name for mutant in mutants):
            parser.error(f"no mutant's name contains {word!r}")
    chosen = [
        replace(mutant, tests=tuple(options.tests or mutant.tests))
        for mutant in mutants
        if any(word in mutant.name for word in options.words or [""])
    ]
    if options.list:
        print(*(f"{each.name:40} {each.old}  =>  {each.new}" for each in chosen), sep="\n")
        return 0

    prepare(mutants, chosen)
    control = run_tests(tuple(sorted({test for mutant in chosen for test in mutant.tests})), 0, None)
    if control.returncode:
        print("The tests fail without any mutant:", control.stdout, control.stderr, sep="\n")
        return 1
    caught = 0
    for mutant in chosen:
        word, detail = verdict(mutant, options.timeout)
        print(f"{word:9}{mutant.name:40} {detail}", flush=True)
        caught += word == "caught"
    print(f"{caught} of {len(chosen)} caught in {time.monotonic() - began:.0f} s")
    return int(caught < len(chosen))


if __name__ == "__main__":
    sys.exit(main())
