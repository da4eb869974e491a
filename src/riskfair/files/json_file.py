"""JSON, read strictly and written a row to a line."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import fairpyx, limits
from riskfair.files.names import Matcher
from riskfair.model.document import VERSIONS

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[{]}"))


def parse(text: str) -> Any:
    if not text.strip():
        raise InputError("it is empty")
    limits.check(text.count(","), limits.CELLS, "values")
    _check_nesting(text)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as failure:
        raise InputError(
            f"line {failure.lineno}, column {failure.colno} is not valid JSON: {_fault(failure)}"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("it holds a number with thousands of digits") from None


def _check_nesting(text: str) -> None:
    brackets = _STRING.sub("", text).encode("ascii", "ignore").translate(_STEPS, _NOT_BRACKETS)
    steps, depth = np.frombuffer(brackets, dtype=np.int8), 0
    for start in range(0, len(steps), 1 << 20):
        depths = depth + np.cumsum(steps[start : start + (1 << 20)], dtype=np.int64)
        limits.check(int(depths.max()), limits.NESTING, "levels of nesting")
        depth = int(depths[-1])


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """The json module would keep the last of two equal keys, and drop the other without a word."""
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the name {quoted(key)} appears twice in one {{...}}: give each its own name")
    return mapping


def _fault(failure: json.JSONDecodeError) -> str:
    before, after = failure.doc[: failure.pos].rstrip(), failure.doc[failure.pos : failure.pos + 20]
    if after.startswith(("//", "/*", "#")):
        return "remove the comment"
    if after.startswith("```"):
        return "remove the code fence (```)"
    if after.startswith("'"):
        return 'write text in double quotes (")'
    if (before.endswith(",") and after.startswith(("]", "}"))) or "trailing comma" in failure.msg:
        return "remove the comma after the last item"
    if not after:
        return "the file ends too early"
    return f"{failure.msg[:1].lower()}{failure.msg[1:].removesuffix(' at')} at {quoted(after)}"


def _without_version(document: Mapping[str, Any]) -> dict[str, Any]:
    """Checked before any other field, since a newer version may change them all."""
    version = document.get("version", VERSIONS[0])
    if type(version) not in (int, float) or version not in VERSIONS:
        newer = type(version) in (int, float) and version > VERSIONS[-1]
        raise InputError(
            f"it has format version {quoted(version)}, but this riskfair reads versions up to {VERSIONS[-1]}"
            + (": upgrade riskfair to open it" if newer else "")
        )
    return {field: value for field, value in document.items() if field != "version"}


def problem_in(document: Any, notices: list[str]) -> dict[str, Any]:
    shape = 'a problem looks like {"weights": {"Ana": {"Oslo": 10}}, "probabilities": {"Oslo": 0.19}}'
    if not isinstance(document, dict):
        raise InputError(shape)
    fields = _without_version(document)
    if "valuations" in fields:
        fields = fairpyx.translate(fields, notices)
    if "weights" not in fields:
        found = f", only {listed([quoted(field) for field in fields], 5)}" if fields else ""
        raise InputError(f"it has no field 'weights' (or fairpyx's 'valuations'){found}: {shape}")
    _check_size(fields)
    return fields


def _check_size(fields: Mapping[str, Any]) -> None:
    """A small file can describe a huge table, by leaving out its zeros."""
    weights, objects = fields["weights"], fields.get("objects")
    if not isinstance(weights, dict | list):
        return
    rows = list(weights.values()) if isinstance(weights, dict) else weights
    if not isinstance(objects, list):
        objects = set().union(*(row for row in rows if isinstance(row, dict)))
    limits.check(len(rows) * len(objects), limits.CELLS, "weights, counting those left out")


def history_in(document: Any) -> dict[str, Any]:
    """The arguments of `Scenarios`: by name, or only the qualities."""
    if isinstance(document, dict) and isinstance(document.get("qualities"), dict | list):
        fields = _without_version(document)
        for field in fields.keys() - {"qualities", "probabilities"}:
            raise InputError(f"unknown field {quoted(field)}: a history has qualities and probabilities")
        return fields
    if not isinstance(document, dict | list):
        raise InputError('a history looks like {"qualities": {"Oslo": [1, 0, 0], "Rome": [1, 1, 0]}}')
    return {"qualities": document}


def bundles_in(document: Any, agents: Matcher, objects: Matcher) -> dict[Any, Any]:
    """`{agent: objects}` or `{agent: {object: count}}`, alone or in a solution."""
    if isinstance(document, dict) and _is_solution(document, agents):
        document = _without_version(document)["allocation"]
        if document is None:
            raise InputError("it holds a solution without an allocation")
    if not isinstance(document, dict):
        raise InputError('an allocation looks like {"Ana": ["Oslo"], "Ben": ["Rome"]}')
    bundles: dict[Any, Any] = {}
    for name, bundle in document.items():
        if (agent := agents.respelt(name)) in bundles:
            raise InputError(f"the agent {quoted(agent)} appears twice: keep one")
        if isinstance(bundle, dict):
            bundles[agent] = {objects.respelt(thing): count for thing, count in bundle.items()}
            if len(bundles[agent]) < len(bundle):
                raise InputError(f"an object appears twice in the bundle of {quoted(agent)}: keep one")
        else:
            bundles[agent] = list(map(objects.respelt, bundle)) if isinstance(bundle, list) else bundle
    return bundles


def _is_solution(document: dict[str, Any], agents: Matcher) -> bool:
    """An agent may be called "allocation", but her bundle is a list, or holds numbers."""
    inner = document.get("allocation", [])
    if isinstance(inner, dict) and "allocation" in agents.labels:
        return any(isinstance(entry, list | dict | str) for entry in inner.values())
    return isinstance(inner, dict | None)


def dumps(document: Any) -> bytes:
    # A lone surrogate has no UTF-8, and its Python escape is also its JSON escape.
    return (_laid_out(document, "") + "\n").encode("utf-8", "backslashreplace")


def _laid_out(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{_flat(str(key))}: {_laid_out(entry, inner)}" for key, entry in value.items()]
    elif isinstance(value, list) and value and isinstance(value[0], list | dict):
        lines = [_flat(entry) for entry in value]
    else:
        return _flat(value)
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    return f"{opening}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{closing}"


def _flat(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
