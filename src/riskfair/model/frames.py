"""The tables and columns of pandas, polars and pyarrow, known by their methods so that none is imported."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# How a cell, or JSON, holds a Fraction.
FRACTION = re.compile(r"(-?[0-9]{1,4000})/(?!0+$)([0-9]{1,4000})")


class Frame(NamedTuple):
    """A table from any library."""

    rows: Any  # their labels, or None
    columns: Any  # their labels
    cells: NDArray[Any]

    def labelled_by(self, heading: str) -> "Frame":
        """With the column of that heading as the rows' labels, if they have none and it holds names."""
        if self.rows is None or isinstance(self.rows, range) or is_numbering(self.rows):
            for column in self.columns_of_names():
                if str(self.columns[column]).casefold() == heading:
                    names = [name for k, name in enumerate(self.columns) if k != column]
                    return Frame(self.cells[:, column].tolist(), names, np.delete(self.cells, column, axis=1))
        return self

    def columns_of_names(self) -> list[int]:
        """Those that hold only text, and no fraction."""
        if self.cells.dtype.kind not in "OU" or not len(self.cells):
            return []
        return [
            k
            for k, column in enumerate(self.cells.T)
            if all(isinstance(cell, str) and not FRACTION.fullmatch(cell) for cell in column)
        ]


def is_frame(given: Any) -> bool:
    # The type is asked first, as a lazy frame works to answer. A Series has its labels as attributes.
    return hasattr(type(given), "columns") or (hasattr(given, "columns") and getattr(given, "ndim", 2) == 2)


def is_numbering(labels: Any) -> bool:
    """Whether these may be only the numbers 0, 1, 2, ... that pandas gives to data without labels."""
    return hasattr(labels, "step") and range(labels.start, labels.stop, labels.step) == range(len(labels))


def native(given: Any) -> Any:
    """A column as a list, and a pyarrow scalar as its value. Anything else is returned as it is."""
    for method in ("as_py", "to_pylist", "to_list"):
        if hasattr(type(given), method):
            return getattr(given, method)()
    return given


def read_frame(given: Any) -> Frame:
    """Anything that `is_frame`."""
    if hasattr(type(given), "collect"):
        given = given.collect()
    if hasattr(type(given), "get_columns"):  # polars
        return _of_columns(given.columns, given.get_columns(), len(given), [])
    if hasattr(type(given), "column_names"):  # pyarrow
        stored = (given.schema.pandas_metadata or {}).get("index_columns", [])
        return _of_columns(given.column_names, given.columns, len(given), stored)
    cells = np.asarray(given.to_numpy() if hasattr(given, "to_numpy") else getattr(given, "values", given))
    if cells.dtype.kind in "mM":  # as labels, dates must stay the objects that pandas shows
        cells = given.to_numpy(dtype=object)
    return Frame(getattr(given, "index", None), given.columns, cells)


def _of_columns(names: list[str], columns: Sequence[Any], n_rows: int, stored: list[Any]) -> Frame:
    """A pandas index that was `stored`, in columns or as a range, becomes the rows' labels again."""
    levels = [k for k, name in enumerate(names) if name in stored or name.startswith("__index_level_")]
    labels = [native(columns[k]) for k in levels]
    rows = None if not labels else labels[0] if len(labels) == 1 else list(zip(*labels, strict=True))
    for span in (
        range(each["start"], each["stop"], each["step"]) for each in stored if isinstance(each, dict)
    ):
        if len(span) == n_rows and not is_numbering(span):  # a table keeps the range when it loses rows
            rows = span
    kept = [k for k in range(len(names)) if k not in levels]
    arrays = [_array(columns[k]) for k in kept]
    types = {array.dtype for array in arrays}
    numeric = all(array.ndim == 1 and array.dtype.kind in "biuf" for array in arrays)
    cells = np.empty((n_rows, len(kept)), dtype=np.result_type(bool, *types) if numeric else object)
    for place, k in enumerate(kept):
        cells[:, place] = arrays[place] if numeric else np.fromiter(native(columns[k]), object)
    return Frame(rows, [names[k] for k in kept], cells)


def _array(column: Any) -> NDArray[Any]:
    too_wide = str(getattr(column, "dtype", "")).endswith("Int128")  # for NumPy
    return np.asarray(native(column) if too_wide else column)
