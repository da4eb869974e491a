"""Measurements kept on disk as they arrive, so that an interrupted run resumes."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

RESULTS = Path(__file__).parent / "results"


class Store:
    """One JSON line per measurement, in `directory/name.jsonl`. Keys and results are plain JSON data.

    A key must hold every setting that the result depends on. `fresh` measures again what is stored.
    """

    def __init__(self, name: str, directory: Path = RESULTS, *, fresh: bool = False) -> None:
        self.path = Path(directory) / f"{name}.jsonl"
        self._results: dict[str, Any] = {}
        if self.path.exists() and not fresh:
            for line in self.path.read_text(encoding="utf-8").splitlines():
                try:
                    key, result = json.loads(line)
                except ValueError:  # a blank line, or one that an interruption cut short
                    continue
                self._results[_text(key)] = result

    def __contains__(self, key: Any) -> bool:
        return _text(key) in self._results

    def __getitem__(self, key: Any) -> Any:
        return self._results[_text(key)]

    def __setitem__(self, key: Any, result: Any) -> None:
        line = json.dumps([key, result])
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a", encoding="utf-8") as file:
            file.write("\n" + line)  # the break comes first, to end a line that was cut short
        self._results[_text(key)] = json.loads(line)[1]

    def fetch(self, key: Any, measure: Callable[[], Any]) -> Any:
        """The stored result, measured now if there is none."""
        if key not in self:
            self[key] = measure()
        return self[key]


def _text(key: Any) -> str:
    return json.dumps(key, sort_keys=True)
