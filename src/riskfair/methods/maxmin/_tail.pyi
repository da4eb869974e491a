from typing import final

@final
class Tail: ...
