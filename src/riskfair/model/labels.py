"""The names of agents and objects, and data keyed by them."""

import json
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from riskfair.display import counted, quoted
from riskfair.errors import InputError
from riskfair.model.frames import FRACTION, is_frame, is_numbering, native
from riskfair.model.notices import notice
from riskfair.spelling import did_you_mean

# Any hashable value. Spelt Any because mappings are invariant in their keys.
Label = Any

_DEEPEST_LABEL = 8
SAY_WHICH = "pass .to_numpy() to match by position, or a dict to match by label"


class Axis:
    """The distinct labels of the agents, of the objects or of the scenarios.

    A label is also found by its text, since JSON keys and table cells turn 3 into "3".
    """

    def __init__(self, kind: str, labels: Any) -> None:
        self.kind = kind
        self.labels = tuple(self._checked(label) for label in as_list(labels, f"the {kind}s"))
        # The labels are a column of a pandas table, whose other columns carry the same row numbers.
        self._is_column = is_keyed(labels) and is_numbering(labels.keys())
        self._positions: dict[Hashable, int] = {}
        for position, label in enumerate(self.labels):
            for key in (label, str(label)):
                if self._positions.setdefault(key, position) != position:
                    raise InputError(f"the {kind} {quoted(label)} appears twice: give each its own name")

    def __len__(self) -> int:
        return len(self.labels)

    def name(self, position: int) -> str:
        return f"{self.kind} {quoted(self.labels[position])}"

    def find(self, label: Label) -> int | None:
        try:
            label = _plain(label)
            position = self._positions.get(label)
            if position is None:
                position = self._positions.get(str(label))
            return self._tuples_in_json.get(str(label)) if position is None else position
        except (TypeError, ValueError):
            return None

    @cached_property
    def _tuples_in_json(self) -> dict[str, int]:
        return {json_key(label): k for k, label in enumerate(self.labels) if isinstance(label, tuple)}

    def position(self, label: Label, where: str) -> int:
        position = self.find(label)
        if position is None:
            hint = did_you_mean(label, self.labels)
            raise InputError(f"unknown {self.kind} {quoted(label)} in {where}{hint}")
        return position

    def positions(self, labels: Iterable[Label], where: str) -> list[int]:
        """Where each label stands. None may be unknown or repeated."""
        labels = list(native(labels))
        with suppress(KeyError, TypeError):  # the usual case, at the speed of C
            direct = list(map(self._positions.__getitem__, labels))
            if len(set(direct)) == len(direct):
                return direct
        found: dict[int, None] = {}
        for label in labels:
            position = self.position(label, where)
            if position in found:
                raise InputError(f"{self.name(position)} appears twice in {where}")
            found[position] = None
        return list(found)

    def subset(self, labels: Any, where: str) -> list[int]:
        """The positions of a collection of labels, or of a single label."""
        if is_frame(labels):
            raise InputError(f"{where} must list {self.kind}s, not be a table")
        if isinstance(labels, Mapping):
            raise InputError(f"{where} must list {self.kind}s, not map them to something")
        labels = native(labels)
        single = is_single(labels) or (isinstance(labels, tuple) and self.find(labels) is not None)
        labels = [labels] if single else list(labels)
        # True equals 1, so a mask would pass for a list of numbered objects.
        if {bool, np.bool_} & set(map(type, labels)) and bool not in map(type, self.labels):
            raise InputError(f"{where} must list {self.kind}s, not mark them True or False")
        return self.positions(labels, where)

    def keys_numbers(self, given: Any, where: str) -> bool:
        """Whether this gives a number for each of some labels, where a Series may also just list labels."""
        if isinstance(given, Mapping) or not is_keyed(given):
            return isinstance(given, Mapping)
        keys, values = keys_and_values(given)
        listed = {self.find(value) for value in values if not isinstance(value, float | bool | np.bool_)}
        if len(listed - {None}) < len(values):
            return not any(isinstance(value, str) and not FRACTION.fullmatch(value) for value in values)
        are_numbers = values and all(isinstance(value, Real) for value in values)
        if are_numbers and all(self.find(key) is not None for key in keys):
            raise InputError(
                f"the Series in {where} may list {self.kind}s, or give a number for each: pass .tolist() for "
                "the first, or .to_dict() for the second"
            )
        return False

    def order(self, labels: Any, where: str) -> list[int]:
        """For each of our labels, where it stands among `labels`, which must hold exactly the same ones."""
        if self._is_unlabelled(labels, where):
            return list(range(len(self)))
        places = {position: place for place, position in enumerate(self.positions(labels, where))}
        for position in range(len(self)):
            if position not in places:
                raise InputError(f"{self.name(position)} is missing from {where}")
        return [places[position] for position in range(len(self))]

    def align(self, given: Any, where: str, missing: Any = ...) -> Sequence[Any]:
        """One entry per label, from a sequence, mapping or Series. `missing`, if given, fills any gaps."""
        if not is_keyed(given):
            entries = as_list(given, where)
            if len(entries) != len(self):
                raise InputError(
                    f"{where}: {counted(len(entries), 'value')} for {counted(len(self), self.kind)}"
                )
            return entries
        keys, values = keys_and_values(given)
        if missing is ... or (is_numbering(keys) and len(keys) == len(self)):
            return [values[place] for place in self.order(keys, where)]
        filled = [missing] * len(self)
        for position, value in zip(self.positions(keys, where), values, strict=True):
            filled[position] = value
        return filled

    def _is_unlabelled(self, labels: Any, where: str) -> bool:
        """Whether these are only pandas' row numbers. It stores the labels 0, 1, 2, ... in the same way."""
        if not is_numbering(labels) or len(labels) != len(self):
            return False
        found = [self.find(number) for number in range(len(self))]
        if all(position in (None, number) for number, position in enumerate(found)):
            return True
        doubt = f"the numbers 0 to {len(self) - 1} in {where} may be positions or {self.kind}s"
        if None not in found:
            if self.kind != "scenario":  # whose labels come from pandas too, so that its rule holds
                notice(f"{doubt}, and are read as {self.kind}s: {SAY_WHICH}")
            return False
        if not self._is_column:
            absent = f"{self.kind} {found.index(None)} does not exist"
            if self.kind == "scenario":
                raise InputError(f"{doubt}, and {absent}: {SAY_WHICH}")
            notice(f"{doubt}, and are read as positions since {absent}: {SAY_WHICH}")
        return True

    def _checked(self, given: Label) -> Label:
        try:
            label = _plain(given)
            hash(label), str(label)
            if label is not None and label == label:
                return label
        except (TypeError, ValueError):
            pass
        article = "an" if self.kind[0] in "aeiou" else "a"
        raise InputError(f"{quoted(given)} cannot name {article} {self.kind}: use text or a number")


