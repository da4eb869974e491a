"""The risk models. Each comes down to a mixture of regimes, within which objects are independent.

These classes only hold what they are given. `Problem` checks and copies it, as it knows the objects' names.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from riskfair.display import counted, quoted
from riskfair.errors import InputError
from riskfair.model.arrays import Floats
from riskfair.model.labels import Axis, as_list, is_frame, is_keyed, keys_and_values
from riskfair.model.quantities import (
    SHARE,
    Numbers,
    check_total,
    floats,
    frozen,
    matrix,
    per_label,
    table_rows,
    vector,
)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Joint outcomes, such as a weather history.

    `qualities` has a row per scenario and a column per object, with values in [0, 1]. The columns of a
    DataFrame or of `{object: column}` are matched by label. Rows are equally likely without `probabilities`.
    """

    qualities: Any
    probabilities: Any = None


@dataclass(frozen=True, eq=False)
class Graded:
    """Independent objects with any number of states.

    `levels` holds a `{quality: probability}` for each object, in a sequence or in a mapping by object.
    """

    levels: Any


@dataclass(frozen=True, eq=False)
class Regimes:
    """Nature draws a regime, and objects are independent within it.

    `regimes` lists `(probability, risk)`, where each risk is the objects' probabilities or a `Graded`.
    """

    regimes: Any


# After checking: None for no risk, an array of probabilities, or a model whose arrays follow the objects.
Risk = Scenarios | Graded | Regimes | Numbers | None


class Mixture(NamedTuple):
    """The risk as `Instance` holds it."""

    regimes: Floats
    qualities: Floats
    chances: Floats


def checked_risk(probabilities: Any, risk: Any, objects: Axis) -> Risk:
    if isinstance(probabilities, Scenarios | Graded | Regimes):
        raise InputError(f"pass {type(probabilities).__name__} as `risk=`, not as the probabilities")
    if risk is None:
        return None if probabilities is None else _independent(probabilities, objects)
    if probabilities is not None:
        raise InputError("`risk` replaces `probabilities`: give only one of them")
    if isinstance(risk, Scenarios):
        return _scenarios(risk, objects)
    if isinstance(risk, Regimes):
        return _regimes(risk, objects)
    if isinstance(risk, Graded):
        return _independent(risk, objects)
    raise InputError(f"`risk` must be Scenarios, Graded or Regimes, not {quoted(risk)}")


def _independent(risk: Any, objects: Axis, of: str = "") -> Graded | Numbers:
    if not isinstance(risk, Graded):
        return per_label(risk, objects, "probability", SHARE, of=of)
    levels = objects.align(risk.levels, f"the graded levels{of}")
    return Graded(tuple(_grades(levels[j], objects.name(j) + of) for j in range(len(objects))))


def _grades(given: Any, name: str) -> Numbers:
    """One object's rows of (quality, probability)."""
    if is_keyed(given):
        pairs = [(_from_key(quality), chance) for quality, chance in given.items()]
    else:
        pairs = _pairs(given, f"the levels of {name}", "(quality, probability)")
    qualities = vector([pair[0] for pair in pairs], SHARE, lambda _: f"a quality of {name}")
    chances = vector(
        [pair[1] for pair in pairs], SHARE, lambda k: f"the probability of quality {qualities[k]} of {name}"
    )
    check_total(chances, f"the probabilities of the levels of {name}")
    return frozen(np.stack([qualities, chances], axis=1))


def _from_key(quality: Any) -> Any:
    """JSON turns the key 0.5 into "0.5"."""
    with suppress(ValueError):
        return float(quality) if isinstance(quality, str) else quality
    return quality


def _pairs(given: Any, where: str, shape: str) -> list[tuple[Any, Any]]:
    pairs = []
    for entry in as_list(given, where):
        if not (isinstance(entry, list | tuple) or np.ndim(entry) == 1) or len(entry) != 2:
            raise InputError(f"{where} must be pairs {shape}, but one is {quoted(entry)}")
        first, second = entry
        pairs.append((first, second))
    return pairs


def _regimes(given: Regimes, objects: Axis) -> Regimes:
    pairs = _pairs(given.regimes, "the regimes", "(probability, risk)")
    chances = vector([pair[0] for pair in pairs], SHARE, lambda k: f"the probability of regime {k + 1}")
    check_total(chances, "the probabilities of the regimes")
    risks = []
    for count, (_, risk) in enumerate(pairs, start=1):
        if isinstance(risk, Scenarios | Regimes):
            raise InputError(f"the risk in regime {count} must be the objects' probabilities or Graded")
        risks.append(_independent(risk, objects, f" in regime {count}"))
    return Regimes(tuple(zip(chances.tolist(), risks, strict=True)))


