"""Problem's arguments as JSON holds them, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.model import dependence, supply
from riskfair.model.allocation import Bundle
from riskfair.model.instance import RULES
from riskfair.model.labels import as_list, json_key, json_label
from riskfair.model.limits import Limit
from riskfair.model.quantities import json_numbers
from riskfair.model.risk import Graded, Regimes, Scenarios

# Version 2 is written only where it is needed, so that release 0.1 reads the rest and refuses just those.
VERSIONS = (1, 2)
_FIELDS = [
    *("agents", "objects", "weights", "probabilities", "risk", "entitlements", "endowments"),
    *supply.KEYWORDS,
    *dependence.KEYWORDS,
    *(rule.keyword for rule in RULES),
]
_LIMIT_FIELDS = ["at_most", "at_least", "total", "name"]


def to_document(arguments: Mapping[str, Any], is_extended: bool) -> dict[str, Any]:
    """Checked arguments as plain data."""
    document: dict[str, Any] = {"version": VERSIONS[is_extended]}
    for field, value in arguments.items():
        if field == "limits":
            document[field] = [_written_limit(limit) for limit in value]
        else:
            document[field] = _labels(value) if isinstance(value, tuple | list | Mapping) else _written(value)
    return document


def _labels(value: Any) -> Any:
    """Labels, or whatever is keyed by them."""
    value = value.counts if isinstance(value, Bundle) else value
    if isinstance(value, Mapping):
        return {json_key(label): _labels(entry) for label, entry in value.items()}
    return list(map(_labels, value)) if isinstance(value, list) else json_label(value)


def _written_limit(limit: Limit) -> dict[str, Any]:
    given = {field: getattr(limit, field) for field in ["sizes", *_LIMIT_FIELDS]}
    return {
        field: _labels(value) for field, value in given.items() if value is not None and value is not False
    }


def _written(value: Any) -> Any:
    if isinstance(value, Scenarios):
        fields = {"qualities": value.qualities, "probabilities": value.probabilities}
        return {"scenarios": {name: json_numbers(data) for name, data in fields.items() if data is not None}}
    if isinstance(value, Graded):
        return {"graded": [json_numbers(rows) for rows in value.levels]}
    if isinstance(value, Regimes):
        chances = json_numbers(np.array([chance for chance, _ in value.regimes]))
        risks = [_written(risk) for _, risk in value.regimes]
        return {"regimes": [{"probability": p, "risk": risk} for p, risk in zip(chances, risks, strict=True)]}
    return json_numbers(value)


def from_document(document: Any) -> dict[str, Any]:
    """Plain data as arguments, which are yet to be checked."""
    version = document.get("version", 1) if isinstance(document, Mapping) else 1
    if type(version) not in (int, float) or version not in VERSIONS:
        raise InputError(
            f"the problem has version {quoted(version)}, but this riskfair reads versions 1 and 2"
        )
    arguments = _fields(document, "the problem", ["weights"], ["version", *_FIELDS])
    arguments.pop("version", None)
    if arguments.get("risk") is not None:
        arguments["risk"] = _read_risk(arguments["risk"])
    if arguments.get("limits") is not None:
        arguments["limits"] = [
            Limit(**_fields(entry, f"limit {count}", ["sizes"], _LIMIT_FIELDS))
            for count, entry in enumerate(as_list(arguments["limits"], "`limits`"), start=1)
        ]
    return arguments


def _read_risk(given: Any) -> Scenarios | Graded | Regimes:
    models = _fields(given, "`risk`", [], ["scenarios", "graded", "regimes"])
    if len(models) != 1:
        raise InputError("`risk` must hold exactly one of 'scenarios', 'graded' and 'regimes'")
    if "graded" in models:
        return Graded(models["graded"])
    if "scenarios" in models:
        return Scenarios(**_fields(models["scenarios"], "`scenarios`", ["qualities"], ["probabilities"]))
    regimes = []
    for count, entry in enumerate(as_list(models["regimes"], "`regimes`"), start=1):
        regime = _fields(entry, f"regime {count}", ["probability", "risk"], [])
        risk = regime["risk"]
        # An object may itself be called "graded", but its probability is not a collection.
        if isinstance(risk, Mapping) and len(risk) == 1 and isinstance(risk.get("graded"), list | Mapping):
            risk = Graded(risk["graded"])
        regimes.append((regime["probability"], risk))
    return Regimes(regimes)


def _fields(given: Any, where: str, needed: list[str], optional: list[str]) -> dict[str, Any]:
    known = list(dict.fromkeys(needed + optional))
    if not isinstance(given, Mapping):
        raise InputError(
            f"{where} must be a mapping with fields among {', '.join(known)}, not {quoted(given)}"
        )
    for field in given:
        if field not in known:
            raise InputError(f"unknown field {quoted(field)} in {where}: the fields are {', '.join(known)}")
    for field in needed:
        if field not in given:
            raise InputError(f"{where} has no field '{field}'")
    return dict(given)
