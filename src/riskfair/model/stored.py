"""The methods by which a problem comes from a file and goes to one."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Self

from riskfair.errors import InputError
from riskfair.model.notices import notice


class Stored:
    """`read` and `write`, for a class that has the other methods here."""

    __slots__ = ()

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def objects(self) -> tuple[Any, ...]:
        raise NotImplementedError

    def replace(self, **changes: Any) -> Self:
        raise NotImplementedError

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        *,
        sheet: str | None = None,
        encoding: str | None = None,
        rows: str | None = None,
        names: str | None = None,
        weights: str | Sequence[str] | None = None,
        ignore: str | Sequence[str] | None = None,
        probability: str | None = None,
        failure: str | None = None,
        long: str | Sequence[str] | None = None,
        ranks: bool = False,
        strict: bool = False,
        copies: Any = None,
        parts: Any = None,
        seats: Any = None,
        chores: Any = None,
        substitutes: Any = None,
        complements: Any = None,
        limit: Any = None,
        total_limit: Any = None,
        scenarios: str | os.PathLike[str] | None = None,
        scenarios_sheet: str | None = None,
        good_if: str | None = None,
        site: str | None = None,
        skip_incomplete: bool = False,
        valid: str | None = None,
        measure: str | None = None,
    ) -> Self:
        """Read a table, JSON or a PrefLib file. Each assumption made on the way is a `ReadingNotice`.

        What is not given is worked out from the file. A column is named by its heading or its letter, and
        each argument also takes any text that the command line's option does.

        Args:
            path: A CSV or TSV file, a workbook, JSON or a PrefLib file.
            sheet, encoding: The workbook's sheet and the text's encoding.
            rows: Whether a row is one of the "objects" or of the "agents".
            names: The column that holds the rows' names.
            weights: The only columns that hold weights.
            ignore: Columns or rows to leave out.
            probability, failure: The column with the chance that an object is good, or that it is not.
            long: The columns of the agent, the object and the weight, where a row is one such pair.
            ranks: The numbers are ranks, 1 for the best. Of m objects, rank r is worth m + 1 - r.
            strict: Any assumption is an error.
            copies, parts, seats, chores: A column, or what `Problem` takes.
            substitutes, complements: A column in which the objects of a group are alike, or what `Problem`
                takes.
            limit, total_limit: Such as "price=100", where price is a column, or a list of such.
            scenarios, scenarios_sheet: A history, which replaces the file's risk, and its sheet.
            good_if: Such as "<=3", for a history of measurements.
            site: The column that says which of the history's columns each object follows.
            skip_incomplete: Leave out the history's scenarios that lack a value.
            valid, measure: The range of the history's measurements, and which to use: see `read_scenarios`.

        Raises:
            InputError: The file is missing, malformed or ambiguous. The message names it.

        Example:
            >>> from pathlib import Path
            >>> from riskfair import Problem
            >>> _ = Path("sites.csv").write_text("site,cloudy,price,Ana\\nOslo,0.8,120,10\\nRome,0.5,80,2\\n")
            >>> problem = Problem.read("sites.csv", failure="cloudy", ignore="price", strict=True)
            >>> problem.agents, problem.probabilities.tolist()
            (('Ana',), [0.2, 0.5])
        """
        from riskfair import files
        from riskfair.files import history_file

        how = {"good_if": good_if, "skip_incomplete": skip_incomplete, "valid": valid, "measure": measure}
        for keyword, value in (how | {"scenarios_sheet": scenarios_sheet, "site": site}).items():
            if value and scenarios is None:
                raise InputError(f"`{keyword}` needs `scenarios`, to name the history")
        reading = files.read_problem(
            path,
            sheet=sheet,
            encoding=encoding,
            rows=rows,
            names=names,
            weights=weights,
            ignore=ignore,
            probability=probability,
            failure=failure,
            long=long,
            ranks=ranks,
            site=site,
            copies=copies,
            parts=parts,
            seats=seats,
            chores=chores,
            substitutes=substitutes,
            complements=complements,
            limit=limit,
            total_limit=total_limit,
        )
        with files.naming(path):
            problem = cls.from_dict(reading.document)
        notices = reading.notices
        if scenarios is not None:
            history = history_file.load(
                scenarios,
                problem.objects,
                sheet=scenarios_sheet,
                encoding=None if files.is_json(scenarios) else encoding,
                sites=reading.sites,
                **how,
            )
            notices = files.under_history(reading, path, scenarios) + history.notices
            notices += history.remarks
            with files.naming(scenarios):
                problem = problem.replace(risk=history.scenarios)
        if strict:
            files.refuse_assumptions(notices)
        for assumption in notices:
            notice(assumption)
        return problem

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write CSV, TSV, xlsx or JSON, by the extension of `path`.

        Only JSON holds `risk`, entitlements, endowments, rules, copies, parts, seats, chores and groups: the
        others raise `InputError` for them.
        """
        from riskfair.files import write_problem

        write_problem(path, self.to_dict())