def _scenarios(given: Scenarios, objects: Axis) -> Scenarios:
    rows: Any = given.qualities
    index = getattr(rows, "index", None) if is_frame(rows) else None
    if is_frame(rows):
        order = objects.order(rows.columns, "the scenarios")
        rows = np.asarray(table_rows(rows, "the scenarios"))[:, order]
    elif is_keyed(rows):
        rows = _rows_of_columns(rows, objects)
    else:
        rows = as_list(rows, "the scenarios")
    if not len(rows):
        raise InputError("there are no scenarios: at least one row is needed")

    def name(row: int) -> str:
        return f"row {row + 1} of the scenarios" if index is None else f"scenario {quoted(list(index)[row])}"

    qualities = matrix(
        rows, objects, SHARE, name, lambda k, j: f"the quality of {objects.name(j)} in {name(k)}"
    )
    if given.probabilities is None:
        return Scenarios(qualities)
    entries = _per_scenario(given.probabilities, index, len(rows))
    chances = vector(entries, SHARE, lambda row: f"the probability of {name(row)}")
    check_total(chances, "the probabilities of the scenarios")
    return Scenarios(qualities, chances)


def _rows_of_columns(given: Any, objects: Axis) -> list[Any]:
    columns = [
        as_list(column, f"the scenarios of {objects.name(j)}")
        for j, column in enumerate(objects.align(given, "the scenarios"))
    ]
    for j, column in enumerate(columns):
        if len(column) != len(columns[0]):
            raise InputError(
                f"{objects.name(j)} has {counted(len(column), 'scenario')}, "
                f"but {objects.name(0)} has {len(columns[0])}"
            )
    return list(zip(*columns, strict=True))


def _per_scenario(given: Any, index: Any, count: int) -> Any:
    where = "the probabilities of the scenarios"
    if is_keyed(given):
        keys, values = keys_and_values(given, where)
        if index is not None and list(keys) != list(index):
            return Axis("scenario", index).align(given, where)
        if index is None and isinstance(given, dict):
            return Axis("scenario", range(count)).align(given, where)
        given = values
    entries = as_list(given, where)
    if len(entries) != count:
        raise InputError(f"{where}: {counted(len(entries), 'value')} for {counted(count, 'scenario')}")
    return entries


def mixture(risk: Risk, n_objects: int) -> Mixture:
    """A checked risk as arrays, without regimes that cannot occur and with equal regimes merged."""
    if risk is None:
        risk = Scenarios(np.ones((1, n_objects)))
    if isinstance(risk, Scenarios):
        qualities = floats(risk.qualities)[:, :, np.newaxis]
        chances = np.ones_like(qualities)
        odds = np.ones(len(qualities)) if risk.probabilities is None else floats(risk.probabilities)
    else:
        regimes = risk.regimes if isinstance(risk, Regimes) else [(1, risk)]
        tables = [_grade_table(within) for _, within in regimes]
        padded = np.zeros((2, len(tables), n_objects, max(table.shape[2] for table in tables)))
        for regime, table in enumerate(tables):
            padded[:, regime, :, : table.shape[2]] = table
        qualities, chances = padded
        odds = np.array([float(chance) for chance, _ in regimes])

    firsts: dict[bytes, int] = {}
    merged = np.zeros(len(odds))
    for regime in np.flatnonzero(odds).tolist():
        key = qualities[regime].tobytes() + (chances[regime].tobytes() if chances.shape[2] > 1 else b"")
        merged[firsts.setdefault(key, regime)] += odds[regime]
    kept = list(firsts.values())
    return Mixture(floats(merged[kept] / merged.sum()), floats(qualities[kept]), floats(chances[kept]))


def _grade_table(risk: Graded | Numbers) -> Floats:
    """Qualities and chances, of shape (2, objects, grades)."""
    if not isinstance(risk, Graded):
        good = floats(risk)
        return np.stack([np.tile([0.0, 1.0], (len(good), 1)), np.stack([1 - good, good], axis=1)])
    merged = []
    for rows in risk.levels:
        grades: dict[float, float] = {}
        for quality, chance in floats(rows).tolist():
            if chance > 0:
                grades[quality] = grades.get(quality, 0) + chance
        total = sum(grades.values())
        merged.append({quality: grades[quality] / total for quality in sorted(grades)})
    if all(grades.keys() <= {0, 1} for grades in merged):
        return _grade_table(np.array([grades.get(1, 0.0) for grades in merged]))
    table = np.zeros((2, len(merged), max(map(len, merged))))
    for j, grades in enumerate(merged):
        table[:, j, : len(grades)] = list(grades), list(grades.values())
    return table


def describe(risk: Risk) -> str:
    if isinstance(risk, Scenarios):
        return counted(len(risk.qualities), "scenario")
    if isinstance(risk, Regimes):
        return counted(len(risk.regimes), "regime")
    if isinstance(risk, Graded):
        return "graded independent risk"
    return "no risk" if risk is None else "independent risk"
