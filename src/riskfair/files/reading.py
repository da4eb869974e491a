"""From a path to plain data, with the file's name on every error and notice."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

from riskfair.display import quoted, text
from riskfair.errors import InputError
from riskfair.files import (
    allocation_marks,
    allocation_table,
    attributes,
    choices,
    delimited,
    history,
    holders,
    json_file,
    limits,
    preflib,
    problem_table,
    workbook,
)
from riskfair.files.atomic import PathLike
from riskfair.files.choices import Choices
from riskfair.files.descriptions import Columns
from riskfair.files.encoding import decode
from riskfair.files.layout import Advice
from riskfair.files.names import Matcher, same
from riskfair.files.options import Options
from riskfair.files.sheet import Sheet
from riskfair.files.source import SourceTable, Understood
from riskfair.model.supply import Supply

STANDARD_INPUT = "-"
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_EXTENSIONS = ("", ".csv", ".tsv", ".tab", ".txt", ".json", *_WORKBOOKS)
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class _MissingFileError(InputError, FileNotFoundError):
    """Caught by those who expect either."""


@dataclass(frozen=True)
class Reading:
    """What a file holds, and the assumptions under which it was read."""

    document: dict[str, Any]
    notices: list[str]
    sites: dict[Any, str] | None = None  # by object: the history's column that it follows
    source: SourceTable | None = None  # of a problem that came as a table
    understood: Understood | None = None  # likewise
    suggests_commas: bool = False  # likewise: see `Sheet`


def read_problem(
    path: PathLike, *, sheet: str | None = None, encoding: str | None = None, **given: Any
) -> Reading:
    """The document that `Problem.from_dict` takes. What is `given` is for `Choices` or for `Options`."""
    chosen = Choices.of({keyword: given.pop(keyword, None) for keyword in choices.KEYWORDS})
    options = Options(given)
    references = options.references + ([("site", [[chosen.site]])] if chosen.site else [])
    understood: Understood | None = None
    sites: dict[Any, str] | None = None
    suggests_commas = False

    def interpret(content: Any, notices: list[str]) -> dict[str, Any]:
        nonlocal understood, sites, suggests_commas
        columns = Columns()
        if isinstance(content, Sheet):
            understood = problem_table.read(content, chosen, references, notices)
            document, columns = understood.document, understood.columns
            sites = _sites(chosen.site, understood) if chosen.site else None
            if suggests_commas := content.suggests_commas:
                notices += options.doubts([*document["agents"], *document["objects"], *columns.named])
        elif isinstance(content, preflib.Text):
            chosen.refuse_for("a PrefLib file", allowed=("rows", "ranks"))
            document = preflib.read(content, notices)
            notices[:] = [Advice(it) if chosen.ranks and it.startswith("ranks") else it for it in notices]
        else:
            chosen.refuse_for("JSON", allowed=("rows",))
            document = json_file.problem_in(content, notices)
        document = options.apply(document, columns, notices)
        if document.get("chores") and chosen.ranks:
            raise InputError("--ranks makes the best worth most, so it cannot give the costs of chores")
        if document.get("chores") and problem_table.ALL_GOODS in notices:
            notices.remove(problem_table.ALL_GOODS)
        return document

    reading = read_file(path, sheet, encoding, problem_table.suitability, interpret, takes_preflib=True)
    source = None if understood is None else understood.source
    return replace(
        reading, sites=sites, source=source, understood=understood, suggests_commas=suggests_commas
    )


def _sites(text: str, understood: Understood) -> dict[Any, str]:
    """An object with an empty cell follows the history's column of its own name."""
    objects, columns = understood.document["objects"], understood.columns
    if text in columns.named:
        found = attributes.texts(columns.named[text])
    elif any(it.role in ("names", "objects") and same(it.heading, text) for it in understood.entries()):
        found = [""] * len(objects)
    else:
        raise InputError(f"--site: {choices.missing(text, columns.headings or ())}")
    return {label: site or str(label) for label, site in zip(objects, found, strict=True)}


def under_history(reading: Reading, path: PathLike, history: PathLike) -> list[str]:
    """The notices of a problem that gets a history, whose names show which way the table lies."""
    notices = [notice for notice in reading.notices if problem_table.NO_RISK not in notice]
    if reading.document.keys() & {"probabilities", "risk"}:
        notices.append(Advice(f"the history in {name_of(history)} replaces the risk in {name_of(path)}"))
    return notices


def is_json(path: PathLike) -> bool:
    return name_of(path).lower().endswith(".json")


def refuse_assumptions(notices: Sequence[str]) -> None:
    """For --strict."""
    if found := [notice for notice in notices if not isinstance(notice, Advice)]:
        more = "".join(f". Also, {notice}" for notice in found[1:])
        raise InputError(f"--strict allows no assumption, but {found[0]}{more}")


