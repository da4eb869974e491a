"""Stores the options that set a problem up in a result's workbook, and takes them from there again.

Which options those are follows from the parser's own groups, so a new one needs nothing here.
"""

import argparse
import os
import shlex
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import starmap
from pathlib import Path
from typing import Any

from riskfair.cli import console, patterns
from riskfair.cli.aid_options import AIDS
from riskfair.cli.result_options import RESULTS
from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import settings as sheet
from riskfair.files.reading import STANDARD_INPUT, name_of
from riskfair.files.settings import OFF, ON, Setting

# Nothing from these groups is stored or obeyed, so a workbook can neither write a file nor reach a scheduler.
_NEVER = (RESULTS, AIDS, "search")
_PATH = "FILE"  # the metavar of an option that names a file to read
_ROUNDS = "carry_rounds"

Typed = list[tuple[Action, str]]  # options with their values as text, in order


@dataclass(frozen=True)
class Setup:
    """The options that set the problem up, whether typed or restored.

    `value` is the workbook's, if every one of these came from there.
    """

    options: dict[Action, str]  # each that can be stored, and its group
    typed: Typed
    value: float | None = None

    def to_store(self, options: Namespace, workbook: str) -> Iterator[Setting]:
        for action, group in self.options.items():
            texts = [text for each, text in self.typed if each is action]
            value = getattr(options, action.dest)
            if action.metavar == _PATH and isinstance(value, str):
                texts = [_relative(value, workbook)]
            elif not texts and isinstance(value, str | int) and not isinstance(value, bool):
                texts = [str(value)]  # a default, or what the run has settled
            yield from (Setting(_flag(action), text, group) for text in texts)


def completed(parser: ArgumentParser, arguments: Sequence[str], options: Namespace) -> Namespace:
    """The parsed `options` with what a workbook adds to them, and with their `setup`."""
    (commands,) = (it.choices for it in parser._actions if isinstance(it, argparse._SubParsersAction))
    command = commands[options.command]
    storable = _storable(command, commands["solve"], commands["evaluate"])
    given = [(action, text) for action, text in _typed(command, arguments) if action in storable]
    setup = Setup(storable, given)
    if (workbook := _workbook(options)) and (stored := sheet.read(workbook)):
        restored = _restored(stored, workbook, setup, options)
        if taken := _in_words(restored):
            console.note(f"settings from {name_of(workbook)}: {taken} (--no-settings leaves them out)")
        _check(restored, workbook)
        end = list(arguments).index("--") if "--" in arguments else len(arguments)
        options = parser.parse_args([*arguments[:end], *starmap(_word, restored), *arguments[end:]])
        setup = Setup(storable, given + restored, None if given or options.settings else _value(stored))
    elif options.settings is not None:
        cause = "it has no settings" if os.path.lexists(options.settings) else "there is no such file"
        raise InputError(
            f"{name_of(options.settings)}: {cause}; --settings needs a workbook that solve wrote"
        )
    options.setup = setup
    return options


def _workbook(options: Namespace) -> str | None:
    if options.no_settings:
        if options.settings is not None:
            raise InputError("give --settings or --no-settings, not both")
        return None
    return patterns.expand_to_one(options.settings or getattr(options, "allocation", None))


def _storable(command: ArgumentParser, *others: ArgumentParser) -> dict[Action, str]:
    """The command's options that the others have too, outside the groups that are never stored."""

    def grouped(parser: ArgumentParser) -> dict[Action, str]:
        return {
            action: group.title or ""
            for group in parser._action_groups
            for action in group._group_actions
            if action.option_strings and group is not parser._optionals and group.title not in _NEVER
        }

    shared = set.intersection(*({_flag(action) for action in grouped(other)} for other in others))
    return {action: title for action, title in grouped(command).items() if _flag(action) in shared}


def _typed(command: ArgumentParser, arguments: Sequence[str]) -> Typed:
    """Parsed again, by a twin of the parser that converts nothing and has no defaults."""
    found: Typed = []
    originals = {flag: action for action in command._actions for flag in action.option_strings}

    class Note(Action):
        def __call__(self, _: Any, __: Any, values: Any, option_string: str | None = None) -> None:
            found.append((originals[self.option_strings[0]], ON if self.nargs == 0 else values or ""))

    twin = ArgumentParser(add_help=False, allow_abbrev=False)
    for action in dict.fromkeys(originals.values()):
        twin.add_argument(*action.option_strings, nargs=action.nargs, action=Note)
    twin.parse_known_args(arguments)
    return found


