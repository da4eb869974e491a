"""The settings of the first allocation. They change the speed, and never what is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Work is counted in table entries read."""

    patience: float = 2e3  # per weight: the work of a first random walk through conflicts
    most_patience: float = 5e6
    scan_work: float = 1e8  # of one scan of the regimes: about a fifth of a second
    short_work: float = 1e7  # is finished whatever the clock says, so that any time limit has an answer
    sample: int = 64  # a demand takes the best of this many free objects, which keeps a matching near-linear


PARAMETERS = Parameters()
