"""The methods by which a problem comes from a file and goes to one."""

import os
from collections.abc import Mapping
from typing import Any, Self

from riskfair import display
from riskfair.errors import InputError
from riskfair.model.notices import notice


class Stored:
    """`read` and `write`, for a class that has `from_dict` and `to_dict`."""

    __slots__ = ()

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        *,
        sheet: str | None = None,
        encoding: str | None = None,
        rows: str | None = None,
        copies: Any = None,
        parts: Any = None,
        seats: Any = None,
        chores: Any = None,
        limit: Any = None,
        total_limit: Any = None,
    ) -> Self:
        """Read a CSV, TSV, xlsx, JSON or PrefLib file. Each assumption made on the way is a `ReadingNotice`.

        The workbook's `sheet`, the text's `encoding` and whether the `rows` are "objects" or "agents" are
        worked out from the file unless they are given. Raises `InputError`, which names the file.

        copies, parts, seats, chores: a column's heading or letter, or what `Problem` takes.
        limit, total_limit: such as "price=100", where price is a column, or a list of such.

        Each also takes any text that the command line's option does.
        """
        from riskfair.files import read_problem

        reading = read_problem(
            path,
            sheet=sheet,
            encoding=encoding,
            rows=rows,
            copies=copies,
            parts=parts,
            seats=seats,
            chores=chores,
            limit=limit,
            total_limit=total_limit,
        )
        try:
            problem = cls.from_dict(reading.document)
        except InputError as failure:
            raise InputError(f"{display.text(os.fspath(path))}: {failure}") from None
        for assumption in reading.notices:
            notice(assumption)
        return problem

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write CSV, TSV, xlsx or JSON, by the extension of `path`.

        Only JSON holds `risk`, entitlements, endowments, rules, copies, parts, seats and chores: the others
        raise `InputError` for them.
        """
        from riskfair.files import write_problem

        write_problem(path, self.to_dict())
