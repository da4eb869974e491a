"""Imports run one way."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "src"
IMPORT = re.compile(r"^ *from (riskfair[\w.]*) c?import (\([^)]*\)|.*)", re.MULTILINE)


def module_of(path):
    """An included file belongs to the Cython module beside it."""
    path = next(path.parent.glob("*.pyx")) if path.suffix == ".pxi" else path
    return ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")


def imports():
    """By module: what it imports, also inside functions and for annotations."""
    paths = [path for suffix in ("py", "pyx", "pxi", "pxd") for path in SOURCE.rglob(f"*.{suffix}")]
    graph = {module_of(path): set() for path in paths}
    for path in paths:
        for origin, names in IMPORT.findall(path.read_text(encoding="utf-8")):
            for name in re.findall(r"\w+", re.sub(r" as \w+|#.*", "", names)):
                graph[module_of(path)].add(f"{origin}.{name}" if f"{origin}.{name}" in graph else origin)
    return graph


def test_no_import_runs_in_a_circle():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) == set(graph)


def test_an_engine_imports_no_other_engine_and_nothing_that_runs_it():
    below = ("riskfair.engines.common", "riskfair.model", "riskfair._", "riskfair.tolerances")
    below += ("riskfair.display", "riskfair.errors", "riskfair.engines.start")  # any may repair an allocation
    for module, imported in imports().items():
        if module.startswith("riskfair.engines."):
            own = ".".join(module.split(".")[:3])
            assert [name for name in imported if not name.startswith((own, *below))] == [], module
