"""The risk models. Each comes down to a mixture of regimes, within which objects are independent.

These classes only hold what they are given. `Problem` checks and copies it, as it knows the objects' names.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from riskfair.display import counted, quoted
from riskfair.errors import InputError
from riskfair.model import holdout as holdouts
from riskfair.model.arrays import Floats
from riskfair.model.labels import Axis, as_list, is_keyed
from riskfair.model.quantities import SHARE, Numbers, check_total, floats, frozen, per_label, vector
from riskfair.model.scenarios import scenario_table


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Joint outcomes, such as a weather history, for `Problem(..., risk=...)`.

    qualities: values from 0 to 1, with a row per scenario and a column per object. An array, nested lists,
        a pandas, polars or pyarrow table, or `{object: column}`.
    probabilities: one per row, summing to 1. Without them, rows are equally likely.
    dates: one per row, such as dates, week numbers or ISO texts. Only `split` uses them, and files do not
        keep them. By default they are the rows' labels, if those are dates.

    Rows and columns are matched by label where they have labels. `Problem` raises `InputError` if labels
    do not match or a number is out of range.

    >>> from riskfair import Problem, Scenarios
    >>> weather = Scenarios({"Oslo": [1, 0], "Rome": [0.5, 1]}, [0.25, 0.75])
    >>> Problem({"Ana": {"Oslo": 4, "Rome": 8}}, risk=weather).probabilities.tolist()
    [0.25, 0.875]
    """

    qualities: Any
    probabilities: Any = None
    dates: Any = field(default=None, repr=False)

    def split(self, holdout: float) -> tuple["Scenarios", "Scenarios"]:
        """The first part of the history, to optimise on, and the last, to score the result on.

        holdout: the size of the last part, as a fraction of the rows such as 0.25, or a whole number of rows.

        Rows go by their `dates`, or else by their order. Each part's probabilities are rescaled to sum to 1.
        Raises `InputError` if a part would be empty, or if rows have unequal probabilities and no dates:
        they are then kinds of day, of which none comes last.

        >>> from riskfair import Problem, Scenarios
        >>> past, later = Scenarios({"Oslo": [1, 1, 0, 1, 0, 0]}).split(2)
        >>> problem = Problem({"Ana": {"Oslo": 4}})
        >>> [problem.replace(risk=part).ex_post({"Ana": ["Oslo"]}) for part in (past, later)]
        [3.0, 0.0]
        """
        first, last = holdouts.split(self.qualities, self.probabilities, self.dates, holdout)
        return Scenarios(*first), Scenarios(*last)


@dataclass(frozen=True, eq=False)
class Graded:
    """Independent objects with any number of states, for `Problem(..., risk=...)`.

    levels: a `{quality: probability}` for each object, in a sequence or in a mapping by object.

    `Problem` raises `InputError` unless qualities lie from 0 to 1 and each object's probabilities sum to 1.

    >>> from riskfair import Graded, Problem
    >>> haze = Graded({"Oslo": {0: 0.25, 0.5: 0.5, 1: 0.25}})
    >>> Problem({"Ana": {"Oslo": 4}}, risk=haze).ex_post({"Ana": ["Oslo"]})
    2.0
    """

    levels: Any


@dataclass(frozen=True, eq=False)
class Regimes:
    """Nature draws a regime, and objects are independent within it. For `Problem(..., risk=...)`.

    regimes: pairs `(probability, risk)`, where each risk is the objects' probabilities or a `Graded`.

    `Problem` raises `InputError` if a risk is not valid or the regimes' probabilities do not sum to 1.

    >>> from riskfair import Problem, Regimes
    >>> seasons = Regimes([(0.5, {"Oslo": 0.5, "Rome": 1}), (0.5, 0)])
    >>> Problem({"Ana": {"Oslo": 4, "Rome": 8}}, risk=seasons).probabilities.tolist()
    [0.25, 0.5]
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
        return Scenarios(*scenario_table(risk.qualities, risk.probabilities, risk.dates, objects))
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
        pairs = _pairs(given, f"the levels of {name}", ("quality", "probability"))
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


def _pairs(given: Any, where: str, fields: tuple[str, str]) -> list[tuple[Any, Any]]:
    pairs = []
    for entry in as_list(given, where):
        if not (isinstance(entry, list | tuple) or np.ndim(entry) == 1) or len(entry) != 2:
            raise InputError(f"{where} must be pairs ({', '.join(fields)}), but one is {quoted(entry)}")
        first, second = entry
        # A table's row, as a Series or a named tuple, says which is which.
        names = entry.keys() if is_keyed(entry) else getattr(entry, "_fields", fields)
        swapped = any(str(name).casefold() == other for name, other in zip(names, fields[::-1], strict=True))
        pairs.append((second, first) if swapped else (first, second))
    return pairs


def _regimes(given: Regimes, objects: Axis) -> Regimes:
    pairs = _pairs(given.regimes, "the regimes", ("probability", "risk"))
    chances = vector([pair[0] for pair in pairs], SHARE, lambda k: f"the probability of regime {k + 1}")
    check_total(chances, "the probabilities of the regimes")
    risks = []
    for count, (_, risk) in enumerate(pairs, start=1):
        if isinstance(risk, Scenarios | Regimes):
            raise InputError(f"the risk in regime {count} must be the objects' probabilities or Graded")
        risks.append(_independent(risk, objects, f" in regime {count}"))
    return Regimes(tuple(zip(chances.tolist(), risks, strict=True)))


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
