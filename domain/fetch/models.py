from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Self

import msgspec

from domain.errors import InvalidInput
from domain.formats.text import identifier

MAX_ACCOUNT_ID = 2**63 - 1
MAX_EXPERIMENT_ID_LENGTH = 256


class Source(StrEnum):
    CDS = "CDS"
    CRO = "CRO"
    EXPERIMENT = "EXPERIMENT"


class FailureCause(StrEnum):
    ACCOUNT_ID_NOT_FOUND = "ACCOUNT_ID_NOT_FOUND"
    TIMEOUT = "TIMEOUT"
    OTHERS = "OTHERS"


class CustomerData(msgspec.Struct, rename="camel", omit_defaults=True):
    account_id: Annotated[int, msgspec.Meta(ge=-(2**63), le=MAX_ACCOUNT_ID)] | None = None
    locale_code: str | None = None
    country_code: str | None = None
    jurisdictional_code: str | None = None
    programme: str | None = None
    initiatives: list[str] | None = None


class ExperimentData(msgspec.Struct, omit_defaults=True):
    id: str | None = None
    variant: str | None = None


class Failure(msgspec.Struct):
    source: Source
    cause: FailureCause
    message: str


class SourceResult(msgspec.Struct):
    """Exactly one of the two is not None."""

    value: CustomerData | ExperimentData | None
    failure: Failure | None


class FetchResult(msgspec.Struct, rename="upper", omit_defaults=True):
    """A source that was not requested is None."""

    cds: SourceResult | None = None
    cro: SourceResult | None = None
    experiment: SourceResult | None = None


def value_type(source: Source) -> type[CustomerData | ExperimentData]:
    return ExperimentData if source is Source.EXPERIMENT else CustomerData


@dataclass(slots=True)
class FetchRequest:
    account_id: int
    sources: list[Source]
    experiment_id: str | None

    @classmethod
    def parse(cls, account_id: object, sources: object, experiment_id: object) -> Self:
        if account_id is None:
            raise InvalidInput("accountId is required")
        if type(account_id) is not int or not 1 <= account_id <= MAX_ACCOUNT_ID:
            raise InvalidInput(f"accountId must be an integer from 1 to {MAX_ACCOUNT_ID}")
        wanted = _sources(sources)
        if Source.EXPERIMENT in wanted:
            return cls(account_id, wanted, _experiment_id(experiment_id))
        if not isinstance(experiment_id, str | None):
            raise InvalidInput("experimentId must be a string")
        return cls(account_id, wanted, None)


def _sources(sources: object) -> list[Source]:
    if not isinstance(sources, list) or not sources:
        raise InvalidInput("sources must list at least one of CDS, CRO and EXPERIMENT")
    try:
        wanted = [Source[name] for name in sources]
    except (KeyError, TypeError):
        raise InvalidInput("sources may hold only CDS, CRO and EXPERIMENT") from None
    if len(set(wanted)) < len(wanted):
        raise InvalidInput("sources must not repeat a source")
    return wanted


def _experiment_id(value: object) -> str:
    if value is None:
        raise InvalidInput("experimentId is required when sources contains EXPERIMENT")
    experiment_id = identifier(value, "experimentId", MAX_EXPERIMENT_ID_LENGTH)
    # Servers resolve these two as path steps even when they are percent-encoded.
    if experiment_id in (".", ".."):
        raise InvalidInput("experimentId must not be '.' or '..'")
    return experiment_id
