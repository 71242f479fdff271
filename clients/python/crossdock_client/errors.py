from crossdock_client.generated.models import DataProviderFailureCause, DataProviderSource


class DecisionException(Exception):
    """The data for a decision could not be had. `source` is None if the gateway itself failed."""

    def __init__(
        self,
        message: str,
        cause: DataProviderFailureCause = DataProviderFailureCause.OTHERS,
        source: DataProviderSource | None = None,
    ) -> None:
        super().__init__(message)
        self.cause = cause
        self.source = source


class BfDecisionException(DecisionException):
    pass


class PpDecisionException(DecisionException):
    pass


class PrcDecisionException(DecisionException):
    pass


class IllegalStateException(RuntimeError):
    """The gateway broke its contract: a requested source has neither value nor failure."""
