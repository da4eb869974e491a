"""The Python reference, as mkdocstrings' directives: one for each name in a public module's `__all__`."""

import inspect
from importlib import import_module

MODULES = (
    "riskfair",
    "riskfair.io",
    "riskfair.report",
    "riskfair.paper",
    "riskfair.reference",
    "riskfair.methods.base",
)
MARKER = "<!-- The site puts each public name here. -->"
_MODULE_OPTIONS = "members: false, heading_level: 2, show_root_full_path: true"


def public_names():
    """Each module's classes and functions, as {public path: the path of its first export}."""
    first = {}
    names = {}
    for module in map(import_module, MODULES):
        exports = {_path(module, name): getattr(module, name) for name in module.__all__}
        names[module.__name__] = {
            path: first.setdefault(id(thing), path)
            for path, thing in exports.items()
            if not inspect.ismodule(thing)
        }
    return names


def reference():
    parts = []
    for module, names in public_names().items():
        parts.append(f"::: {module}\n    options: {{{_MODULE_OPTIONS}, toc_label: {module}}}")
        if again := [first for path, first in names.items() if path != first]:
            links = (f"[`{first.rpartition('.')[2]}`](#{first})" for first in again)
            parts.append(f"It also exports {', '.join(links)}.")
        parts += [f"::: {path}" for path, first in names.items() if path == first]
    return "\n\n".join(parts)


def _path(module, name):
    """Where a function has the name of its module, mkdocstrings would find the module."""
    path = f"{module.__name__}.{name}"
    return f"{path}.{name}" if getattr(getattr(module, name), "__module__", None) == path else path
