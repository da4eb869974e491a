"""A history's file as `Scenarios`, for Python and for the command line."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files.atomic import PathLike
from riskfair.files.history import REMARKS
from riskfair.files.layout import Advice
from riskfair.files.reading import name_of, naming, read_history
from riskfair.model.risk import Scenarios


class History(NamedTuple):
    scenarios: Scenarios
    notices: list[str]  # what was assumed
    remarks: list[Advice]  # what was left out on request


def load(
    path: PathLike, objects: Sequence[Any] | None, *, sheet: str | None, encoding: str | None, **how: Any
) -> History:
    """`how` holds the other keywords of `read_scenarios`."""
    how = {name: value for name, value in how.items() if value is not None and value is not False}
    if not isinstance(how.get("sites", {}), Mapping):
        raise InputError(f"sites must be {{object: its name in the history}}, not {quoted(how['sites'])}")
    if not isinstance(how.get("measure", ""), str):
        raise InputError(f"measure must be a heading, not {quoted(how['measure'])}")
    reading = read_history(path, objects, sheet=sheet, encoding=encoding, **how)
    arguments = dict(reading.document)
    if REMARKS not in arguments:
        with naming(path):
            arguments["qualities"] = _from_json(arguments["qualities"], objects, how)
    remarks = [Advice(f"in {name_of(path)}, {remark}") for remark in arguments.pop(REMARKS, ())]
    return History(Scenarios(**arguments), reading.notices, remarks)


def _from_json(qualities: Any, objects: Sequence[Any] | None, how: dict[str, Any]) -> Any:
    for name in sorted(how.keys() - {"sites"}):
        raise InputError(f"--{name.replace('_', '-')} is for tables, and JSON holds qualities from 0 to 1")
    sites = {str(label): str(site) for label, site in how.get("sites", {}).items()}
    if not sites:
        return qualities
    known = list(sites) if objects is None else objects
    for name in sorted(sites.keys() - set(map(str, known))):
        raise InputError(f"{quoted(name)} is not an object of the problem")
    followed = {label: sites.get(str(label), str(label)) for label in known}
    for site in followed.values():
        if not isinstance(qualities, dict) or site not in qualities:
            raise InputError(f"the history has no qualities under the name {quoted(site)}")
    return {label: qualities[site] for label, site in followed.items()}
