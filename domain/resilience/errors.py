from typing import ClassVar


class CallFailed(Exception):
    """The base of the failures that a RetryPolicy looks at. It lets all others pass."""

    retryable: ClassVar[bool] = False
    # The least time to wait before the next attempt, if the other side named one.
    retry_after_seconds: float | None = None


class BulkheadFull(Exception):
    """No place came free in time, or too many calls were waiting for one."""