def _restored(stored: list[Setting], workbook: str, setup: Setup, options: Namespace) -> Typed:
    actions = {_flag(action): action for action in setup.options}
    given = {action for action, _ in setup.typed}
    found: Typed = []
    for name, value, _ in stored:
        if name in actions:
            found.append((actions[name], str(value)))
        elif name.startswith("-"):
            console.note(f"{name_of(workbook)}: {quoted(name)} is not a setting of a problem, and is ignored")
        elif name == sheet.NOT_STORED:
            console.note(
                f"{name_of(workbook)} could not store {value}, which must come from the problem or an option"
            )
    # What says how to read one file says nothing of another.
    stale = {
        setup.options[action]
        for action, text in found
        if action.metavar == _PATH and action in given
        if not _is_same(text, getattr(options, action.dest), workbook)
    }
    # The ledger has grown since: a new solve needs all of it, and a look at the old plan what that plan saw.
    is_new = options.command == "solve" or options.settings is not None
    kept: Typed = []
    replaced: Typed = []
    for action, text in found:
        if (is_new and action.dest == _ROUNDS) or (action.nargs == 0 and not _is_on(action, text, workbook)):
            continue
        if action not in given and setup.options[action] not in stale:
            kept.append((action, _located(action, text, workbook) if action.metavar == _PATH else text))
        elif (action, text) not in setup.typed and (
            action.metavar != _PATH or setup.options[action] in stale
        ):
            replaced.append((action, text))
    if dropped := _in_words(replaced):
        console.note(f"your options replace these settings from {name_of(workbook)}: {dropped}")
    return kept


def _check(restored: Typed, workbook: str) -> None:
    """The parser's own error would not say that the value came from a workbook."""
    for action, text in restored:
        try:
            if callable(action.type):
                action.type(text)
        except argparse.ArgumentTypeError as failure:
            raise InputError(f"{name_of(workbook)}: the setting {_flag(action)}: {failure}") from None


def _is_on(action: Action, text: str, workbook: str) -> bool:
    if text.lower() not in (ON, OFF):
        raise InputError(f"{name_of(workbook)}: {_flag(action)} is {quoted(text)}, but must be {ON} or {OFF}")
    return text.lower() == ON


def _relative(path: str, workbook: str) -> str:
    """From the workbook's folder, so that the files can move together."""
    if path == STANDARD_INPUT:
        return path
    try:
        return Path(os.path.relpath(os.path.realpath(path), Path(workbook).resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return os.path.abspath(path)


def _beside(stored: str, workbook: str) -> str:
    return os.path.normpath(Path(workbook).resolve().parent / stored)


def _is_same(stored: str, given: str, workbook: str) -> bool:
    """A file that has kept its name, and is no longer where it was, has moved."""
    if _is_remote(stored) or not os.path.exists(path := _beside(stored, workbook)):
        return Path(stored).name == Path(given).name
    return os.path.realpath(path) == os.path.realpath(given)


def _is_remote(stored: str) -> bool:
    return stored.replace("\\", "/").startswith("//")


def _located(action: Action, stored: str, workbook: str) -> str:
    """Only an ordinary file will do: a pipe could hang, and a network path would reach out."""
    if (
        stored == STANDARD_INPUT
        or _is_remote(stored)
        or not os.path.isfile(path := _beside(stored, workbook))
    ):
        raise InputError(
            f"{name_of(workbook)} was made with {_flag(action)} {quoted(stored)}, which is not a file as "
            f"seen from the workbook's folder: give {_flag(action)} again, or --no-settings"
        )
    return str(Path(path).relative_to(Path.cwd())) if Path(path).is_relative_to(Path.cwd()) else path


def _value(stored: list[Setting]) -> float | None:
    try:
        return next((float(value) for name, value, _ in stored if name == sheet.VALUE), None)
    except ValueError:
        return None


def _in_words(typed: Typed) -> str:
    """As one would type them, without those that are defaults."""
    words = (_word(action, text).split("=", 1) for action, text in typed if text != action.default)
    return " ".join(map(shlex.join, words))


def _word(action: Action, text: str) -> str:
    """An option and its value as one argument, so that no value can pass for an option."""
    is_bare = action.nargs == 0 or (action.nargs == "?" and not text)
    return _flag(action) if is_bare else f"{_flag(action)}={text}"


def _flag(action: Action) -> str:
    return max(action.option_strings, key=len)
