"""`help()` is enough for each public name: its docstring names the parts, and has an example that runs."""

import doctest
import inspect
import re
import warnings
from enum import Enum
from functools import cached_property

import pytest

import riskfair
from riskfair import io, paper, reference, report
from riskfair.methods.base import Method


def public_things():
    """Classes and functions, each once, under the first name by which it is exported."""
    names = {Method: "riskfair.methods.base.Method"}
    for module in (riskfair, io, paper, reference, report):
        for name in module.__all__:
            names.setdefault(getattr(module, name), f"{module.__name__}.{name}")
    return {name: thing for thing, name in names.items() if not inspect.ismodule(thing)}


def members_of(thing):
    """The public methods and properties that riskfair gives a class."""
    kinds = (property, cached_property, classmethod, staticmethod)
    return {
        name: getattr(thing, name)
        for base in getattr(thing, "__mro__", ())
        if base.__module__.startswith("riskfair")
        for name, member in vars(base).items()
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, kinds))
    }


def parts_of(thing):
    """An enum's members, or else the arguments, which for a dataclass or a named tuple are its fields."""
    if isinstance(thing, type) and issubclass(thing, Enum):
        return list(thing.__members__)
    if isinstance(thing, type) and issubclass(thing, BaseException) and "__init__" not in vars(thing):
        return []
    return list(inspect.signature(thing).parameters)


def examples_in(thing):
    return doctest.DocTestParser().get_examples(thing.__doc__ or "")


PUBLIC = public_things()
# A name -> what it documents, and the one name that its examples may use without importing it.
DOCUMENTED = {
    **{module.__name__: (module, {}) for module in (riskfair, io, paper, reference, report)},
    **{name: (thing, {thing.__name__: thing}) for name, thing in PUBLIC.items()},
    **{
        f"{name}.{attribute}": (member, {thing.__name__: thing})
        for name, thing in PUBLIC.items()
        for attribute, member in members_of(thing).items()
    },
}

each_name = pytest.mark.parametrize("name", PUBLIC)


@each_name
def test_there_is_an_example(name):
    assert examples_in(PUBLIC[name])


@each_name
def test_every_field_and_argument_is_named(name):
    """In backticks, or at the head of an entry: a word that merely occurs in the prose does not count."""
    text = PUBLIC[name].__doc__ or ""
    heads = re.findall(r"^ +(\w+(?:, \w+)*): ", text, re.MULTILINE)
    named = re.findall(r"\w+", " ".join([*heads, *re.findall(r"`([^`]+)`", text)]))
    assert [part for part in parts_of(PUBLIC[name]) if part not in named] == []


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if members_of(thing)])
def test_methods_and_properties_have_a_docstring(name):
    members = members_of(PUBLIC[name])
    assert [attribute for attribute, member in members.items() if not inspect.getdoc(member)] == []


@pytest.mark.parametrize("name", [name for name, (thing, _) in DOCUMENTED.items() if examples_in(thing)])
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing, known = DOCUMENTED[name]
    test = doctest.DocTestParser().get_doctest(
        thing.__doc__, {"__name__": "__main__", **known}, name, None, 0
    )
    failures = []
    with warnings.catch_warnings(action="error"):  # which also undoes the filters that an example sets
        doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(test, out=failures.append)
    assert not failures, "".join(failures)