def _plain(label: Label, depth: int = 0) -> Label:
    """A label without NumPy's or pyarrow's wrapping, and with the tuples that JSON turned into lists."""
    if type(label) in (str, int):
        return label
    label = native(label)
    if isinstance(label, np.number | np.str_ | np.bool_):
        return label.item()
    if type(label) in (list, tuple):
        if depth == _DEEPEST_LABEL:
            raise ValueError("nested too deeply")
        return tuple(_plain(part, depth + 1) for part in label)
    return label


def json_label(label: Label) -> Any:
    """A label as JSON can hold it. What JSON has no type for, such as a date, becomes its text."""
    if isinstance(label, tuple):
        return [json_label(part) for part in label]
    if isinstance(label, str | int) or (isinstance(label, float) and np.isfinite(label)):
        return label
    return str(label)


def json_key(label: Label) -> str:
    """The text of the label that `json_label` is read back as, so that the key finds it."""
    return str(label if type(label) in (str, int) else _plain(json.loads(json.dumps(json_label(label)))))


def is_keyed(given: Any) -> bool:
    """Whether this is a mapping or a Series."""
    return hasattr(given, "keys") and hasattr(given, "items") and not is_frame(given)


def is_single(given: Any) -> bool:
    """Whether this is one value rather than a collection."""
    if is_keyed(given) or is_frame(given):
        return False
    return isinstance(given, str | bytes) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0


def keys_and_values(given: Any) -> tuple[Any, list[Any]]:
    """Of anything that `is_keyed`."""
    return given.keys(), [value for _, value in given.items()]


def names_of(rows: Sequence[Any], labels: Iterable[Label]) -> list[str] | None:
    """The names of rows that are Series, if they are exactly these labels."""
    names: list[Any] = [getattr(row, "name", None) for row in rows]
    named = all(isinstance(name, str) for name in names) and len(set(names)) == len(names)
    return names if named and set(names) == set(labels) else None


def as_list(given: Any, where: str) -> Sequence[Any]:
    """Something whose order has a meaning, as a sequence."""
    if isinstance(given, set | frozenset):
        raise InputError(f"{where} must be a list: a set has no order")
    if is_frame(given):
        raise InputError(f"{where} must be a list, not a table")
    if is_single(given) or isinstance(given, Mapping):
        raise InputError(f"{where} must be a list, not {quoted(given)}")
    if isinstance(given, np.ma.MaskedArray):
        return given.tolist()  # type: ignore[no-any-return]  # masked entries become None
    entries: Any = np.asarray(given) if isinstance(given, np.ndarray) else list(native(given))
    return entries  # type: ignore[no-any-return]
