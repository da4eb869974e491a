"""What riskfair raises and warns of."""


class RiskfairError(Exception):
    """The base of every error that riskfair raises."""


class InputError(RiskfairError, ValueError):
    """A problem, allocation, file or option is not valid. The message names the culprit."""


class MissingExtraError(RiskfairError, ImportError):
    """A feature needs an optional dependency that is not installed."""


class ReadingNotice(UserWarning):
    """A file was read, under an assumption that its author should know of."""


class ApproximationWarning(UserWarning):
    """A value was too costly to compute exactly. The message gives its certified error."""
