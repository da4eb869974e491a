from typing import final

@final
class Pool:
    @property
    def count(self) -> int: ...
    def read(self, bundle: int) -> tuple[int, list[int]]: ...
