"""What riskfair raises and warns of."""


class RiskfairError(Exception):
    """The base of `InputError` and `MissingExtraError`, to catch both.

    Example:
        >>> from riskfair import Solver
        >>> try:
        ...     Solver(seed=-1)
        ... except RiskfairError as error:
        ...     print(type(error).__name__)
        InputError
    """


class InputError(RiskfairError, ValueError):
    """A problem, allocation, file or option is not valid. The message names the culprit.

    It is also a `ValueError`, and a `FileNotFoundError` when a file to be read is missing.

    Example:
        >>> from riskfair import Problem
        >>> Problem({"Ana": {"Oslo": -4}})  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        riskfair.errors.InputError: the weight of agent 'Ana' for object 'Oslo' is -4, but must be ...
    """


class MissingExtraError(RiskfairError, ImportError):
    """An `ImportError`: `plot` needs matplotlib, and `to_frame` pandas. The message says how to install it.

    Example:
        >>> from riskfair import Problem
        >>> try:
        ...     weights = Problem([[4, 1]]).to_frame()
        ... except MissingExtraError:
        ...     weights = None
    """


class ReadingNotice(UserWarning):
    """A warning: a file or table was read under an assumption, such as an empty weight being 0.

    Example:
        >>> import warnings
        >>> warnings.simplefilter("error", ReadingNotice)  # refuse such input
    """


class ApproximationWarning(UserWarning):
    """A value had too many outcomes to list, and was computed on a grid. The message bounds its error.

    The evaluations of `Problem` warn so. A `Solution` has `error` instead, and an `Audit` has `errors`.

    Example:
        >>> import warnings
        >>> warnings.simplefilter("error", ApproximationWarning)  # accept exact values only
    """
