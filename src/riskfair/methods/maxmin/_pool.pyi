from typing import final

@final
class Pool:
    @property
    def count(self) -> int: ...