def read_history(
    path: PathLike,
    objects: Sequence[Any] | None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    **how: Any,
) -> Reading:
    """The arguments of `Scenarios`. `how` is for `history.read`."""

    def interpret(content: Any, notices: list[str]) -> dict[str, Any]:
        if isinstance(content, Sheet):
            return history.read(content, objects, Path(path).stem, notices, **how)
        return json_file.history_in(content)

    return read_file(path, sheet, encoding, partial(history.suitability, objects=objects), interpret)


def read_allocation(
    path: PathLike,
    agents: Sequence[Any],
    objects: Sequence[Any],
    supply: Supply,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Reading:
    """`{agent: objects}` or `{agent: {object: count}}`."""
    people, things = Matcher("agent", agents), Matcher("object", objects)

    def interpret(content: Any, notices: list[str]) -> dict[Any, Any]:
        if isinstance(content, Sheet):
            marked = allocation_marks.read(content, people, things, supply, notices)
            if marked is not None:
                return marked
            return allocation_table.read(content, people, things, supply, notices)
        return json_file.bundles_in(content, people, things)

    return read_file(
        path, sheet, encoding, allocation_table.suitability, interpret, exclusion=holders.outdated
    )


def name_of(path: PathLike) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {quoted(path)}")
    return "standard input" if path == STANDARD_INPUT else text(os.fspath(path))


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name in front of any error about its content."""
    name = name_of(path)
    try:
        yield
    except InputError as failure:
        raise type(failure)(f"{name}: {failure}") from None


def read_file(
    path: PathLike,
    sheet: str | None,
    encoding: str | None,
    suitability: workbook.Suitability,
    interpret: Callable[[Any, list[str]], dict[str, Any]],
    takes_preflib: bool = False,
    exclusion: workbook.Exclusion | None = None,
) -> Reading:
    notices: list[str] = []
    with naming(path):
        content = _content(path, sheet, encoding, suitability, takes_preflib, exclusion, notices)
        try:
            document = interpret(content, notices)
        except InputError as failure:
            if isinstance(content, Sheet) and content.sheet is not None:
                raise InputError(f"sheet {quoted(content.sheet)}: {failure}") from None
            raise
    return Reading(document, [type(notice)(f"{name_of(path)}: {notice}") for notice in notices])


def _content(
    path: PathLike,
    sheet: str | None,
    encoding: str | None,
    suitability: workbook.Suitability,
    takes_preflib: bool,
    exclusion: workbook.Exclusion | None,
    notices: list[str],
) -> Any:
    """A `Sheet`, a `preflib.Text`, or whatever the JSON holds."""
    extension = Path(path).suffix.lower()
    is_preflib = takes_preflib and extension in preflib.EXTENSIONS
    if extension not in _EXTENSIONS and not is_preflib:
        raise InputError(f"cannot read {quoted(extension)} files: save it as .csv, .tsv, .xlsx or .json")
    data = _load(path)
    if not data:
        raise InputError("it is empty")
    if data.startswith((_ZIP, _OLD_OFFICE)) or extension in _WORKBOOKS:
        return workbook.read_grid(data, sheet, suitability, notices, exclusion)
    if sheet is not None:
        raise InputError(f"it is not a workbook, so it has no sheet {quoted(sheet)}")
    content = decode(data, encoding, notices)
    del data
    if is_preflib or (takes_preflib and extension in ("", ".txt") and preflib.looks_like_one(content)):
        return preflib.Text(content, extension[1:] if is_preflib else "")
    if extension == ".json" or (extension in ("", ".txt") and content[:1000].lstrip().startswith("{")):
        return json_file.parse(content)
    return delimited.read_grid(content, notices)


def _load(path: PathLike) -> bytes:
    try:
        if path == STANDARD_INPUT:
            return _all_of(sys.stdin.buffer) if sys.stdin else b""
        with open(path, "rb") as file:
            limits.check(os.fstat(file.fileno()).st_size, limits.FILE_BYTES, "bytes")
            return _all_of(file)
    except InputError:
        raise
    except FileNotFoundError:
        raise _MissingFileError("there is no such file") from None
    except (OSError, ValueError) as failure:
        cause = (
            "it is a folder" if os.path.isdir(path) else str(getattr(failure, "strerror", None) or failure)
        )
        raise InputError(f"cannot be read: {cause[:1].lower()}{cause[1:]}") from None


def _all_of(stream: IO[bytes]) -> bytes:
    """In pieces, since a pipe does not tell its size."""
    pieces, size = [], 0
    while piece := stream.read(1 << 24):
        size += len(piece)
        limits.check(size, limits.FILE_BYTES, "bytes")
        pieces.append(piece)
    return b"".join(pieces)
