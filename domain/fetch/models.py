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


class SourceResult(msgspec.Struct, rename="camel", omit_defaults=True):
    """It has either a `value`, of the source's `value_type`, or a `failure`."""

    value: msgspec.Struct | None
    failure: Failure | None
    # Only a result from the cache has an age.
    age_seconds: float | None = None
