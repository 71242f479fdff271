from enum import StrEnum

import msgspec


class FailureCause(StrEnum):
    ACCOUNT_ID_NOT_FOUND = "ACCOUNT_ID_NOT_FOUND"
    TIMEOUT = "TIMEOUT"
    OTHERS = "OTHERS"


class Failure(msgspec.Struct):
    source: str
    cause: FailureCause
    message: str


class SourceResult(msgspec.Struct):
    """Exactly one of the two is not None. `value` is of the source's `value_type`."""

    value: msgspec.Struct | None
    failure: Failure | None
